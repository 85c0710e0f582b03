"""The particle filter against exact normal calculations."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import mcmclib as mc
from mcmclib import filtering
from mcmclib.examples import nile
from tests.harness import assert_mean

Y = np.array([0.5, 1.5, np.nan, 2.5, 1.0])
SEEN = ~np.isnan(Y)
STEPS = np.minimum.outer(np.arange(1, 6), np.arange(1, 6))
WALK = {
    "initial": lambda tau, rng: rng.normal(0, tau),
    "transition": lambda t, x, tau, rng: rng.normal(x, tau),
    "log_observation": lambda t, y, x, tau: -((y - x) ** 2 + np.log(2 * np.pi)) / 2,
    "observed": Y,
}


def walk(**changes):
    return mc.ParticleFilter(**WALK | changes)


def exact(tau):
    cov = (tau**2 * STEPS + np.eye(5))[SEEN][:, SEEN]
    return stats.multivariate_normal(cov=cov).logpdf(Y[SEEN])


def assert_unbiased(log_estimates, log_likelihood):
    assert_mean(np.exp(log_estimates - log_likelihood)[None], 1)


@pytest.mark.parametrize("resample_below", [0, 0.5, 1])
@pytest.mark.parametrize("particles", [1, 4])
def test_unbiased_with_very_few_particles(particles, resample_below, rng):
    estimator = walk(particles=particles, resample_below=resample_below)
    logs = estimator.log_likelihood(np.tile([0.6, 1.2], 30_000), rng)
    assert_unbiased(logs[::2], exact(0.6))
    assert_unbiased(logs[1::2], exact(1.2))


def test_keeping_only_the_best_particle_fails(monkeypatch, rng):
    def greedy(log_w, rng):
        return log_w.argmax(axis=1)[:, None]

    monkeypatch.setattr(filtering, "resample", greedy)
    logs = walk(particles=4, resample_below=1).log_likelihood(np.ones(30_000), rng)
    with pytest.raises(AssertionError, match="wrong"):
        assert_unbiased(logs, exact(1))


def test_nile_likelihood_and_levels_against_the_kalman_filter(rng):
    truth = nile.kalman([120, 40])
    run = nile.particle_filter(200).run([120, 40], runs=200, rng=rng)
    ratios = np.exp(run.log_likelihood - truth.log_likelihood)
    assert_mean(ratios[None], 1)
    # Weighted by its likelihood estimate, a filtered mean is unbiased too.
    assert_mean((ratios * (run.mean[:, -1] - truth.mean[-1]))[None], 0)
    assert np.all(np.abs(run.mean.mean(axis=0) - truth.mean) < 0.3 * truth.sd)


def test_weights_collapse_without_resampling(rng):
    never, often = (
        nile.particle_filter(200, resample_below=below).run([120, 40], 9, rng=rng)
        for below in (0, 0.5)
    )
    assert np.median(never.ess[:, -1]) < 4 < 40 < np.median(often.ess[:, -1])
    assert np.array_equal(never.paths, never.points)


def test_paths_give_the_smoothed_mean(rng):
    run = walk(particles=10, resample_below=1).run(1.0, runs=5000, rng=rng)
    cov = (STEPS + np.eye(5))[SEEN][:, SEEN]
    smoothed = STEPS[:, SEEN] @ np.linalg.solve(cov, Y[SEEN])
    errors = np.einsum("rn,rtn->rt", run.weights[:, -1], run.paths) - smoothed
    assert_mean((np.exp(run.log_likelihood - exact(1))[:, None] * errors)[None], 0)


def test_particle_metropolis_hastings(rng):
    prior = mc.Target(lambda tau: 0 * tau, vectorized=True, bounds=(0, 3))
    grid = (np.arange(150) + 0.5) / 50
    mean = np.average(grid, weights=np.exp([exact(tau) for tau in grid]))
    kernel = mc.PseudoMarginal(walk(particles=8).log_likelihood, prior, vectorized=True)
    assert_mean(
        mc.sample(kernel, 1, draws=300, warmup=150, chains=60, rng=rng)["x"], mean
    )


def test_vector_states_named_parameters_and_time(rng):
    both = mc.ParticleFilter(
        lambda p, rng: rng.normal(0, p["tau"]),
        lambda t, x, p, rng: rng.normal(x, p["tau"]),
        lambda t, y, x, p: stats.norm.logpdf(y - t, x).sum(axis=1),
        (Y + np.arange(5))[:, None] * [1, 1],
        particles=30,
    )
    run = both.run({"tau": [0.6, 1.2]}, runs=2000, rng=rng)
    assert run.paths.shape == (2000, 5, 30, 2)
    assert run.mean.shape == (2000, 5, 2)
    assert_unbiased(run.log_likelihood, exact(0.6) + exact(1.2))


def test_a_lost_run_leaves_the_others_alone(rng):
    def log_g(t, y, x, tau):
        return np.select(
            [tau == 2, tau == 3, tau == 4], [-np.inf, np.nan, np.inf], -1.0
        )

    estimator = walk(log_observation=log_g)
    logs = estimator.log_likelihood([1, 2, 3, 4], rng)
    np.testing.assert_allclose(logs, [-4, -np.inf, np.nan, np.nan])
    with pytest.raises(ValueError, match=r"t = 0.*impossible"):
        estimator.run(2, rng=rng)
    with pytest.raises(ValueError, match="NaN"):
        estimator.run(3, rng=rng)


@given(st.floats(-1e4, 1e4))
def test_a_constant_in_the_log_density_only_shifts_the_estimate(shift):
    plain = WALK["log_observation"]
    shifted = walk(log_observation=lambda *a: plain(*a) + shift).run(1.0, rng=1)
    expected = walk().run(1.0, rng=1).log_likelihood + 4 * shift
    assert shifted.log_likelihood == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"initial": lambda tau, rng: rng.normal()}, "initial returned shape"),
        ({"transition": lambda t, x, tau, rng: x + x[:, None]}, "transition returned"),
        ({"transition": lambda t, x, tau, rng: x + rng.normal()}, "same random"),
        ({"log_observation": lambda t, y, x, tau: x.sum()}, "log_observation returned"),
        ({"observed": []}, "series"),
        ({"particles": 0}, "particles"),
        ({"resample_below": 50}, "from 0 to 1"),
    ],
)
def test_bad_models(changes, message, rng):
    with pytest.raises(ValueError, match=message):
        walk(**changes).run(1.0, rng=rng)


def test_forgetting_vectorized_is_explained(rng):
    for estimator, init in [(walk(), 1.0), (nile.particle_filter(), [120, 40])]:
        kernel = mc.PseudoMarginal(estimator.log_likelihood, stats.expon())
        with pytest.raises((ValueError, IndexError), match="vectorized=True"):
            mc.sample(kernel, init, rng=rng)


def drifting(rng):
    return np.cumsum(rng.normal(size=30)) + rng.normal(size=30)


@pytest.mark.parametrize("particles", [100, 2000])
def test_a_collapse_names_its_time_and_the_advice_works(particles, rng):
    y = drifting(rng)
    y[12] += 25
    with pytest.warns(UserWarning, match=r"collapsed at t = 12\b.*observed\[12\]"):
        walk(observed=y, particles=particles).run(1.0, runs=15, rng=rng)

    def heavy(t, y, x, tau):
        return stats.t.logpdf(y - x, 4)

    walk(observed=y, particles=2000, log_observation=heavy).run(1.0, runs=5, rng=rng)
    y[12] = np.nan
    run = walk(observed=y, particles=2000).run(1.0, runs=50, rng=rng)
    seen, steps = ~np.isnan(y), np.minimum.outer(*[np.arange(1, 31)] * 2)
    law = stats.multivariate_normal(cov=(steps + np.eye(30))[seen][:, seen])
    assert_unbiased(run.log_likelihood, law.logpdf(y[seen]))


def test_masked_observations_are_missing():
    masked = np.ma.masked_equal(np.nan_to_num(Y, nan=-99), -99)
    one, two = (walk(observed=y).run(1.0, rng=1).log_likelihood for y in (masked, Y))
    assert one == two
    with pytest.raises(ValueError, match="masked"):
        walk().log_likelihood(np.ma.masked_equal([1.0, -99], -99))


def test_a_partly_missing_observation_is_named(rng):
    y = np.column_stack([Y, np.full(5, np.nan)])
    y[0, 1] = 0.0

    def pair(total):
        def log_g(t, y, x, tau):
            return total(stats.norm.logpdf(y, x[:, None], tau[:, None]), axis=1)

        return walk(observed=y, log_observation=log_g, particles=20)

    for call in pair(np.sum).run, pair(np.sum).log_likelihood:
        with pytest.raises(ValueError, match=r"observed\[1\] is partly missing"):
            call(np.ones(1) if call.__name__ != "run" else 1.0, rng=rng)
    y[0, 1] = np.nan
    assert_unbiased(pair(np.nansum).log_likelihood(np.ones(2000), rng), exact(1))
    # NaN that the parameters cause is still left for the sampler to reject.
    undefined = walk(observed=y, log_observation=lambda t, y, x, tau: np.nan * x)
    assert np.isnan(undefined.log_likelihood([1.0], rng)).all()
