"""Adaptive rejection sampling for log-concave densities (chapter 3).

A Gibbs sampler asks for one draw from each of very many densities, so this file
works with Python floats: on a handful of points, arrays would be slower.
"""

from bisect import bisect_left
from collections.abc import Callable
from itertools import accumulate, pairwise
from math import exp, expm1, inf, isfinite, log, log1p, prod
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, function, one_number
from mcmclib.variates._common import Size, draw_shape, finite

MAX_REJECTIONS = 1000  # in a row; each one refines the envelope
_ADVICE = (
    "Adaptive rejection takes one density at a time: sum over data, and loop over "
    "chains."
)


def adaptive_rejection(
    log_density: Callable[[float], Any],
    init: ArrayLike,
    size: Size = None,
    *,
    low: float = -inf,
    high: float = inf,
    grad: Callable[[float], Any] | None = None,
    rng: Seed = None,
) -> Array:
    r"""Draw exactly from a log-concave density of one variable.

    A concave :math:`\log f` lies above its chords, and below its tangents and
    the extensions of its chords. These lines give a piecewise exponential
    envelope and a squeeze, and every evaluation of :math:`f` tightens both.

    Parameters
    ----------
    log_density : callable
        Maps a float to the log density there, up to a constant. It must be
        concave, and is called only strictly between `low` and `high`.
    init : float or sequence of float
        One or more points where the density is positive; more are added until
        the envelope is integrable. They affect the cost but not the law of the
        draws, so in a Gibbs sampler the current value is a good choice.
    size : int or tuple of int, optional
        Shape of the result. By default, one number.
    low, high : float
        The ends of the support.
    grad : callable, optional
        The derivative of `log_density`. Without it, chords replace tangents.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray
        Independent draws.

    Raises
    ------
    ValueError
        If the points evaluated show that the density is not log-concave or not
        integrable. A violation where no point falls cannot be seen, so the
        absence of an error does not prove concavity.

    Examples
    --------
    Gamma(3, 1), whose mean is 3:

    >>> x = adaptive_rejection(lambda x: 2 * np.log(x) - x, 1.0, 2000, low=0, rng=1)
    >>> print(x.mean().round())
    3.0
    """
    shape = draw_shape(size)
    uniform = np.random.default_rng(rng).random
    hull = _Hull(log_density, grad, init, low, high)

    def draw() -> float:
        for _ in range(MAX_REJECTIONS):
            x, ceiling = hull.propose(uniform(), uniform())
            level = ceiling + log1p(-uniform())
            if level <= hull.squeeze(x):
                return x
            value = hull.evaluate(x)
            hull.refine(x, value)
            if level <= value:
                return x
        raise ValueError(
            f"{MAX_REJECTIONS} proposals in a row were rejected near x = {x}. The "
            "density may be narrower than floating point can resolve: shift and "
            "rescale the variable."
        )

    return np.array([draw() for _ in range(prod(shape))]).reshape(shape)[()]


