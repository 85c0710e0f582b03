import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from mcmclib.estimates import Estimate, bayes_action, mean, quantile


def direct(rng, n):
    return rng.standard_normal(n), None


def weighted(rng, n):
    """N(0, 1) by way of N(0.5, 2²)."""
    x = rng.normal(0.5, 2, n)
    return x, (x - 0.5) ** 2 / 8 - x**2 / 2


def linex(a, x):
    return np.exp((a - x) / 2) - (a - x) / 2


def pinball(a, x):
    return np.maximum(0.8 * (x - a), 0.2 * (a - x))


def covers(estimates, truth, scale=1.0):
    """Whether 80% intervals, with their errors scaled, cover 80% of the time."""
    z = np.array([(e.value - truth) / (scale * e.mcse) for e in estimates])
    hits = int(np.sum(np.abs(z) < stats.norm.ppf(0.9)))
    return stats.binomtest(hits, len(z), 0.8).pvalue > 1e-6


CASES = {
    "mean": (lambda x, w: mean(x**2, log_weights=w), 1.0, 1500),
    "probability": (lambda x, w: mean(x > 1, log_weights=w), stats.norm.sf(1), 1500),
    "median": (lambda x, w: quantile(x, 0.5, log_weights=w), 0.0, 1500),
    "tail": (lambda x, w: quantile(x, 0.95, log_weights=w), stats.norm.ppf(0.95), 1500),
    "smooth loss": (lambda x, w: bayes_action(linex, x, 0, log_weights=w), -0.25, 300),
    "kinked loss": (
        lambda x, w: bayes_action(pinball, x, 0, log_weights=w),
        stats.norm.ppf(0.8),
        300,
    ),
}


@pytest.mark.parametrize("source", [direct, weighted])
@pytest.mark.parametrize("case", CASES)
def test_intervals_cover_at_their_stated_rate(case, source, rng):
    estimate, truth, repeats = CASES[case]
    results = [estimate(*source(rng, 2000)) for _ in range(repeats)]
    assert covers(results, truth)
    assert not covers(results, truth, scale=0.5)
    assert not covers(results, truth, scale=2.5)


def test_equal_weights_are_direct_sampling(rng):
    x = rng.standard_normal((500, 2, 3))
    for result in (mean(x), mean(x, log_weights=np.full(500, -1000))):
        np.testing.assert_allclose(result.value, x.mean(axis=0))
        np.testing.assert_allclose(result.mcse, x.std(axis=0) / np.sqrt(500))
        np.testing.assert_allclose(result.rne, 1)
    result = quantile(x, [0.1, 0.5])
    expected = np.quantile(x, [0.1, 0.5], axis=0, method="inverted_cdf")
    np.testing.assert_array_equal(result.value, expected)
    np.testing.assert_allclose(result.rne, 1)


def test_rne_matches_its_closed_form_and_can_exceed_one(rng):
    # For the mean of N(0, 1) from N(0, s²), RNE = (2 - 1/s²)^(3/2) / s.
    x = rng.normal(0, 1.5, (2000, 100))
    found = mean([mean(c, log_weights=c**2 / 4.5 - c**2 / 2).rne for c in x.T])
    assert abs(found.value - (2 - 1 / 2.25) ** 1.5 / 1.5) < 5 * found.mcse


def test_sandwich_in_two_dimensions_is_the_robust_regression_error(rng):
    x = rng.normal(2, 1, 3000)
    design, y = np.column_stack([np.ones(3000), x]), x + x * rng.standard_normal(3000)
    fitted = np.linalg.lstsq(design, y, rcond=None)[0]
    influence = np.linalg.solve(design.T @ design, design.T * (y - design @ fitted))
    found = bayes_action(
        lambda a, d: (d[:, 1] - a[0] - a[1] * d[:, 0]) ** 2, np.c_[x, y], [0, 0]
    )
    np.testing.assert_allclose(found.value, fitted, atol=1e-5)
    np.testing.assert_allclose(found.mcse, np.linalg.norm(influence, axis=1), rtol=1e-4)


