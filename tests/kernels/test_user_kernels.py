"""Kernels built from the user's functions, and combinations of kernels."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from tests.harness import assert_mean
from tests.kernels.laws import CORRELATED, FAR, HIERARCHY, draw_given, draw_tau, draw_y

WALK = mc.RandomWalk(CORRELATED, scale=1)


def run(kernel, init, **options):
    return mc.sample(kernel, init, **{"draws": 30, "warmup": 0, "rng": 1} | options)


def in_place_gibbs(x, rng):
    x[0] = draw_given(1)(x, rng)
    x[1] = draw_given(0)(x, rng)
    return x


def test_an_integer_start_is_not_truncated_by_assignment():
    kernel = mc.Step(in_place_gibbs)
    assert run(kernel, [0, 0]) == run(kernel, [0.0, 0.0])


def test_discrete_blocks_stay_integers():
    means = np.array([-1.0, 1.0])
    kernel = mc.Gibbs(
        {
            "x": lambda p, rng: rng.normal(means[p["k"]]),
            "k": lambda p, rng: int(rng.random() < 1 / (1 + np.exp(-2 * p["x"]))),
        }
    )
    draws = run(kernel, {"k": 0, "x": 0})
    assert (draws["k"].dtype.kind, draws["x"].dtype.kind) == ("i", "f")


@pytest.mark.parametrize("vectorized", [False, True])
def test_a_conditional_that_scribbles_on_its_argument_does_no_harm(vectorized):
    def scribble(p, rng):
        tau = draw_tau(p, rng)
        p["y"] *= 0
        return tau

    clean, dirty = (
        run(mc.Gibbs({"y": draw_y, "tau": f}, vectorized=vectorized), FAR)
        for f in (draw_tau, scribble)
    )
    assert clean == dirty


def test_a_step_may_return_the_same_buffer_each_time():
    buffer = np.zeros(2)

    def reuse(x, rng):
        buffer[:] = x + rng.normal(size=2)
        return buffer

    fresh = mc.Step(lambda x, rng: x + rng.normal(size=2))
    assert run(mc.Step(reuse), [0.0, 0.0]) == run(fresh, [0.0, 0.0])


@pytest.mark.parametrize(
    ("step", "error", "message"),
    [
        (lambda x, rng: None, TypeError, "return statement"),
        (lambda x, rng: x[:1], ValueError, "shape"),
        (lambda x, rng: x * np.nan, ValueError, "must be finite"),
        (lambda x, rng: {"y": x}, ValueError, "returned the blocks"),
    ],
)
def test_bad_steps(step, error, message):
    with pytest.raises(error, match=message):
        run(mc.Step(step), [0.0, 0.0])


@pytest.mark.parametrize(
    "step",
    [
        in_place_gibbs,
        lambda x, rng: np.array([rng.normal(x[1]), rng.normal(x[0])]),
        lambda x, rng: x / 2 + rng.normal(size=2),
    ],
)
def test_a_one_chain_step_declared_vectorized(step):
    with pytest.raises(ValueError, match="vectorized=True"):
        run(mc.Step(step, vectorized=True), [0.0, 0.0], chains=2)


@pytest.mark.filterwarnings("ignore:No update moves")
def test_blocks_drawn_together(rng):
    def both(p, rng):
        a = rng.normal()
        return a, a + 1

    draws = run(mc.Gibbs({("a", "b"): both}), {"b": 0, "a": 0, "c": 5}, rng=rng)
    np.testing.assert_array_equal(draws["b"], draws["a"] + 1)
    assert np.all(draws["c"] == 5)


def test_each_chain_of_a_mixture_chooses_for_itself(rng):
    kernel = mc.Mixture({"a": WALK.on(index=0), "b": WALK.on(index=1)}, [1, 3])
    draws = run(kernel, [0, 0], chains=200, rng=rng)
    choice = draws.stats["choice"]
    assert_mean(choice, 0.75)
    assert np.all(choice.min(axis=0) < choice.max(axis=0))
    np.testing.assert_array_equal(np.isnan(draws.stats["a.accepted"]), choice == 1)
    assert not np.any(np.diff(draws["x"][..., 0])[choice[:, 1:] == 1])


@pytest.mark.parametrize("scan", ["systematic", "random"])
def test_kernels_within_gibbs_are_tuned_and_reusable(scan, rng):
    updates = {"tau": mc.RandomWalk(HIERARCHY, 1e3, tune=True), "y": draw_y}
    kernel = mc.Gibbs(updates, scan=scan, vectorized=True)
    options = {"warmup": 600, "draws": 300, "chains": 16, "rng": rng.integers(2**32)}
    draws = run(kernel, FAR, **options)
    assert abs(np.nanmean(draws.stats["tau.accept_prob"]) - 0.44) < 0.1
    assert draws == run(kernel, FAR, **options)


def test_a_cycle_records_each_of_its_moves():
    kernel = mc.Gibbs({0: draw_given(1), 1: WALK})
    draws = run(kernel, [0, 0], keep_records=True)
    first, second = draws.records[5].marks(1)
    assert (first.kind, second.kind in ("accepted", "rejected")) == ("move", True)
    np.testing.assert_array_equal(first.points[0]["x"], draws["x"][1, 4])
    np.testing.assert_array_equal(first.points[1]["x"], second.points[0]["x"])


def test_kernels_of_one_target_share_its_evaluations():
    calls = []

    def log_density(x):
        calls.append(x)
        return -x @ x / 2

    kernel = mc.Cycle([mc.RandomWalk(log_density, 1).on(index=i) for i in (0, 1)])
    run(kernel, [0, 0], chains=1, draws=100)
    assert 200 <= len(calls) <= 202


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: WALK.on("z"), "init has only"),
        (lambda: WALK.on(index=2), "out of range"),
        (lambda: WALK.on(index=[0, -2]), "twice"),
        (lambda: WALK.on(0), "index=0"),
        (lambda: mc.Cycle([]), "at least one"),
        (lambda: mc.Cycle([draw_y]), "not a kernel"),
        (lambda: mc.Cycle([WALK.on("x")]).on("y"), "outside"),
        (lambda: mc.Mixture([WALK], [1, 2]), "weights"),
        (lambda: mc.Mixture([WALK, WALK], [-1, 2]), "weights"),
        (lambda: mc.Gibbs([draw_y]), "dict"),
        (lambda: mc.Gibbs({"x": draw_y}, scan="any"), "scan"),
        (lambda: mc.MetropolisHastings(CORRELATED, in_place_gibbs), "symmetric=True"),
        (
            lambda: mc.MetropolisHastings(
                CORRELATED, in_place_gibbs, lambda new, old: -np.inf
            ),
            "same distribution",
        ),
        (lambda: mc.Independence(CORRELATED, draw_y), "frozen SciPy"),
        (
            lambda: mc.Independence(CORRELATED, stats.multivariate_normal([0] * 3)),
            "dimension 2",
        ),
    ],
)
def test_bad_kernels(make, message):
    with pytest.raises((TypeError, ValueError), match=message):
        run(make(), [0.0, 0.0])


@pytest.mark.filterwarnings("ignore:No update moves")
def test_a_vectorized_conditional_that_sums_over_chains_is_refused():
    def gibbs(axis):
        def draw_rate(p, rng):
            total = p["lam"].sum(axis=axis)
            return rng.gamma(5, 1 / (1 + total), size=len(p["rate"]))

        return mc.Gibbs({"rate": draw_rate}, vectorized=True)

    init = {"lam": np.zeros(3), "rate": 1.0}
    assert run(gibbs(1), init).draws == 30
    with pytest.raises(ValueError, match="draw_rate mixes the chains"):
        run(gibbs(None), init)


def test_noise_shared_by_the_chains_in_one_entry_is_refused():
    def step(x, rng):
        return np.column_stack([rng.normal(x[:, 1] / 2), x[:, 0] / 2 + rng.normal()])

    with pytest.raises(ValueError, match="same random numbers"):
        run(mc.Step(step, vectorized=True), [0.0, 0.0])


def test_an_integer_start_is_not_truncated_by_a_step_that_seldom_moves():
    def seldom(x, rng):
        if rng.random() < 0.01:
            x[:] = rng.standard_normal(2)
        return x

    whole, real = (run(mc.Step(seldom), x, draws=300) for x in ([0, 0], [0.0, 0.0]))
    assert whole == real


def test_a_faulty_lambda_is_named_by_its_block():
    with pytest.raises(TypeError, match="The function for 'b' must return numbers"):
        run(mc.Gibbs({"b": lambda p, rng: None}), {"b": 0.0})


def test_a_data_frame_of_starts_has_a_row_for_each_chain():
    pd = pytest.importorskip("pandas")
    starts = pd.DataFrame({"a": [0.0, 1.0, 2.0], "b": [3.0, 4.0, 5.0]})
    draws = run(mc.Step(lambda x, rng: x), mc.PerChain(starts))
    assert np.array_equal(draws["x"][:, -1], starts)