class _Hull:
    """Piecewise linear bounds on a concave function, from the points seen so far."""

    def __init__(
        self,
        log_density: Callable[[float], Any],
        grad: Callable[[float], Any] | None,
        init: ArrayLike,
        low: float,
        high: float,
    ) -> None:
        self.log_density = function("log_density", log_density)
        self.grad = None if grad is None else function("grad", grad)
        self.low = one_number("low", low, _ADVICE)
        self.high = one_number("high", high, _ADVICE)
        self.x: list[float] = []
        self.y: list[float] = []
        self.tangent: list[float] = []
        # Each piece is a line's higher end, its height there, its slope, and the
        # signed distance to its other end.
        self.pieces: list[tuple[float, float, float, float]] = []
        self.cumulative: list[float] = []

        for x in finite("init", init).ravel().tolist():
            value = self.evaluate(x)
            if value == -inf:
                raise ValueError(
                    f"init must lie strictly between low = {low} and high = {high}, "
                    f"where the density is positive, but includes {x}."
                )
            self.add(x, value)
        if not self.x:
            raise ValueError("init must hold at least one point.")
        self.step_out()

    def step_out(self) -> None:
        """Add points until there are three, and each unbounded tail falls."""
        x, y = self.x, self.y
        room = min(x[0] - self.low, self.high - x[-1])
        first = (x[-1] - x[0]) or min(room / 2, max(1.0, abs(x[0]) / 2))
        for end, step in (0, -first), (-1, first):
            while (self.high if end else -self.low) == inf and y[end] >= max(y) - 1:
                if abs(step) > 1e300:
                    raise ValueError(
                        f"The density does not fall as x goes to {step * inf}, so it "
                        "is not integrable. Check its sign, or pass low and high."
                    )
                self.add(x[end] + step, self.evaluate(x[end] + step))
                step *= 2
        for _ in range(MAX_REJECTIONS):
            if len(x) >= 3:
                return
            knots = [k for k in (self.low, *x, self.high) if isfinite(k)]
            middle = sum(max(pairwise(knots), key=lambda k: k[1] - k[0])) / 2
            self.add(middle, self.evaluate(middle))
        raise ValueError(f"The density is positive only at {x}, not on an interval.")

    def evaluate(self, x: float) -> float:
        """Return the log density, which is -inf off the support."""
        if not self.low < x < self.high:
            return -inf
        value = one_number("The result of log_density", self.log_density(x), _ADVICE)
        if not value < inf:
            raise ValueError(
                f"log_density({x}) is {value}. If that point is outside the "
                "support, pass low and high."
            )
        return value

    def refine(self, x: float, value: float) -> None:
        """Use an evaluated proposal to tighten the bounds."""
        i = bisect_left(self.x, x)
        left = self.x[i - 1] if i else self.low
        right = self.x[i] if i < len(self.x) else self.high
        # A point that crowds its neighbour teaches little and gives a chord that
        # is mostly rounding error. Halving the gap always makes progress.
        if min(x - left, right - x) < 1e-3 * (right - left) < inf:
            x = (left + right) / 2
            value = self.evaluate(x)
        self.add(x, value)

    def add(self, x: float, value: float) -> None:
        """Record a point, and check that the function still looks concave."""
        i = bisect_left(self.x, x)
        if i < len(self.x) and self.x[i] == x:
            return
        self.pieces = []
        if value == -inf:  # The support is an interval, so it ends before x.
            if i == 0:
                self.low = max(self.low, x)
            elif i == len(self.x):
                self.high = min(self.high, x)
            else:
                raise _not_concave(x)
            return
        self.x.insert(i, x)
        self.y.insert(i, value)
        if self.grad is not None:
            slope = one_number("The result of grad", self.grad(x), _ADVICE)
            if not isfinite(slope):
                raise ValueError(f"grad({x}) must be finite, not {slope}.")
            self.tangent.insert(i, slope)
        self.check_near(i)

    def check_near(self, i: int) -> None:
        """Compare point i and its neighbours with their chords and tangents."""
        x, y, n = self.x, self.y, len(self.x)
        for j in range(max(i - 1, 1), min(i + 2, n - 1)):
            share = (x[j] - x[j - 1]) / (x[j + 1] - x[j - 1])
            if _exceeds((1 - share) * y[j - 1] + share * y[j + 1], y[j]):
                raise _not_concave(x[j])
        for j in range(max(i - 1, 0), min(i + 2, n)) if self.tangent else ():
            for at, to in (i, j), (j, i):
                rise = self.tangent[at] * (x[to] - x[at])
                if _exceeds(y[to] - y[at], rise, abs(y[at])):
                    raise _not_concave(x[at], ", or grad is wrong there")

    def build(self) -> None:
        """Cut the envelope into exponential pieces, and find their masses."""
        x, y, n = self.x, self.y, len(self.x)
        chord = [(y[i + 1] - y[i]) / (x[i + 1] - x[i]) for i in range(n - 1)]
        # Slopes of lines through each point that bound the function on its right
        # and on its left. An outermost point has no chord to extend inwards.
        rightward = self.tangent or [inf, *chord]
        leftward = self.tangent or [*chord, -inf]
        cuts = [self.low]
        for i in range(n - 1):
            a, b = rightward[i], leftward[i + 1]
            share = 1.0 if b == -inf else (chord[i] - b) / (a - b) if a > b else 0.5
            cut = x[i + 1] if share >= 1 else x[i] + share * (x[i + 1] - x[i])
            cuts.append(max(cut, x[i]))
        cuts.append(self.high)

        log_masses = []
        for i in range(n):
            for slope, start, stop in (
                (leftward[i], cuts[i], x[i]),
                (rightward[i], x[i], cuts[i + 1]),
            ):
                if start < stop:
                    top, foot = (stop, start) if slope > 0 else (start, stop)
                    height = y[i] + slope * (top - x[i])
                    fall = slope * (foot - top)
                    area = -expm1(fall) / abs(slope) if fall else stop - start
                    self.pieces.append((top, height, slope, foot - top))
                    log_masses.append(height + log(area))
        largest = max(log_masses)
        self.cumulative = list(accumulate(exp(m - largest) for m in log_masses))

    def propose(self, u: float, v: float) -> tuple[float, float]:
        """Turn two uniforms into a draw from the envelope, and its log height."""
        if not self.pieces:
            self.build()
        piece = bisect_left(self.cumulative, (1 - u) * self.cumulative[-1])
        top, height, slope, reach = self.pieces[piece]
        fall = slope * reach
        step = log1p(v * expm1(fall)) / slope if fall else v * reach
        return top + step, height + slope * step

    def squeeze(self, x: float) -> float:
        """Return the height at x of the chord beneath the function."""
        i = bisect_left(self.x, x)
        if not 0 < i < len(self.x):
            return -inf
        share = (x - self.x[i - 1]) / (self.x[i] - self.x[i - 1])
        return (1 - share) * self.y[i - 1] + share * self.y[i]


def _exceeds(a: float, b: float, scale: float = 0.0) -> bool:
    """Say whether a is above b by more than rounding error can explain."""
    return a - b > 1e-6 + 1e-12 * (abs(b) + scale)


def _not_concave(x: float, alternative: str = "") -> ValueError:
    return ValueError(
        f"The density is not log-concave near x = {x:.6g}{alternative}. Without "
        "concavity, use accept_reject or a Markov chain such as a slice sampler."
    )
