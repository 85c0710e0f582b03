"""Laplace's approximation to a marginal density (chapter 1)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, numbers
from mcmclib.mode import normal_approximation
from mcmclib.target import Target, as_target

__all__ = ["laplace_marginal"]


def laplace_marginal(
    target: Any, init: ArrayLike, values: ArrayLike, *, index: int = 0
) -> Array:
    r"""Approximate the log marginal density of one coordinate, up to :math:`\log Z`.

    With that coordinate held at :math:`u`, let :math:`\hat v_u` maximise
    :math:`\log f` over the other :math:`d - 1`, and let :math:`H_u` be minus the
    Hessian in them. Then

    .. math::

        \int f(u, v)\,dv \approx
        (2\pi)^{(d-1)/2} \, f(u, \hat v_u) \, (\det H_u)^{-1/2}.

    Parameters
    ----------
    target : callable, frozen distribution or Target
        The log density of a vector, up to a constant. If it has bounds, the other
        coordinates are approximated on their log or logit scales. It may not have
        constraints.
    init : array_like
        A point at which the density is positive, best near the mode.
    values : array_like
        The values :math:`u`, which must be inside the support.
    index : int
        The coordinate to keep.

    Returns
    -------
    ndarray
        The logarithm of the approximation, with the shape of `values`. For a
        density, exponentiate it and divide by its numerical integral.

    Examples
    --------
    The result is exact when the other coordinates are normal given this one.

    >>> def log_f(x):
    ...     return -x[0] ** 2 / 2 - (x[1] - x[0]) ** 2 / 2 - np.log(2 * np.pi) / 2
    >>> laplace_marginal(log_f, init=[0.0, 0.0], values=[1.0, 2.0]).round(4)
    array([-0.5, -2. ])
    """
    target = as_target(target)
    if target.constraints:
        raise ValueError(
            "laplace_marginal holds one entry and frees the rest, so it cannot honour "
            "the target's constraints. Write the density, with its Jacobian, in "
            "variables that each have their own range, or use mcmclib.sample."
        )
    start, grid = numbers("init", init), numbers("values", values)
    if start.ndim != 1 or len(start) < 2:
        raise ValueError(f"init must be a vector of two or more numbers, not {init!r}.")
    if count("index", index, minimum=0) >= len(start):
        raise ValueError(f"index must be below {len(start)}, not {index}.")

    flat, result = grid.ravel(), np.empty(grid.size)
    order = np.argsort(flat)
    split = np.searchsorted(flat[order], start[index])
    # Work outwards from init, so that each search starts from a neighbour's answer.
    for side in (order[split:], order[:split][::-1]):
        rest = np.delete(start, index)
        for i in side:
            try:
                fit = normal_approximation(
                    _held(target, len(start), index, flat[i]), rest
                )
            except ValueError as error:
                raise ValueError(
                    f"Laplace's method failed with coordinate {index} held at "
                    f"{flat[i]:g}; try a narrower range of values. {error}"
                ) from error
            result[i] = fit.log_normalizer
            if not target.bounds:  # with bounds, the mode is on another scale
                rest = fit.mode
    return result.reshape(grid.shape)[()]


def _held(target: Target, dimension: int, index: int, value: float) -> Target:
    """Return the target as a function of all the coordinates but one."""
    bounds = None
    if "x" in target.bounds:
        pairs = np.broadcast_to(np.stack(target.bounds["x"], -1), (dimension, 2))
        bounds = np.delete(pairs, index, axis=0)
    return Target(
        lambda rest: target.log_density_at(np.insert(rest, index, value, axis=1)),
        vectorized=True,
        bounds=bounds,
    )
