import re

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc


@pytest.fixture
def x(rng):
    return rng.normal(size=(4, 2000))


def said(draws):
    return " ".join(draws.summary().warnings)


def test_rows_hold_the_estimates_and_diagnostics(x):
    summary = mc.Draws({"a": x, "b": np.stack([x, np.exp(x)], axis=-1)}).summary()
    assert summary.names == ["a", "b[0]", "b[1]"]
    y, row = np.exp(x), summary["b[1]"]
    expected = {"mean": y.mean(), "sd": y.std(ddof=1), "q95": np.quantile(y, 0.95)}
    for name in ("rhat", "ess_bulk", "ess_tail", "mcse_mean"):
        expected[name] = getattr(mc.diagnostics, name)(y)
    assert {name: row[name] for name in expected} == pytest.approx(expected)
    assert summary.warnings == []


@pytest.mark.parametrize(("scale", "shift"), [(1, 0), (1e-10, 0), (1, 1e8), (1e12, 0)])
def test_the_printed_mean_is_as_accurate_as_its_error(x, scale, shift):
    summary = mc.Draws({"a": scale * x + shift}).summary()
    printed = float(str(summary).splitlines()[1].split()[1])
    assert abs(printed - summary["a"]["mean"]) < summary["a"]["mcse_mean"] / 10


def test_a_stuck_run_says_so(rng):
    draws = mc.sample(mc.RandomWalk(stats.norm(), 1e12), 0, warmup=0, rng=rng)
    assert "No proposal was accepted. Take smaller steps" in said(draws)


def test_a_slow_run_says_so(rng):
    kernel = mc.RandomWalk(stats.norm(), 0.01)
    words = said(mc.sample(kernel, mc.PerChain([-2, 2]), warmup=0, rng=rng))
    assert "R-hat is above 1.01 for x" in words
    assert "(ESS) is below 400 for x" in words


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("diverging", lambda x: x > 3, "were divergent"),
        ("b.diverging", lambda x: np.where(x > 2, 1, np.nan), "of kernel 'b'"),
        ("hit_max_depth", lambda x: x > 2, "maximum tree depth"),
        ("holding_time", np.exp, "must be weighted"),
        ("energy", lambda x: x.cumsum(axis=1), "E-BFMI"),
        ("accepted", lambda x: x > 2.5, "Only 0."),
        ("accepted", lambda x: x > [[0], [0], [9], [0]], "in chain 2"),
    ],
)
def test_stats_are_put_into_words(x, name, make, message):
    assert message in said(mc.Draws({"a": x}, {name: make(x)}))


def test_one_undefined_variable_spoils_no_other(x):
    draws = mc.Draws({"a": x, "b": 0 * x})
    assert np.isnan(draws.summary()["b"]["rhat"])
    assert draws.summary()["a"] == pytest.approx(draws.summary("a")["a"])
    assert "undefined for b" in said(draws)


def test_names_stay_text_in_html(x):
    page = mc.Draws({"<b>$x$": 0 * x}).summary()._repr_html_()
    assert "&lt;b&gt;" in page
    assert "$x$" not in page


def test_one_long_variable_is_cut_only_at_the_prompt(rng):
    summary = mc.Draws({"a": rng.normal(size=(2, 50, 70))}).summary()
    assert re.search(r"\(6[67] more\)", repr(summary))
    assert "\na[69]" in str(summary)


def test_weighted_draws_are_not_passed_off_as_the_target(x):
    assert "weighted_mean" in said(mc.Draws({"x": x}, {"log_weight": x}))


def test_any_printed_name_can_be_asked_for(rng):
    draws = mc.Draws({"S": rng.normal(size=(2, 50, 2, 3)), "b[7]": np.eye(2, 50)})
    whole = draws.summary()
    for name in whole.names:
        assert draws.summary(name)[name] == pytest.approx(whole[name], nan_ok=True)
    assert draws.summary("S[1, 2]").names == ["S[1,2]"]
    assert draws.summary("S[1]").names == ["S[1,0]", "S[1,1]", "S[1,2]"]
    assert whole["S[1, 2]"] == whole["S[1,2]"]
    with pytest.raises(KeyError, match="counted from zero"):
        draws.summary("S[2,0]")
    with pytest.raises(KeyError, match="as a string"):
        draws.summary(["S"])


def test_the_level_sets_the_outer_quantiles(x):
    usual, wide = (mc.Draws({"a": x}).summary(level=p)["a"] for p in (0.9, 0.95))
    assert list(usual)[3:6] == ["q5", "q50", "q95"]
    assert [wide["q2.5"], wide["q97.5"]] == pytest.approx(
        np.quantile(x, [0.025, 0.975])
    )
    assert wide["ess_tail"] == usual["ess_tail"]
    with pytest.raises(ValueError, match="level"):
        mc.Draws({"a": x}).summary(level=95)


@pytest.mark.parametrize("show", [str, repr, mc.Summary._repr_html_])
def test_latent_labels_hide_neither_later_rows_nor_their_warnings(rng, show):
    z, beta = rng.integers(3, size=(2, 40, 1000)), rng.normal(size=(2, 40, 20))
    z[0, :, 600] += 5
    z[1, :, 600] = np.sort(z[1, :, 600])
    draws = mc.Draws({"z": z, "beta": beta, "mu": beta[..., 0] + [[0], [3]]})
    summary = draws.summary()
    shown = show(summary)
    assert all(f"beta[{i}]" in shown for i in range(20))
    assert "z[600]" in shown and "(996 more)" in shown and "z[500]" not in shown
    assert re.match(r"R-hat .* for \d+ entries of z, .*mu \(", summary.warnings[0])
    assert len(summary.names) == 1021


def test_numbered_columns_are_cut_like_one_variable(rng):
    columns = {f"z{i}": rng.normal(size=(2, 20)) for i in range(100)}
    shown = str(mc.Draws(columns | {"mu": columns["z0"]}).summary())
    assert "\nmu " in shown and len(shown.splitlines()) < 30


def test_the_diagonal_of_a_correlation_matrix_is_no_fault(x):
    r = np.tanh(x)
    R = np.moveaxis(
        [[1 + 0 * r, r], [r, r**2 + np.sqrt(1 - r**2) ** 2]], (0, 1), (2, 3)
    )
    assert np.ptp(R[..., 1, 1]) > 0
    summary = mc.Draws({"R": R}).summary()
    assert summary.warnings == [] and summary["R[1,1]"]["sd"] == 0
    assert "undefined for R[0,1], R[1,0]:" in said(mc.Draws({"R": 0 * R + np.eye(2)}))
