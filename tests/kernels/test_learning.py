"""What warm-up learns: a metric from gradients, a path's length, a walk's shape."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import mcmclib as mc
from mcmclib.kernels import _history
from mcmclib.kernels.hamiltonian import _metric
from mcmclib.kernels.hamiltonian._shape import from_gradients
from tests.harness import assert_mean, assert_preserves, assert_reaches

SD = np.array([0.01, 1.0, 100.0, 1.0])
COV = 0.99 ** np.abs(np.subtract.outer(range(4), range(4))) * np.outer(SD, SD)
PRECISION = np.linalg.inv(COV)


def both(x):
    slope = -x @ PRECISION
    return (slope * x).sum(axis=-1) / 2, slope


RIDGE = mc.Target(both, grad=True, vectorized=True)


def exact(n, rng):
    return rng.standard_normal((n, 4)) @ np.linalg.cholesky(COV).T


def misfit(cov):
    """The ratio of the greatest variance to the least, in the units of `cov`."""
    values = np.linalg.eigvals(cov @ PRECISION).real
    return values.max() / values.min()


@pytest.mark.parametrize("size", [3, 150])
@given(st.integers(0, 2**32))
def test_the_parts_of_a_low_rank_metric_agree(size, seed):
    rng = np.random.default_rng(seed)
    directions = np.linalg.qr(rng.normal(size=(size, 2)))[0]
    metric = _metric.LowRank(
        rng.lognormal(size=size), directions, rng.lognormal(size=2)
    )
    cov = metric.velocity(np.eye(size))
    assert_allclose(np.diag(cov), metric.cov)
    x, noise = rng.normal(size=(2, size))
    assert_allclose(metric.squared_length(x), x @ np.linalg.solve(cov, x))
    noise = np.random.default_rng(seed).standard_normal(size)
    p = metric.momentum((size,), np.random.default_rng(seed))
    assert_allclose(metric.kinetic(p), noise @ noise / 2)


def test_gradients_give_a_normal_covariance_from_points_of_another_law(rng):
    x = rng.uniform(-1, 1, (4000, 4)) * SD
    x -= x.mean(axis=0)
    metric = from_gradients(x, both(x)[1], _metric.Metric(np.ones(4)), 1e6)
    # Only a stretch within exp(0.31) of 1 is left out.
    assert misfit(metric.velocity(np.eye(4))) < 2 < 100 < misfit(np.cov(x.T))


def test_noise_is_not_taken_for_correlation(rng):
    x = np.log(rng.gamma(3, size=(400, 300)))
    g = 3 - np.exp(x)
    metric = from_gradients(
        x - x.mean(0), g - g.mean(0), _metric.Metric(np.ones(300)), 2
    )
    assert type(metric) is _metric.Metric


@pytest.mark.parametrize("kind", [mc.NUTS, mc.HMC, mc.MALA])
def test_the_default_learns_a_ridge_and_reports_its_diagonal(kind, rng):
    draws = mc.sample(kind(RIDGE), np.ones(4), warmup=300, draws=300, rng=rng)
    assert misfit(draws.kernel._metric.velocity(np.eye(4))) < 4
    assert_allclose(np.log(draws.kernel.cov / SD**2), 0, atol=0.6)
    assert_mean(draws["x"], 0)
    assert_mean(both(draws["x"])[0], -2)


def test_a_correlation_among_thousands_is_learnt_in_linear_memory(rng):
    d = 3000

    def equicorrelated(x):
        slope = 0.99 * x.mean() - x  # The mean's direction has a variance of 100.
        return slope @ x / 2, slope

    kernel = mc.NUTS(mc.Target(equicorrelated, grad=True), max_depth=6)
    tracemalloc.start()
    try:
        draws = mc.sample(
            kernel,
            lambda rng: rng.normal(size=d),
            chains=2,
            warmup=200,
            draws=1,
            rng=rng,
        )
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * d * d
    assert draws.kernel._metric.velocity(np.ones(d)).mean() > 5


def test_fixed_steps_do_not_settle_on_a_whole_orbit(rng):
    target = mc.Target(lambda x: -np.square(x).sum(axis=1) / 2, np.negative, True)
    draws = mc.sample(mc.HMC(target), np.ones(25), warmup=400, draws=300, rng=rng)
    assert np.mean(draws["x"][:, 1:] * draws["x"][:, :-1]) < 0.4  # An orbit gives 0.75.


AUTO = mc.HMC(RIDGE, steps="auto")


def test_a_tuned_path_length_preserves_and_reaches_the_target(rng):
    assert_preserves(AUTO, exact, rng, warmup=100)
    assert_reaches(AUTO, exact, 5 * SD, rng, steps=30, warmup=150)


def test_a_low_rank_metric_with_the_wrong_momenta_is_caught(rng, monkeypatch):
    def freeze(kernel, freeze=mc.HMC.freeze):  # Any earlier, tuning would hide it.
        freeze(kernel)
        kernel._metric._shrunk = lambda noise: noise

    monkeypatch.setattr(mc.HMC, "freeze", freeze)
    with pytest.raises(AssertionError, match="wrong law"):
        assert_preserves(AUTO, exact, rng, warmup=100)


@pytest.mark.parametrize("chains", [1, 4, 64])
def test_chees_finds_the_scale_of_the_widest_direction(chains, rng):
    sd = np.array([1.0, 1.0, 10.0])
    target = mc.Target(
        lambda x: -np.square(x / sd).sum(axis=1) / 2, lambda x: -x / sd**2, True
    )
    kernel = mc.HMC(target, steps="auto", metric="identity")
    draws = mc.sample(kernel, np.ones(3), chains=chains, warmup=600, draws=600, rng=rng)
    assert 5 < draws.kernel.steps * draws.kernel.step_size < 10 * np.pi
    assert_mean((draws["x"] / sd) ** 2, 1)


def test_no_chain_of_many_is_left_where_the_target_is_steep(rng):
    def log_gamma(x):
        return (50 * x - np.exp(x)).sum(axis=1), 50 - np.exp(x)

    starts = np.r_[np.full(127, 4.0), 10.0][:, None] * np.ones(3)
    kernel = mc.HMC(mc.Target(log_gamma, grad=True, vectorized=True), steps="auto")
    draws = mc.sample(kernel, mc.PerChain(starts), warmup=300, draws=50, rng=rng)
    assert_mean(np.exp(draws["x"]), 50)
    assert draws["x"].max() < 6


def test_auto_says_what_it_lacks(rng):
    with pytest.warns(UserWarning, match="too short"):
        mc.sample(AUTO, SD, warmup=20, draws=1, rng=rng)
    with pytest.raises(TypeError, match='"auto"'):
        mc.HMC(RIDGE, steps="Auto")


def two_modes(width, height):
    """A standard normal in eight dimensions, and another mode far from it."""

    def function(x):
        near, far = -x @ x / 2, height - (x - 30) @ (x - 30) / (2 * width**2)
        total = np.logaddexp(near, far)
        return total, -np.exp(near - total) * x - np.exp(far - total) * (
            x - 30
        ) / width**2

    return mc.Target(function, grad=True)


MODES = {
    "a stray": (two_modes(1, -30), 1),
    "a narrow stray": (two_modes(0.05, -30), 1),
    "a wide stray": (two_modes(5, -60), 1),
    "two equal modes": (two_modes(1, 0), 2),
}


def tuned(kernel, far, warmup, rng):
    starts = 0.05 * rng.standard_normal((4, 8)) + 30 * (np.arange(4) < far)[:, None]
    return mc.sample(kernel, mc.PerChain(starts), warmup=warmup, draws=50, rng=rng)


def assert_a_good_step(walk):
    variances = np.linalg.eigvalsh(walk.cov) / (2.38**2 / 8)
    assert variances.min() > 0.1 and variances.max() < 5, "a poor step"


@pytest.mark.parametrize("name", MODES)
def test_a_walk_is_tuned_for_its_good_chains(name, rng):
    target, far = MODES[name]
    assert_a_good_step(tuned(mc.RandomWalk(target), far, 1000, rng).kernel)


def test_so_is_a_walk_in_a_mixture(rng):
    walk = mc.RandomWalk(MODES["two equal modes"][0])
    mixture = tuned(mc.Mixture([walk, walk], [0.8, 0.2]), 2, 2000, rng).kernel
    assert_a_good_step(mixture.kernels["0"])


def test_pooling_across_the_valley_would_spoil_it(rng, monkeypatch):
    monkeypatch.setattr(_history, "_VALLEY", np.inf)
    with pytest.raises(AssertionError, match="a poor step"):
        assert_a_good_step(tuned(mc.RandomWalk(two_modes(1, 0)), 2, 1000, rng).kernel)


@pytest.mark.parametrize("metric", [None, "diagonal", "dense"])
@pytest.mark.parametrize("name", MODES)
def test_nuts_is_tuned_for_its_good_chains(name, metric, rng):
    target, far = MODES[name]
    draws = tuned(mc.NUTS(target, metric=metric), far, 200, rng)
    assert draws.stats["gradients"][far:].mean() < 10


def test_a_walk_takes_its_first_shape_from_the_mode(rng):
    d = 20
    cov = 0.99 ** np.abs(np.subtract.outer(range(d), range(d)))
    walk = mc.RandomWalk(stats.multivariate_normal(np.zeros(d), cov))
    learnt = mc.sample(walk, np.zeros(d), draws=1, rng=rng).kernel.cov
    values = np.linalg.eigvals(np.linalg.solve(cov, learnt)).real
    assert values.max() / values.min() < np.linalg.cond(cov) / 100


def test_a_vectorized_factorisation_that_fails_rejects_only_its_own_chain(rng):
    def function(x):
        return 0 * np.linalg.cholesky((3 - x)[:, None, None]).ravel() - x, 0 * x - 1

    target = mc.Target(function, grad=True, vectorized=True, bounds=(0, None))
    for kernel in (mc.RandomWalk(target, 1.0), mc.HMC(target, 0.5, 3)):
        with pytest.warns(UserWarning, match="NaN at"):
            draws = mc.sample(kernel, 0.1, chains=20, warmup=50, draws=200, rng=rng)
        assert_mean(draws["x"], 1 - 3 / np.expm1(3))


@pytest.mark.filterwarnings("ignore:SimulatedTempering", "ignore:HMC")
def test_auto_copes_with_steps_of_only_some_chains(rng):
    target = mc.Target(lambda x: -x @ x / 2, np.negative)
    kernel = mc.SimulatedTempering(target, [1, 0.5], lambda t: mc.HMC(t, steps="auto"))
    draws = mc.sample(kernel, np.zeros(2), chains=3, warmup=200, draws=2, rng=rng)
    assert draws.complete
