"""A pair of moves between two models, and its numerical check (chapter 18)."""

import math
from collections.abc import Callable
from itertools import combinations
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import (
    Array,
    count,
    function,
    numbers,
    one_number,
    positive,
    unmasked,
)
from mcmclib.jump._padding import function_pair
from mcmclib.kernel._state import describe

Map: TypeAlias = Callable[[Array, Array], ArrayLike]
Noise: TypeAlias = tuple[Callable[..., Any], ...]

_NO_NOISE = (lambda theta, rng: (), lambda u, theta: 0.0)
#: Relative steps for the differences; no one step suits every map.
_STEPS = (1e-6, 1e-8, 1e-4, 1e-10, 1e-2)
#: How closely two logarithms of a Jacobian must agree.
_TOLERANCE = 1e-3


class Move:
    r"""A move from one model to another, together with the move that undoes it.

    From :math:`\theta`, draw noise :math:`u \sim q(\cdot \mid \theta)` and apply an
    invertible, differentiable map :math:`(\theta', u') = g(\theta, u)`. The way back
    draws :math:`u' \sim q'(\cdot \mid \theta')` and applies :math:`g^{-1}`. The
    dimensions must match: :math:`(\theta, u)` is as long as :math:`(\theta', u')`.

    All the noise is continuous. For a discrete choice, such as which component to
    split, give one `Move` for each possibility.

    Parameters
    ----------
    source, destination : int
        The models of :math:`\theta` and :math:`\theta'`.
    forward, backward : callable
        :math:`g` and :math:`g^{-1}`. Each takes two vectors, the parameters and the
        noise, and returns one: the new parameters followed by the new noise.
    log_jacobian : float or callable
        :math:`\log |\det \partial g / \partial(\theta, u)|`, as a constant or as a
        function of ``(theta, u)``.
    noise, noise_back : pair of callables, optional
        :math:`q` and :math:`q'`, each as ``draw(theta, rng)`` and
        ``log_density(u, theta)``. The density must keep its normalising constant.
        Leave one out if that direction needs no noise.
    weight : float
        In either model, this move is tried with probability proportional to it.

    Examples
    --------
    Split one mean into two that lie either side of it; merge two by averaging:

    >>> from scipy.stats import norm
    >>> split = Move(
    ...     1, 2,
    ...     forward=lambda mu, u: [mu[0] + u[0], mu[0] - u[0]],
    ...     backward=lambda mu, u: [(mu[0] + mu[1]) / 2, (mu[0] - mu[1]) / 2],
    ...     log_jacobian=np.log(2),
    ...     noise=(lambda mu, rng: rng.normal(), lambda u, mu: norm.logpdf(u)),
    ... )
    >>> print(f"{np.exp(split.numerical_log_jacobian([0.3], [1.2])):.4f}")
    2.0000
    """

    def __init__(
        self,
        source: int,
        destination: int,
        forward: Map,
        backward: Map,
        log_jacobian: float | Callable[[Array, Array], float],
        *,
        noise: Noise | None = None,
        noise_back: Noise | None = None,
        weight: float = 1.0,
    ) -> None:
        self.source = count("source", source, minimum=0)
        self.destination = count("destination", destination, minimum=0)
        self._maps = function("forward", forward), function("backward", backward)
        if not callable(log_jacobian):
            constant = numbers("log_jacobian", log_jacobian)
            if constant.ndim or not np.isfinite(constant):
                raise ValueError(
                    f"log_jacobian must be a finite number or a function: {constant}."
                )
            log_jacobian = float(constant)
        self._log_jacobian = log_jacobian
        self._noises = tuple(
            _NO_NOISE if pair is None else function_pair(name, pair)
            for name, pair in [("noise", noise), ("noise_back", noise_back)]
        )
        self._weight = float(positive("weight", weight))

    def numerical_log_jacobian(
        self, theta: ArrayLike, u: ArrayLike = (), *, step: float = 1e-6
    ) -> float:
        """Find `log_jacobian` at a point from `forward`, by central differences.

        `step` is relative to each entry, and it is an error if its effect is lost in
        rounding. `ReversibleJump` makes this comparison for every move before it
        samples.
        """
        size = np.size(theta)
        z = np.append(numbers("theta", theta), numbers("u", u))
        steps = float(positive("step", step)) * np.where(z == 0, 1.0, np.abs(z))
        ends = [
            self._apply(False, end[:size], end[size:])
            for end in [*(z + np.diag(steps)), *(z - np.diag(steps))]
        ]
        up, down = np.reshape(ends, (2, len(z), len(z)))
        lost = np.all(np.abs(up - down) < 1000 * np.spacing(np.abs(up)), axis=1)
        if lost.any():
            raise ValueError(
                self._name(f"a step of {steps[lost][0]:.1g} in entry {lost.argmax()} ")
                + "of (theta, u) changes forward by little more than rounding error. "
                "Give a larger step, and check that forward depends on that entry."
            )
        matrix = (up - down) / (2 * steps[:, None])
        return float(np.linalg.slogdet(matrix)[1])

    def _name(self, part: str) -> str:
        return f"In the move from model {self.source} to {self.destination}, {part}"

    def _apply(self, back: bool, theta: Array, u: Array) -> Array:
        result = unmasked("A move's result", self._maps[back](theta.copy(), u.copy()))
        try:
            z = np.array(result, dtype=float, ndmin=1)
        except (TypeError, ValueError):
            z = np.empty((0, 0))
        if result is None or z.shape != (len(theta) + len(u),):
            raise ValueError(
                self._name("backward" if back else "forward")
                + f" took {len(theta)} parameters and {len(u)} noise values, so it "
                f"must return one vector of {len(theta) + len(u)} numbers, not "
                f"{result!r:.80}. Return the new parameters and then the new noise."
            )
        return z

    def _jacobian(self, theta: Array, u: Array) -> float:
        if not callable(self._log_jacobian):
            return self._log_jacobian
        return one_number(
            "The result of log_jacobian", self._log_jacobian(theta.copy(), u.copy())
        )


