"""The diagnostic plots draw the right numbers on the axes they are given."""

import matplotlib.pyplot as plt
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from mcmclib import diagnostics, plots
from tests.diagnostics.processes import ar1

ONE_QUANTITY = [
    plots.trace,
    plots.running_mean,
    plots.autocorrelation,
    plots.density,
    plots.rank,
    plots.gelman_rubin,
    plots.geweke,
    plots.ess_growth,
    plots.ess_batches,
    plots.spectrum,
]


@pytest.mark.parametrize("plot", ONE_QUANTITY)
def test_uses_the_given_axes_and_refuses_a_vector(rng, plot):
    _, ax = plt.subplots()
    ax.set_xlabel("mine")
    assert plot(rng.normal(size=(2, 100)), ax=ax) is ax
    assert ax.has_data() and ax.get_xlabel() == "mine"
    with pytest.raises(ValueError, match=r"x\[:, :, 0\]"):
        plot(rng.normal(size=(2, 100, 3)))
    assert len(plt.get_fignums()) == 1


def test_trace_keeps_the_draw_numbers_when_thinned(rng):
    x = rng.normal(size=(100, 10))
    lines = plots.trace(x, thin=3, linewidth=2).lines
    assert len(lines) == 16
    assert_allclose(lines[1].get_data(), [[0, 3, 6, 9], x[1, ::3]])


def test_running_mean_ends_at_the_mean_beside_the_exact_value(rng):
    x = rng.normal(size=(2, 50))
    ends = [line.get_ydata()[-1] for line in plots.running_mean(x, exact=7).lines]
    assert_allclose(ends, [*x.mean(axis=1), 7])


@pytest.mark.parametrize("law", [stats.norm(1e8), stats.expon(0, 1e-9), stats.cauchy()])
def test_density_follows_the_law_even_at_a_boundary_or_with_long_tails(law):
    x = law.ppf((np.arange(100_000) + 0.5) / 100_000)
    grid, height = plots.density(x).lines[0].get_data()
    assert integrate.trapezoid(abs(height - law.pdf(grid)), grid) < 0.02


def test_density_shades_the_hpd_interval(rng):
    x = rng.gamma(3, size=(2, 500))
    ax = plots.density(x, hpd=0.8, combine=True)
    shade = ax.patches[0].get_window_extent().transformed(ax.transData.inverted())
    assert_allclose(shade.intervalx, diagnostics.hpd(x, 0.8))
    assert len(ax.lines) == 1


def heights(ax):
    return [p.get_data().values - p.get_data().baseline for p in ax.patches]


def test_rank_shows_separate_chains_and_shares_ties():
    low, high = heights(plots.rank([[1, 2, 3, 4], [5, 6, 7, 8]], bins=2))
    assert_allclose([low, high], [[0.9, 0], [0, 0.9]])
    assert np.ptp(heights(plots.rank([[0, 0, 0, 1], [0, 1, 0, 0]]))) < 1e-12


def test_pair_shows_every_marked_draw_of_a_long_run(rng):
    x, y = rng.normal(size=(2, 4, 10_000))
    cloud, marked = plots.pair(x, y, mark=x > 2).lines
    assert len(cloud.get_xdata()) == 20_000
    assert_allclose(marked.get_data(), [x[x > 2], y[x > 2]])
    with pytest.raises(ValueError, match="differ in shape"):
        plots.pair(x, y[:2])


def test_curves_end_at_their_diagnostics(rng):
    x = ar1(rng, 0.5, (3, 400))
    reduction = [line.get_ydata()[-1] for line in plots.gelman_rubin(x).lines[:2]]
    assert_allclose(reduction, diagnostics.gelman_rubin(x[:, 200:], form="coda"))
    z = [line.get_ydata()[-1] for line in plots.geweke(x).lines]
    assert_allclose(z, diagnostics.geweke(x[:, 200:]))
    ess = [line.get_ydata()[-1] for line in plots.ess_growth(x).lines]
    assert_allclose(ess, [diagnostics.ess_bulk(x), diagnostics.ess_tail(x)])


def test_control_chart_crosses_out_the_transient(rng):
    x = rng.normal(size=400)
    x[:50] += 50
    crosses = plots.control_chart(x).lines[1].get_xdata()
    assert len(crosses) == diagnostics.control_chart(x).discard[0] / 10 >= 5
    with pytest.raises(ValueError, match="one chain"):
        plots.control_chart([x, x])


def test_spectrum_is_that_of_the_process(rng):
    omega, power = plots.spectrum(ar1(rng, 0.5, (400, 512))).lines[0].get_data()
    # Each ordinate is a mean of 400 exponentials, apart from the last.
    ratio = power / (0.75 / (1.25 - np.cos(omega)))
    assert stats.kstest(ratio[:-1], stats.gamma(400, scale=1 / 400).cdf).pvalue > 1e-6


def test_overview_selects_rows_and_keeps_names_as_text(rng):
    draws = {"$x^$": rng.normal(size=(2, 50)), "b": rng.normal(size=(2, 50, 3))}
    axes = plots.overview(draws, "b[2]", "$x^$", panels=["trace", "rank"])
    axes[0, 0].figure.canvas.draw()
    assert [ax.get_title("left") for ax in axes[:, 0]] == ["b[2]", r"\$x^\$"]
    assert_allclose(axes[0, 0].lines[1].get_ydata(), draws["b"][1, :, 2])
    with pytest.warns(RuntimeWarning, match="first 1 of 4"):
        assert plots.overview(draws, max_rows=1).shape == (1, 2)


def test_overview_survives_broken_variables(rng):
    x = rng.normal(size=(2, 50, 4))
    x[..., 0], x[..., 1], x[0, :, 2], x[0, 0, 3] = 0.1, np.nan, np.inf, 1e30
    panels = ["trace", "density", "rank", "autocorrelation", "running_mean"]
    with pytest.warns(RuntimeWarning, match="NaN"):
        axes = plots.overview({"x": x}, panels=panels)
    assert_allclose(axes[0, 1].lines[0].get_xydata(), [[0.1, 1]])


@pytest.mark.parametrize(
    "plot",
    [
        *ONE_QUANTITY,
        plots.energy,
        plots.control_chart,
        lambda x: plots.pair(x.data, x.data, mark=x > 0),
        lambda x: plots.overview({"x": x}),
        lambda x: plots.corner({"x": x}),
    ],
)
def test_masked_draws_are_refused(rng, plot):
    with pytest.raises(ValueError, match="masked"):
        plot(np.ma.masked_less(rng.normal(size=(2, 100)), 0))


def test_pair_does_not_mark_the_steps_that_a_mixture_skipped():
    crosses = plots.pair([1, 2, 3], [4, 5, 6], mark=[np.nan, 0, 1]).lines[1]
    assert crosses.get_xydata().tolist() == [[3, 6]]
