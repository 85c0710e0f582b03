"""Drawing from a source and weighting towards a target (chapter 4)."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib import estimates
from mcmclib._arguments import Array, Seed, count, function, unmasked
from mcmclib._special import logsumexp
from mcmclib.estimates import Estimate
from mcmclib.estimates._room import check_room
from mcmclib.estimates._weights import checked, ess, normalize
from mcmclib.importance._pareto import LARGEST_USABLE_K, smooth_tail, tail_length
from mcmclib.importance._resampling import resample
from mcmclib.importance._rounding import check_rounding
from mcmclib.importance._values import values_at
from mcmclib.kernel import State
from mcmclib.target import as_target
from mcmclib.target._scipy_laws import can_draw, from_scipy, is_distribution

Function = Callable[[Array], ArrayLike]


class WeightedSample:
    """Independent draws with importance weights.

    Every function ``h`` passed to a method takes all the draws at once, a row each.
    An estimate comes with a warning if Pareto `k` is above 0.5, where the weights'
    variance is infinite, or above 0.7 once they have been smoothed.

    Parameters
    ----------
    points : array_like
        The draws, along the first axis.
    log_weights : array_like, optional
        The values of ``log f - log q``; by default zero, as for direct draws.

    Attributes
    ----------
    points, log_weights : ndarray
        Read-only copies of the arguments.

    Examples
    --------
    >>> weighted = WeightedSample([1.0, 2.0, 3.0], np.log([1, 1, 2]))
    >>> weighted.weights
    array([0.25, 0.25, 0.5 ])
    >>> round(weighted.ess, 2)
    2.67
    >>> weighted.reweight(np.log).weights.round(2)
    array([0.11, 0.22, 0.67])
    >>> x = np.random.default_rng(1).normal(0, 2, 10_000)
    >>> normal = WeightedSample(x, -3 * x**2 / 8).smooth()
    >>> print(normal.resample(rng=1).std().round(1))
    1.0
    >>> median = normal.bayes_action(lambda a, x: abs(a - x), init=1.0)
    >>> print(abs(median.value) < 5 * median.mcse)
    True
    """

    def __init__(self, points: ArrayLike, log_weights: ArrayLike | None = None) -> None:
        self.points = np.atleast_1d(np.array(unmasked("points", points)))
        n = len(self.points)
        self.log_weights = checked(np.zeros(n) if log_weights is None else log_weights)
        if len(self.log_weights) != n:
            raise ValueError(
                f"There are {len(self.log_weights)} log_weights but {n} points: draws "
                "must run along the first axis."
            )
        self.points.flags.writeable = self.log_weights.flags.writeable = False
        self._raw_log_weights = self.log_weights

    @property
    def weights(self) -> Array:
        """The weights, scaled to sum to one."""
        return normalize(self.log_weights)

    @property
    def ess(self) -> float:
        """The effective sample size of the weights."""
        return float(ess(self.log_weights))

    @cached_property
    def k(self) -> float:
        """The Pareto shape of the unsmoothed weights; infinite if it cannot be fit."""
        return smooth_tail(self._raw_log_weights)[1]

    @property
    def log_normalizer(self) -> Estimate:
        r"""The estimate :math:`\log(\sum w_i / N)` of :math:`\log Z`.

        Its error is the relative error of the mean weight. The source's density
        must have been normalised.
        """
        self._check_tail()
        n = len(self.points)
        error = estimates.mean(n * self.weights).mcse
        return Estimate(logsumexp(self.log_weights) - np.log(n), error, np.nan * error)

    def mean(
        self, h: Function | None = None, *, self_normalize: bool = True
    ) -> Estimate:
        r"""Estimate the expectation of `h`, by default of the point itself.

        The estimate is :math:`\sum w_i h_i / \sum w_i`. With
        ``self_normalize=False`` it is the plain :math:`\sum w_i h_i / N`, which
        estimates :math:`\int h f` and so needs both densities to be normalised.
        """
        values = self._values(h)
        if self_normalize:
            self._check_tail()
            return estimates.mean(values, log_weights=self.log_weights)

        if abs(self.log_weights.max()) > 700:
            raise ValueError(
                f"The largest log weight is {self.log_weights.max():.0f}, beyond the "
                "range of floating point. Leave self_normalize=True."
            )
        # Only the products matter here: a rare event may well have wild weights
        # where h is zero.
        products = (values.T * np.exp(self.log_weights)).T
        with np.errstate(divide="ignore"):
            sizes = np.log(np.abs(products).reshape(len(products), -1).max(axis=1))
        plain = estimates.mean(products)
        self._check_tail(sizes)
        direct = np.mean((values.T * products.T).T, axis=0) - plain.value**2
        with np.errstate(divide="ignore", invalid="ignore"):
            rne = np.where(direct > 0, direct, np.nan) / (len(values) * plain.mcse**2)
        return Estimate(plain.value, plain.mcse, rne)

    def quantile(self, p: ArrayLike, h: Function | None = None) -> Estimate:
        """Estimate quantiles of `h`, as `mcmclib.estimates.quantile` does."""
        self._check_tail()
        return estimates.quantile(self._values(h), p, log_weights=self.log_weights)

    def bayes_action(
        self, loss: Callable[[Any, Array], ArrayLike], init: ArrayLike
    ) -> Estimate:
        """Minimise the weighted risk, as `mcmclib.estimates.bayes_action` does."""
        self._check_tail()
        return estimates.bayes_action(
            loss, self.points, init, log_weights=self.log_weights
        )

    def reweight(self, log_ratio: Function) -> "WeightedSample":
        """Move to a new target, given the log of new over old density.

        For a change of prior that is the log of the new prior over the old. Any
        smoothing is undone first.
        """
        change = self._values(function("log_ratio", log_ratio))
        if change.ndim != 1:
            raise ValueError(
                f"log_ratio must return one number for each draw, not {change.shape}. "
                "Sum over the coordinates."
            )
        return WeightedSample(self.points, self._raw_log_weights + change)

    def smooth(self) -> "WeightedSample":
        """Return the same draws with the Pareto-smoothed weights of `psis`."""
        smoothed = WeightedSample(self.points, smooth_tail(self._raw_log_weights)[0])
        smoothed._raw_log_weights = self._raw_log_weights
        return smoothed

    def resample(
        self, size: int | None = None, *, method: str = "systematic", rng: Seed = None
    ) -> Array:
        """Return equally weighted points, chosen by `resample`, in random order."""
        self._check_tail()
        rng = np.random.default_rng(rng)
        if size is not None:
            check_room(count("size", size), self.points[0].size)
        chosen = resample(self.log_weights, size, method=method, rng=rng)
        return self.points[rng.permutation(chosen)]

    def _values(self, h: Function | None) -> Array:
        """Evaluate h in the target's support, outside which it may be undefined."""
        used = self.log_weights > -np.inf
        found = values_at(h, State({"x": self.points[used]}, plain=True), "draws")
        values = np.zeros((len(used), *found.shape[1:]))
        values[used] = found
        return values

    def _check_tail(self, log_terms: Array | None = None) -> None:
        terms = self._raw_log_weights if log_terms is None else log_terms
        top = np.sort(terms[terms > -np.inf])[-tail_length(len(terms)) :]
        if len(top) == 0 or (len(top) > 1 and top[-1] - top[0] < np.log(2)):
            return  # nearly equal terms are harmless, whatever shape fits them
        k = self.k if log_terms is None else smooth_tail(terms)[1]
        raw = self.log_weights is self._raw_log_weights
        if k > (limit := 0.5 if raw else LARGEST_USABLE_K):
            warnings.warn(
                f"Pareto k is {k:.2f}, above {limit}: a few draws carry much of the "
                "weight, so the estimate and its error are unreliable. Use more draws "
                "from a source that is closer to the target and has heavier tails.",
                stacklevel=3,
            )

    def __repr__(self) -> str:
        # Equal weights have no tail to fit, and their infinite k would look alarming.
        equal = np.ptp(self.log_weights) < 1e-9
        tail = "equal weights" if equal else f"Pareto k {self.k:.2f}"
        return (
            f"<WeightedSample of {len(self.points):,}: "
            f"weight ESS {self.ess:,.0f}, {tail}>"
        )


