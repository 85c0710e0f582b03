"""Errors from independent pieces: whole chains, or tours of one (chapter 12)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, unmasked
from mcmclib.diagnostics._chains import apply, as_chains, several_chains, warn
from mcmclib.diagnostics._ranks import pool

FEW_TOURS = 20


def mcse_replication(x: ArrayLike) -> Any:
    r"""Estimate the error of the mean of all chains from the spread of their means.

    This is :math:`\mathrm{sd}(\bar x_1, \dots, \bar x_m) / \sqrt m`. It has
    :math:`m - 1` degrees of freedom, so an interval needs a :math:`t` quantile.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        Two or more independent chains.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> print(mcse_replication([[0, 1, 1, 2], [4, 2, 3, 3]]).round(6))
    1.0
    """

    def formula(y: Array) -> Array:
        error = y.mean(axis=2).std(axis=1, ddof=1) / np.sqrt(y.shape[1])
        return np.where(error > 0, error, np.nan)

    chains = several_chains("mcse_replication", x, "mcse_mean")
    failure = "the chains all have the same mean"
    return apply("mcse_replication", formula, chains, failure=failure)


class Regenerative(NamedTuple):
    """The result of `regenerative`.

    Attributes
    ----------
    mean, mcse : float or ndarray
        The ratio estimate and its standard error.
    lengths : ndarray
        The length of each complete tour.

    Examples
    --------
    >>> x = np.tile([0, 3], 50)
    >>> result = regenerative(x, x == 0)
    >>> print(result.mean, len(result.lengths))
    1.5 49
    """

    mean: Any
    mcse: Any
    lengths: Array


def regenerative(x: ArrayLike, regenerated: ArrayLike) -> Regenerative:
    r"""Estimate a mean and its error from the tours between regenerations.

    Tours are independent. If tour :math:`i` has length :math:`N_i` and sum
    :math:`S_i`, the estimate is :math:`\hat\mu = \sum S_i / \sum N_i` and its error
    is :math:`\sqrt{\sum (S_i - \hat\mu N_i)^2} / \sum N_i`. The incomplete tours at
    the ends of each chain are left out, so each chain should hold many tours.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        Consecutive draws, not thinned. A one-dimensional array is one chain.
    regenerated : array_like of bool, shape (chain, draw)
        True at each draw that begins a tour.

    Returns
    -------
    Regenerative

    Warns
    -----
    RuntimeWarning
        If the run is dominated by fewer than 20 tours.

    Examples
    --------
    >>> x = np.tile([0, 3, 3], 100)
    >>> result = regenerative(x, np.tile([True, True, False], 100))
    >>> print(result.lengths[:4], result.mean.round(2), result.mcse.round(2))
    [1 2 1 2] 1.99 0.09
    """
    chains, flags = as_chains(x), np.atleast_2d(unmasked("regenerated", regenerated))
    if flags.shape != chains.shape[:2] or not np.isin(flags, (0, 1)).all():
        raise ValueError(
            f"regenerated must hold True or False for each draw, with shape "
            f"{chains.shape[:2]}; it has shape {flags.shape} and type {flags.dtype}."
        )
    starts = np.flatnonzero(flags)
    # The stretch from a chain's last regeneration runs into the next chain.
    complete = np.diff(starts // flags.shape[1]) == 0
    lengths = np.diff(starts)[complete]
    if len(lengths) < 2:
        raise ValueError(
            f"An error needs at least two complete tours, and there are "
            f"{len(lengths)}. Run longer, or make the chain regenerate more often."
        )
    total = lengths.sum()
    effective = total**2 / np.sum(lengths.astype(float) ** 2)
    if effective < FEW_TOURS:
        warn(
            f"The run amounts to about {effective:.0f} tours of equal length, too few "
            "to trust the error. Run longer, or make the chain regenerate more often."
        )

    def formula(y: Array) -> Array:
        sums = np.add.reduceat(pool(y), starts, axis=1)[:, :-1][:, complete]
        mean = sums.sum(axis=1) / total
        error = np.linalg.norm(sums - mean[:, None] * lengths, axis=1) / total
        return np.array([mean, error])

    mean, mcse = apply("regenerative", formula, chains, outputs=(2,))
    return Regenerative(mean, mcse, lengths)
