import numpy as np
import pytest
from scipy import special, stats

import mcmclib as mc
from tests.kernels.mixture import MIXTURE

# Errors come from 40 runs, so that their own noise leaves five of them a wide margin.
RUNS = {"runs": 40, "particles": 150}


def assert_close(estimate, exact, at_most):
    assert np.all(np.abs(estimate.value - exact) < 5 * estimate.mcse), "wrong"
    assert np.all(estimate.mcse < at_most)


def regression(rng):
    """A normal likelihood and prior, with the exact evidence and posterior mean."""
    X = rng.normal([0, 3, 0], [1, 1, 10], (30, 3))
    y = rng.normal(X @ [1, -2, 0.5])

    def log_likelihood(b):
        return -np.sum((y - b @ X.T) ** 2 + np.log(2 * np.pi), axis=1) / 2

    evidence = stats.multivariate_normal(cov=np.eye(30) + 9 * X @ X.T).logpdf(y)
    mean = np.linalg.solve(X.T @ X + np.eye(3) / 9, X.T @ y)
    target = mc.Target(log_likelihood, lambda b: (y - b @ X.T) @ X, vectorized=True)
    return target, stats.multivariate_normal(np.zeros(3), 9), evidence, mean


def test_evidence_and_mean_of_a_conjugate_regression(rng):
    likelihood, prior, evidence, mean = regression(rng)
    result = mc.smc.sample(likelihood, prior, **RUNS, rng=rng)
    assert_close(result.log_evidence, evidence, 0.1)
    assert_close(result.mean(), mean, 0.01)
    assert result.points.shape == (40, 150, 3)
    assert result.betas[0] == 0 and result.betas[-1] == 1


def test_a_kernel_for_the_wrong_temperature_fails(rng):
    likelihood, prior, evidence, _ = regression(rng)

    def too_cold(target):
        colder = mc.tempering.heated(likelihood, 1.5 * target.beta, prior=prior)
        return mc.RandomWalk(colder)

    result = mc.smc.sample(likelihood, prior, too_cold, **RUNS, rng=rng)
    with pytest.raises(AssertionError, match="wrong"):
        assert_close(result.log_evidence, evidence, 0.1)


def test_recovers_the_weights_of_the_mixture(rng):
    result = mc.smc.sample(MIXTURE, stats.uniform(-50, 100), **RUNS, rng=rng)
    assert_close(result.mean(lambda x: x > 0), 0.7, 0.03)
    assert_close(result.log_evidence, np.log(np.sqrt(2 * np.pi) / 100), 0.06)


def test_named_bounded_blocks_with_gradients_and_an_unnormalised_prior(rng):
    # Thirty events in five units of time, under a Gamma(2, 1) prior.
    likelihood = mc.Target(
        lambda p: 30 * np.log(p["r"]) - 5 * p["r"],
        lambda p: {"r": 30 / p["r"] - 5},
        vectorized=True,
    )
    prior = mc.Target(
        lambda p: np.log(p["r"]) - p["r"] + 77,
        lambda p: {"r": 1 / p["r"] - 1},
        vectorized=True,
        bounds={"r": (0, None)},
    )

    def draw(size, rng):
        return {"r": rng.gamma(2, size=size)}

    result = mc.smc.sample(
        likelihood, prior, mc.MALA, draw_prior=draw, steps=5, **RUNS, rng=rng
    )
    assert_close(result.log_evidence, special.gammaln(32) - 32 * np.log(6), 0.06)
    assert_close(result.mean(lambda p: p["r"]), 32 / 6, 0.03)
    with pytest.raises(ValueError, match="what to average"):
        result.mean()


