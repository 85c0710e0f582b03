"""Maps from R^k onto simplexes, ordered vectors and matrices (chapter 8).

Each acts on the last axis of x, or the last two for a matrix. The Jacobian is that of
the free entries: all but one of a simplex, and one triangle of a matrix.
"""

from abc import ABC, abstractmethod

import numpy as np

from mcmclib._arguments import Array


class Constraint(ABC):
    """A set of vectors of length n, or of n-by-n matrices."""

    #: How many axes one value has; any before them hold separate values.
    axes = 1
    #: What a value must be, for an error message.
    rule: str

    def __init__(self, n: int) -> None:
        self.n = n
        #: The number of free coordinates.
        self.size = n

    @staticmethod
    @abstractmethod
    def holds(x: Array) -> Array:
        """Tell which values lie in the set."""

    @abstractmethod
    def free(self, x: Array) -> Array:
        """Map x to z."""

    @abstractmethod
    def natural(self, z: Array) -> Array:
        """Map z to x."""

    @abstractmethod
    def log_jacobian(self, z: Array) -> Array:
        """Return log |det dx/dz|."""

    @abstractmethod
    def free_gradient(self, z: Array, gradient: Array) -> Array:
        """Turn the gradient of log f in x into that of the free density in z."""


class Simplex(Constraint):
    """x is proportional to exp(y), where y is z laid in the plane sum(y) = 0."""

    rule = "positive, with a sum of 1 along its last axis"

    def __init__(self, n: int) -> None:
        self.n, self.size = n, n - 1
        # A mirror that swaps the last axis with (1, ..., 1) treats all entries alike.
        normal = np.full(n, n**-0.5)
        normal[-1] -= 1
        self._normal = normal / np.linalg.norm(normal)

    @staticmethod
    def holds(x: Array) -> Array:
        return (x > 0).all(axis=-1) & (np.abs(x.sum(axis=-1) - 1) < 1e-9)

    def _mirrored(self, y: Array) -> Array:
        return y - 2 * (y @ self._normal)[..., None] * self._normal

    def _log_x(self, z: Array) -> Array:
        y = self._mirrored(np.concatenate([z, np.zeros_like(z[..., :1])], axis=-1))
        return y - np.logaddexp.reduce(y, axis=-1, keepdims=True)

    def free(self, x: Array) -> Array:
        return self._mirrored(np.log(x))[..., :-1]

    def natural(self, z: Array) -> Array:
        return np.exp(self._log_x(z))

    def log_jacobian(self, z: Array) -> Array:
        return self._log_x(z).sum(axis=-1) + np.log(self.n) / 2

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        x = self.natural(z)
        in_log_x = x * gradient + 1
        in_y = in_log_x - x * in_log_x.sum(axis=-1, keepdims=True)
        return self._mirrored(in_y)[..., :-1]


def _sums_from_the_end(x: Array) -> Array:
    return x[..., ::-1].cumsum(axis=-1)[..., ::-1]


class Ordered(Constraint):
    """z holds the first entry, and then the logs of the gaps between entries."""

    rule = "strictly increasing along its last axis"

    @staticmethod
    def holds(x: Array) -> Array:
        return np.asarray((np.diff(x, prepend=-np.inf, append=np.inf) > 0).all(axis=-1))

    def free(self, x: Array) -> Array:
        return np.concatenate([x[..., :1], np.log(np.diff(x))], axis=-1)

    def natural(self, z: Array) -> Array:
        return np.concatenate([z[..., :1], np.exp(z[..., 1:])], axis=-1).cumsum(axis=-1)

    def log_jacobian(self, z: Array) -> Array:
        return z[..., 1:].sum(axis=-1)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        result = _sums_from_the_end(gradient)
        result[..., 1:] = result[..., 1:] * np.exp(z[..., 1:]) + 1
        return result


class OrderedBeyond(Ordered):
    """z holds the logs of the gaps, going up (sign 1) or down (-1) from an edge."""

    def __init__(self, n: int, edge: float, sign: int) -> None:
        super().__init__(n)
        self._edge, self._sign = edge, sign

    def _outwards(self, x: Array) -> Array:
        return self._sign * x[..., :: self._sign]

    def free(self, x: Array) -> Array:
        return np.log(np.diff(self._outwards(x - self._edge), prepend=0))

    def natural(self, z: Array) -> Array:
        return self._edge + self._outwards(np.exp(z).cumsum(axis=-1))

    def log_jacobian(self, z: Array) -> Array:
        return z.sum(axis=-1)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        return _sums_from_the_end(self._outwards(gradient)) * np.exp(z) + 1


class OrderedBetween(Ordered):
    """The n + 1 gaps between two bounds, as shares of the width, are a simplex."""

    def __init__(self, n: int, low: float, high: float) -> None:
        super().__init__(n)
        self._low, self._high, self._width = low, high, high - low
        self._gaps = Simplex(n + 1)

    def free(self, x: Array) -> Array:
        return self._gaps.free(np.diff(x, prepend=self._low, append=self._high))

    def natural(self, z: Array) -> Array:
        return self._low + self._width * self._gaps.natural(z)[..., :-1].cumsum(axis=-1)

    def log_jacobian(self, z: Array) -> Array:
        return self._gaps.log_jacobian(z) + self.n * np.log(self._width)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        padded = np.concatenate([gradient, np.zeros_like(z[..., :1])], axis=-1)
        return self._gaps.free_gradient(z, self._width * _sums_from_the_end(padded))


