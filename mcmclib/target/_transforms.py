"""The map between the moving entries x, as one vector, and free ones z (chapter 8).

A bounded entry is mapped to log(x - low), log(high - x) or a logit. A constrained
block is mapped as a whole, and may have fewer free coordinates than entries.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmclib._arguments import Array
from mcmclib._special import expit
from mcmclib.kernel._selection import Selection
from mcmclib.target._constraints import Constraint, constraint


class Unconstraining:
    """The map between bounded x and free z, entry by entry along the last axis."""

    def __init__(self, low: Array, high: Array) -> None:
        below, above = np.isfinite(low), np.isfinite(high)
        self.one = np.flatnonzero(below ^ above)
        self.edge = np.where(below, low, high)[self.one]
        self.sign = np.where(below, 1.0, -1.0)[self.one]
        self.two = np.flatnonzero(below & above)
        self.low, self.high = low[self.two], high[self.two]
        self.width = self.high - self.low
        #: How far each z can go before x is rounded to a limit, or overflows.
        self.reach = np.where(below & above, 30, np.where(below | above, 300, np.inf))
        #: Which entries of z each stand for one entry of x.
        self.entrywise = np.ones(len(low), bool)

    def free(self, x: Array) -> Array:
        """Map x to z."""
        z = x.astype(float)
        if self.one.size:
            z[..., self.one] = np.log(self.sign * (x[..., self.one] - self.edge))
        if self.two.size:
            inner = x[..., self.two]
            z[..., self.two] = np.log(inner - self.low) - np.log(self.high - inner)
        return z

    def bounded(self, z: Array) -> Array:
        """Map z to x."""
        x = z.copy()
        if self.one.size:
            x[..., self.one] = self.edge + self.sign * np.exp(z[..., self.one])
        if self.two.size:
            x[..., self.two] = self.low + self.width * expit(z[..., self.two])
        return x

    def log_jacobian(self, z: Array) -> Array:
        """Return log |det dx/dz|."""
        total = z[..., self.one].sum(axis=-1)
        if self.two.size:
            size = np.abs(z[..., self.two])
            terms = np.log(self.width) - size - 2 * np.log1p(np.exp(-size))
            total = total + terms.sum(axis=-1)
        return total

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        """Turn the gradient of log f in x into that of the free density in z."""
        result = gradient.astype(float)
        if self.one.size:
            slope = self.sign * np.exp(z[..., self.one])
            result[..., self.one] = result[..., self.one] * slope + 1
        if self.two.size:
            p = expit(z[..., self.two])
            slope = self.width * p * (1 - p)
            result[..., self.two] = result[..., self.two] * slope + 1 - 2 * p
        return result


class _Constrained:
    """A constraint's map for a flattened block, which may hold many of its values."""

    def __init__(self, each: Constraint, shape: tuple[int, ...]) -> None:
        self._each = each
        self._x = (-1, *shape[-each.axes :])
        self._z = (math.prod(shape[: -each.axes]), each.size)
        self.reach = np.full(math.prod(self._z), 30.0)
        self.entrywise = np.zeros(len(self.reach), bool)

    def holds(self, x: Array) -> Array:
        return np.asarray(self._each.holds(_split(x, self._x)).all(axis=-1))

    def free(self, x: Array) -> Array:
        return self._each.free(_split(x, self._x)).reshape(*x.shape[:-1], -1)

    def bounded(self, z: Array) -> Array:
        return self._each.natural(_split(z, self._z)).reshape(*z.shape[:-1], -1)

    def log_jacobian(self, z: Array) -> Array:
        return self._each.log_jacobian(_split(z, self._z)).sum(axis=-1)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        parts = _split(z, self._z), _split(gradient, self._x)
        return self._each.free_gradient(*parts).reshape(z.shape)


def _split(flat: Array, shape: tuple[int, ...]) -> Array:
    return flat.reshape(flat.shape[:-1] + shape)


class _Part(NamedTuple):
    """One block's map, and where the block lies in x and in z."""

    map: Unconstraining | _Constrained
    x: slice
    z: slice


class Blockwise:
    """The same map as `Unconstraining`, when some blocks have constraints."""

    def __init__(
        self, selection: Selection, kinds: dict[str, str], low: Array, high: Array
    ) -> None:
        self.parts: dict[str, _Part] = {}
        end = 0
        for name, x in selection.slices.items():
            one: Unconstraining | _Constrained = Unconstraining(low[x], high[x])
            if name in kinds:
                shape = selection.shapes[name]
                each = constraint(kinds[name], shape[-1], low[x], high[x])
                one = _Constrained(each, shape)
            self.parts[name] = _Part(one, x, slice(end, end := end + len(one.reach)))
        self._parts = parts = list(self.parts.values())
        self.reach = np.concatenate([part.map.reach for part in parts])
        self.entrywise = np.concatenate([part.map.entrywise for part in parts])

    def holds(self, x: Array) -> Array:
        """Tell which rows meet their constraints, as rounding may prevent."""
        blocks = [(m, x[..., i]) for m, i, _ in self._parts]
        return np.all([m.holds(b) for m, b in blocks if isinstance(m, _Constrained)], 0)

    def free(self, x: Array) -> Array:
        """Map x to z."""
        return np.concatenate([m.free(x[..., i]) for m, i, _ in self._parts], -1)

    def bounded(self, z: Array) -> Array:
        """Map z to x."""
        return np.concatenate([m.bounded(z[..., j]) for m, _, j in self._parts], -1)

    def log_jacobian(self, z: Array) -> Array:
        """Return log |det dx/dz|."""
        return np.sum([m.log_jacobian(z[..., j]) for m, _, j in self._parts], 0)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        """Turn the gradient of log f in x into that of the free density in z."""
        return np.concatenate(
            [m.free_gradient(z[..., j], gradient[..., i]) for m, i, j in self._parts],
            -1,
        )
