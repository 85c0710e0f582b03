import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mcmclib.quadrature import gauss_hermite, integrate, simpson
from mcmclib.target import Target

LINE, HALF = (-np.inf, np.inf), (0, np.inf)


def batch(log_density):
    return Target(log_density, vectorized=True)


@pytest.mark.parametrize(
    ("law", "bounds"),
    [
        (stats.norm(), LINE),
        (stats.norm(1e6, 1e-2), LINE),
        (stats.norm(-3, 1e-6), LINE),
        (stats.norm(0, 1e8), LINE),
        (stats.norm(40, 0.01), (0, 100)),
        (stats.t(3), LINE),
        (stats.gumbel_r(5, 2), LINE),
        (stats.gamma(0.3), HALF),
        (stats.gamma(500, scale=1e6), HALF),
        (stats.gamma(5, scale=1e-9), HALF),
        (stats.lognorm(1.5), (0, None)),
        (stats.weibull_max(2, loc=3), (-np.inf, 3)),
        (stats.beta(0.5, 2), (0, 1)),
        (stats.uniform(2, 3), (2, 5)),
        (stats.truncnorm(10, 11), (10, 11)),
    ],
    ids=lambda v: f"{v.dist.name}{v.args}" if hasattr(v, "dist") else "",
)
def test_known_distributions(law, bounds):
    found = integrate(law, bounds)
    assert abs(found.log_normalizer) < 1e-8
    assert abs(found.mean - law.mean()) < 1e-6 * law.std()
    assert found.sd / law.std() == pytest.approx(1, rel=1e-6)
    p = np.array([0.001, 0.3, 0.975])
    x = law.ppf(p)
    np.testing.assert_allclose(found.cdf(x), p, atol=1e-7)
    np.testing.assert_allclose(found.pdf(x), law.pdf(x), rtol=1e-6)
    np.testing.assert_allclose(law.cdf(found.quantile(p)), p, atol=1e-7)


@given(st.floats(-1e4, 1e4), st.floats(-3, 3), st.floats(-1e4, 1e4))
def test_location_scale_and_constant_do_not_matter(centre, log_sd, constant):
    sd = 10**log_sd
    found = integrate(batch(lambda x: constant - ((x - centre) / sd) ** 2 / 2), LINE)
    expected = constant + np.log(sd * np.sqrt(2 * np.pi))
    assert found.log_normalizer == pytest.approx(expected, abs=1e-7, rel=0)


def test_outside_the_support():
    found = integrate(stats.beta(2, 2), (0, 1))
    np.testing.assert_array_equal(found.pdf([-1, 2]), 0)
    np.testing.assert_allclose(found.cdf([-np.inf, 0, 1, 2]), [0, 0, 1, 1], atol=1e-15)


def test_overflow_in_a_far_tail_is_harmless():
    def log_density(x):  # NaN beyond 710, where exp overflows
        p = np.exp(x) / (1 + np.exp(x))
        return 3 * np.log(p) + 4 * np.log(1 - p)

    found = integrate(batch(log_density), LINE)
    assert np.exp(found.log_normalizer) == pytest.approx(1 / 60, rel=1e-8)


def test_two_distant_modes():
    def log_density(x):
        return np.logaddexp(np.log(0.9) - x**2 / 2, np.log(0.1) - (x - 50) ** 2 / 2)

    assert integrate(log_density, LINE).mean == pytest.approx(5, rel=1e-8)


@pytest.mark.parametrize(
    ("mean", "sd", "rho"),
    [
        ([1, -2], [1, 3], 0.5),
        ([300, 0.01], [2, 1e-3], -0.99),
        ([1, 2, 3], [1, 2, 3], 0.5),
    ],
)
def test_correlated_normals(mean, sd, rho):
    d = len(mean)
    cov = np.outer(sd, sd) * (rho + (1 - rho) * np.eye(d))
    found = integrate(stats.multivariate_normal(mean, cov), [LINE] * d)
    assert abs(found.log_normalizer) < 1e-8
    np.testing.assert_allclose(found.mean, mean, rtol=1e-7)
    np.testing.assert_allclose(found.cov, cov, rtol=1e-6)
    upper = mean[-1] + sd[-1] * stats.norm.ppf(0.9)
    assert found.cdf(upper, index=d - 1) == pytest.approx(0.9, abs=1e-6)


def test_mixed_bounds_and_dependence():
    # A gamma precision with a normal given it has a Student t marginal.
    found = integrate(
        batch(lambda x: 2.5 * np.log(x[:, 1]) - x[:, 1] * (3 + x[:, 0] ** 2 / 2)),
        [LINE, HALF],
    )
    x = np.linspace(-6, 6, 7)
    np.testing.assert_allclose(found.pdf(x), stats.t(6).pdf(x), rtol=1e-5)
    assert found.mean[1] == pytest.approx(1, rel=1e-8)


@pytest.mark.parametrize(
    ("log_density", "bounds", "message"),
    [
        (lambda x: 0 * x, LINE, "does not converge"),
        (lambda x: -np.log(x), (0, 1), "does not converge"),
        (lambda x: -np.log1p(x), HALF, "does not converge"),
        (lambda x: x, LINE, "does not converge"),
        (lambda x: -(x[:, 0] ** 2), [LINE, LINE], "does not converge"),
        (lambda x: np.log(x - 0.3) - x, LINE, "nan at"),
        (lambda x: 0 * x - np.inf, LINE, "at every node"),
        (lambda x: -x, (1, 0), "low < high"),
        (lambda x: -x, (0, 1, 2), "pairs"),
        (lambda x: -x.sum(axis=1), [HALF] * 4, "up to 3 dimensions"),
    ],
)
def test_bad_integrals_are_refused(log_density, bounds, message):
    with pytest.raises(ValueError, match=message):
        integrate(batch(log_density), bounds)


