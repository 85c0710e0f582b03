"""Awkward input: every diagnostic gives the right number, or says why it cannot."""

from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays
from numpy.testing import assert_allclose
from scipy import stats

from mcmclib import diagnostics as d
from mcmclib.diagnostics._ranks import normal_scores
from mcmclib.diagnostics._summary import columns
from tests.diagnostics.processes import ar1, runs

UNIT_FREE = {
    "rhat": d.rhat,
    "split rhat": partial(d.rhat, method="split"),
    "ess_bulk": d.ess_bulk,
    "ess_tail": d.ess_tail,
    "ess_mean": d.ess_mean,
    "ess by AR": partial(d.ess_mean, estimator=d.ar_variance),
    "ess by ARMA": partial(d.ess_mean, estimator=d.arma_variance),
    "ess by batches": partial(d.ess_mean, estimator=d.batch_variance),
    "ess by window": partial(d.ess_mean, estimator=d.spectral_variance),
    "ess by sequence": partial(d.ess_mean, estimator=d.initial_sequence_variance),
    "autocorrelation": partial(d.autocorrelation, max_lag=2),
    "gelman_rubin": lambda x: np.array(d.gelman_rubin(x, form="coda")),
    "geweke": d.geweke,
    "heidelberger_welch": lambda x: d.heidelberger_welch(x).p_value,
    "batch_anova": lambda x: d.batch_anova(x).statistic,
    "control_chart": lambda x: d.control_chart(x).discard,
}
ERRORS = {
    "mcse_mean": d.mcse_mean,
    "mcse_sd": d.mcse_sd,
    "mcse_quantile": partial(d.mcse_quantile, p=0.3),
    "mcse_replication": d.mcse_replication,
    "hpd width": lambda x: np.diff(d.hpd(x), axis=0),
}
ALL = UNIT_FREE | ERRORS


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(
    ("fault", "reason"),
    [
        (0.1, "constant"),
        (np.arange(4.0)[:, None], "no chain moves|constant"),
        (np.where(np.arange(200) == 7, np.nan, np.arange(200)), "NaN or infinite"),
        (np.where(np.arange(200) == 7, np.inf, np.arange(200)), "NaN or infinite"),
    ],
    ids=["constant", "stuck", "nan", "inf"],
)
def test_a_faulty_variable_alone_is_nan(rng, name, fault, reason):
    x = runs(rng, 0.5, 4, 200, 3)
    before = ALL[name](x)
    x[..., 1] = fault
    with pytest.warns(RuntimeWarning, match=reason) as caught:
        after = ALL[name](x)
    assert [warning.filename for warning in caught] == [__file__]
    assert np.isnan(after[..., 1]).all()
    assert np.isfinite(before).all()
    assert_allclose(after[..., ::2], before[..., ::2], rtol=1e-6)


@pytest.mark.parametrize("name", ALL)
def test_three_draws_are_too_few(rng, name):
    with pytest.warns(RuntimeWarning, match="fewer than"):
        assert np.isnan(ALL[name](rng.normal(size=(4, 3)))).all()


@pytest.mark.parametrize("name", ALL)
@pytest.mark.parametrize(("scale", "shift"), [(1e-10, 0), (1e10, 0), (1, 1e8)])
def test_no_absolute_thresholds(rng, name, scale, shift):
    # On this grid the shift is exact, so it cannot make or break a tie.
    x = np.round(ar1(rng, 0.5, (4, 301)) * 2**20) / 2**20
    expected = ALL[name](x) * (scale if name in ERRORS else 1)
    assert_allclose(ALL[name](x * scale + shift), expected, rtol=1e-4)


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_extreme_scales_do_not_overflow(rng, scale):
    x = ar1(rng, 0.5, (4, 100))
    assert d.mcse_sd(x * scale) / scale == pytest.approx(d.mcse_sd(x))
    assert d.ess_mean(x * scale) == pytest.approx(d.ess_mean(x))


@pytest.mark.parametrize("name", ALL)
def test_trailing_axes_are_separate_variables(rng, name):
    x = runs(rng, 0.5, 2, 101, 6).reshape(2, 101, 2, 3)
    untouched = x.copy()
    assert_allclose(ALL[name](x)[..., 1, 2], ALL[name](x[..., 1, 2]), rtol=1e-5)
    assert np.array_equal(x, untouched)


@pytest.mark.parametrize(
    "diagnostic", [*ALL.values(), partial(d.nested_rhat, groups=2)]
)
def test_masked_draws_are_refused(rng, diagnostic):
    with pytest.raises(ValueError, match="masked"):
        diagnostic(np.ma.masked_less(rng.normal(size=(4, 200)), 0))


def test_rounding_error_is_not_diagnosed_as_a_variable(rng):
    total = rng.dirichlet([1] * 5, size=(4, 200)).sum(axis=2)
    assert np.ptp(total) > 0
    with pytest.warns(RuntimeWarning, match="constant"):
        assert np.isnan(d.rhat(total))


def test_one_stuck_chain_is_not_reassuring(rng):
    x = rng.normal(size=(4, 500))
    x[2] = 0
    assert d.rhat(x) > 1.1
    with pytest.warns(RuntimeWarning, match=r"at \[2\]: the draws are constant"):
        assert np.isnan(d.geweke(x)).tolist() == [False, False, True, False]


