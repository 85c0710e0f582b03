"""The mass matrix, which gives the kinetic energy and the momenta (chapter 16)."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, cholesky, numbers, positive


class Metric:
    """A mass matrix M, held as its inverse `cov`: a matrix, or just its diagonal.

    The inverse is the one to think in, as it should match the target's covariance.
    """

    def __init__(self, cov: Array) -> None:
        self.cov = cov
        self.dense = cov.ndim == 2
        #: Maps p to the inverse of M times p, along the last axis.
        self.velocity: Callable[[Array], Array] = (
            cov.__rmatmul__ if self.dense else cov.__mul__
        )
        self.sd = np.sqrt(np.diag(cov) if self.dense else cov)
        if self.dense:
            # Factorising the correlations is accurate however the scales differ.
            factor = np.linalg.cholesky(cov / np.outer(self.sd, self.sd))
            #: W such that W cov W' = I, and hence M = W'W.
            self.whiten = np.linalg.inv(factor) / self.sd

    @classmethod
    def given(cls, cov: ArrayLike) -> "Metric":
        """Check a user's covariance matrix, or vector of variances."""
        array = numbers("cov", cov)
        if array.ndim < 2:
            return cls(positive("cov", array).ravel())
        cholesky("cov", array)
        return cls((array + array.T) / 2)

    def momentum(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        """Draw p from N(0, M)."""
        noise = rng.standard_normal(shape)
        return noise @ self.whiten if self.dense else noise / self.sd

    def squared_length(self, x: Array) -> Array:
        """Return x'Mx for each row."""
        white = self._whitened(x)
        return np.einsum("...i,...i->...", white, white)

    def _whitened(self, x: Array) -> Array:
        return x @ self.whiten.T if self.dense else x / self.sd

    def kinetic(self, p: Array) -> Array:
        """Return the kinetic energy of each row."""
        return np.einsum("...i,...i->...", p, self.velocity(p)) / 2


class LowRank(Metric):
    """Scales for the entries, and then a stretch along a few orthogonal directions.

    With D = diag(sd), the inverse mass is D (I + U diag(stretch - 1) U') D. `cov` is
    its diagonal.
    """

    def __init__(self, sd: Array, directions: Array, stretch: Array) -> None:
        self._scales, self._directions, self._stretch = sd, directions, stretch
        self._variances = sd**2
        self._out = directions.T * sd
        self._in = self._out.T * (stretch - 1)
        super().__init__(self._variances + (self._in * self._out.T).sum(axis=1))
        self.velocity = self._velocity
        if len(sd) <= 100:  # One product with a small matrix is quicker than three.
            self.velocity = (
                np.diag(self._variances) + self._in @ self._out
            ).__rmatmul__

    def _velocity(self, p: Array) -> Array:
        return self._variances * p + (p @ self._in) @ self._out

    def _shrunk(self, x: Array) -> Array:
        along = (x @ self._directions) * (self._stretch**-0.5 - 1)
        return x + along @ self._directions.T

    def _whitened(self, x: Array) -> Array:
        return self._shrunk(x / self._scales)

    def momentum(self, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
        return self._shrunk(rng.standard_normal(shape)) / self._scales
