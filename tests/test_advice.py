"""The summary names the cause of a high R-hat, and judges many short chains."""

import numpy as np
import pytest
from scipy import stats

import mcmclib as mc
from tests.diagnostics.processes import ar1

CAUSES = ["stuck", "different mode", "ridge", "drifting", "mixing slowly"]


def verdict(draws):
    found = [w for w in draws.summary().warnings if w.startswith("R-hat is above 1.01")]
    return "".join(found)


def causes(draws):
    said = verdict(draws)
    return [cause for cause in CAUSES if cause in said]


def two_modes(log_weight=0.0):
    def log_density(x):
        return np.logaddexp(-(x**2) / 2, log_weight - (x - 20) ** 2 / 2)

    return mc.Target(log_density, vectorized=True)


NORMAL = mc.Target(lambda x: -(x**2) / 2, vectorized=True)


def test_a_chain_in_another_mode_is_named(rng):
    init = mc.PerChain([0, 0, 20, 0])
    draws = mc.sample(mc.RandomWalk(two_modes(), 2), init, warmup=0, rng=rng)
    assert causes(draws) == ["different mode"]
    assert "Chain 2 is in" in verdict(draws) and "select" not in verdict(draws)


def test_a_low_mode_is_named_even_if_most_chains_are_in_it(rng):
    init = mc.PerChain([20, 0, 20, 20])
    draws = mc.sample(mc.RandomWalk(two_modes(-15), 1.5), init, warmup=0, rng=rng)
    said = verdict(draws)
    assert "Chains 0, 2, 3 are in" in said and "lower by about 15" in said
    assert "draws.select(chains=[1])" in said and "need not mean a low mass" in said


def test_a_chain_that_changes_mode_is_not_told_to_warm_up(rng):
    x = ar1(rng, 0.5, (4, 1000))
    x[1, :300] += 12
    assert causes(mc.Draws({"x": x})) == ["different mode"]
    assert "Chain 1 is, for some or all of the run," in verdict(mc.Draws({"x": x}))


def test_a_stuck_chain_is_named(rng):
    kernel = mc.Independence(stats.t(3), stats.norm())
    draws = mc.sample(kernel, mc.PerChain([0, 8, 0, 0]), warmup=0, draws=300, rng=rng)
    assert causes(draws) == ["stuck"]
    assert "keeps one value for 300 of the 300 draws" in verdict(draws)


def test_a_ridge_is_named_among_copies_and_other_variables(rng):
    along, across = ar1(rng, 0.99, (4, 1000)), 0.03 * rng.normal(size=(4, 1000))
    a, b = along + across, across - along
    draws = mc.Draws({"u": ar1(rng, 0.98, (4, 1000)), "a": a, "b": b, "a2": a})
    said = " ".join(draws.summary().warnings)
    r = np.corrcoef(a.ravel(), b.ravel())[0, 1]
    assert f" and b have a correlation of {r:.4f}" in said


@pytest.mark.parametrize("function", [np.copy, np.negative, np.exp])
def test_a_function_of_a_slow_variable_makes_no_ridge(rng, function):
    a = 0.2 * ar1(rng, 0.99, (4, 1000))
    warnings = mc.Draws({"a": a, "b": function(a)}).summary().warnings
    assert warnings and "ridge" not in " ".join(warnings)


@pytest.mark.parametrize("start", [60, 1000])
def test_a_drifting_chain_is_named_whether_or_not_it_arrives(rng, start):
    init = mc.PerChain([0, 0, 0, start])
    draws = mc.sample(mc.RandomWalk(NORMAL, 1), init, warmup=0, rng=rng)
    assert causes(draws) == ["drifting"]
    assert "Chain 3 is still drifting" in verdict(draws)


def test_many_long_chains_from_far_starts_are_drifting_and_not_in_modes(rng):
    init = mc.PerChain(np.repeat([0.0, 150.0], 32))
    draws = mc.sample(mc.RandomWalk(NORMAL, 1), init, warmup=0, draws=250, rng=rng)
    assert causes(draws) == ["drifting"]


def test_slow_mixing_is_seldom_taken_for_anything_else(rng):
    found = [causes(mc.Draws({"x": ar1(rng, 0.998, (4, 500))})) for _ in range(50)]
    assert found.count(["mixing slowly"]) >= stats.binom.ppf(1e-6, 50, 0.97)


SHORT = [(128, 50), (1000, 5)]


@pytest.mark.parametrize("shape", SHORT)
def test_healthy_short_chains_pass_with_an_honest_error(rng, shape):
    summaries = [mc.Draws({"x": ar1(rng, 0.8, shape)}).summary() for _ in range(60)]
    assert all(s["x"]["rhat"] > 1.01 for s in summaries)
    alarms = sum("R-hat" in " ".join(s.warnings) for s in summaries)
    assert alarms <= stats.binom.isf(1e-6, 60, 0.01)
    z = [s["x"]["mean"] / s["x"]["mcse_mean"] for s in summaries]
    assert stats.kstest(z, stats.norm.cdf).pvalue > 1e-6
    assert "nested R-hat" in str(summaries[0]) + summaries[0]._repr_html_()


@pytest.mark.parametrize("shape", SHORT)
@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda x, m, t: x + 12 * (m % 2), "different mode"),
        (lambda x, m, t: x + 3 * np.exp(-2 * t), "centre of x changes"),
        (lambda x, m, t: x * (1 + 9 * np.exp(-3 * t)), "still drifting"),
        (lambda x, m, t: x + 1.5 * (m < len(m) / 2), "Nested R-hat is"),
        (lambda x, m, t: x / 1000 + np.sin(m**2), "move too little"),
    ],
    ids=["modes", "one start", "scattered starts", "grouped starts", "frozen"],
)
def test_short_chains_that_have_not_settled_fail(rng, shape, fault, words):
    chain, time = np.arange(shape[0])[:, None], np.linspace(0, 1, shape[1])
    assert words in verdict(mc.Draws({"x": fault(ar1(rng, 0.5, shape), chain, time)}))


def test_short_chains_in_modes_that_overlap_fail(rng):
    x = rng.normal(size=(500, 20)) + 2 * (np.arange(500)[:, None] % 2)
    assert "its own part of the range of x" in verdict(mc.Draws({"x": x}))


def test_the_nested_column_is_the_diagnostic(rng):
    x = ar1(rng, 0.8, (128, 50))
    row = mc.Draws({"x": x}).summary()["x"]
    assert row["nested_rhat"] == pytest.approx(mc.diagnostics.nested_rhat(x, 8))
    assert row["mcse_mean"] == pytest.approx(mc.diagnostics.mcse_replication(x))
    assert "nested_rhat" not in mc.Draws({"x": x[:4]}).summary().columns
