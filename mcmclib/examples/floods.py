"""Annual floods on the Fox River at Berlin, Wisconsin (chapters 1 and 4).

Two models, each with a flat prior on a location and the logarithm of a scale. The
lognormal posterior factorises into standard distributions, and the Gumbel
posterior does not. By default both use `early`, the first twelve years.

Examples
--------
>>> print(years[0], years[-1], len(flows), early.max())
1918 1950 33 6.62
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from mcmclib._arguments import Array, Seed, positive
from mcmclib.examples._data import load
from mcmclib.examples._exact import draw_count, in_pieces
from mcmclib.target import Target

__all__ = [
    "early",
    "flows",
    "gumbel",
    "lognormal",
    "lognormal_draws",
    "predictive",
    "years",
]

_table = load("floods")

#: The years 1918 to 1950.
years = _table["year"].astype(int)
#: Each year's largest flow, in thousands of cubic feet per second.
flows = _table["flow"]
#: The flows of 1918 to 1929.
early = flows[:12]


def lognormal(data: ArrayLike = early) -> Target:
    r"""The posterior of :math:`(m, \log s)` when log flows are :math:`N(m, s^2)`.

    Examples
    --------
    >>> print(lognormal([1.0, np.e]).log_density_at(np.zeros((1, 2))))
    [-0.5]
    """
    n, centre, squares = _statistics(data)

    def log_density(theta: Array) -> Array:
        m, log_s = theta[..., 0], theta[..., 1]
        return -n * log_s - (squares + n * (m - centre) ** 2) * np.exp(-2 * log_s) / 2

    return Target(log_density, vectorized=True)


def lognormal_draws(size: int, data: ArrayLike = early, *, rng: Seed = None) -> Array:
    r"""Draw :math:`(m, \log s)` directly from the `lognormal` posterior.

    With :math:`\bar z` the mean of the log flows and :math:`S` their sum of squares
    about it, :math:`S/s^2 \sim \chi^2_{n-1}` and :math:`m | s \sim N(\bar z, s^2/n)`.

    Examples
    --------
    >>> lognormal_draws(1000, rng=1).shape
    (1000, 2)
    """
    n, centre, squares = _statistics(data)
    rng = np.random.default_rng(rng)
    s = np.sqrt(squares / rng.chisquare(n - 1, draw_count(size, 2)))
    return np.column_stack([rng.normal(centre, s / np.sqrt(n)), np.log(s)])


def predictive(data: ArrayLike = early) -> Any:
    """The exact law of next year's log flow under `lognormal`, a frozen Student t.

    Examples
    --------
    >>> print(f"{np.exp(predictive().median()):.2f}")
    4.22
    """
    n, centre, squares = _statistics(data)
    return stats.t(n - 1, centre, np.sqrt(squares / (n - 1) * (1 + 1 / n)))


def gumbel(data: ArrayLike = early) -> Target:
    r"""The posterior of :math:`(m, \log s)` when flows have a Gumbel distribution.

    Its distribution function is :math:`\exp(-e^{-(y - m)/s})`.

    Examples
    --------
    >>> print(gumbel([1.0, 2.0]).log_density_at(np.array([[1.0, 0.0]])).round(3))
    [-2.368]
    """
    y = _checked(data)

    def log_density(theta: Array) -> Array:
        z = (y - theta[..., :1]) * np.exp(-theta[..., 1:])
        with np.errstate(over="ignore"):  # the density is then zero, as it should be
            return -len(y) * theta[..., 1] - np.sum(z + np.exp(-z), axis=-1)

    return in_pieces(log_density, len(y))


def _checked(data: ArrayLike) -> Array:
    y = positive("data", data)
    if y.ndim != 1 or len(np.unique(y)) < 2:
        raise ValueError(
            "data must be a list of at least two different flows; with fewer, the "
            "posterior is improper."
        )
    return y


def _statistics(data: ArrayLike) -> tuple[int, float, float]:
    z = np.log(_checked(data))
    return len(z), z.mean(), np.sum((z - z.mean()) ** 2)
