"""Means, quantiles and Bayes actions, each with its error (chapters 1 and 4)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fraction, function, numbers
from mcmclib._special import ndtri
from mcmclib.estimates._risk import minimise_risk
from mcmclib.estimates._weights import checked, normalize

FEWEST_EFFECTIVE = 10


@dataclass(frozen=True, eq=False)
class Estimate:
    r"""A Monte Carlo estimate and its error.

    Attributes
    ----------
    value : float or ndarray
        The estimate.
    mcse : float or ndarray
        Its Monte Carlo standard error.
    rne : float or ndarray
        The relative numerical efficiency :math:`\sigma^2 / \sigma_\infty^2`: how
        many direct draws each of these draws is worth. NaN where there is no such
        comparison, or no variation to compare.

    Examples
    --------
    >>> Estimate(value=0.830471, mcse=0.001612, rne=1.0)
    0.8305 ± 0.0016
    >>> np.round(Estimate(value=10.0, mcse=1.0, rne=1.0).interval(level=0.95), 2)
    array([ 8.04, 11.96])
    """

    value: Array
    mcse: Array
    rne: Array

    def interval(self, level: float = 0.95) -> tuple[Array, Array]:
        """Return a confidence interval for what infinitely many draws would give."""
        half = ndtri((1 + fraction("level", level)) / 2) * self.mcse
        return self.value - half, self.value + half

    def __repr__(self) -> str:
        with np.errstate(invalid="ignore"):  # an error that is unknown is NaN
            text = np.vectorize(_rounded, otypes=[object])(self.value, self.mcse)
        return np.array2string(text, separator=", ", formatter={"all": str})


def _rounded(value: float, mcse: float) -> str:
    """Write a value to the second significant digit of its error."""
    if not 0 < mcse < np.inf:
        return f"{value:.6g} ± {mcse:g}"
    places = 1 - int(np.floor(np.log10(mcse)))
    if 0 <= places <= 7:
        return f"{value:.{places}f} ± {mcse:.{places}f}"
    digits = int(np.floor(np.log10(max(abs(value), mcse)))) + places
    return f"{value:.{min(digits, 15)}e} ± {mcse:.1e}"


def mean(values: ArrayLike, *, log_weights: ArrayLike | None = None) -> Estimate:
    r"""Estimate an expectation.

    With weights :math:`\bar w_i` that sum to one, the estimate is
    :math:`\bar h = \sum \bar w_i h_i` and its squared standard error is
    :math:`\sum \bar w_i^2 (h_i - \bar h)^2`.

    Parameters
    ----------
    values : array_like
        The values :math:`h(X_i)` at independent draws, which run along the first
        axis. Booleans give a probability.
    log_weights : array_like, optional
        Log importance weights, up to a constant; by default all equal.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> u = np.random.default_rng(1).random(10_000)
    >>> mean(u**2)
    0.3360 ± 0.0030
    """
    x, weights, n = _weighted("values", values, log_weights)
    value = np.tensordot(weights, x, axes=1)
    return _from_influence(value, x - value, weights, n)


def quantile(
    values: ArrayLike, p: ArrayLike, *, log_weights: ArrayLike | None = None
) -> Estimate:
    r"""Estimate quantiles of a continuous quantity.

    The estimate is the smallest value at which the cumulative weight reaches
    :math:`p`. Its standard error is that of the cumulative weight, which for equal
    weights is :math:`s = \sqrt{p(1-p)/N}`, divided by the density. The reciprocal
    density is the slope of the empirical quantile function over :math:`p \pm 2s`.

    Parameters
    ----------
    values : array_like
        Values at independent draws, which run along the first axis.
    p : float or array_like
        Probabilities, strictly between 0 and 1.
    log_weights : array_like, optional
        Log importance weights, up to a constant; by default all equal.

    Returns
    -------
    Estimate
        With the axes of `p` first, as in `numpy.quantile`. If too few draws lie
        beyond a quantile, its error is NaN and there is a warning.

    Examples
    --------
    >>> z = np.random.default_rng(1).standard_normal(10_000)
    >>> quantile(z, [0.5, 0.975])
    [-0.009 ± 0.013, 1.932 ± 0.026]
    """
    x, weights, n = _weighted("values", values, log_weights)
    levels = numbers("p", p)
    if not ((levels > 0) & (levels < 1)).all():
        raise ValueError(f"p must lie strictly between 0 and 1, not {p!r}.")
    columns = [_quantiles(c, weights, levels.ravel()) for c in x.reshape(len(x), -1).T]
    value, mcse, ratio = np.stack(columns, -1).reshape(3, *levels.shape, *x.shape[1:])
    if np.isnan(mcse).any():
        warnings.warn(
            "Too few draws lie beyond a quantile to estimate it or its error. Take "
            "more draws, or ask for a less extreme p.",
            stacklevel=2,
        )
    return Estimate(value, mcse, ratio / n)


def _quantiles(x: Array, weights: Array, p: Array) -> Array:
    """Return the quantiles of one variable, their errors and their ESS."""
    order = np.argsort(x)
    x, weights = x[order], weights[order]
    cumulative = np.cumsum(weights)

    def position(level: Array) -> Array:
        # The allowance keeps rounding in the sum from moving the answer one place.
        found = np.searchsorted(cumulative, level * cumulative[-1] * (1 - 1e-11))
        return np.minimum(found, len(x) - 1)

    # The influence of a draw on the cumulative weight is 1 - p or -p.
    i, squares = position(p), weights**2
    below = np.cumsum(squares)[i]
    above = np.cumsum(squares[::-1])[::-1][i] - squares[i]
    s = np.sqrt(below * (1 - p) ** 2 + above * p**2)
    mcse = (x[position(p + 2 * s)] - x[position(p - 2 * s)]) / 4
    resolved = (p > 2 * s) & (p + 2 * s < 1) & (i > 0) & (i < len(x) - 1)
    return np.array([x[i], np.where(resolved, mcse, np.nan), p * (1 - p) / s**2])


def bayes_action(
    loss: Callable[[Any, Array], ArrayLike],
    draws: ArrayLike,
    init: ArrayLike,
    *,
    log_weights: ArrayLike | None = None,
) -> Estimate:
    r"""Find the action that minimises the simulated risk.

    The risk is :math:`\sum \bar w_i L(a, X_i)`. The covariance of its minimiser is
    the sandwich :math:`H^{-1} B H^{-1} / N`, where :math:`H` is the Hessian of the
    risk and :math:`B = N \sum \bar w_i^2 \nabla L_i \nabla L_i^\top`.

    Parameters
    ----------
    loss : callable
        ``loss(action, draws)`` returns the loss at every draw. It may have kinks,
        as absolute error does, but not jumps.
    draws : array_like
        Independent draws, along the first axis.
    init : float or array_like
        The action from which a local search starts.
    log_weights : array_like, optional
        Log importance weights, up to a constant; by default all equal.

    Returns
    -------
    Estimate
        With the shape of `init`.

    Examples
    --------
    Squared error gives the mean, and the error of the mean.

    >>> u = np.random.default_rng(1).random(10_000)
    >>> bayes_action(lambda a, x: (a - x) ** 2, u**2, init=0.0)
    0.3360 ± 0.0030
    """
    function("loss", loss)
    x, weights, n = _weighted("draws", draws, log_weights)
    x.flags.writeable = False
    start = numbers("init", init)

    def losses(action: Array) -> Array:
        result = numbers("The loss", loss(action.reshape(start.shape).copy()[()], x))
        if result.shape != weights.shape:
            raise ValueError(
                f"loss(action, draws) must return one number for each of the {len(x)} "
                f"draws, not shape {result.shape}. Do not average over the draws."
            )
        return result

    action, influence = minimise_risk(losses, weights, start.ravel())
    return _from_influence(
        action.reshape(start.shape), influence.reshape(-1, *start.shape), weights, n
    )


def _from_influence(value: Array, influence: Array, weights: Array, n: int) -> Estimate:
    """Attach the error and efficiency implied by each draw's influence."""
    size = np.abs(influence).max(axis=0)
    with np.errstate(invalid="ignore"):  # a constant has no efficiency: 0 / 0
        squares = np.nan_to_num(influence / size) ** 2  # scaled against overflow
        variance = np.tensordot(weights**2, squares, axes=1)
        rne = np.tensordot(weights, squares, axes=1) / (n * variance)
    return Estimate(value[()], size * np.sqrt(variance), rne)


def _weighted(
    name: str, values: ArrayLike, log_weights: ArrayLike | None
) -> tuple[Array, Array, int]:
    """Return the draws that have weight, their weights, and the number of all."""
    x = numbers(name, values)
    if x.ndim == 0 or len(x) < 2 or x.size == 0:
        raise ValueError(
            f"{name} must hold at least two draws on its first axis, not {x.shape}."
        )
    n = len(x)
    weights = normalize(np.zeros(n) if log_weights is None else checked(log_weights))
    if len(weights) != n:
        raise ValueError(
            f"There are {len(weights)} log_weights but {n} {name}: draws must run "
            "along the first axis."
        )
    bad = ~np.isfinite(x).reshape(n, -1).all(axis=1) & (weights > 0)
    if bad.any():
        i = np.argmax(bad)
        raise ValueError(f"{name} must be finite, but {name}[{i}] is {x[i]}.")
    if (effective := 1 / (weights @ weights)) < FEWEST_EFFECTIVE - 1e-9:
        warnings.warn(
            f"The {n} draws count as only {effective:.1f}, too few to trust the "
            "standard error. Take more, or make the weights more even.",
            stacklevel=3,
        )
    return x[weights > 0], weights[weights > 0], n
