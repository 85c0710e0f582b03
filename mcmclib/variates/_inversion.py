"""Sampling by the inverse distribution function (chapter 2)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, function, numbers, unmasked
from mcmclib.target._scipy_laws import is_discrete
from mcmclib.variates._common import Size, check_interval, draw_shape, open_uniform


def inversion(
    quantile: Callable[[Array], ArrayLike], size: Size = None, *, rng: Seed = None
) -> Array:
    r"""Draw :math:`F^{-}(U)` with :math:`U` uniform on (0, 1).

    The draws have distribution function :math:`F` if `quantile` is its
    generalised inverse, :math:`F^{-}(u) = \inf\{x : F(x) \ge u\}`.

    Parameters
    ----------
    quantile : callable
        Maps an array of probabilities to the array of their quantiles.
    size : int or tuple of int, optional
        Shape of the result. By default, one number.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray
        The draws.

    Examples
    --------
    The density :math:`3y^2/8` on [0, 2] has mean 1.5.

    >>> y = inversion(lambda u: 2 * u ** (1 / 3), 10_000, rng=1)
    >>> print(y.mean().round(1))
    1.5
    """
    u = open_uniform(draw_shape(size), np.random.default_rng(rng))
    x = np.asarray(
        unmasked("The result of quantile", function("quantile", quantile)(u))
    )
    if x.shape != u.shape:
        raise ValueError(
            "quantile must return one value for each probability, but turned "
            f"shape {u.shape} into {x.shape}."
        )
    bad = ~np.isfinite(numbers("The result of quantile", x))
    if bad.any():
        raise ValueError(
            f"quantile({u[bad][0]}) is {x[bad][0]}; it must be finite on (0, 1)."
        )
    return x[()]


def discrete(
    weights: ArrayLike | None = None,
    size: Size = None,
    *,
    log_weights: ArrayLike | None = None,
    rng: Seed = None,
) -> Array:
    r"""Draw the index :math:`k` with probability :math:`w_k / \sum_j w_j`.

    The draw is the first index at which the cumulative weight reaches a uniform
    fraction of the total, so an index of weight zero is never drawn.

    Parameters
    ----------
    weights : array_like, shape (..., K)
        Non-negative weights, which need not sum to one. Each row is a law.
    size : int or tuple of int, optional
        Shape of the result. By default, one draw for each row.
    log_weights : array_like, shape (..., K)
        Logarithms of the weights, in place of `weights`; may include ``-inf``.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray
        Integers from 0 to K - 1.

    Examples
    --------
    >>> discrete([[0, 0, 5], [1, 0, 0]], rng=1)
    array([2, 0])
    >>> discrete(log_weights=[-np.inf, -1000.0], size=3, rng=1)
    array([1, 1, 1])
    """
    cumulative = np.cumsum(_relative_weights(weights, log_weights), axis=-1)
    # With several rows, each draw is compared with a whole row, at a byte an entry.
    room = 1 if cumulative.ndim == 1 else 1 + cumulative.shape[-1] // 32
    shape = draw_shape(size, room, weights=cumulative.shape[:-1])
    # Scaling u by the computed total keeps it in range however the sum rounds.
    level = open_uniform(shape, np.random.default_rng(rng)) * cumulative[..., -1]
    if cumulative.ndim == 1:
        return np.searchsorted(cumulative, level)
    return (cumulative < level[..., None]).sum(axis=-1)


def _relative_weights(
    weights: ArrayLike | None, log_weights: ArrayLike | None
) -> Array:
    """Return weights whose largest in each row is one."""
    given = log_weights if weights is None else weights
    if given is None or (weights is not None and log_weights is not None):
        raise TypeError("Pass either weights or log_weights, and not both.")
    name, zero = ("log_weights", -np.inf) if weights is None else ("weights", 0.0)
    w = numbers(name, given)
    if w.ndim == 0 or w.shape[-1] == 0:
        raise ValueError(f"{name} must have an entry for each category.")
    top = w.max(axis=-1, keepdims=True)
    if not (top < np.inf).all():
        raise ValueError(f"{name} must not contain NaN or +inf.")
    if weights is not None and (w < 0).any():
        raise ValueError("weights must not be negative; pass logs as log_weights=.")
    if (top == zero).any():
        where = f" in row {np.argmax(top == zero)}" if w.ndim > 1 else ""
        raise ValueError(f"{name} are all {zero}{where}: no category can be drawn.")
    return np.exp(w - top) if weights is None else w / top


def truncated(
    distribution: Any,
    low: ArrayLike,
    high: ArrayLike,
    size: Size = None,
    *,
    rng: Seed = None,
) -> Array:
    r"""Draw from a distribution conditioned on ``low < X <= high``.

    The draw is :math:`F^{-}(F(a) + U\{F(b) - F(a)\})`. Above the median the
    survival function replaces :math:`F`, which would round to one.

    Parameters
    ----------
    distribution : scipy.stats distribution
        Continuous or discrete, such as ``stats.gamma(3)`` or ``stats.Normal()``.
    low, high : array_like
        The bounds, which may be infinite and may differ by element. For a
        discrete law, `low` itself is excluded.
    size : int or tuple of int, optional
        Shape of the result. By default, that of the bounds and parameters.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray
        The draws, as floats.

    Raises
    ------
    ValueError
        If floating point cannot resolve the interval's probability.

    See Also
    --------
    truncated_normal : Faster for the normal, and works in any tail.

    Examples
    --------
    >>> from scipy import stats
    >>> x = truncated(stats.expon(), 100, np.inf, size=10_000, rng=1)
    >>> print(x.mean().round(1))
    101.0
    """
    newer = hasattr(distribution, "icdf")
    names = ("cdf", "ccdf", "icdf", "iccdf") if newer else ("cdf", "sf", "ppf", "isf")
    if isinstance(distribution, type) or not all(
        hasattr(distribution, n) for n in names
    ):
        raise TypeError(
            "distribution must be a frozen scipy.stats distribution of one "
            f"variable, such as scipy.stats.gamma(3), not {distribution!r:.80}."
        )
    cdf, sf, ppf, isf = (getattr(distribution, name) for name in names)
    low, high = numbers("low", low), numbers("high", high)
    draw_shape(size, low=low.shape, high=high.shape)
    check_interval(low, high)
    if newer and is_discrete(distribution):  # Its cdf may interpolate between counts.
        low, high = np.floor(low), np.floor(high)
    below = cdf(low)
    upper = below > 0.5
    start = np.where(upper, sf(high), below)
    stop = np.where(upper, sf(low), cdf(high))
    if not np.all(stop - start > np.maximum(1e-10 * stop, 1e-290)):
        raise ValueError(
            "The probability between low and high is zero, undefined or lost to "
            "rounding. Check the bounds and the distribution's parameters; far in "
            "a tail, use truncated_normal or adaptive_rejection."
        )
    u = open_uniform(draw_shape(size, bounds=stop.shape), np.random.default_rng(rng))
    p = start + u * (stop - start)
    x = np.where(
        upper,
        isf(p) if np.any(upper) else 0.0,
        0.0 if np.all(upper) else ppf(p),
    )
    # Some of SciPy's laws compute isf(p) as ppf(1 - p), which fails for tiny p.
    slack = 1e-8 * np.abs(x)
    if not np.isfinite(x).all() or np.any((x + slack < low) | (x - slack > high)):
        raise ValueError(
            "The distribution's quantile function is inaccurate this far into the "
            "tail. Use accept_reject or adaptive_rejection on its log density."
        )
    return np.clip(x, low, high)
