"""Monte Carlo maximum likelihood against likelihoods that can be normalised."""

from functools import partial

import numpy as np
import pytest
from scipy import optimize, stats

import mcmclib as mc
from mcmclib.spatial import Checkerboard, DeleteAndRedraw, Potts, Strauss


def assert_near(estimate, exact):
    assert np.all(np.abs(estimate.value - exact) < 5 * estimate.mcse), "wrong maximum"


def potts_draws(beta, rng, warmup=30, draws=100, chains=200):
    model = Potts((3, 3), beta, colours=3)
    start = np.zeros((3, 3), dtype=int)
    run = mc.sample(
        Checkerboard(model), start, draws=draws, warmup=warmup, chains=chains, rng=rng
    )
    return model.equal_pairs(run["x"])


def exact_log_likelihood(beta):
    return 7 * beta - Potts((3, 3), 0.0, colours=3).log_normalizer(beta)


@pytest.fixture(scope="module")
def exact():
    return optimize.minimize_scalar(lambda b: -exact_log_likelihood(b), (0, 1)).x


def test_potts_against_enumeration(exact, rng):
    fit = mc.monte_carlo_mle(potts_draws, 7, init=-1.0, rng=rng)
    assert_near(fit.theta, exact)
    assert fit.path[0] == -1
    assert len(fit.path) > 1
    near = exact + np.array([-0.1, 0, 0.1])
    curve = exact_log_likelihood(near) - exact_log_likelihood(exact)
    # An error e in the maximum tilts the curve by e times the information.
    tilt = 5 * fit.theta.mcse * fit.information.item()
    assert np.allclose(fit.log_likelihood(near), curve, atol=0.12 * tilt)
    assert fit.se == pytest.approx((-curve.sum() / 0.01) ** -0.5, rel=0.05)


def test_chains_that_are_not_warmed_up_fail(rng):
    # With this many chains, the bias is about twenty standard errors.
    cold = partial(potts_draws, warmup=0, draws=4, chains=3000)
    fit = mc.monte_carlo_mle(cold, 9, 1.0, rng=rng)
    top = optimize.minimize_scalar(lambda b: -exact_log_likelihood(b) - 2 * b, (0, 1))
    with pytest.raises(AssertionError, match="wrong"):
        assert_near(fit.theta, top.x)


def test_strauss_against_two_point_patterns(rng):
    # One of ten patterns has its two points close; p is the chance of that at c = 1.
    r = 0.5
    p = np.pi * r**2 - 8 * r**3 / 3 + r**4 / 2

    def simulate(log_c, rng):
        model = Strauss(2, r, np.exp(log_c))
        kernel, start = DeleteAndRedraw(model), model.random_start
        run = mc.sample(kernel, start, draws=100, warmup=10, chains=200, rng=rng)
        return model.close_pairs(run["x"]).reshape(10, 20, -1).sum(axis=0)

    fit = mc.monte_carlo_mle(simulate, 1, init=-0.5, rng=rng)
    assert_near(fit.theta, np.log((1 - p) / (9 * p)))


def test_two_parameters_on_different_scales(rng):
    # Twenty normal observations, whose natural parameters are (m / v, -1 / 2v).
    def simulate(theta, rng):
        variance = -0.5 / theta[1]
        x = rng.normal(theta[0] * variance, variance**0.5, (4000, 20))
        return np.stack([x.sum(axis=1), (x**2).sum(axis=1)], axis=1)

    m, v = 3e3, 4e6
    fit = mc.monte_carlo_mle(simulate, [20 * m, 20 * (v + m**2)], [0, -1e-6], rng=rng)
    assert_near(fit.theta, [m / v, -0.5 / v])
    assert fit.se.shape == (2,)
    assert fit.log_likelihood(fit.theta.value) == pytest.approx(0)
    assert fit.log_likelihood(fit.path).shape == (len(fit.path),)


def test_the_error_allows_for_dependence(rng):
    def simulate(theta, rng):
        return np.repeat(rng.normal(theta, size=(2, 200)), 5, axis=1)

    fits = [mc.monte_carlo_mle(simulate, 0.3, 0.0, rng=rng).theta for _ in range(150)]
    squares = sum(((fit.value - 0.3) / fit.mcse) ** 2 for fit in fits)
    assert stats.chi2(150).ppf(5e-7) < squares < stats.chi2(150).isf(5e-7)


def binomial(theta, rng):
    return rng.binomial(10, 1 / (1 + np.exp(-theta)), 1000)


@pytest.mark.parametrize("observed", [0, 10, 11])
def test_no_maximum_at_or_beyond_the_edge(observed, rng):
    with pytest.raises(ValueError, match="no maximum"):
        mc.monte_carlo_mle(binomial, observed, 0.0, rng=rng)


def test_a_short_simulation_warns(rng):
    with pytest.warns(UserWarning, match="worth only"):
        mc.monte_carlo_mle(lambda t, rng: rng.normal(t, size=20), 0.0, 0.0, rng=rng)


@pytest.mark.parametrize(
    ("simulate", "observed", "init", "message"),
    [
        (binomial, np.ones((3, 3)), 0.0, "sufficient statistic"),
        (binomial, np.nan, 0.0, "finite"),
        (lambda t, rng: 3.0, 3, 0.0, "many draws"),
        (lambda t, rng: np.full(9, np.nan), 3, 0.0, "NaN"),
        (lambda t, rng: np.outer(rng.random(99), [1, 2]), [1, 2], [0, 0], "linear"),
        (lambda t, rng: rng.normal(t, size=99), 1e3, 0.0, "in 50 rounds"),
    ],
)
def test_bad_input(simulate, observed, init, message, rng):
    with pytest.raises(ValueError, match=message):
        mc.monte_carlo_mle(simulate, observed, init, rng=rng)


@pytest.mark.parametrize("observed", [1e13, 1e14, 1e15])
def test_data_far_beyond_the_simulations_end_in_an_error(rng, observed):
    with pytest.raises(ValueError, match="No maximum was found in 3 rounds"):
        mc.monte_carlo_mle(
            lambda theta, rng: rng.normal(theta, size=(5000, 2)),
            [observed, observed / 3],
            [0.0, 0.0],
            max_rounds=3,
            rng=rng,
        )


def test_too_many_weights_are_refused(rng):
    def simulate(theta, rng):
        return rng.normal(theta, size=100_000)

    fit = mc.monte_carlo_mle(simulate, 0.0, 0.0, rng=rng)
    with pytest.raises(ValueError, match=r"at 2,000,000 points need .* GB"):
        fit.log_likelihood(np.zeros(2 * 10**6))
