import json

import numpy as np
import pytest
from bs4 import BeautifulSoup
from matplotlib.path import Path
from scipy import stats

import mcmclib as mc
from mcmclib.widgets import player
from mcmclib.widgets._replay import Player, stage
from mcmclib.widgets._scene import SPAN, on_screen, scene

VIEW = {"xlim": (-3, 3), "ylim": (-3, 3)}


def normal(x):
    return -x @ x / 2


def positions(flat):
    return np.reshape(flat, (-1, 2)) / SPAN * 6 - 3


def funnel(p):
    return stats.norm.logpdf(p[:, 0], 0, 3) + stats.norm.logpdf(
        p[:, 1], 0, np.exp(p[:, 0] / 2)
    )


@pytest.mark.parametrize(
    ("log_density", "view", "exact"),
    [
        # Most of the mass is out of view, and must still be integrated over.
        (
            stats.multivariate_normal(cov=[[1, 0.95], [0.95, 1]]).logpdf,
            [[-3, 3], [0, 1]],
            stats.norm(),
        ),
        (funnel, [[-9, 9], [-10, 10]], stats.norm(0, 3)),
        (stats.multivariate_t([0, 0], df=1).logpdf, [[-5, 5], [-5, 5]], stats.cauchy()),
        (
            lambda p: np.log(p[:, 0]) - p[:, 0] - p[:, 1] ** 2 - 5000,
            [[0, 8], [-3, 3]],
            stats.gamma(2),
        ),
    ],
)
def test_the_marginal_drawn_is_the_exact_one(log_density, view, exact):
    marginal = scene(log_density, np.array(view, float), "xy")["marginals"][0]
    low, high = view[0]
    truth = exact.pdf(low + (high - low) * np.array(marginal["at"]) / SPAN)
    error = np.array(marginal["density"]) / (high - low) - truth
    # The curve is under 40 pixels high, so this is less than a pixel.
    assert np.abs(error).max() < 0.02 * truth.max()


def test_the_shaded_regions_hold_the_stated_mass():
    view = np.array([[-3.0, 3.0], [-3.0, 3.0]])
    regions = scene(lambda p: -(p**2).sum(axis=1) / 2, view, "xy")["regions"]
    for (ring,), mass in zip(regions, [0.99, 0.9, 0.7, 0.4, 0.15], strict=True):
        squared = (positions(ring) ** 2).sum(axis=1)
        assert stats.chi2.cdf(squared, 2) == pytest.approx(mass, abs=0.01)
        assert Path(positions(ring)).contains_point((0, 0))


def test_the_replay_is_the_real_run():
    kernel = mc.RandomWalk(normal, scale=1.5)
    ((_, run),) = stage({"": kernel}, init=[1, 2], target=normal, rng=3, **VIEW)["runs"]
    draws = mc.sample(kernel, [1, 2], draws=200, warmup=0, chains=1, rng=3)
    path = positions(run["path"])
    assert path == pytest.approx(np.vstack([[1, 2], draws["x"][0]]), abs=6 / SPAN)
    kinds = [kind for ((kind, _),) in run["marks"]]
    assert (
        kinds == np.where(draws.stats["accepted"][0], "accepted", "rejected").tolist()
    )


@pytest.mark.parametrize("warmup", [0, 150])
def test_each_proposal_starts_where_the_chain_is(rng, warmup):
    def density(p):
        return -(p["b"] ** 2 + (p["a"] - 1) ** 2) / 2

    recorded = stage(
        {"walk": mc.RandomWalk(density, scale=1.0)},
        init=lambda rng: {"b": rng.normal(), "a": 1.0},
        target=density,
        steps=30,
        warmup=warmup,
        rng=rng,
        **VIEW,
    )
    ((_, run),) = recorded["runs"]
    starts = [value for ((_, points),) in run["marks"] for value in points[:2]]
    assert starts == run["path"][:-2] and len(run["marks"]) == 30
    assert recorded["scene"]["labels"] == ["b", "a"]
    second = recorded["scene"]["marginals"][1]
    assert second["at"][np.argmax(second["density"])] / SPAN == pytest.approx(
        4 / 6, 0.02
    )


def test_a_diverging_path_keeps_its_direction():
    points = np.array([[2e300, -1e300], [np.nan, 0], [np.inf, 0]])
    assert on_screen(points, np.array([[0, 1], [0, 1]])) == [100 * SPAN, -50 * SPAN]


def test_names_stay_text():
    name = '</script><b> it\'s "&amp;"'
    recorded = {"scene": {}, "runs": [[name, {}]]}
    page = BeautifulSoup(Player({"": recorded}, alt=name).html(), "html.parser")
    show = json.loads(page.find("mcmc-player")["data-show"])
    assert show["alt"] == show["stages"][0]["runs"][0][0] == name
    assert page.find("b") is None


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"init": [0.0, 0.0, 0.0]}, "two dimensions"),
        ({"xlim": (3, -3)}, "xlim must be"),
        ({"ylim": (0, np.inf)}, "ylim must be"),
        ({"steps": 0}, "steps must be"),
        ({"steps": 10**10}, "Replay fewer steps"),
        ({"target": mc.Target(normal, constraints="simplex")}, "three weights"),
        ({"labels": "xy"}, "labels must name"),
        ({"kernel": {}}, "empty"),
        ({"alt": ""}, "alt must say"),
        ({"target": lambda x: 0.0 if x[0] > 9 else -np.inf}, "no density within"),
    ],
)
def test_bad_players(change, message):
    good = {"kernel": mc.RandomWalk(normal, scale=1.0), "init": [0.0, 0.0]}
    good |= {"target": normal, "alt": "A walk.", "steps": 3, **VIEW}
    with pytest.raises(ValueError, match=message):
        player(**good | change)


@pytest.mark.parametrize("kind", [mc.Slice, mc.RandomWalk])
def test_an_ordered_target_is_drawn_on_its_natural_scale(rng, kind):
    target = mc.Target(normal, constraints="ordered")
    recorded = stage({"": kind(target, 1)}, init=[0, 1], target=target, rng=rng, **VIEW)
    ((_, run),) = recorded["runs"]
    marks = [positions(points) for step in run["marks"] for _, points in step]
    assert np.all(np.diff(np.vstack([positions(run["path"]), *marks])) >= 0)
    smaller = recorded["scene"]["marginals"][0]
    x = 6 * np.array(smaller["at"]) / SPAN - 3
    exact = 2 * stats.norm.pdf(x) * stats.norm.sf(x)
    assert np.array(smaller["density"]) / 6 == pytest.approx(exact, abs=0.02)