def test_the_evidence_is_unbiased_with_three_particles_and_a_fixed_ladder(rng):
    result = mc.smc.sample(
        stats.norm(1),
        stats.norm(),
        lambda target: mc.RandomWalk(target, 1.0),
        particles=3,
        runs=20_000,
        steps=1,
        warmup=0,
        betas=[0, 0.4, 1],
        rng=rng,
    )
    exact = stats.norm(0, np.sqrt(2)).logpdf(1)
    assert_close(result.log_evidence, exact, 0.005)
    assert_close(result.mean(), 0.5, 0.01)
    assert result.log_evidences.mean() < exact - 0.03  # Its logarithm is biased.


def test_a_likelihood_that_is_zero_on_most_of_the_prior(rng):
    likelihood = mc.Target(lambda x: np.where(x > 1, -x, -np.inf), vectorized=True)
    result = mc.smc.sample(likelihood, stats.norm(), **RUNS, rng=rng)
    assert_close(result.log_evidence, 0.5 + stats.norm.logsf(2), 0.06)
    assert result.points.min() > 1


def test_array_parameters_a_tiny_likelihood_and_the_same_seed():
    prior = stats.norm([0, 5], [1, 2])
    small = {"particles": 20, "runs": 2, "steps": 1, "rng": 1}
    one, two = (mc.smc.sample(lambda x: -1e5, prior, **small) for _ in range(2))
    assert one.points.shape == (2, 20, 2) and np.array_equal(one.points, two.points)
    assert one.log_evidence.value == pytest.approx(-1e5, abs=1e-8)
    assert "2 runs of 20, 1 stages" in repr(one)


def test_nan_at_a_proposal_warns(rng):
    prior = mc.Target(lambda x: np.log(x) - x, vectorized=True)
    with pytest.warns(UserWarning, match="NaN"):
        mc.smc.sample(
            stats.norm(), prior, draw_prior=lambda n, r: r.gamma(2, size=n), rng=rng
        )


def test_runs_that_disagree_warn(rng):
    likelihood, prior, _, _ = regression(rng)
    with pytest.warns(UserWarning) as caught:
        mc.smc.sample(likelihood, prior, betas=[0, 1], steps=1, rng=rng)
    assert "unreliable" in str(caught[-1].message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"betas": [1, 0.5, 0]}, "rise from"),
        ({"ess_goal": 1}, "ess_goal"),
        ({"runs": 1}, "runs"),
        ({"prior": lambda x: -x * x}, "draw_prior"),
        ({"draw_prior": lambda size, rng: rng.normal()}, "first axis"),
        ({"prior": stats.expon(), "draw_prior": lambda n, _: -np.ones(n)}, "own draws"),
        ({"log_likelihood": lambda x: -np.inf}, "zero at every particle"),
        ({"log_likelihood": np.log}, "likelihood nan"),
        ({"kernel": mc.RandomWalk(MIXTURE)}, "RandomWalk itself"),
    ],
)
def test_bad_arguments(options, message):
    arguments = {"log_likelihood": MIXTURE, "prior": stats.norm(), "rng": 1} | options
    with pytest.raises((TypeError, ValueError), match=message):
        mc.smc.sample(**arguments)


@pytest.mark.parametrize("bounded", [False, True])
def test_a_prior_whose_draws_underflow_is_told_the_true_cause(bounded, rng):
    vague = stats.gamma(0.001, scale=1000)
    prior = mc.Target(vague, bounds=(0, None)) if bounded else vague
    with pytest.raises(ValueError, match=r"rounded to a limit.*loggamma"):
        mc.smc.sample(MIXTURE, prior, draw_prior=vague.rvs, rng=rng)


def test_a_vague_prior_on_the_log_scale_gives_the_evidence(rng):
    a = b = 0.001
    likelihood = mc.Target(lambda z: 5 * z - 2 * np.exp(z), vectorized=True)
    prior = stats.loggamma(a, loc=-np.log(b))
    result = mc.smc.sample(likelihood, prior, **RUNS, rng=rng)
    exact = special.gammaln(a + 5) - special.gammaln(a) + a * np.log(b)
    assert_close(result.log_evidence, exact - (a + 5) * np.log(b + 2), 0.1)
