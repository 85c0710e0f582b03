"""Input that the samplers of independent draws and of particles all refuse."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from mcmclib import abc, importance, variates
from mcmclib.examples import nile

NORMAL, VAGUE = stats.norm(), stats.gamma(0.001, scale=1000)
MASKED = np.ma.masked_equal([1.0, 2.0, -99.0], -99)


def simulate(theta, rng):
    return rng.normal(theta)


@pytest.mark.parametrize(
    "call",
    [
        lambda n: importance.sample(NORMAL, NORMAL, n),
        lambda n: importance.sample(NORMAL, stats.norm(np.zeros(10**5)), n // 10**5),
        lambda n: importance.resample([0, 0], n),
        lambda n: importance.WeightedSample(np.ones((30, 10**5))).resample(n // 10**5),
        lambda n: variates.gamma(1, size=n),
        lambda n: variates.truncated_normal(np.zeros((10**6, 1)), np.ones(10**6)),
        lambda n: variates.multivariate_normal([0, 0], np.eye(2), n),
        lambda n: variates.accept_reject(NORMAL.logpdf, NORMAL, 0, n),
        lambda n: variates.ratio_of_uniforms(NORMAL.logpdf, 0, (-1, 1), n),
        lambda n: variates.adaptive_rejection(NORMAL.logpdf, 0, n),
        lambda n: mc.smc.sample(NORMAL, NORMAL, particles=n),
        lambda n: abc.rejection(simulate, 0, NORMAL, 1, size=n, max_simulations=n),
        lambda n: nile.particle_filter(n).log_likelihood([[120, 40]]),
        lambda n: nile.particle_filter().run([120, 40], runs=n // 10**4),
    ],
)
def test_sizes_beyond_the_machine(call):
    with pytest.raises(ValueError, match=r"need [\d,.]+ GB.*(smaller|fewer)"):
        call(10**13)


@pytest.mark.parametrize(
    "call",
    [
        lambda: mc.estimates.mean(MASKED),
        lambda: mc.estimates.quantile(MASKED, 0.5),
        lambda: mc.estimates.bayes_action(lambda a, x: (a - x) ** 2, MASKED, 0),
        lambda: mc.estimates.bayes_action(
            lambda a, x: np.ma.log(x - 5), np.arange(20), 0
        ),
        lambda: importance.WeightedSample(MASKED),
        lambda: importance.psis(MASKED),
        lambda: variates.discrete(MASKED),
        lambda: variates.inversion(lambda u: MASKED, 3),
        lambda: abc.rejection(simulate, MASKED, NORMAL, 1),
        lambda: abc.rejection(
            simulate, 0, None, 1, size=2, draw_prior=lambda *_: MASKED
        ),
        lambda: mc.Exchange(np.dot, simulate, MASKED, NORMAL),
        lambda: mc.tempering.weighted_mean(MASKED[None], np.zeros((1, 3))),
    ],
)
def test_masked_entries(call):
    with pytest.raises(ValueError, match="masked entries"):
        call()


@pytest.mark.parametrize(
    "call",
    [
        lambda rng: importance.sample(stats.expon(), VAGUE, rng=rng),
        lambda rng: importance.sample(stats.uniform(), stats.beta(0.01, 0.01), rng=rng),
        lambda rng: importance.sample(NORMAL, stats.dirichlet([0.001] * 3), rng=rng),
        lambda rng: abc.smc(simulate, 1, VAGUE, 0.1, rng=rng),
        lambda rng: mc.sample(mc.Independence(NORMAL, VAGUE), 1.0, rng=rng),
    ],
)
def test_draws_that_round_to_a_limit(call, rng):
    with pytest.raises(ValueError, match="rounded to a limit"):
        call(rng)


def test_a_function_of_one_point_given_all_the_draws(rng):
    law = stats.expon([0, 0])
    weighted = importance.sample(law, law, 1000, rng=rng)
    particles = mc.smc.sample(lambda x: 0.0, law, steps=1, rng=rng)
    for sample in weighted, particles:
        with pytest.raises(ValueError, match="changes with the others"):
            sample.mean(lambda x: x / x.sum())
    for h, exact in [
        (lambda x: x / x.sum(axis=1, keepdims=True), 0.5),
        (lambda x: (x - x.mean(axis=0)) ** 2, 1),
        (rng.poisson, 1),
    ]:
        mean = weighted.mean(h)
        assert np.all(np.abs(mean.value - exact) < 5 * mean.mcse)


def test_bounds_from_numpy_are_printed_as_numbers():
    for bounds in (-np.sqrt(0.1), np.sqrt(0.1)), (np.sqrt(0.1), np.sqrt(0.1)):
        with pytest.raises(ValueError, match=r"v_bounds.*[(\[]-?0\.316"):
            variates.ratio_of_uniforms(NORMAL.logpdf, 0, bounds, 1000, rng=1)
