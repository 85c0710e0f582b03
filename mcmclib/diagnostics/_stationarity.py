"""Tests that one chain keeps the same mean throughout (chapter 13)."""

from math import ceil, floor
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fraction, positive
from mcmclib._special import gamma, kv
from mcmclib.diagnostics._autoregression import yule_walker_variance
from mcmclib.diagnostics._chains import MIN_DRAWS, apply, apply_to_rows


def geweke(x: ArrayLike, first: float = 0.1, last: float = 0.5) -> Array:
    r"""Compare the mean of the start of each chain with the mean of its end.

    .. math::

        z = \frac{\bar x_A - \bar x_B}
                 {\sqrt{\hat\sigma_{\infty,A}^2/N_A + \hat\sigma_{\infty,B}^2/N_B}},

    with variances from `ar_variance`, as in coda's ``geweke.diag``. For a long
    stationary chain, :math:`z` is standard normal.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    first, last : float
        The fractions of the chain in the two windows.

    Returns
    -------
    ndarray, shape (chain, ...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(2, 5000))
    >>> x[1, :500] += 1
    >>> abs(geweke(x)) > 5
    array([False,  True])
    """
    first, last = fraction("first", first), fraction("last", last)
    if first + last > 1:
        raise ValueError(f"first + last is {first + last:g}, so the windows overlap.")

    def formula(rows: Array) -> Array:
        n = rows.shape[1]
        a = rows[:, : ceil(1 + first * (n - 1))]
        b = rows[:, floor(n - last * (n - 1)) - 1 :]
        variance = sum(yule_walker_variance(w) / w.shape[1] for w in (a, b))
        return (a.mean(axis=1) - b.mean(axis=1)) / np.sqrt(variance)

    minimum = ceil(MIN_DRAWS / min(first, last))
    failure = "the chain does not move in one of the windows"
    return apply_to_rows("geweke", formula, x, minimum=minimum, failure=failure)


class HeidelbergerWelch(NamedTuple):
    """The result of `heidelberger_welch`; each field has shape (chain, ...).

    Attributes
    ----------
    stationary : ndarray of bool
        Whether the test passed at some starting point.
    discard : ndarray
        The number of draws before that point, or NaN.
    p_value : ndarray
        The p-value of the last test made.
    mean, half_width : ndarray
        The mean of the draws kept and 1.96 times its error, or NaN.
    accurate : ndarray of bool
        Whether the half-width is within the tolerance.

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(10, 1, size=(2, 1000))
    >>> result = heidelberger_welch(x, false_alarm=0.001)
    >>> result.stationary, result.mean.round()
    (array([ True,  True]), array([10., 10.]))
    """

    stationary: Array
    discard: Array
    p_value: Array
    mean: Array
    half_width: Array
    accurate: Array


def heidelberger_welch(
    x: ArrayLike,
    *,
    false_alarm: float = 0.05,
    tolerance: float = 0.1,
    max_discard: float = 0.4,
) -> HeidelbergerWelch:
    r"""Discard tenths of each chain until the rest looks stationary.

    The scaled partial sums
    :math:`B_n = \sum_{i \le n} (x_i - \bar x) / \sqrt{N \hat\sigma_\infty^2}` of a
    stationary chain are close to a Brownian bridge, and the Cramér–von Mises
    statistic is the mean of :math:`B_n^2`. The variance comes from the second half.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    false_alarm : float
        The significance level of each test.
    tolerance : float
        The largest acceptable ratio of half-width to absolute mean.
    max_discard : float
        The largest fraction to discard. The default matches coda's
        ``heidel.diag``; the procedure is usually described with 0.5.

    Returns
    -------
    HeidelbergerWelch

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=1000)
    >>> x[:200] += 3
    >>> heidelberger_welch(x, false_alarm=0.001).discard
    array([200.])
    """
    false_alarm = fraction("false_alarm", false_alarm)
    limit = positive("tolerance", tolerance)
    tenths = floor(10 * fraction("max_discard", max_discard))

    def formula(y: Array) -> Array:
        rows, n = y[:, 0], y.shape[2]
        variance = yule_walker_variance(rows[:, ceil(n / 2) - 1 :])
        discard, p_value, mean, half_width = result = np.full((4, len(rows)), np.nan)
        for start in (ceil(i * n / 10) for i in range(tenths + 1)):
            waiting = np.flatnonzero(np.isnan(discard))
            kept = rows[waiting, start:]
            bridge = np.cumsum(kept - kept.mean(axis=1, keepdims=True), axis=1)
            statistic = np.mean(bridge**2, axis=1) / ((n - start) * variance[waiting])
            p_value[waiting] = _cramer_von_mises_tail(statistic)
            passed = p_value[waiting] > false_alarm
            if passed.any():
                done, kept = waiting[passed], kept[passed]
                discard[done], mean[done] = start, kept.mean(axis=1)
                error = np.sqrt(yule_walker_variance(kept) / (n - start))
                half_width[done] = 1.96 * error
        return result

    discard, p_value, mean, half_width = apply(
        "heidelberger_welch",
        formula,
        x,
        outputs=(4,),
        minimum=10 * MIN_DRAWS,
        each_chain=True,
        failure="the chain does not move in its second half",
    )
    accurate = half_width <= limit * np.abs(mean)
    return HeidelbergerWelch(
        p_value > false_alarm, discard, p_value, mean, half_width, accurate
    )


def _cramer_von_mises_tail(q: Array) -> Array:
    """Return P(integral of a squared Brownian bridge > q), by its Bessel series."""
    # A truncated series falls back to 0 as q grows, and would pass the worst chains.
    # Beyond 8 the tail is below rounding error.
    q, k = np.clip(q, 1e-3, 8), np.arange(20)[:, None]
    u = (4 * k + 1) ** 2 / (16 * q)
    weights = gamma(k + 0.5) / gamma(k + 1) * np.sqrt((4 * k + 1) / (np.pi**3 * q))
    return np.clip(1 - np.sum(weights * np.exp(-u) * kv(0.25, u), axis=0), 0, 1)
