"""Coupling from the past between a least and a greatest state (chapter 20)."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, function, unmasked
from mcmclib.kernel._state import describe, stacked
from mcmclib.kernel._vectorized import VECTORIZED_HINT
from mcmclib.perfect._past import MAX_STEPS, ExactDraws, checked_size, from_the_past

#: The length of the trial run that looks for faults in an update.
_TRIAL_STEPS = 20


class _Update:
    """The user's update and order, applied to many states and checked."""

    def __init__(self, update: Any, precedes: Any, vectorized: bool) -> None:
        self._update = function("update", update)
        self._precedes = None if precedes is None else function("precedes", precedes)
        self._vectorized = vectorized

    def _apply(self, f: Any, a: Array, b: Array) -> Array:
        a, b = a.copy(), b.copy()
        results = f(a, b) if self._vectorized else list(map(f, a, b))
        return np.array(unmasked("The result of update or precedes", results))

    def __call__(self, x: Array, u: Array) -> Array:
        new = self._apply(self._update, x, u)
        if new.dtype.kind not in "biuf" or not np.isfinite(new).all():
            raise ValueError(
                f"update must return finite numbers, not {describe(new[:1])}. Is a "
                "return statement missing?"
            )
        if new.shape != x.shape:
            raise ValueError(
                f"update must return a state like bottom, of shape {x.shape[1:]}, but "
                f"gave shape {new.shape} for {len(x)} of them. "
                + VECTORIZED_HINT
                * self._vectorized
            )
        return new

    def check_order(self, low: Array, high: Array, fault: str) -> None:
        """Raise an error unless each of `low` precedes its partner in `high`."""
        if self._precedes is None:
            ordered = low <= high
        else:
            ordered = self._apply(self._precedes, low, high)
        if not ordered.all():
            i = np.argwhere(np.logical_not(ordered))[0, 0] if ordered.ndim else 0
            raise ValueError(
                f"{fault}: {describe(low[i])} should precede {describe(high[i])}. Two "
                "paths would not bound the rest, and the draws would be biased. Give "
                "the right order as precedes, or use perfect.finite, which needs none."
            )

    def step_in_order(self, paths: list[Array], u: Array) -> list[Array]:
        """Advance paths listed from low to high, which must stay so."""
        paths = [self(x, u) for x in paths]
        for i in range(1, len(paths)):
            self.check_order(paths[i - 1], paths[i], "update is not monotone")
        return paths

    def trial(self, extremes: Array, shape: tuple[int, ...]) -> None:
        """Look for faults at states between the extremes, which CFTP may not visit."""
        rng = np.random.default_rng(0)  # Its own stream leaves the draws unchanged.
        n = next(n for n in range(7, 99) if n not in extremes.shape + shape)
        bottom, top = (np.repeat(x[None], n, axis=0) for x in extremes)
        x = extremes[np.arange(n) % 2]
        for _ in range(_TRIAL_STEPS):
            self.check_order(bottom, x, "bottom is not the least state")
            self.check_order(x, top, "top is not the greatest state")
            u = rng.random((n, *shape))
            new = self.step_in_order([bottom, x, top], u)[1]
            alone = [self(x[[i]], u[[i]])[0] for i in range(n)]
            if not np.allclose(new, alone, rtol=1e-9, atol=0):
                raise ValueError(
                    "update gave two results for the same x and u. All its randomness "
                    "must come from u. " + VECTORIZED_HINT * self._vectorized
                )
            x = new


def monotone(
    update: Callable[[Any, Any], Any],
    bottom: ArrayLike,
    top: ArrayLike,
    size: int | None = None,
    *,
    uniforms: int | tuple[int, ...] | None = None,
    precedes: Callable[[Any, Any], Any] | None = None,
    vectorized: bool = False,
    max_steps: int = MAX_STEPS,
    rng: Seed = None,
) -> ExactDraws:
    r"""Draw exactly from the invariant law of a chain whose update keeps an order.

    The chain is :math:`X_{n+1} = \psi(X_n, U_n)`. If :math:`x \preceq y` implies
    :math:`\psi(x, u) \preceq \psi(y, u)` for every :math:`u`, the paths from the
    least and the greatest state enclose all others, and only they are followed.

    Parameters
    ----------
    update : callable
        ``update(x, u)`` is :math:`\psi`. It must have no randomness but `u`.
    bottom, top : float or array_like
        The least and the greatest state.
    uniforms : int or tuple of int, optional
        The shape of `u`, whose entries are independent and uniform on [0, 1). By
        default it is the shape of a state.
    precedes : callable, optional
        ``precedes(x, y)`` tells whether :math:`x \preceq y`. By default, each entry
        of x must be at most that of y.
    vectorized : bool
        Whether both functions take many states at once, along a first axis.
    size, max_steps, rng
        As in `finite`. A draw that needs more than `max_steps` is a RuntimeError.

    Returns
    -------
    ExactDraws

    Raises
    ------
    ValueError
        If the order is seen to fail, in a short trial or in the run. Passing these
        checks does not prove that the update is monotone: you must.

    Examples
    --------
    A fair walk on 0, ..., 4 that is held at the ends has a uniform invariant law:

    >>> def walk(x, u):
    ...     return np.clip(x + np.where(u < 0.5, -1, 1), 0, 4)
    >>> round(monotone(walk, 0, 4, size=1000, vectorized=True, rng=1).points.mean())
    2
    """
    step = _Update(update, precedes, bool(vectorized))
    ends = unmasked("bottom or top", [bottom, top])
    try:
        extremes = stacked(ends).blocks["x"]
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            "bottom and top must be numbers, or arrays of numbers of the same shape."
        ) from None
    shape = extremes.shape[1:]
    if uniforms is not None:
        shape = tuple(count("uniforms", n) for n in np.ravel(uniforms).tolist())
    checked_size(size, max(shape, extremes.shape[1:], key=math.prod))
    step.trial(extremes, shape)

    def run(rows: Array, numbers: Iterator[Array]) -> Array:
        paths = [np.repeat(x[None], len(rows), axis=0) for x in extremes]
        for u in numbers:
            paths = step.step_in_order(paths, u)
        return np.array(paths)

    return from_the_past(run, shape, size, max_steps, rng)
