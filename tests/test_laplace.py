import numpy as np
import pytest
from scipy import stats

from mcmclib.examples import floods
from mcmclib.laplace import laplace_marginal
from mcmclib.quadrature import integrate
from mcmclib.target import Target


@pytest.mark.parametrize("index", [0, 1, 2])
def test_exact_for_a_normal_target(index):
    mean, cov = np.array([1, -2, 3]), np.array([[2, 1, 0], [1, 3, -1], [0, -1, 4]])
    values = np.array([[4.0, -1.0], [0.5, 2.0]])
    law = stats.multivariate_normal(mean, cov)
    expected = stats.norm(mean[index], np.sqrt(cov[index, index])).logpdf(values)
    found = laplace_marginal(law, mean, values, index=index)
    np.testing.assert_allclose(found, expected, atol=1e-6)


def test_the_determinant_has_power_minus_one_half():
    # In a funnel H = exp(-u), so the power +1/2 would be wrong by exactly u.
    def funnel(x):
        return stats.norm.logpdf(x[0]) + stats.norm.logpdf(x[1], 0, np.exp(x[0] / 2))

    u = np.array([-2.0, 0.0, 3.0])
    found = laplace_marginal(funnel, [0, 0.1], u)
    np.testing.assert_allclose(found, stats.norm.logpdf(u), atol=1e-6)


def test_a_bounded_coordinate_is_approximated_on_the_log_scale():
    # The integral of v^(u-1) exp(-v) is Gamma(u), and this is Stirling's formula.
    target = Target(lambda x: (x[0] - 1) * np.log(x[1]) - x[1], bounds=(0, None))
    u = np.array([0.7, 3.0, 20.0])
    stirling = (u - 0.5) * np.log(u) - u + np.log(2 * np.pi) / 2
    np.testing.assert_allclose(laplace_marginal(target, [2, 2], u), stirling, atol=1e-5)


def test_close_to_quadrature_for_a_skewed_posterior():
    exact = integrate(floods.gumbel(), [(-np.inf, np.inf)] * 2)
    u = exact.quantile([0.01, 0.25, 0.5, 0.75, 0.99], index=1)
    found = laplace_marginal(floods.gumbel(), [3.5, 0.3], u, index=1)
    # Conditionally, exp(m / s) is Gamma(12), so the error is Stirling's at 12.
    error = found - exact.log_normalizer - np.log(exact.pdf(u, index=1))
    np.testing.assert_allclose(error, -1 / (12 * 12), atol=1e-5)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="two or more"):
        laplace_marginal(lambda x: -(x**2), 0.0, [1.0])
    with pytest.raises(ValueError, match="index must be below 2"):
        laplace_marginal(lambda x: -x @ x, [0, 0], [1.0], index=2)
    with pytest.raises(ValueError, match="coordinate 0 held at -1"):
        laplace_marginal(lambda x: np.log(x[0]) - x @ x, [1, 0], [1.0, -1.0])


@pytest.mark.parametrize("kind", ["simplex", "ordered"])
def test_constraints_are_refused(kind):
    target = Target(lambda x: -x @ x, constraints=kind)
    with pytest.raises(ValueError, match="cannot honour the target's constraints"):
        laplace_marginal(target, [0.2, 0.3, 0.5], [0.1])
