"""Plots of how a diagnostic changes along a run (chapter 13)."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mcmclib import diagnostics
from mcmclib._arguments import Array
from mcmclib.plots._axes import MAX_CHAINS, labelled, one_quantity


def gelman_rubin(x: ArrayLike, *, ax: Axes | None = None, form: str = "coda") -> Axes:
    """Plot the scale reduction and its upper limit as the run grows.

    The value at n uses the second half of the first n draws.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        Two or more chains of one quantity, with at least 40 draws each.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    form : {"coda", "textbook"}
        See `mcmclib.diagnostics.gelman_rubin`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = gelman_rubin(np.random.default_rng(1).normal(size=(4, 1000)))
    >>> print(ax.lines[0].get_ydata()[-1].round(1))
    1.0
    """
    chains = one_quantity(x, 40)
    ends = _lengths(chains, 40)
    estimate, upper = np.transpose(
        [diagnostics.gelman_rubin(chains[:, n // 2 : n], form=form) for n in ends]
    )
    ax = labelled(ax, "draws so far", "scale reduction")
    ax.plot(ends, estimate, color="C0", label="estimate")
    ax.plot(ends, upper, color="C1", ls=":", label="upper limit")
    ax.axhline(1, color="black", ls="--", lw=1)
    ax.legend()
    return ax


def geweke(x: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot Geweke's z for each chain as up to half of the draws are discarded.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        At least 80 draws of one quantity. The first 16 chains are shown.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = geweke(np.random.default_rng(1).normal(size=1000))
    >>> ax.lines[0].get_xdata()[[0, -1]]
    array([  0, 500])
    """
    chains = one_quantity(x, 80)[:MAX_CHAINS]
    starts = np.linspace(0, chains.shape[1] // 2, 21).astype(int)
    z = [diagnostics.geweke(chains[:, start:]) for start in starts]
    ax = labelled(ax, "draws discarded", "Geweke's z")
    ax.plot(starts, z, ".-", lw=0.8)
    ax.axhspan(-1.96, 1.96, color="0.9", lw=0, zorder=0)
    return ax


def control_chart(x: ArrayLike, *, ax: Axes | None = None, batches: int = 40) -> Axes:
    """Plot one chain's batch means, with control limits set by its second half.

    Parameters
    ----------
    x : array_like, shape (draw,) or (1, draw)
        One chain of one quantity.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    batches : int
        See `mcmclib.diagnostics.control_chart`. The batches that it would discard
        are drawn as crosses.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = control_chart(np.random.default_rng(1).normal(size=1000))
    >>> len(ax.lines[0].get_xdata())
    40
    """
    chain = one_quantity(x)
    if len(chain) > 1:
        raise ValueError("A control chart follows one chain. Pick one, as in x[0].")
    discard, lower, upper, means = (
        field[0] for field in diagnostics.control_chart(chain, batches)
    )
    n, k = chain.shape[1], len(means)
    centres = n - (np.arange(k)[::-1] + 0.5) * (n // k)
    ax = labelled(ax, "draw", "batch mean")
    ax.plot(centres, means, ".-", lw=0.8, color="C0")
    ax.plot(centres[centres < discard], means[centres < discard], "x", color="C1", ms=7)
    ax.axhspan(lower, upper, color="0.9", lw=0, zorder=0)
    return ax


def ess_growth(x: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """Plot the bulk and tail ESS of the first n draws against n.

    For a healthy run both are close to straight lines through the origin.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        At least 40 draws of one quantity.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> ax = ess_growth(np.random.default_rng(1).normal(size=(4, 1000)))
    >>> [line.get_label() for line in ax.lines]
    ['bulk', 'tail']
    """
    chains = one_quantity(x, 40)
    ends = _lengths(chains, 15)
    ax = labelled(ax, "draws in each chain", "ESS")
    for label, ess in ("bulk", diagnostics.ess_bulk), ("tail", diagnostics.ess_tail):
        ax.plot(ends, [ess(chains[:, :n]) for n in ends], ".-", label=label)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.legend()
    return ax


def _lengths(chains: Array, number: int) -> Array:
    n = chains.shape[1]
    return np.unique(np.linspace(max(20, n / number), n, number).astype(int))
