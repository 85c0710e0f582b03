"""Simplex, ordered, covariance and correlation blocks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import mcmclib as mc
from mcmclib.target import _transforms
from mcmclib.target._constraints import constraint
from tests.harness import assert_mean, assert_preserves

MAPS = [
    ("simplex", -np.inf, np.inf),
    ("ordered", -np.inf, np.inf),
    ("ordered", 2.0, np.inf),
    ("ordered", -np.inf, 3.0),
    ("ordered", -1.0, 4.0),
    ("covariance", -np.inf, np.inf),
    ("correlation", -np.inf, np.inf),
]


def free_entries(kind, x):
    if x.ndim == 1:
        return x[:-1] if kind == "simplex" else x
    return x[np.tril_indices(len(x), -(kind == "correlation"))]


def slopes(function, z):
    return np.array([function(z + h) - function(z - h) for h in 1e-5 * np.eye(len(z))])


@pytest.mark.parametrize(("kind", "low", "high"), MAPS)
@given(n=st.integers(2, 4), z=st.lists(st.floats(-2, 2), min_size=10, max_size=10))
def test_each_map_inverts_and_has_the_stated_derivatives(kind, low, high, n, z):
    each = constraint(kind, n, np.array(low), np.array(high))
    z = np.array(z[: each.size])
    x = each.natural(z)
    assert each.holds(x) and low < x.min() and x.max() < high
    np.testing.assert_allclose(each.free(x), z, atol=1e-8)
    jacobian = slopes(lambda z: free_entries(kind, each.natural(z)), z) / 2e-5
    assert each.log_jacobian(z) == pytest.approx(
        np.linalg.slogdet(jacobian)[1], abs=1e-4
    )
    gradient = np.sin(1 + np.arange(x.size)).reshape(x.shape)  # not symmetric
    numerical = slopes(
        lambda z: np.sum(gradient * each.natural(z)) + each.log_jacobian(z), z
    )
    np.testing.assert_allclose(
        each.free_gradient(z, gradient), numerical / 2e-5, atol=1e-5
    )


ALPHA = np.array([0.8, 2.0, 4.0])
V = np.array([[2.0, 0.6, 0.0], [0.6, 1.0, -0.3], [0.0, -0.3, 0.5]])
PRECISION, DF, ETA = np.linalg.inv(V), 6, 2.0


def wishart(n, rng, df=DF, scale=V):
    return stats.wishart(df, scale).rvs(n, random_state=rng)


def lkj(n, rng):
    """The correlations of a Wishart matrix have the density det(R) ** (eta - 1)."""
    s = wishart(n, rng, 2 * ETA + 2, np.eye(3))
    sd = np.sqrt(np.einsum("nii->ni", s))
    return s / sd[:, :, None] / sd[:, None]


def log_det(x):
    return np.linalg.slogdet(x)[1]


def law(kind, log_density, grad, bounds=None):
    return mc.Target(log_density, grad, True, bounds, constraints=kind)


def sorted_draws(distribution):
    return lambda n, rng: np.sort(distribution.rvs((n, 3), random_state=rng))


LAWS = {
    "Dirichlet": (
        law("simplex", lambda x: np.log(x) @ (ALPHA - 1), lambda x: (ALPHA - 1) / x),
        lambda n, rng: rng.dirichlet(ALPHA, n),
    ),
    "normal order": (
        law("ordered", lambda x: -(x**2).sum(1) / 2, lambda x: -x),
        sorted_draws(stats.norm()),
    ),
    "exponential order": (
        law("ordered", lambda x: -x.sum(1), lambda x: 0 * x - 1, (0, None)),
        sorted_draws(stats.expon()),
    ),
    "order below a bound": (
        law("ordered", lambda x: x.sum(1), lambda x: 0 * x + 1, (None, 0)),
        sorted_draws(stats.weibull_max(1)),
    ),
    "uniform order": (
        law("ordered", lambda x: 0 * x[:, 0], lambda x: 0 * x, (1, 3)),
        sorted_draws(stats.uniform(1, 2)),
    ),
    "Wishart": (
        law(
            "covariance",
            lambda x: ((DF - 4) * log_det(x) - (PRECISION * x).sum((1, 2))) / 2,
            lambda x: ((DF - 4) * np.linalg.inv(x) - PRECISION) / 2,
        ),
        wishart,
    ),
    "LKJ": (
        law(
            "correlation",
            lambda x: (ETA - 1) * log_det(x),
            lambda x: (ETA - 1) * np.linalg.inv(x),
        ),
        lkj,
    ),
}
KERNELS = {
    "walk": lambda target: mc.RandomWalk(target, scale=0.4),
    "MALA": lambda target: mc.MALA(target, step_size=0.3),
    "HMC": lambda target: mc.HMC(target, step_size=0.15, steps=4),
}


@pytest.mark.parametrize("kernel", KERNELS)
@pytest.mark.parametrize("name", LAWS)
def test_kernels_preserve_a_constrained_law(name, kernel, rng):
    target, exact = LAWS[name]
    assert_preserves(KERNELS[kernel](target), exact, rng)


@pytest.mark.parametrize("name", LAWS)
def test_a_dropped_jacobian_is_caught(name, rng, monkeypatch):
    monkeypatch.setattr(
        _transforms._Constrained, "log_jacobian", lambda _, z: 0 * z[..., 0]
    )
    target, exact = LAWS[name]
    with pytest.raises(AssertionError, match="wrong law"):
        assert_preserves(KERNELS["walk"](target), exact, rng, steps=40)


@pytest.mark.parametrize("kernel", [mc.RandomWalk, mc.NUTS])
def test_exact_moments_with_every_kind_of_block_at_once(kernel, rng):
    rows = np.array([[1.0, 3.0], [5.0, 2.0]])

    def log_density(p):
        matrices = (DF - 4) * log_det(p["S"]) / 2 + (ETA - 1) * log_det(p["R"])
        vectors = np.sum((rows - 1) * np.log(p["P"])) - p["t"].sum()
        return matrices - np.sum(PRECISION * p["S"]) / 2 + vectors - p["s"]

    def grad(p):
        return {
            "P": (rows - 1) / p["P"],
            "s": -1.0,
            "S": ((DF - 4) * np.linalg.inv(p["S"]) - PRECISION) / 2,
            "t": -np.ones(3),
            "R": (ETA - 1) * np.linalg.inv(p["R"]),
        }

    kinds = {"P": "simplex", "S": "covariance", "t": "ordered", "R": "correlation"}
    bounds = {"t": (0, None), "s": (0, None)}
    target = mc.Target(log_density, grad, bounds=bounds, constraints=kinds)
    init = {"P": np.full((2, 2), 0.5), "s": 1, "S": V, "t": [1, 2, 3], "R": np.eye(2)}
    steps = 4000 if kernel is mc.RandomWalk else 300
    draws = mc.sample(kernel(target), init, draws=steps, warmup=steps // 2, rng=rng)
    assert_mean(draws["P"], rows / rows.sum(axis=1, keepdims=True))
    assert_mean(draws["S"], DF * V)
    assert_mean(draws["t"], np.cumsum([1 / 3, 1 / 2, 1]))
    assert_mean(draws["R"][..., 0, 1] ** 2, 1 / (2 * ETA + 1))
    assert_mean(np.log(draws["s"]), special.digamma(1))
    last = {name: draws[name][2, -1] for name in draws}
    assert draws.stats["log_density"][2, -1] == pytest.approx(log_density(last))


def test_scipy_laws_serve_as_they_are(rng):
    def log_density(p):
        weights = stats.dirichlet.logpdf(p["w"], ALPHA)
        return weights + stats.wishart.logpdf(p["S"], DF, V[:2, :2])

    target = mc.Target(log_density, constraints={"w": "simplex", "S": "covariance"})
    walk = mc.RandomWalk(target)
    init = {"w": np.ones(3) / 3, "S": np.eye(2)}
    draws = mc.sample(
        mc.Gibbs({"w": walk, "S": walk}), init, draws=700, warmup=300, rng=rng
    )
    assert_mean(draws["w"], ALPHA / ALPHA.sum())
    assert_mean(draws["S"], DF * V[:2, :2])


def test_one_entry_of_an_ordered_block_moves_between_its_neighbours(rng):
    target, exact = LAWS["exponential order"]
    walk = mc.RandomWalk(target, scale=1.0)
    assert_preserves(mc.Cycle([walk.on(index=i) for i in range(3)]), exact, rng)


def flat(x):
    return 0.0


@pytest.mark.parametrize(
    ("kind", "init", "message"),
    [
        ("simplex", [0.333] * 3, r"Chain 0 .* x=.*'simplex'.* sums to 0\.999"),
        ("simplex", [0, 1], "positive"),
        ("simplex", 1.0, "must be a vector"),
        ("ordered", mc.PerChain([[0, 1], [1, 1]]), "Chain 1 .*strictly increasing"),
        ("covariance", [[1, 0.5], [0, 1]], "symmetric"),
        ("covariance", [[1, 2], [2, 1]], "positive definite"),
        ("covariance", np.zeros((2, 2)), "positive definite"),
        ("covariance", [1, 1], "square matrix"),
        ("correlation", 2 * np.eye(2), "ones on its diagonal"),
        ({"w": "simplex"}, [0.5, 0.5], "constraints names 'w'"),
        ("positive", [1, 1], "must be one of .*use bounds"),
    ],
)
def test_a_start_that_breaks_its_constraint_is_named(kind, init, message):
    with pytest.raises(ValueError, match=message):
        mc.sample(mc.RandomWalk(mc.Target(flat, constraints=kind)), init)


def test_a_simplex_cannot_move_one_entry_at_a_time():
    walk = mc.RandomWalk(mc.Target(flat, constraints="simplex")).on(index=0)
    with pytest.raises(ValueError, match="only move together"):
        mc.sample(walk, [0.5, 0.5])


@pytest.mark.parametrize(
    ("law", "init"),
    [(stats.dirichlet(ALPHA), np.ones(3) / 3), (stats.wishart(DF, V), V)],
)
def test_a_forgotten_constraint_is_suggested(law, init):
    with pytest.raises(ValueError) as caught:
        mc.sample(mc.RandomWalk(law), init, rng=1)
    assert "constraints=" in " ".join(caught.value.__notes__)


def test_a_wrong_gradient_of_a_constrained_block_is_named():
    target = law("simplex", LAWS["Dirichlet"][0].log_density, lambda x: ALPHA / x)
    with pytest.raises(ValueError, match="does not match the log density in x"):
        mc.sample(mc.NUTS(target), np.ones(3) / 3, rng=1)


def test_a_density_that_mixes_the_chains_is_caught_on_a_simplex():
    target = law("simplex", lambda x: np.log(x[:, 0]) - x.max(), None)
    with pytest.raises(ValueError, match="changes with the other chains"):
        mc.sample(mc.RandomWalk(target), np.ones(3) / 3)


def test_a_factorisation_that_fails_at_a_proposal_is_a_rejection(rng):
    def log_density(x):
        return -x + 0 * np.linalg.cholesky([[3 - x]]).item()

    walk = mc.RandomWalk(mc.Target(log_density, bounds=(0, None)), scale=1.0)
    with pytest.warns(UserWarning, match="NaN at"):
        assert mc.sample(walk, 1.0, draws=200, warmup=0, rng=rng)["x"].max() < 3
    with pytest.raises(np.linalg.LinAlgError):
        mc.sample(walk, 4.0)


@pytest.mark.parametrize("kind", [mc.NUTS, mc.HMC])
def test_gradient_kernels_keep_single_entries_in_order(kind, rng):
    target = mc.Target(lambda x: (-x @ x / 2, -x), grad=True, constraints="ordered")
    sweep = mc.Cycle([kind(target, 0.3).on(index=i) for i in range(2)])
    x = mc.sample(sweep, [-1.0, 1.0], draws=300, warmup=0, rng=rng)["x"]
    assert np.all(np.diff(x) > 0)
    assert_mean(x[..., 1], np.pi**-0.5)