def sample(
    target: Any, source: Any, size: int = 10_000, *, rng: Seed = None
) -> WeightedSample:
    """Draw from a source :math:`q` and attach the weights :math:`w = f/q`.

    Parameters
    ----------
    target : callable, frozen distribution or Target
        The log density, up to a constant.
    source : scipy.stats distribution
        Or any object with ``rvs(size=, random_state=)`` and ``logpdf`` or
        ``logpmf``. It must be positive wherever the target is, and should have the
        heavier tails.
    size : int
        The number of draws.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    WeightedSample

    Examples
    --------
    >>> from scipy import stats
    >>> weighted = sample(lambda x: -x**2 / 2, stats.t(4), rng=1)
    >>> print(f"{weighted.mean(lambda x: x**2).value:.1f}")
    1.0
    >>> print(f"{np.exp(weighted.log_normalizer.value):.1f}")
    2.5
    """
    size = count("size", size, minimum=2)
    if not (can_draw(source) and is_distribution(source)):
        raise TypeError(
            "source must be a distribution with rvs and logpdf methods, such as "
            f"scipy.stats.t(4), not {source!r:.80}."
        )
    _check_support(target, source)
    # Trial draws have their own stream, so that they do not alter the run.
    check_room(
        size, np.size(from_scipy(source, 2, np.random.default_rng(0))[0]), copies=8
    )
    points = np.asarray(from_scipy(source, size, np.random.default_rng(rng)))
    check_rounding("source", source, points)
    log_q = as_target(source).log_density_at(points)
    log_f = as_target(target).log_density_at(points)
    if not (valid := (log_f < np.inf) & (log_q > -np.inf)).all():
        i = np.argmin(valid)
        raise ValueError(
            f"At the draw {points[i]} the target's log density is {log_f[i]} and the "
            f"source's is {log_q[i]}. The target must return -inf outside its "
            "support, and the source must be positive at its own draws."
        )
    return WeightedSample(points, log_f - log_q)


def _check_support(target: Any, source: Any) -> None:
    """Refuse a source that misses part of the target, where both declare supports."""
    if hasattr(target, "support") and hasattr(source, "support"):
        (low, high), (first, last) = target.support(), source.support()
        if np.any(first > low) or np.any(last < high):
            raise ValueError(
                f"The source lives on ({first}, {last}) and so misses part of the "
                f"target's support ({low}, {high}). Use a source that covers it. If h "
                "is zero on the part missed, as for a rare event, pass target.logpdf "
                "and use mean(h, self_normalize=False)."
            )