def _diagonal(x: Array) -> Array:
    return np.diagonal(x, axis1=-2, axis2=-1)


def _outer(sd: Array) -> Array:
    return sd[..., :, None] * sd[..., None, :]


def _log_sech(z: Array) -> Array:
    return np.log(2) - np.logaddexp(z, -z)


class Correlation(Constraint):
    """x = LL', where each row of the triangle L has length 1.

    Going along a row, an entry takes the share tanh(z) of the length that is left.
    These shares are partial correlations.
    """

    axes = 2
    rule = "a symmetric, positive definite matrix with ones on its diagonal"

    def __init__(self, n: int) -> None:
        self.n, self.size = n, n * (n - 1) // 2
        self._below = (..., *np.tril_indices(n, -1))
        self._powers = n - self._below[2]

    @staticmethod
    def holds(x: Array) -> Array:
        return Covariance.holds(x) & (np.abs(_diagonal(x) - 1) < 1e-9).all(axis=-1)

    def _factor(self, z: Array) -> tuple[Array, Array]:
        """Return L, and the length that is left of a row as it reaches each entry."""
        square = np.zeros((*z.shape[:-1], self.n, self.n))
        square[self._below] = z
        logs = _log_sech(square)
        left = np.exp(logs.cumsum(axis=-1) - logs)
        return (np.tanh(square) + np.eye(self.n)) * left, left

    def free(self, x: Array) -> Array:
        factor = np.linalg.cholesky(x)
        left = np.sqrt(_sums_from_the_end(factor**2))
        return np.arctanh(factor[self._below] / left[self._below])

    def natural(self, z: Array) -> Array:
        factor = self._factor(z)[0]
        # Built from one triangle, it is exactly symmetric with an exact diagonal.
        below = np.tril(factor @ factor.swapaxes(-1, -2), -1)
        return below + below.swapaxes(-1, -2) + np.eye(self.n)

    def log_jacobian(self, z: Array) -> Array:
        return _log_sech(z) @ self._powers

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        factor, left = self._factor(z)
        in_factor = (gradient + gradient.swapaxes(-1, -2)) @ factor
        # Raising z raises its own entry of L, and shrinks the rest of the row.
        rest = _sums_from_the_end(in_factor * factor)[self._below]
        return (in_factor * left)[self._below] - np.tanh(z) * (rest + self._powers)


class Covariance(Constraint):
    """z holds the logs of the n standard deviations, and then their correlations."""

    axes = 2
    rule = "a symmetric, positive definite matrix"

    def __init__(self, n: int) -> None:
        self.n, self.size = n, n * (n + 1) // 2
        self._correlation = Correlation(n)

    @staticmethod
    def holds(x: Array) -> Array:
        with np.errstate(all="ignore"):
            r = x / _outer(np.sqrt(_diagonal(x)))
            symmetric = (np.abs(r - r.swapaxes(-1, -2)) < 1e-9).all(axis=(-1, -2))
        # Any nearer to singular, a factorisation in the user's function might fail.
        r = np.where(np.expand_dims(symmetric, (-1, -2)), r, 0)
        return np.linalg.eigvalsh(r)[..., 0] > 1e-13

    def free(self, x: Array) -> Array:
        sd = np.sqrt(_diagonal(x))
        return np.concatenate([np.log(sd), self._correlation.free(x / _outer(sd))], -1)

    def natural(self, z: Array) -> Array:
        log_sd, rest = z[..., : self.n], z[..., self.n :]
        return _outer(np.exp(log_sd)) * self._correlation.natural(rest)

    def log_jacobian(self, z: Array) -> Array:
        log_sd, rest = z[..., : self.n], z[..., self.n :]
        scales = (np.log(2) + (self.n + 1) * log_sd).sum(axis=-1)
        return scales + self._correlation.log_jacobian(rest)

    def free_gradient(self, z: Array, gradient: Array) -> Array:
        log_sd, rest = z[..., : self.n], z[..., self.n :]
        terms = gradient * self.natural(z)
        in_log_sd = terms.sum(axis=-1) + terms.sum(axis=-2) + self.n + 1
        in_r = gradient * _outer(np.exp(log_sd))
        in_rest = self._correlation.free_gradient(rest, in_r)
        return np.concatenate([in_log_sd, in_rest], axis=-1)


KINDS: dict[str, type[Constraint]] = {
    "simplex": Simplex,
    "ordered": Ordered,
    "covariance": Covariance,
    "correlation": Correlation,
}


def constraint(kind: str, n: int, low: Array, high: Array) -> Constraint:
    """Choose a block's map. Bounds that it does not absorb stay as walls."""
    low, high = low.min(), high.max()
    if kind != "ordered" or (np.isinf(low) and np.isinf(high)):
        return KINDS[kind](n)
    if np.isinf(high):
        return OrderedBeyond(n, float(low), 1)
    if np.isinf(low):
        return OrderedBeyond(n, float(high), -1)
    return OrderedBetween(n, float(low), float(high))
