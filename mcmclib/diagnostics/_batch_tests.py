"""Diagnostics that treat batch means as independent normals (chapter 13)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, fits, fraction
from mcmclib._special import fdtrc, stdtrit
from mcmclib.diagnostics._chains import apply, as_chains, standardise
from mcmclib.diagnostics._variance import batch_means


class BatchAnova(NamedTuple):
    """The result of `batch_anova`.

    Attributes
    ----------
    statistic, p_value : float or ndarray
        The F ratio and its upper tail probability.

    Examples
    --------
    >>> statistic, p_value = batch_anova([0, 2, 4, 6], segments=2, batches=2)
    >>> print(f"{statistic:.1f} {p_value:.3f}")
    8.0 0.106
    """

    statistic: Any
    p_value: Any


def batch_anova(x: ArrayLike, segments: int = 4, batches: int = 5) -> BatchAnova:
    """Test that all segments of all chains have one mean, by analysis of variance.

    The groups are the segments, and the observations are the batch means within
    them. With g groups of k batches, the ratio of the mean squares between and
    within groups is F(g - 1, g(k - 1)) if the chains are stationary and a batch is
    much longer than the autocorrelation time.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    segments : int
        The number of segments in each chain.
    batches : int
        The number of batches in each segment.

    Returns
    -------
    BatchAnova

    Examples
    --------
    >>> print(batch_anova([0, 2, 4, 6], segments=2, batches=2).statistic.round(6))
    8.0
    """
    segments, k = count("segments", segments), count("batches", batches, 2)
    chains = as_chains(x)
    groups = len(chains) * segments
    if groups < 2:
        raise ValueError("segments must be at least 2 when there is only one chain.")

    def formula(y: Array) -> Array:
        means = batch_means(standardise(y)[0], segments * k).reshape(-1, groups, k)
        between = k * means.mean(axis=2).var(axis=1, ddof=1)
        f = between / means.var(axis=2, ddof=1).mean(axis=1)
        return np.array([f, fdtrc(groups - 1, groups * (k - 1), f)])

    return BatchAnova(
        *apply(
            "batch_anova", formula, chains, outputs=(2,), minimum=max(4, segments * k)
        )
    )


class ControlChart(NamedTuple):
    """The result of `control_chart`.

    Attributes
    ----------
    discard : ndarray, shape (chain, ...)
        The number of draws up to the end of the latest early batch that is outside
        the limits; 0 if there is none.
    lower, upper : ndarray, shape (chain, ...)
        The control limits.
    means : ndarray, shape (chain, batch, ...)
        The batch means, in the order of the draws.

    Examples
    --------
    >>> chart = control_chart(np.random.default_rng(1).normal(size=(3, 1000)))
    >>> chart.discard.shape, chart.means.shape
    ((3,), (3, 40))
    """

    discard: Array
    lower: Array
    upper: Array
    means: Array


def control_chart(
    x: ArrayLike, batches: int = 40, *, false_alarm: float = 0.05
) -> ControlChart:
    r"""Read each chain backwards, and find where it leaves the range of its end.

    The last :math:`k` batch means, half of them, set the prediction limits
    :math:`\bar y \pm t_{k-1} s_k \sqrt{1 + 1/k}` for the earlier ones. Draws that do
    not fill a batch are left out at the start.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    batches : int
        The number of batches. A batch should be much longer than the
        autocorrelation time.
    false_alarm : float
        A bound on the chance of any false alarm, shared among the early batches.

    Returns
    -------
    ControlChart

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=1000)
    >>> x[:150] += 3
    >>> control_chart(x, false_alarm=0.001).discard
    array([150.])
    """
    batches = count("batches", batches, 4)
    false_alarm = fraction("false_alarm", false_alarm)
    fits(f"{batches:,} batch means", 8 * batches, "Ask for fewer batches.")
    k = batches // 2
    width = stdtrit(k - 1, 1 - false_alarm / (2 * (batches - k))) * np.sqrt(1 + 1 / k)

    def formula(y: Array) -> Array:
        n = y.shape[2]
        means = batch_means(y[:, 0, ::-1], batches).T
        centre, spread = means[:k].mean(axis=0), means[:k].std(axis=0, ddof=1)
        outside = np.abs(means[k:] - centre) > width * spread
        in_control = (k + outside.argmax(axis=0)) * (n // batches)
        discard = np.where(outside.any(axis=0), n - in_control, 0)
        limits = centre - width * spread, centre + width * spread
        return np.where(spread > 0, np.vstack([discard, *limits, means[::-1]]), np.nan)

    result = apply(
        "control_chart",
        formula,
        x,
        outputs=(3 + batches,),
        minimum=batches,
        each_chain=True,
        failure="the batch means of the second half are all equal",
    )
    return ControlChart(result[0], result[1], result[2], result[3:].swapaxes(0, 1))
