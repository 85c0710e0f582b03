"""Resampling: from weighted draws to equally weighted ones (chapter 4).

Sequential Monte Carlo (chapter 17) and the particle filter (chapter 19) reuse it.
"""

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, one_of
from mcmclib.estimates._room import check_room
from mcmclib.estimates._weights import normalize


def resample(
    log_weights: ArrayLike,
    size: int | None = None,
    *,
    method: str = "systematic",
    rng: Seed = None,
) -> Array:
    r"""Choose indices with probabilities proportional to the weights.

    Every method inverts the cumulative weights at :math:`M` points of (0, 1], and
    picks index :math:`i` on average :math:`M \bar w_i` times.

    Parameters
    ----------
    log_weights : array_like
        Logarithms of the weights, up to a constant, with draws on the last axis.
        Each row of a matrix is resampled independently.
    size : int, optional
        The number :math:`M` of indices; by default, as many as there are weights.
    method : {"systematic", "stratified", "multinomial"}
        Multinomial points are independent. Stratified points fall independently,
        one in each of :math:`M` equal intervals. Systematic points are evenly
        spaced, so each count is :math:`M \bar w_i` rounded up or down. The last
        two add less noise, and return the indices in increasing order.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    ndarray of int
        Indices into the last axis, with shape ``(..., size)``.

    Examples
    --------
    >>> resample(np.log([0.5, 0.25, 0.25]), size=8, rng=1)
    array([0, 0, 0, 0, 1, 1, 2, 2])
    """
    one_of("method", method, "systematic", "stratified", "multinomial")
    cumulative = np.cumsum(normalize(log_weights), axis=-1)
    cumulative = cumulative / cumulative[..., -1:]  # ends at exactly 1
    *batch, n = cumulative.shape
    size = n if size is None else count("size", size)
    check_room(size, cumulative.size // n)

    # Zero is left out, so that a draw with no weight is never chosen.
    uniforms = 1 if method == "systematic" else size
    u = 1 - np.random.default_rng(rng).random((*batch, uniforms))
    if method != "multinomial":
        u = (np.arange(size) + u) / size
    if not batch:
        return np.searchsorted(cumulative, u)

    # Complex numbers sort by real part first, so one search serves all the rows.
    row = np.arange(cumulative.size // n).reshape(*batch, 1)
    return np.searchsorted((row + 1j * cumulative).ravel(), row + 1j * u) - n * row