@pytest.mark.parametrize(("shift", "scale"), [(0, 1e-8), (0, 1e8), (1e6, 1)])
def test_the_action_does_not_depend_on_units(shift, scale, rng):
    x = shift + scale * rng.standard_normal(1000)
    found, expected = bayes_action(lambda a, x: (a - x) ** 2, x, 0), mean(x)
    assert abs(found.value - expected.value) < 0.01 * expected.mcse
    assert found.mcse / expected.mcse == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize(
    ("loss", "init", "message"),
    [
        (lambda a, x: a * x**2, 0, "no smooth, strict minimum"),
        (lambda a, x: x**2, 0, "no smooth, strict minimum"),
        (lambda a, x: (a[0] - x) ** 2, [0, 0], "no smooth, strict minimum"),
        (lambda a, x: (a[0] + a[1] - x) ** 2, [0, 0], "no smooth, strict minimum"),
        (lambda a, x: np.sqrt(a) + x**2, 1, "no smooth, strict minimum"),
        (lambda a, x: 1.0 * (np.abs(a - x) > 0.5), 0.1, "no smooth, strict minimum"),
        (lambda a, x: np.mean((a - x) ** 2), 0, "Do not average"),
        (lambda a, x: np.log(a) * x, -1, "finite at init"),
    ],
)
def test_a_risk_without_a_proper_minimum_is_refused(loss, init, message, rng):
    with pytest.raises(ValueError, match=message):
        bayes_action(loss, rng.standard_normal(200), init)


@given(st.lists(st.integers(5, 9), min_size=30, max_size=40), st.floats(0.3, 0.7))
def test_whole_number_weights_act_like_repeated_draws(counts, p):
    x = np.sin(np.arange(len(counts)))
    repeated, log_weights = np.repeat(x, counts), np.log(counts)
    assert mean(x, log_weights=log_weights).value == pytest.approx(repeated.mean())
    assert quantile(x, p, log_weights=log_weights).value == quantile(repeated, p).value


def test_a_value_with_no_weight_may_be_undefined():
    values, log_weights = [np.nan, *range(20)], [-np.inf, *[0] * 20]
    assert mean(values, log_weights=log_weights).value == pytest.approx(9.5)
    with pytest.raises(ValueError, match=r"values\[0\] is nan"):
        mean(values)


def test_doubtful_errors_warn():
    with pytest.warns(match="count as only 1.0"):
        mean(np.arange(100), log_weights=-50.0 * np.arange(100))
    with pytest.warns(match="Too few draws lie beyond"):
        assert np.isnan(quantile(np.arange(100), 0.999).mcse)


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="at least two draws"):
        mean([1.0])
    with pytest.raises(ValueError, match="3 log_weights but 20 values"):
        mean(np.arange(20), log_weights=np.zeros(3))
    with pytest.raises(ValueError, match="p must lie"):
        quantile(np.arange(20), 95)
    with pytest.raises(ValueError, match="level must be"):
        mean(np.arange(20)).interval(95)


@pytest.mark.parametrize(
    ("value", "mcse", "text"),
    [
        (12.3456, 0.234, "12.35 ± 0.23"),
        (9.8712e-10, 2.6e-11, "9.87e-10 ± 2.6e-11"),
        (123456.0, 789.0, "1.2346e+05 ± 7.9e+02"),
        (0.0, 0.0, "0 ± 0"),
    ],
)
def test_an_estimate_prints_only_the_digits_that_matter(value, mcse, text):
    assert repr(Estimate(value, mcse, 1.0)) == text


def test_interval():
    assert Estimate(1.0, 0.5, 1.0).interval() == pytest.approx((0.020018, 1.979982))


def test_an_unknown_error_prints_without_a_second_warning(rng):
    with pytest.warns(UserWarning, match="Too few draws"):
        extreme = quantile(rng.standard_normal(500), 0.9999)
    assert repr(extreme).endswith("± nan")


@pytest.mark.parametrize("size", [40, 100])
@pytest.mark.parametrize(
    ("loss", "best"),
    [
        (lambda a, x: np.abs(a - x), 0.0),
        (lambda a, x: (x - a) * (0.75 - (x < a)), 0.67449),
        (lambda a, x: np.exp(a - x) - (a - x), -0.5),
    ],
)
def test_bayes_action_with_few_draws(loss, best, size, rng):
    found = [bayes_action(loss, rng.standard_normal(size), 0.3) for _ in range(30)]
    values, errors = np.array([(one.value, one.mcse) for one in found]).T
    assert abs(values.mean() - best) < 5 * np.sqrt(np.mean(errors**2) / len(found))
    # The log of a standard deviation of 30 values has an error of 0.13.
    assert abs(np.log(values.std() / errors.mean())) < 5 * 0.13 + 0.15
