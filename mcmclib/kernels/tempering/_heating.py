"""A target with one factor raised to a power, and ladders of them (chapter 17)."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, numbers
from mcmclib.kernel import Kernel, Point, State
from mcmclib.kernel._state import as_blocks, copied, each, position_only, select
from mcmclib.target import Target, as_target

#: Makes the kernel for one rung, as `RandomWalk` itself does.
KernelFor: TypeAlias = Callable[[Target], Kernel]


def _gradients(part: Target, points: Point) -> Mapping[str, Any]:
    """Return a target's gradient at many points, block by block."""
    assert part.grad is not None
    if part.vectorized:
        raw = part.grad(copied(points))
    else:
        raw = [part.grad(point) for point in each(points)]
        if isinstance(raw[0], Mapping):
            raw = {name: [one[name] for one in raw] for name in raw[0]}
    return raw if isinstance(raw, Mapping) else {"x": raw}


class Heated(Target):
    """The density base * factor ** beta, with the gradient and support of its parts."""

    def __init__(self, factor: Any, beta: float, base: Any = None) -> None:
        self.beta = float(beta)
        self._factor = as_target(factor)
        self._base = None if base is None else as_target(base)
        if self.beta == 0 and base is None:
            raise ValueError(
                "At beta = 0 the heated density is flat, and has no integral. Keep "
                "beta above 0, or heat the likelihood alone by giving prior=."
            )
        parts = [p for p in (self._base, self._factor) if p is not None]
        powers = (self._base, 1.0), (self._factor, self.beta)
        self._powers = [(part, power) for part, power in powers if part and power]
        smooth = all(part.grad is not None for part in parts)
        super().__init__(self._log_density, self._grad if smooth else None, True)
        self.key = self
        self.discrete = any(part.discrete for part in parts)
        for part in parts:
            for name, (low, high) in part.bounds.items():
                other = self.bounds.get(name, (low, high))
                self.bounds[name] = np.fmax(low, other[0]), np.fmin(high, other[1])
            for name, kind in part.constraints.items():
                if (first := self.constraints.setdefault(name, kind)) != kind:
                    raise ValueError(
                        f"{name!r} has the constraint {first!r} in one part of the "
                        f"density and {kind!r} in the other. Give it one."
                    )

    def logs_at(self, points: Point) -> Array:
        """Return the logs of the base and of the unheated factor, as two columns."""
        logs = np.zeros((len(next(iter(as_blocks(points).values()))), 2))
        if self._base is not None:
            logs[:, 0] = self._base.log_density_at(points)
        # A likelihood need not be defined where the prior is zero.
        rows = np.flatnonzero(logs[:, 0] > -np.inf)
        if rows.size:
            logs[rows, 1] = self._factor.log_density_at(select(points, rows))
        return logs

    def logs(self, state: State) -> Array:
        """Return `logs_at` for a state, from its cache if possible."""
        if self._base is not None:
            return self.logs_at(state.point)
        logs = np.zeros((state.chains, 2))
        logs[:, 1] = self.current(state) / self.beta
        return logs

    def joined(self, logs: Array) -> Array:
        """Return the log density, given `logs`. Even zero to the power 0 is one."""
        return logs[:, 0] + self.beta * logs[:, 1] if self.beta else logs[:, 0]

    def _log_density(self, points: Point) -> Array:
        if self._base is None:
            return self.beta * self._factor.log_density_at(points)
        if self.beta == 0:
            return self._base.log_density_at(points)
        return self.joined(self.logs_at(points))

    def _grad(self, points: Point) -> Point:
        # A part may leave out the blocks that it does not involve.
        total: dict[str, Array] = {}
        for part, power in self._powers:
            for name, value in _gradients(part, points).items():
                total[name] = total.get(name, 0) + power * np.asarray(value, float)
        return total if isinstance(points, dict) else total.get("x", total)

    def check_start(self, state: State) -> None:
        # The parts know best what is wrong with them.
        for part, _ in self._powers:
            part.check_start(position_only(state))


def ladder(betas: ArrayLike) -> Array:
    """Return inverse temperatures that fall from 1."""
    values = numbers("betas", betas)
    falling = values.ndim == 1 and len(values) > 1 and np.all(np.diff(values) < 0)
    if not (falling and abs(values[0] - 1) < 1e-12 and values[-1] >= 0):
        raise ValueError(
            "betas must be two or more inverse temperatures that fall from 1 towards "
            f"0, such as np.geomspace(1, 0.01, 6); got {values}."
        )
    values[0] = 1
    return values


def kernel_for(make: KernelFor, target: Target) -> Kernel:
    """Call the user's function from a target to a kernel."""
    kernel = make(target) if callable(make) else None
    if not isinstance(kernel, Kernel):
        raise TypeError(
            "kernel must be a function that makes a kernel for any target, such as "
            "RandomWalk itself or lambda target: RandomWalk(target, scale=2); got "
            f"{make!r:.80}."
        )
    return kernel
