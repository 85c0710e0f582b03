"""ABC against its exact target, which approaches a conjugate posterior."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from mcmclib import abc
from tests.harness import assert_preserves

# One observation 2 from N(theta, 1): the posterior is N(1, 1/2).
PRIOR = stats.norm()


def simulate(theta, rng):
    return rng.normal(theta)


def summary(tolerance):
    """The law of an accepted observation; given it, theta is N(y / 2, 1/2)."""
    sd = 2**0.5
    return stats.truncnorm((2 - tolerance) / sd, (2 + tolerance) / sd, scale=sd)


def assert_moments(found, mean, variance):
    for h, exact in [(None, mean), (lambda x: (x - mean) ** 2, variance)]:
        estimate = found.mean(h)
        assert np.all(np.abs(estimate.value - exact) < 5 * estimate.mcse), (
            "wrong moment"
        )


@pytest.mark.parametrize("method", [abc.rejection, abc.smc])
def test_approaches_the_conjugate_posterior(method, rng):
    for tolerance in [2, 0.7, 0.1]:
        found = method(
            simulate, 2, PRIOR, tolerance, size=1500, vectorized=True, rng=rng
        )
        y = summary(tolerance)
        assert_moments(found, y.mean() / 2, 0.5 + y.var() / 4)
        assert found.distances.max() <= found.tolerance == tolerance
        if tolerance == 2:
            with pytest.raises(AssertionError, match="wrong"):
                assert_moments(found, 1, 0.5)
    assert_moments(found, 1, 0.5)


def test_smc_without_its_weights_fails(rng):
    found = abc.smc(simulate, 2, PRIOR, 0.1, vectorized=True, rng=rng)
    with pytest.raises(AssertionError, match="wrong"):
        assert_moments(mc.importance.WeightedSample(found.points), 1, 0.5)


@pytest.mark.parametrize("method", [abc.rejection, abc.smc])
def test_exact_matching_with_a_bounded_prior_and_one_point_functions(method, rng):
    found = method(lambda p, rng: rng.binomial(8, p), 8, stats.uniform(), 0, rng=rng)
    assert_moments(found, *stats.beta(9, 1).stats())


@pytest.mark.parametrize("method", [abc.rejection, abc.smc])
def test_vectors_with_a_distance_and_a_prior_of_our_own(method, rng):
    found = method(
        simulate,
        [2, 2],
        mc.Target(lambda x: -np.sum(x**2, axis=1) / 2, vectorized=True),
        0.7,
        distance=lambda s, y: np.abs(s - y).max(axis=1),
        draw_prior=lambda size, rng: rng.standard_normal((size, 2)),
        vectorized=True,
        rng=rng,
    )
    assert_moments(found, summary(0.7).mean() / 2, 0.5 + summary(0.7).var() / 4)


def test_the_cost_is_counted_and_smc_is_cheaper_under_a_vague_prior(rng):
    plain, staged = (
        method(simulate, 2, stats.norm(0, 100), 0.5, size=500, vectorized=True, rng=rng)
        for method in (abc.rejection, abc.smc)
    )
    rate = np.diff(stats.norm(0, 10001**0.5).cdf([1.5, 2.5])).item()
    assert abs(plain.simulations * rate / 500 - 1) < 5 / 500**0.5
    assert staged.simulations < plain.simulations / 3


def test_choosing_the_tolerance_afterwards(rng):
    everything = abc.rejection(
        simulate, 2, PRIOR, np.inf, size=30_000, vectorized=True, rng=rng
    )
    assert everything.simulations == 30_000
    assert_moments(
        everything.within(1), summary(1).mean() / 2, 0.5 + summary(1).var() / 4
    )
    with pytest.raises(ValueError, match="tolerance must be from"):
        everything.within(1).within(2)


def test_mcmc_preserves_the_same_target_and_no_other(rng):
    def law(tolerance):
        return lambda n, rng: rng.normal(summary(tolerance).rvs(n, rng) / 2, 0.5**0.5)

    walk = mc.RandomWalk(mc.Target(lambda x: -(x**2) / 2, vectorized=True), scale=1.0)
    kernel = abc.MCMC(simulate, 2, walk, 2, vectorized=True)
    assert_preserves(kernel, law(2), rng, steps=20)
    with pytest.raises(AssertionError, match="wrong"):
        assert_preserves(kernel, law(1), rng, steps=20)


def test_mcmc_from_a_hopeless_start(rng):
    with pytest.raises(ValueError, match=r"abc\.rejection"):
        mc.sample(abc.MCMC(simulate, 2, PRIOR, 0.1), 30.0, chains=1, rng=rng)


def test_the_budget(rng):
    options = {"max_simulations": 5000, "size": 500, "vectorized": True, "rng": rng}
    with pytest.warns(UserWarning, match="Only"):
        assert abc.rejection(simulate, 2, PRIOR, 0.1, **options).simulations == 5000
    with pytest.warns(UserWarning, match="ran out"):
        assert 0 < abc.smc(simulate, 2, PRIOR, 0, **options).tolerance < np.inf
    with pytest.raises(ValueError, match="closest was"):
        abc.rejection(simulate, 2, PRIOR, 0, **options)


def test_failed_simulations_are_rejected(rng):
    def fragile(theta, rng):
        return np.inf if theta < 0 else rng.normal(theta)

    assert abc.rejection(fragile, 2, PRIOR, np.inf, size=50, rng=rng).points.min() >= 0


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tolerance": -1}, "tolerance"),
        ({"tolerance": np.nan}, "tolerance"),
        ({"observed": np.nan}, "finite"),
        ({"observed": [1, 2]}, "simulate returned shape"),
        ({"simulate": lambda theta, rng: theta.sum()}, "vectorized=True"),
        ({"simulate": lambda theta, rng: theta + np.nan}, "NaN"),
        ({"simulate": lambda theta, rng: theta + rng.normal()}, "same random"),
        ({"distance": lambda s, y: s - y}, "negative"),
        ({"prior": stats.poisson(2)}, "continuous"),
        ({"prior": lambda x: 0.0}, "draw_prior"),
    ],
)
def test_bad_input(changes, message, rng):
    good = {"simulate": simulate, "observed": 2, "prior": PRIOR, "tolerance": 0.5}
    with pytest.raises((ValueError, TypeError), match=message):
        abc.smc(**good | changes, vectorized=True, rng=rng)


@pytest.mark.parametrize(
    ("values", "message"), [([1, 2], "whole numbers"), ([0.25, 0.5], "prior was zero")]
)
def test_smc_refuses_a_discrete_parameter_beside_a_real_one(values, message, rng):
    calls = []

    def prior(theta):
        calls.append(theta)
        return -(theta[1] ** 2) / 2 if theta[0] in values else -np.inf

    def draw(size, rng):
        return np.column_stack([rng.choice(values, size), rng.normal(size=size)])

    with pytest.raises(ValueError, match=message):
        abc.smc(simulate, [2, 2], prior, 0.1, draw_prior=draw, vectorized=True, rng=rng)
    assert len(calls) < 30_000


def test_proposals_that_the_prior_rules_out_count_against_the_budget(rng):
    calls = []

    def comb(x):
        calls.append(len(x))
        return np.where((x > 0) & (x < 100) & (x % 1 < 0.01), 0, -np.inf)

    def draw(size, rng):
        return rng.integers(100, size=size) + 0.01 * rng.random(size)

    options = {"size": 100, "vectorized": True, "max_simulations": 2000, "rng": rng}
    prior = mc.Target(comb, vectorized=True)
    with pytest.warns(UserWarning, match="ran out"):
        abc.smc(simulate, 2, prior, 0.01, draw_prior=draw, **options)
    assert sum(calls) < 25_000


def test_smc_with_more_draws_than_centres(monkeypatch, rng):
    monkeypatch.setattr("mcmclib.abc._smc._MOST_CENTRES", 50)
    found = abc.smc(simulate, 2, PRIOR, 0.1, vectorized=True, rng=rng)
    assert_moments(found, 1, 0.5)


def test_mcmc_from_a_good_start_is_told_a_tolerance_that_works(rng):
    with pytest.raises(ValueError, match="raise the tolerance") as caught:
        mc.sample(abc.MCMC(simulate, 2, PRIOR, 1e-12), 1.0, chains=1, rng=rng)
    tolerance = float(str(caught.value).split("within ")[1].split(". ")[0])
    kernel = abc.MCMC(simulate, 2, mc.RandomWalk(PRIOR, 1.0), tolerance)
    assert mc.sample(kernel, 1.0, rng=rng).stats["accepted"].any()
