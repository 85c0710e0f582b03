import numpy as np
import pytest
from scipy import stats

import mcmclib as mc


@pytest.mark.parametrize("sd", [[1, 1, 1], [1e-6, 1, 1e6]])
@pytest.mark.parametrize("rho", [0, 0.999])
def test_a_normal_target_is_recovered_at_any_scale(sd, rho):
    sd = np.array(sd)
    correlation = rho + (1 - rho) * np.eye(3)
    standard = stats.multivariate_normal([3, -20, 1], correlation)
    fit = mc.normal_approximation(lambda x: standard.logpdf(x / sd) - 900, np.zeros(3))
    np.testing.assert_allclose(fit.mode / sd, standard.mean, atol=1e-5)
    np.testing.assert_allclose(fit.cov / np.outer(sd, sd), correlation, atol=1e-5)
    assert fit.log_normalizer == pytest.approx(np.log(sd).sum() - 900, abs=1e-5)


def test_bounds_give_stirlings_formula_on_the_log_scale():
    target = mc.Target(lambda x: 9 * np.log(x) - x, bounds=(0, None))
    fit = mc.normal_approximation(target, 500)
    assert (fit.mode[0], fit.cov[0, 0]) == pytest.approx((np.log(10), 0.1), rel=1e-5)
    stirling = 9.5 * np.log(10) - 10 + np.log(2 * np.pi) / 2
    assert fit.log_normalizer == pytest.approx(stirling, abs=1e-5)


def test_a_start_in_a_convex_tail():
    fit = mc.normal_approximation(stats.t(3, loc=40), 0)
    assert (fit.mode[0], fit.cov[0, 0]) == pytest.approx((40, 0.75), rel=1e-5)


@pytest.mark.parametrize(
    "target",
    [
        lambda x: x[0],
        lambda x: -((x[0] - x[1]) ** 2),
        lambda x: -np.abs(x).sum(),
        lambda x: -np.logaddexp(0, -x).sum(),
        stats.expon(),
    ],
)
def test_no_smooth_interior_mode(target):
    with pytest.raises(ValueError, match="no smooth interior mode"):
        mc.normal_approximation(target, [1.0, 1.0])


def single_precision(y, prior=0.0):
    """The log likelihood of (mean, log sd) in float32, and a prior in float64."""

    def log_density(x):
        mean, log_sd = x.astype(np.float32)
        terms = -log_sd - ((y.astype(np.float32) - mean) / np.exp(log_sd)) ** 2 / 2
        return float(terms.sum()) - prior * (x @ x)

    return log_density


@pytest.mark.parametrize("prior", [0, 1e-6])
@pytest.mark.parametrize("n", [100, 3000])
def test_a_likelihood_summed_in_float32(rng, n, prior):
    for y in rng.normal(3, 2, (10, n)):
        fit = mc.normal_approximation(single_precision(y, prior), [0.0, 0.0])
        sd = np.array([y.std() / n**0.5, (2 * n) ** -0.5])
        np.testing.assert_allclose(fit.sd, sd, rtol=0.02)
        assert np.all(np.abs(fit.mode - [y.mean(), np.log(y.std())]) < 0.05 * sd)


def test_a_large_constant_costs_digits_but_not_the_answer():
    fit = mc.normal_approximation(lambda x: -((x - 1) ** 2) / 18 - 1e11, 0.0)
    assert (fit.mode[0], fit.sd[0]) == pytest.approx((1, 3), rel=0.01)


@pytest.mark.parametrize(
    "target",
    [
        lambda x: -((x - 1) ** 2) / 18 - 1e15,
        lambda x: np.float32(-((x - 1) ** 2) / 18 - 1e6),
    ],
)
def test_too_few_digits_are_not_blamed_on_the_model(target):
    with pytest.raises(ValueError, match=r"lost precision.*float64"):
        mc.normal_approximation(target, 0.0)


@pytest.mark.parametrize("target", [lambda x: -abs(x), lambda x: -(x**4)])
@pytest.mark.parametrize("init", [0.0, 0.3, 7.0])
def test_a_curvature_that_depends_on_the_step_is_refused(target, init):
    with pytest.raises(ValueError, match="no smooth interior mode"):
        mc.normal_approximation(target, init)


def test_an_unbounded_density_is_not_blamed_on_precision():
    with pytest.raises(ValueError, match="no smooth interior mode"):
        mc.normal_approximation(
            lambda x: -3 * x[0] - (x[1] - 1) ** 2 * np.exp(-2 * x[0]), [0.0, 0.0]
        )


def test_a_matrix_beyond_the_memory_is_refused():
    with pytest.raises(ValueError, match=r"1,000,000 by 1,000,000 .* GB"):
        mc.normal_approximation(lambda x: -x @ x, np.zeros(10**6))


@pytest.mark.skipif(not hasattr(stats, "Normal"), reason="needs SciPy 1.15")
def test_scipys_new_distributions():
    law = stats.Normal(mu=2, sigma=3)
    fit = mc.normal_approximation(law, 0.0)
    assert (fit.mode[0], fit.sd[0]) == pytest.approx((2, 3), rel=1e-5)
    found = mc.laplace_marginal(law, [0.0, 0.0], [1.0, 4.0])
    np.testing.assert_allclose(found, law.logpdf([1.0, 4.0]), atol=1e-5)


def test_a_simplex_gives_stirlings_formula_for_the_dirichlet_constant():
    a = np.array([3.0, 5.0, 12.0])
    target = mc.Target(lambda w: np.log(w) @ (a - 1), constraints="simplex")
    fit = mc.normal_approximation(target, np.ones(3) / 3)

    def stirling(a):
        return (a - 0.5) * np.log(a) - a + np.log(2 * np.pi) / 2

    assert fit.cov.shape == (2, 2)
    expected = stirling(a).sum() - stirling(a.sum())
    assert fit.log_normalizer == pytest.approx(expected, abs=1e-5)
