"""The leapfrog integrator (chapter 16)."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, function, numbers
from mcmclib.kernels.hamiltonian._metric import Metric

__all__ = ["leapfrog"]


class Leap:
    """One leapfrog step, of a given size and metric.

    `evaluate` returns anything that the caller wants to know of a position, and the
    gradient of log f there.
    """

    def __init__(
        self,
        evaluate: Callable[[Array], tuple[Any, Array]],
        step_size: float | Array,
        metric: Metric,
    ) -> None:
        self._evaluate, self._velocity = evaluate, metric.velocity
        # NumPy multiplies by an array more quickly than by a float.
        self._size, self._half = np.asarray(step_size), np.asarray(step_size / 2)
        self._slope: Array = np.empty(0)
        self._kick: Array = np.empty(0)

    def step(self, x: Array, p: Array, slope: Array) -> tuple[Array, Array, Array, Any]:
        """Return the new x, p and gradient, and then the extra from `evaluate`."""
        # One step's last half kick is the next one's first.
        if slope is not self._slope:
            self._kick = self._half * slope
        p = p + self._kick
        x = x + self._size * self._velocity(p)
        extra, self._slope = self._evaluate(x)
        self._kick = self._half * self._slope
        return x, p + self._kick, self._slope, extra


def leapfrog(
    grad: Callable[[Array], ArrayLike],
    x: ArrayLike,
    p: ArrayLike,
    step_size: float,
    steps: int = 1,
    *,
    cov: ArrayLike | None = None,
) -> tuple[Array, Array]:
    r"""Follow :math:`H(x, p) = -\log f(x) + p^\top M^{-1} p / 2` by leapfrog steps.

    One step of size :math:`\varepsilon` is

    .. math:: p \leftarrow p + \tfrac{\varepsilon}{2} \nabla \log f(x), \quad
              x \leftarrow x + \varepsilon M^{-1} p, \quad
              p \leftarrow p + \tfrac{\varepsilon}{2} \nabla \log f(x).

    The map is reversible and preserves volume. Over a fixed time its error in
    :math:`H` is of order :math:`\varepsilon^2`.

    Parameters
    ----------
    grad : callable
        The gradient of :math:`\log f`. It takes and returns arrays shaped like `x`.
    x, p : array_like
        The first position and momentum, of one shape. Many particles move at once
        if `grad` treats them separately.
    step_size : float
        :math:`\varepsilon`; a negative value runs time backwards.
    steps : int
        The number of steps, :math:`L`.
    cov : array_like, optional
        :math:`M^{-1}`, or its diagonal, for the last axis. By default the identity.

    Returns
    -------
    positions, momenta : ndarray, shape (steps + 1, ...)
        The whole path, with its start.

    Examples
    --------
    For a standard normal target, a time of :math:`\pi` is half an orbit:

    >>> x, p = leapfrog(lambda x: -x, 1.0, 0.0, np.pi / 100, steps=100)
    >>> x[[0, 50, 100]].round(2) + 0
    array([ 1.,  0., -1.])
    """
    function("grad", grad)
    position, momentum = numbers("x", x), numbers("p", p)
    shape, size = position.shape, numbers("step_size", step_size)
    if momentum.shape != shape:
        raise ValueError(f"x has shape {shape}, but p has shape {momentum.shape}.")
    if size.ndim or not np.isfinite(size):
        raise ValueError(f"step_size must be one finite number, not {step_size!r}.")
    metric = Metric(np.array(1.0)) if cov is None else Metric.given(cov)
    if cov is not None and metric.sd.shape != shape[-1:]:
        raise ValueError(
            f"cov is for {metric.sd.size} entries on the last axis of x, but x has "
            f"shape {shape}."
        )

    def evaluate(x: Array) -> tuple[None, Array]:
        slope = numbers("The result of grad", grad(x.copy()))
        if slope.shape != shape:
            raise ValueError(f"grad returned shape {slope.shape}, but x has {shape}.")
        return None, slope

    slope = evaluate(position)[1]
    leap = Leap(evaluate, size, metric)
    positions, momenta = [position], [momentum]
    for _ in range(count("steps", steps)):
        position, momentum, slope, _ = leap.step(position, momentum, slope)
        positions.append(position)
        momenta.append(momentum)
    return np.array(positions), np.array(momenta)