def test_one_chain_of_odd_length_is_split_round_its_middle():
    # The halves have variances 1 and means 1 and 5, so B = 24.
    x = [0, 1, 2, 99, 4, 5, 6]
    assert d.rhat(x, method="split") == pytest.approx(np.sqrt(2 / 3 + 8))
    assert d.rhat(x) == d.rhat([x])


@given(
    arrays.arrays(
        int, arrays.array_shapes(min_dims=3, max_dims=3), elements=st.integers(0, 4)
    )
)
def test_tied_ranks_are_averaged(y):
    ranks = stats.rankdata(y.reshape(len(y), -1), axis=1)
    expected = stats.norm.ppf((ranks - 3 / 8) / (ranks.shape[1] + 1 / 4))
    assert_allclose(normal_scores(y), expected.reshape(y.shape), atol=1e-12)


@pytest.mark.parametrize("ess", [d.ess_mean, d.ess_bulk])
def test_antithetic_ess_is_capped(rng, ess):
    assert ess(np.tile([0, 1], 500)) == pytest.approx(1000 * 3)
    assert ess(ar1(rng, -0.99, (4, 2500))) == pytest.approx(10_000 * 4)


def test_binary_draws_have_every_diagnostic(rng):
    table, reasons = columns(rng.random((4, 1000, 2)) < [0.5, 0.98])
    assert reasons == [None, None]
    assert_allclose(table["ess_tail"], table["ess_bulk"])


@pytest.mark.parametrize("draws", [4, 7, 11, 50])
def test_ten_thousand_short_chains_are_worth_one_draw_each_if_sticky(rng, draws):
    halves = 20_000
    assert halves / 2 < d.ess_bulk(ar1(rng, 0.9999, (10_000, draws))) < 1.2 * halves


def test_transposed_array_warns_but_many_chains_do_not(rng):
    x = ar1(rng, 0.5, (4, 1000))
    with pytest.warns(RuntimeWarning, match="swapaxes"):
        d.rhat(x.T)
    many = ar1(rng, 0.9, (1000, 4))
    assert d.rhat(many) > 1
    assert d.rhat(many + np.linspace(-9, 9, 1000)[:, None]) > 1


@given(
    arrays.arrays(
        float,
        st.tuples(st.integers(1, 3), st.integers(1, 14), st.integers(0, 3)),
        elements=st.floats(-9, 9, width=16) | st.sampled_from([0, 1, np.nan, np.inf]),
    )
)
def test_summary_is_silent_and_explains_every_gap(x):
    table, reasons = columns(x)
    gaps = np.isnan(list(table.values())).any(axis=0)
    assert gaps.tolist() == [reason is not None for reason in reasons]
    assert not np.any(table["ess_bulk"] <= 0)


def test_summary_matches_the_separate_functions(rng):
    x = runs(rng, 0.7, 3, 1001, 50)
    x[..., 30] = 0.1
    table, reasons = columns(x)
    assert reasons.pop(30) == "the draws are constant"
    assert not any(reasons)
    assert table["sd"][30] == 0
    assert_allclose(table["mean"], x.mean(axis=(0, 1)))
    assert_allclose(table["sd"], x.std(axis=(0, 1), ddof=1), atol=1e-12)
    for key, prob in ("q5", 0.05), ("q50", 0.5), ("q95", 0.95):
        assert_allclose(table[key], np.quantile(x, prob, axis=(0, 1)))
    for key in "mcse_mean", "ess_bulk", "ess_tail", "rhat":
        with pytest.warns(RuntimeWarning, match=r"at \[30\]"):
            assert_allclose(table[key], getattr(d, key)(x))


X = np.sin(np.arange(200.0)).reshape(2, 100)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: d.rhat({"x": X}), "Pick one variable"),
        (lambda: d.rhat("abc"), "real number"),
        (lambda: d.rhat([[1, 2], [3]]), "regular array"),
        (lambda: d.rhat(1.0), "must hold draws"),
        (lambda: d.rhat([]), "must hold draws"),
        (lambda: d.rhat(X, method="ranks"), "method"),
        (lambda: d.mcse_quantile(X, 95), "p must"),
        (lambda: d.hpd(X, [0.5, 0.9]), "level"),
        (lambda: d.autocorrelation(X, 100), "max_lag"),
        (lambda: d.gelman_rubin(X[0]), "only one"),
        (lambda: d.mcse_replication(X[0]), "only one"),
        (lambda: d.geweke(X, 0.6, 0.6), "overlap"),
        (lambda: d.batch_variance(X, 1), "batches"),
        (lambda: d.batch_anova(X[0], segments=1), "segments"),
        (lambda: d.arma_variance(X, 2), "pair"),
        (lambda: d.arma_variance(X, (0, 0)), "nothing to fit"),
        (lambda: d.ess_mean(X, estimator="batch"), "function"),
        (lambda: d.mcse_mean(X, estimator=np.var), "for each chain"),
        (lambda: d.draws_needed(X, 0), "mcse"),
        (lambda: d.regenerative(X, X), "True or False"),
        (lambda: d.regenerative(X, X > 2), "two complete tours"),
        (lambda: d.regenerative(X, np.ma.masked_equal(X > 0, True)), "masked"),
        (lambda: d.control_chart(X, 10**12), "GB"),
        (lambda: d.multivariate_rhat(np.ones((2, 4, 10**6))), "GB"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