def test_unsuitable_targets_are_refused():
    with pytest.raises(ValueError, match="discrete"):
        integrate(stats.poisson(3), HALF)
    with pytest.raises(ValueError, match="NumPy's functions"):
        integrate(lambda x: x - math.exp(x), LINE)


def test_doubtful_answers_warn():
    with pytest.warns(match="jump or kink"):
        integrate(stats.expon(), LINE)
    with pytest.warns(match="no finite mean"):
        integrate(stats.cauchy(), LINE).expect(np.abs)
    with pytest.warns(match="not smooth"):
        integrate(stats.norm(), LINE).expect(lambda x: x > 1)


def test_a_function_of_one_point_is_refused_as_h():
    rule = simpson(lambda x: -x @ x, [(-1, 1)] * 2, nodes=5)
    with pytest.raises(ValueError, match=r"write x\[:, 0\]"):
        rule.expect(lambda x: x[0])


def test_simpson_is_exact_for_cubics_and_of_order_four():
    rule = simpson(lambda x: np.log(x[0] ** 3 * x[1]), [(0, 2), (1, 3)], nodes=3)
    assert np.exp(rule.log_normalizer) == pytest.approx(16)
    errors = [
        simpson(lambda x: x, (0, 1), n).log_normalizer - np.log(np.e - 1)
        for n in (11, 21)
    ]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.01)


def test_gauss_hermite_is_exact_below_degree_2n_and_no_further():
    rule = gauss_hermite(stats.norm(), 0, 1, nodes=4)
    assert rule.expect(lambda x: x**6) == pytest.approx(15)
    assert rule.expect(lambda x: x**8) == pytest.approx(105 - 24)
    mean, cov = [1, 2], [[2, 1], [1, 3]]
    rule = gauss_hermite(stats.multivariate_normal(mean, cov), mean, cov, nodes=2)
    assert rule.log_normalizer == pytest.approx(0, abs=1e-12)
    np.testing.assert_allclose(rule.cov, cov)


def test_fixed_rules_check_their_arguments():
    with pytest.raises(ValueError, match="odd"):
        simpson(stats.norm(), (0, 1), nodes=10)
    with pytest.raises(ValueError, match="finite bounds"):
        simpson(stats.norm(), LINE)
    with pytest.raises(ValueError, match=r"15\^10 nodes"):
        gauss_hermite(lambda x: -x @ x, np.zeros(10), np.eye(10))
    with pytest.raises(ValueError, match="to match cov"):
        gauss_hermite(lambda x: -x @ x, [0, 0, 0], np.eye(2))


def test_a_function_of_one_point_is_not_applied_to_all_the_nodes():
    rule = gauss_hermite(lambda x: -x @ x / 2, [0, 0], np.eye(2))
    with pytest.raises(ValueError, match="changes with the other points"):
        rule.expect(lambda x: np.exp(x) / np.exp(x).sum())
    shares = rule.expect(lambda x: np.exp(x) / np.exp(x).sum(axis=-1, keepdims=True))
    np.testing.assert_allclose(shares, 0.5)
    with pytest.raises(ValueError, match="changes with the other nodes"):
        integrate(batch(lambda x: -(x[:, 0] ** 2) - np.sum(x[:, 1] ** 2)), [LINE] * 2)


def test_h_may_use_values_made_for_all_the_nodes():
    rule = gauss_hermite(stats.norm(), 0, 1)
    assert rule.expect(lambda x: x * rule.nodes) == pytest.approx(1)


def test_lost_precision_is_named():
    with pytest.warns(UserWarning, match="lost precision"):
        rule = integrate(batch(lambda x: (-(x**2) / 2 - 1e4).astype("f4")), LINE)
    assert rule.log_normalizer + 1e4 == pytest.approx(0.91894, abs=1e-3)


def test_grids_beyond_the_memory_are_refused(monkeypatch):
    normal = batch(lambda x: -(x**2).sum(axis=-1) / 2)
    monkeypatch.setattr("mcmclib._arguments.memory_limit", lambda: 1e7)
    with pytest.raises(ValueError, match=r"2\^20 nodes need 0.7 GB"):
        gauss_hermite(normal, np.zeros(20), np.eye(20), nodes=2)
    rule = gauss_hermite(normal, np.zeros(13), np.eye(13), nodes=2)
    with pytest.raises(ValueError, match="one at a time"):
        _ = rule.cov


@pytest.mark.skipif(not hasattr(stats, "Mixture"), reason="needs SciPy 1.15")
def test_scipys_new_distributions():
    mixture = stats.Mixture([stats.Normal(), stats.Normal(mu=3)], weights=[0.25, 0.75])
    assert integrate(mixture, LINE).mean == pytest.approx(2.25)
    gamma = stats.make_distribution(stats.gamma)(a=3)
    assert integrate(gamma, HALF).mean == pytest.approx(3)


def test_constraints_are_refused_and_the_advice_works():
    a = np.array([2.0, 3.0, 5.0])
    target = Target(stats.dirichlet(a), constraints="simplex")
    for rule in integrate, simpson, lambda f, _: gauss_hermite(f, a / 10, np.eye(3)):
        with pytest.raises(ValueError, match="cannot honour the target's constraints"):
            rule(target, [(0, 1)] * 3)

    def weights(x):
        u, v = x.T
        return np.column_stack([u, (1 - u) * v, (1 - u) * (1 - v)])

    broken = batch(lambda x: np.log(weights(x)) @ (a - 1) + np.log(1 - x[:, 0]))
    np.testing.assert_allclose(integrate(broken, [(0, 1)] * 2).expect(weights), a / 10)
