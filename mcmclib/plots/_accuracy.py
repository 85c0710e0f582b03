"""Plots of the estimates behind a Monte Carlo error (chapters 12 and 13)."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike
from scipy import ndimage

from mcmclib import diagnostics
from mcmclib._arguments import count
from mcmclib.plots._axes import labelled, one_quantity


def spectrum(
    x: ArrayLike, *, ax: Axes | None = None, span: int = 1, **style: Any
) -> Axes:
    r"""Plot the periodogram, averaged over chains, on logarithmic axes.

    It is :math:`N^{-1} |\sum_n x_n e^{-i \omega n}|^2`, so that its level at low
    frequencies :math:`\omega` estimates the asymptotic variance.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        Draws of one quantity.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    span : int
        Smooth by averaging over this many neighbouring frequencies.
    **style
        Passed to `matplotlib.axes.Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    >>> spectrum([3, 0, 1, 0]).lines[0].get_ydata()
    array([1., 4.])
    """
    chains = one_quantity(x, 4)
    n = chains.shape[1]
    transform = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True))[:, 1:]
    power = np.mean(np.abs(transform) ** 2, axis=0) / n
    power = ndimage.uniform_filter1d(power, count("span", span))
    ax = labelled(ax, "frequency", "periodogram")
    ax.loglog(2 * np.pi * np.arange(1, len(power) + 1) / n, power, **style)
    return ax


def ess_batches(x: ArrayLike, *, ax: Axes | None = None, **style: Any) -> Axes:
    """Plot the ESS by batch means against the number of batches in a chain.

    The curve is level where batches are long enough to be independent. If there is
    no level stretch, the run is too short to measure its own ESS.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        At least 40 draws of one quantity.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.
    **style
        Passed to `matplotlib.axes.Axes.plot`.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    Batches of one draw ignore the dependence.

    >>> x = np.random.default_rng(1).normal(size=100).cumsum()
    >>> ess_batches(x).lines[0].get_xydata()[-1].round()
    array([100., 100.])
    """
    chains = one_quantity(x, 40)
    n = chains.shape[1]
    counts = np.unique(n // np.geomspace(1, n // 10, 20).astype(int))
    estimators = (partial(diagnostics.batch_variance, batches=k) for k in counts)
    ess = [diagnostics.ess_mean(chains, estimator=each) for each in estimators]
    ax = labelled(ax, "number of batches", "ESS")
    ax.loglog(counts, ess, **{"marker": ".", **style})
    return ax