class Direction(NamedTuple):
    """One half of a `Move`, arriving in a model with `size` parameters."""

    move: Move
    back: bool
    destination: int
    size: int

    def propose(
        self, theta: Array, rng: np.random.Generator
    ) -> tuple[Array, Array, Array]:
        """Return the noise, the new parameters, and the noise that would undo them."""
        u = self._draw(self.back, theta, rng)
        z = self.move._apply(self.back, theta, u)
        if len(z) < self.size:
            raise ValueError(self._mismatch(len(theta), len(u), 0))
        return u, z[: self.size], z[self.size :]

    def log_factor(self, theta: Array, u: Array, new: Array, u_new: Array) -> float:
        """Return the log of the Jacobian times the ratio of the noise densities."""
        out, back = (
            self._log_q(self.back, u, theta),
            self._log_q(not self.back, u_new, new),
        )
        if not math.isfinite(out):
            raise ValueError(
                self.move._name(f"the noise {describe(u)} was drawn, but its log ")
                + f"density is {out}. The two must describe the same distribution."
            )
        if back == -math.inf:  # The way back would never draw this noise.
            return back
        if self.back:
            return back - out - self.move._jacobian(new, u_new)
        return back - out + self.move._jacobian(theta, u)

    def check(
        self,
        theta: Array,
        log_density: Callable[[Array], float],
        rng: np.random.Generator,
    ) -> None:
        """Test the dimensions, inverse and Jacobian at a proposal from `theta`."""
        for _ in range(20):
            u, new, u_new = self.propose(theta, rng)
            if log_density(new) > -math.inf:
                break
        else:
            return
        wanted = len(self._draw(not self.back, new, rng))
        if wanted != len(u_new):
            raise ValueError(self._mismatch(len(theta), len(u), wanted))
        if self._log_q(not self.back, u_new, new) == -math.inf:
            return
        z, again = np.append(theta, u), self.move._apply(not self.back, new, u_new)
        rounding = 1e-9 * np.abs([*z, *new, *u_new]).max(initial=0)
        if not np.allclose(again, z, rtol=1e-5, atol=rounding):
            raise ValueError(
                self.move._name("backward is not the inverse of forward: ")
                + f"{describe(z)} went there and back to {describe(again)}. Each must "
                "return the new parameters and then the noise that undoes the move."
            )
        self._check_jacobian(*((new, u_new) if self.back else (theta, u)))

    def _check_jacobian(self, theta: Array, u: Array) -> None:
        given, found = self.move._jacobian(theta, u), []
        for step in _STEPS:
            try:
                found.append(self.move.numerical_log_jacobian(theta, u, step=step))
            except (ArithmeticError, ValueError):  # Outside the domain, or too short.
                continue
            if abs(found[-1] - given) < _TOLERANCE:
                return
        # The differences are believed only if two steps agree with each other.
        for a, b in combinations(found, 2):
            if abs(a - b) < _TOLERANCE / 10:
                raise ValueError(
                    self.move._name(f"log_jacobian is {given:.6g} at ")
                    + f"theta={describe(theta)}, u={describe(u)}, but differences of "
                    f"forward give {a:.6g}. It must be the log of the absolute "
                    "determinant of the derivative with respect to theta and u."
                )

    def _draw(self, back: bool, theta: Array, rng: np.random.Generator) -> Array:
        u = self.move._noises[back][0](theta.copy(), rng)
        return numbers("The noise that draw returns", u).ravel()

    def _log_q(self, back: bool, u: Array, theta: Array) -> float:
        value = self.move._noises[back][1](u.copy(), theta.copy())
        return one_number("The log density of the noise", value)

    def _mismatch(self, size: int, noise: int, noise_new: int) -> str:
        return self.move._name(
            f"the dimensions do not match: {size} parameters and {noise} noise values "
            f"on one side, {self.size} and {noise_new} on the other. Give noise and "
            "noise_back that make the totals equal."
        )
