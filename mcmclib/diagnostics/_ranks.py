"""Splitting and ranking of (variable, chain, draw) arrays (chapter 13)."""

from functools import lru_cache

import numpy as np

from mcmclib._arguments import Array
from mcmclib._special import ndtri


def split(y: Array) -> Array:
    """Treat the two halves of each chain as chains; an odd middle draw is dropped."""
    k, m, n = y.shape
    if n % 2:
        y = np.delete(y, n // 2, axis=2)
    return y.reshape(k, 2 * m, n // 2)


def pool(y: Array) -> Array:
    """Join the chains of each variable."""
    return y.reshape(len(y), -1)


def quantile(ordered: Array, prob: float) -> Array:
    """Interpolate a quantile of each sorted row, as `numpy.quantile` does."""
    position = prob * (ordered.shape[1] - 1)
    below, above = ordered[:, int(position)], ordered[:, int(np.ceil(position))]
    return below + position % 1 * (above - below)


def normal_scores(y: Array) -> Array:
    """Replace each draw by the normal quantile of its rank among all chains.

    Ties share their average rank. This is several times faster than
    `scipy.stats.rankdata` followed by `ndtri`, and ranking is most of a summary.
    """
    pooled = pool(y)
    k, size = pooled.shape
    order = (np.argsort(pooled, axis=1) + size * np.arange(k)[:, None]).ravel()
    ordered = pooled.ravel()[order]
    new_value = np.append(True, ordered[1:] != ordered[:-1])
    new_value[::size] = True
    first = np.flatnonzero(new_value)
    ties = np.diff(first, append=k * size)
    # A run of ties that starts at place i has average rank i + (ties + 1) / 2.
    run_scores = _score_table(size)[2 * (first % size) + ties - 1]
    scores = np.empty(k * size)
    scores[order] = np.repeat(run_scores, ties)
    return scores.reshape(y.shape)


def _scores(size: int) -> Array:
    return ndtri((np.arange(2, 2 * size + 1) / 2 - 3 / 8) / (size + 1 / 4))


_remembered_scores = lru_cache(maxsize=1)(_scores)


def _score_table(size: int) -> Array:
    """Give Blom's scores for the ranks 1, 1.5, ..., size; keep a small table."""
    return _remembered_scores(size) if size <= 10**6 else _scores(size)
