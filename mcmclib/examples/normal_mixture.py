"""A mixture of an unknown number of normal distributions (chapter 18).

Examples
--------
>>> import mcmclib as mc
>>> model = Model(galaxies)
>>> mc.sample(model.birth_death(), model.init, draws=20, warmup=0, rng=1)
<Draws: 4 chains of 20 draws; model, theta[15, 3]>
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats
from scipy.special import gammaln, logsumexp, softmax

from mcmclib import jump
from mcmclib._arguments import Array, count, finite_number, fits, numbers, positive
from mcmclib.examples._columns import column
from mcmclib.examples._data import load

__all__ = ["Model", "galaxies"]

#: The velocities of 82 galaxies, in thousands of km/s. The 78th is 26.960, which
#: corrects a typo (26.690) in the R package MASS.
galaxies = load("galaxies")["velocity"] / 1000
galaxies.flags.writeable = False

_MOST_ENUMERATED = 10


class Model:
    r"""Independent observations from :math:`\sum_i w_i \mathrm{N}(\mu_i, v_i)`.

    A component is a row :math:`(g_i, \mu_i, v_i)`, and :math:`w_i = g_i / \sum g_j`.
    A priori their number is Poisson, truncated to lie from 1 to `max_components`, and
    :math:`g_i \sim \mathrm{Gamma}(1, 1)`, :math:`\mu_i \sim \mathrm{N}(m, s^2)` and
    :math:`v_i \sim \mathrm{IG}(a, b)` are all independent. The weights are therefore
    uniform on the simplex. The default prior is on the scale of `galaxies`.

    Parameters
    ----------
    y : array_like
        The observations.
    mean_components : float
        The mean of the Poisson prior, before it is truncated.
    max_components : int
        The largest number of components.
    prior_mean, prior_sd : float
        :math:`m` and :math:`s`.
    shape, rate : float
        :math:`a` and :math:`b`.
    likelihood : bool
        False switches the likelihood off, so that the target is the prior.

    Attributes
    ----------
    y : ndarray
        The observations.
    prior : ndarray
        The prior probabilities of 0 to `max_components` components.

    Examples
    --------
    One observation says nothing about the number of components:

    >>> model = Model([21.0])
    >>> np.allclose(model.exact_probabilities(), model.prior)
    True
    >>> theta = np.array([[1.0, 20.0, 1.0]])  # one component
    >>> model.density(theta, [20.0]).round(4)
    array([0.3989])
    >>> model.update(theta, np.random.default_rng(1)).shape
    (1, 3)
    """

    def __init__(
        self,
        y: ArrayLike,
        *,
        mean_components: float = 3.0,
        max_components: int = 15,
        prior_mean: float = 20.0,
        prior_sd: float = 10.0,
        shape: float = 2.0,
        rate: float = 2.0,
        likelihood: bool = True,
    ) -> None:
        self.y = column("y", y)
        self._y = self.y if likelihood else self.y[:0]
        self._mean = finite_number("prior_mean", prior_mean)
        self._sd = float(positive("prior_sd", prior_sd))
        self._shape = float(positive("shape", shape))
        self._rate = float(positive("rate", rate))
        self._log_lambda = math.log(positive("mean_components", mean_components))
        self._most = count("max_components", max_components)
        fits(f"{self._most:,} components", 200 * self._most, "Lower max_components.")
        k = np.arange(self._most + 1)
        self._log_prior = np.where(k, k * self._log_lambda - gammaln(k + 1), -np.inf)
        self.prior = softmax(self._log_prior)

    @property
    def init(self) -> dict[str, Any]:
        """A start for the sampler, with one component that covers the data."""
        return self.birth_death().init([[1, self.y.mean(), self.y.var() or 1]])

    def _newborn(self, rng: np.random.Generator) -> list[float]:
        variance = self._rate / rng.standard_gamma(self._shape)
        return [rng.standard_exponential(), rng.normal(self._mean, self._sd), variance]

    def _log_component(self, component: Any) -> float:
        g, mu, v = component
        if not (g > 0 and v > 0):
            return -math.inf
        z, ratio = (mu - self._mean) / self._sd, self._rate / v
        normal = -(z * z + math.log(2 * math.pi)) / 2 - math.log(self._sd)
        inverse_gamma = self._shape * math.log(ratio) - ratio - math.log(v)
        return -g + normal + inverse_gamma - math.lgamma(self._shape)

    def _log_terms(self, theta: Array) -> Array:
        """Return the log of g times the density, for each component at each point."""
        g, mu, v = theta.T[..., None]
        return np.log(g / np.sqrt(2 * np.pi * v)) - (self._y - mu) ** 2 / (2 * v)

    def _log_density(self, theta: Array) -> float:
        value = self._log_prior[len(theta)]
        value += sum(map(self._log_component, theta.tolist()))
        if value == -np.inf:
            return value
        fit = np.logaddexp.reduce(self._log_terms(theta)).sum()
        return value + fit - len(self._y) * math.log(theta[:, 0].sum())

    def _log_deaths(self, theta: Array) -> Array:
        """With births from the prior, only likelihoods and the Poisson mean remain."""
        k, g = len(theta), theta[:, 0]
        if k == 1:
            return np.array([-np.inf])
        # Row i leaves out component i, and the last row leaves out none. Subtracting
        # from the total would lose a point that one component alone explains.
        kept = 1 - np.eye(k + 1, k)
        logs = self._log_terms(theta)
        sums = kept @ np.exp(logs - logs.max(axis=0))
        if sums.min(initial=1) > 1e-300:
            fits = np.log(sums).sum(axis=1)
        else:  # A far outlier has underflowed; this way is slower.
            fits = np.array([logsumexp(logs[row > 0], axis=0).sum() for row in kept])
        fits -= len(self._y) * np.log(kept @ g)
        return fits[:-1] - fits[-1] - self._log_lambda

    def update(self, theta: Array, rng: np.random.Generator) -> Array:
        """One Gibbs sweep for a fixed number of components, through allocations."""
        k, y = len(theta), self._y
        logs = self._log_terms(theta)
        cumulative = np.exp(logs - logs.max(axis=0)).cumsum(axis=0)
        z = (cumulative < cumulative[-1] * rng.random(len(y))).sum(axis=0)
        n = np.bincount(z, minlength=k)
        g = rng.standard_gamma(1.0 + n)
        g *= rng.standard_gamma(k) / g.sum()  # The data say nothing of the total.
        precision = self._sd**-2 + n / theta[:, 2]
        total = self._mean / self._sd**2 + np.bincount(z, y, k) / theta[:, 2]
        mu = (total + np.sqrt(precision) * rng.standard_normal(k)) / precision
        squares = np.bincount(z, (y - mu[z]) ** 2, k)
        v = (self._rate + squares / 2) / rng.standard_gamma(self._shape + n / 2)
        return np.array([g, mu, v]).T

    def birth_death(
        self, *, rate: float = 3.0, duration: float | None = 1.0
    ) -> jump.BirthDeath:
        """The sampler with births from the prior, and `update` at the same rate.

        The arguments are those of `mcmclib.jump.BirthDeath`.
        """
        return jump.BirthDeath(
            self._log_density,
            (self._newborn, self._log_component),
            max_components=self._most,
            rate=rate,
            update=self.update,
            update_rate=rate,
            duration=duration,
            log_deaths=self._log_deaths,
        )

    def density(self, theta: ArrayLike, x: ArrayLike) -> Array:
        """Evaluate the mixture density of each draw; the last axis is that of `x`."""
        theta, x = numbers("theta", theta), column("x", x)
        fits(
            f"The densities at {len(x):,} points for theta of shape {theta.shape}",
            4 * 8 * math.prod(theta.shape[:-2]) * len(x),
            "Evaluate fewer points or draws at once.",
        )
        result = np.zeros((*theta.shape[:-2], len(x)))
        for component in np.moveaxis(theta, -2, 0):
            alive = ~np.isnan(component[..., 0])
            g, mu, v = component[alive].T[..., None]
            result[alive] += g * np.exp(-((x - mu) ** 2) / (2 * v)) / np.sqrt(v)
        total = np.nansum(theta[..., 0], axis=-1)[..., None]
        return result / (total * math.sqrt(2 * math.pi))

    def _log_clusters(self) -> Array:
        """Return n! times the marginal likelihood of each subset, as logarithms."""
        size = len(self._y)
        member = np.arange(2**size)[:, None] >> np.arange(size) & 1
        y, n = self._y - self._mean, member.sum(axis=1, keepdims=True)
        mean = member @ y[:, None] / np.maximum(n, 1)
        squares = np.sum(member * (y - mean) ** 2, axis=1, keepdims=True)
        # The mean integrates out; the log variance needs a rule, here trapezoidal.
        prior = stats.invgamma(self._shape, scale=self._rate)
        low, high = prior.ppf(1e-12), max(prior.isf(1e-12), 1e3 * (y @ y))
        t, width = np.linspace(math.log(low), math.log(high), 1000, retstep=True)
        v, spread = np.exp(t), np.exp(t) + n * self._sd**2
        deviance = n * np.log(2 * np.pi * v) + np.log(spread / v)
        deviance += squares / v + n * mean**2 / spread
        marginal = logsumexp(prior.logpdf(v) + t - deviance / 2, axis=1, b=width)
        return marginal + gammaln(n[:, 0] + 1)

    def exact_probabilities(self) -> Array:
        """The posterior probabilities of 0 to `max_components` components.

        It sums over all the allocations of observations to components, so there may
        be at most ten observations.
        """
        size = len(self._y)
        if size > _MOST_ENUMERATED:
            raise ValueError(
                "exact_probabilities enumerates allocations, so it takes at most "
                f"{_MOST_ENUMERATED} observations, not {size}. Sample with birth_death."
            )
        sets = np.arange(2**size)
        whole, part = np.nonzero(sets[:, None] & sets == sets)
        firsts = np.searchsorted(whole, sets)
        cluster = covered = self._log_clusters()
        evidence = self._log_prior.copy()
        for k in range(1, self._most + 1):
            evidence[k] += covered[-1] + gammaln(k) - gammaln(k + size)
            covered = np.logaddexp.reduceat(
                cluster[part] + covered[whole ^ part], firsts
            )
        return softmax(evidence)
