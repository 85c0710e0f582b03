"""What the regressions with normal and with Student-t errors share."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, fits, numbers
from mcmclib.examples._columns import check_rank, design, new_rows, prior_factor


def _non_negative(name: str, value: float) -> float:
    number = numbers(name, value)
    if number.ndim or not 0 <= number < np.inf:
        raise ValueError(f"{name} must be one number, zero or more, not {value!r}.")
    return float(number)


class LinearModel:
    """Data and prior for y = X beta + sigma e, checked to give a proper posterior."""

    def __init__(
        self,
        y: Any,
        X: Any,
        prior_mean: ArrayLike,
        prior_cov: ArrayLike | None,
        shape: float,
        rate: float,
        intercept: bool,
    ) -> None:
        self.y, self.X, self.names = design(y, X, intercept)
        self._intercept = intercept
        n, k = self.X.shape
        self._factor = prior_factor(prior_cov, self.names)
        mean = numbers("prior_mean", prior_mean)
        if mean.shape not in ((), (k,)) or not np.isfinite(mean).all():
            raise ValueError(
                f"prior_mean must be a finite number, or one for each of {self.names}."
            )
        if self._factor is None and mean.any():
            raise ValueError("A flat prior has no mean: give prior_cov as well.")
        self._mean = mean * np.ones(k)
        self._shape = _non_negative("shape", shape)
        self._rate = _non_negative("rate", rate)
        check_rank(self.X, self.names, flat=self._factor is None, stacklevel=4)

        lengths = np.linalg.norm(self.X, axis=0)
        lengths[lengths == 0] = 1
        self._fit = np.linalg.lstsq(self.X / lengths, self.y, rcond=None)[0] / lengths
        squares = np.sum((self.y - self.X @ self._fit) ** 2)
        #: Twice the power at which the posterior tail of sigma^2 falls.
        self._tail = 2 * self._shape + n - k * (self._factor is None)
        if self._tail <= 0 or (not self._rate and squares <= 1e-24 * self.y @ self.y):
            raise ValueError(
                "The regressors fit y exactly, so the posterior of the error variance "
                "is improper. Use more data, or a positive shape and rate."
            )
        self._spread = float((2 * self._rate + squares) / (2 * self._shape + n))

    @property
    def init(self) -> dict[str, Any]:
        """A start for the sampler, at the least-squares fit."""
        return {"beta": self._fit.copy(), "sigma2": self._spread}

    def _check_moments(self) -> None:
        if self._tail < 5:
            raise ValueError(
                "There are too few cases for the error variance to have a posterior "
                "standard deviation that can be computed. Use more, or a larger shape."
            )

    def _errors(self, size: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_normal(size)

    def predict(
        self, draws: Mapping[str, Array], X: Any = None, *, rng: Seed = None
    ) -> Array:
        """Simulate the response of new cases, once for each posterior draw.

        Parameters
        ----------
        draws : Draws
            Draws of ``"beta"`` and ``"sigma2"``.
        X : array_like, dict or data frame
            A row for each new case, in the form given to the model.
        rng : int or numpy.random.Generator, optional
            Seed or generator.

        Returns
        -------
        ndarray, shape (chain, draw, case)
        """
        rows = new_rows(X, self.names, self._intercept)
        beta, sigma2 = (numbers(name, draws[name]) for name in ("beta", "sigma2"))
        fits(
            f"Predictions of {len(rows):,} cases from {sigma2.size:,} draws",
            3 * 8 * len(rows) * sigma2.size,
            "Predict fewer cases at a time.",
        )
        centre = beta @ rows.T
        errors = self._errors(centre.shape, np.random.default_rng(rng))
        return centre + np.sqrt(sigma2)[..., None] * errors
