"""Split and rank-normalised R-hat (chapter 13)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, one_of
from mcmclib.diagnostics._chains import apply, standardise
from mcmclib.diagnostics._ranks import normal_scores, pool, split


def rhat(x: ArrayLike, *, method: str = "rank") -> Any:
    r"""Compare the halves of all chains by the potential scale reduction.

    With :math:`W` the mean variance within half-chains of length :math:`N`, and
    :math:`B/N` the variance of their means,

    .. math:: \hat R = \sqrt{\frac{N - 1}{N} + \frac{B}{NW}}.

    Values above 1.01 say that the chains have not yet mixed.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    method : {"rank", "split"}
        ``"rank"`` (Vehtari and others, 2021) takes the larger value for the normal
        scores of the draws and of their distances from the median. It needs no
        moments, and sees chains that differ in spread. ``"split"`` uses the draws
        as they are.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> print(rhat(x).round(2))
    1.0
    >>> x[0] += 1
    >>> print(rhat(x).round(1))
    1.1
    """
    if one_of("method", method, "rank", "split") == "split":
        return apply("rhat", lambda y: scale_reduction(split(standardise(y)[0])), x)

    def formula(y: Array) -> Array:
        return rank_rhat(y, normal_scores(split(y)), np.median(pool(y), axis=1))

    return apply("rhat", formula, x)


def scale_reduction(y: Array) -> Array:
    """Return the textbook R-hat of each variable."""
    n = y.shape[2]
    within = y.var(axis=2, ddof=1).mean(axis=1)
    between = n * y.mean(axis=2).var(axis=1, ddof=1)
    return np.sqrt((n - 1) / n + between / (n * within))


def rank_rhat(y: Array, scores: Array, median: Array) -> Array:
    """Return the rank-normalised R-hat, given the split scores and the medians."""
    # Folding about the median turns spread into location.
    folded = normal_scores(split(np.abs(y - median[:, None, None])))
    # It can make a two-valued variable constant; fmax then ignores the NaN.
    return np.fmax(scale_reduction(scores), scale_reduction(folded))
