"""Plots that ignore the order of the draws (chapter 13)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import ndimage, stats

from mcmclib import diagnostics
from mcmclib._arguments import Array, count, fits, numbers
from mcmclib.diagnostics._chains import constant
from mcmclib.plots._axes import MAX_CHAINS, labelled, one_quantity

GRID = 512
MAX_WHOLE_NUMBERS = 50
MAX_POINTS = 20_000


def density(
    x: ArrayLike,
    *,
    ax: Axes | None = None,
    combine: bool = False,
    hpd: float | None = None,
    **style: Any,
) -> Axes:
    """Plot a kernel density estimate for each chain.

    The estimate is reflected at the smallest and largest draws, so it neither spills
    over a boundary nor sags beside one. Tails that stretch beyond ten interquartile
    ranges are cut off. Whole numbers in a narrow range get their frequencies.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        Draws of one quantity.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    combine : bool
        Draw one curve for all chains, as is always done for more than 16.
    hpd : float, optional
        Shade the highest posterior density interval of this probability.
    **style
        Passed to `matplotlib.axes.Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> density([0, 1, 1, 1]).lines[0].get_ydata()
    array([0.25, 0.75])
    """
    chains = one_quantity(x)
    values = chains[np.isfinite(chains)]
    if combine or len(chains) > MAX_CHAINS:
        chains = chains.reshape(1, -1)
    if values.size == 0:
        return labelled(ax, "", "density")
    low, high = values.min(), values.max()
    if constant(low, high):
        chains, high = np.minimum(chains, low), low
    if low == high or few_whole_numbers(values):
        grid = low + np.arange(high - low + 1)
        ax = labelled(ax, "", "probability")
        for chain in chains:
            shares = np.mean(chain == grid[:, None], axis=1)
            ax.plot(grid, shares, **{"marker": "o", **style})
    else:
        q1, q3 = np.quantile(values, [0.25, 0.75])
        if q3 > q1:
            low, high = max(low, q1 - 10 * (q3 - q1)), min(high, q3 + 10 * (q3 - q1))
        grid = low + (high - low) * (np.arange(GRID) + 0.5) / GRID
        ax = labelled(ax, "", "density")
        for chain in chains:
            ax.plot(grid, _smooth((chain - low) / (high - low)) / (high - low), **style)
    if hpd is not None:
        ends = diagnostics.hpd(values, hpd)
        ax.axvspan(*ends, color="0.88", lw=0, zorder=0, label=f"{100 * hpd:g}% HPD")
    ax.update_datalim([(low, 0)])
    ax.lines[-1].sticky_edges.y.append(0)
    ax.autoscale_view()
    return ax


def few_whole_numbers(x: Array) -> bool:
    """Tell whether the draws are whole numbers in a narrow range."""
    x = x[np.isfinite(x)]
    return bool(np.ptp(x) <= MAX_WHOLE_NUMBERS and np.all(x % 1 == 0))


def _smooth(u: Array) -> Array:
    """Estimate a density on [0, 1] by blurring a fine histogram."""
    u = u[np.isfinite(u)]
    if u.size == 0:
        return np.full(GRID, np.nan)
    # Silverman's rule, with a spread that long tails do not inflate.
    spread = min(u.std(), stats.iqr(u) / 1.34) or u.std()
    bandwidth = np.clip(0.9 * spread * u.size**-0.2 * GRID, 1, GRID)
    heights = np.histogram(u, GRID, (0, 1))[0] * GRID / u.size
    return ndimage.gaussian_filter1d(heights, bandwidth, mode="reflect")


def rank(x: ArrayLike, *, ax: Axes | None = None, bins: int = 20) -> Axes:
    """Plot a histogram of each chain's ranks among all the draws.

    Chains that sample one distribution all have flat histograms, at the height of
    the dashed lines. Tied draws share their ranks equally.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        Draws of one quantity. The first 16 chains are shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    bins : int
        The number of bins.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> len(rank(np.random.default_rng(1).normal(size=(4, 100))).patches)
    4
    """
    chains = one_quantity(x)
    fits(f"{count('bins', bins):,} bins", 1000 * bins, "Ask for fewer.")
    edges = np.linspace(0, 1, int(bins) + 1)
    ax = labelled(ax, "rank, as a fraction", "chain")
    ordered = np.sort(chains[np.isfinite(chains)])
    if ordered.size == 0:
        return ax
    heights = []
    for chain in chains[:MAX_CHAINS]:
        values = chain[np.isfinite(chain)]
        # Each draw covers a stretch of the ranks, which is longer if it has ties.
        low = np.searchsorted(ordered, values, "left") / ordered.size
        high = np.searchsorted(ordered, values, "right") / ordered.size
        below = [np.clip((edge - low) / (high - low), 0, 1).sum() for edge in edges]
        heights.append(np.diff(below) * bins / max(values.size, 1))
    unit = 0.9 / max(np.max(heights), 1.5)
    for i, height in enumerate(heights):
        ax.stairs(i + unit * height, edges, baseline=i, fill=True, color=f"C{i}")
    rows = np.arange(len(heights))
    ax.hlines(rows + unit, 0, 1, color="black", ls="--", lw=0.8)
    ax.set_yticks(rows + unit / 2, map(str, rows))
    return ax


def pair(
    x: ArrayLike,
    y: ArrayLike,
    *,
    ax: Axes | None = None,
    mark: ArrayLike | None = None,
    **style: Any,
) -> Axes:
    """Plot the draws of one quantity against those of another.

    Parameters
    ----------
    x, y : array_like, shape (chain, draw)
        Draws of two quantities. Beyond 20,000, an evenly spaced subset is shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    mark : array_like of bool, shape (chain, draw), optional
        Draws to pick out, such as ``draws.stats["diverging"]``. All are shown.
    **style
        Passed to `matplotlib.axes.Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = pair([1, 2, 3], [4, 5, 6], mark=[False, False, True])
    >>> ax.lines[1].get_xydata()
    array([[3., 6.]])
    """
    across, up = one_quantity(x), one_quantity(y)
    if across.shape != up.shape:
        raise ValueError(f"x and y differ in shape: {across.shape} and {up.shape}.")
    if mark is not None and np.atleast_2d(mark).shape != across.shape:
        raise ValueError(f"mark must have shape {across.shape}, not {np.shape(mark)}.")
    ax = labelled(ax, "", "")
    shown = np.linspace(0, across.size - 1, min(across.size, MAX_POINTS)).astype(int)
    style = {"alpha": np.clip(1000 / len(shown), 0.1, 0.8), **style}
    ax.plot(across.ravel()[shown], up.ravel()[shown], ".", mew=0, **style)
    if mark is not None:
        # A mixture's stats are NaN at the steps that another kernel took.
        marked = np.nan_to_num(np.atleast_2d(numbers("mark", mark))) != 0
        ax.plot(across[marked], up[marked], "x", color="C1", ms=4)
    return ax
