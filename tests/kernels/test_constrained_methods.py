"""Methods that build on a target keep to its constraints: Dirichlet and Wishart."""

import numpy as np
import pytest
from scipy import special, stats

import mcmclib as mc
from tests.harness import assert_mean

SHAPE, COUNTS = np.array([1.0, 2.0, 1.5]), np.array([3, 1, 0])
PRIOR = mc.Target(stats.dirichlet(SHAPE), constraints="simplex")
LAW = stats.dirichlet(SHAPE + COUNTS)
POSTERIOR = mc.Target(LAW, constraints="simplex")
LIKELIHOOD = mc.Target(lambda w: np.log(w) @ COUNTS, vectorized=True)
MOMENTS = np.concatenate([LAW.mean(), LAW.var() + LAW.mean() ** 2])
WIDE = stats.dirichlet([1.5, 1, 0.7])


def powers(w):
    return np.concatenate([w, w**2], axis=-1)


def counts(w, rng):
    return rng.multinomial(COUNTS.sum(), w)


def noisy(w, rng):
    return np.log(w) @ COUNTS + 0.5 * rng.standard_normal(len(w))


def log_f(y, w):
    return np.sum(y * np.log(w / w[:, :1]), axis=1)  # Z is a power of w[0].


def assert_close(estimate, exact, at_most):
    assert np.all(np.abs(estimate.value - exact) < 5 * estimate.mcse)
    assert np.all(estimate.mcse < at_most)


def run(kernel, rng):
    return mc.sample(kernel, np.ones(3) / 3, draws=300, warmup=300, chains=40, rng=rng)


KERNELS = {
    "independence": lambda: mc.Independence(POSTERIOR, WIDE),
    "rejection": lambda: mc.MetropolisedRejection(POSTERIOR, WIDE, 0.5),
    "tailored": lambda: mc.Tailored(POSTERIOR),
    "pseudo-marginal": lambda: mc.PseudoMarginal(noisy, PRIOR, vectorized=True),
    "exchange": lambda: mc.Exchange(log_f, counts, COUNTS, PRIOR, vectorized=True),
    "auxiliary": lambda: mc.AuxiliaryDraw(
        log_f, counts, COUNTS, PRIOR, LAW.mean(), vectorized=True
    ),
    "abc": lambda: mc.abc.MCMC(
        counts, COUNTS, mc.RandomWalk(PRIOR, 1.0), 0, vectorized=True
    ),
    "parallel": lambda: mc.ParallelTempering(POSTERIOR, [1, 0.3]),
    "parallel, prior": lambda: mc.ParallelTempering(LIKELIHOOD, [1, 0], prior=PRIOR),
}


@pytest.mark.parametrize("name", KERNELS)
def test_kernels_on_a_simplex(name, rng):
    assert_mean(powers(run(KERNELS[name](), rng)["x"]), MOMENTS)


@pytest.mark.parametrize("umbrella", [False, True])
def test_weighted_chains_on_a_simplex(umbrella, rng):
    tilts = [mc.Target(lambda w, t=t: t * w[:, 2], vectorized=True) for t in (0, 4)]
    kernel = mc.SimulatedTempering(LIKELIHOOD, [1, 0.2], prior=PRIOR)
    draws = run(mc.Umbrella(POSTERIOR, tilts) if umbrella else kernel, rng)
    mean = mc.tempering.weighted_mean(powers(draws["x"]), draws.stats["log_weight"])
    assert_close(mean, MOMENTS, 0.01)


def test_gradients_pass_through_heating(rng):
    a = SHAPE + COUNTS - 1
    target = mc.Target(
        lambda w: np.log(w) @ a, lambda w: a / w, True, constraints="simplex"
    )
    draws = run(mc.ParallelTempering(target, [1, 0.5], mc.MALA), rng)
    assert_mean(powers(draws["x"]), MOMENTS)


def test_annealing_finds_the_mode(rng):
    cooling = np.geomspace(3, 1e-3, 15)
    found = mc.tempering.anneal(POSTERIOR, np.ones(3) / 3, cooling, rng=rng)
    np.testing.assert_allclose(found.best, np.array([3, 2, 0.5]) / 5.5, atol=0.02)


@pytest.mark.parametrize("bare", [True, False])
def test_smc_with_a_dirichlet_prior(bare, rng):
    law = stats.dirichlet(SHAPE)
    prior, draw = (law, None) if bare else (PRIOR, law.rvs)
    result = mc.smc.sample(LIKELIHOOD, prior, draw_prior=draw, runs=40, rng=rng)
    after, before = (
        special.gammaln(a).sum() - special.gammaln(a.sum())
        for a in (SHAPE + COUNTS, SHAPE)
    )
    assert_close(result.log_evidence, after - before, 0.05)
    assert_close(result.mean(powers), MOMENTS, 0.005)


@pytest.mark.parametrize("method", [mc.abc.rejection, mc.abc.smc])
def test_abc_with_a_dirichlet_prior(method, rng):
    prior = stats.dirichlet(SHAPE)
    found = method(counts, COUNTS, prior, 0, size=3000, vectorized=True, rng=rng)
    assert_close(found.mean(powers), MOMENTS, 0.01)


def test_smc_with_a_wishart_prior(rng):
    scatter = np.array([[3.0, 1.0], [1.0, 2.0]])  # of three normal observations

    def log_likelihood(k):
        return 1.5 * np.linalg.slogdet(k)[1] - np.sum(k * scatter, axis=(1, 2)) / 2

    likelihood = mc.Target(log_likelihood, vectorized=True)
    options = {"particles": 40, "runs": 40, "steps": 10, "rng": rng}
    result = mc.smc.sample(likelihood, stats.wishart(4, np.eye(2)), **options)
    assert_close(result.mean(), 7 * np.linalg.inv(np.eye(2) + scatter), 0.1)


def test_a_wishart_proposal_for_a_covariance(rng):
    scale = np.array([[1.0, 0.3], [0.3, 0.5]])
    target = mc.Target(stats.wishart(6, scale), constraints="covariance")
    kernel = mc.Independence(target, stats.wishart(4, 1.5 * scale))
    draws = mc.sample(kernel, 6 * scale, draws=100, warmup=20, chains=30, rng=rng)
    assert_mean(draws["x"].reshape(30, 100, 4), 6 * scale.ravel())


def test_what_cannot_keep_to_a_constraint_is_explained(rng):
    with pytest.raises(ValueError, match=r"break the constraint.*dirichlet"):
        run(mc.Independence(POSTERIOR, stats.uniform()), rng)
    with pytest.raises(ValueError, match="Give it one"):
        mc.tempering.heated(mc.Target(np.sum, constraints="ordered"), 1, prior=PRIOR)
    with pytest.raises(ValueError, match="constraints='simplex'"):
        run(mc.PseudoMarginal(noisy, LAW, vectorized=True), rng)
    with pytest.raises(ValueError, match="breaks the constraint"):
        mc.smc.sample(LIKELIHOOD, PRIOR, draw_prior=lambda n, r: r.random((n, 3)))
