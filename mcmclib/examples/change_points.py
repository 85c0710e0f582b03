"""A Poisson process whose rate changes an unknown number of times (chapter 18).

Examples
--------
>>> exact = Model(coal, 1851, 1963).exact_probabilities()
>>> print(exact.argmax(), f"{exact[1]:.2f}")
3 0.06
"""

import math
from bisect import bisect
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln, logsumexp, softmax

from mcmclib import jump
from mcmclib._arguments import Array, count, fits, numbers, positive
from mcmclib.examples._columns import column
from mcmclib.examples._data import load
from mcmclib.kernels import Step

__all__ = ["Model", "coal"]

#: The dates, in years, of 191 disasters in British coal mines from 1851 to 1962.
coal = load("coal")["date"]


class _Recursion(NamedTuple):
    """The sums over the times of change, on the midpoints of cells between `cuts`."""

    cuts: Array
    #: Given a step from one node to another: its log weight, and its mean rate.
    step: Array
    height: Array
    #: Row k: the log weight of a node as the kth change from either end.
    ahead: Array
    behind: Array
    log_evidences: Array


class Model:
    r"""Events from a Poisson process whose rate is a step function.

    Model :math:`k` has :math:`k` changes, and the parameters
    :math:`(h_0, s_1, h_1, \dots, s_k, h_k)`: rates, with the times of change between
    them. A priori :math:`k` is Poisson, the rates are independent gammas, and the
    times are the even order statistics of :math:`2k + 1` uniform points. The model
    and the split move are those of Green (1995).

    Parameters
    ----------
    times : array_like
        The times of the events.
    start, end : float
        The period of observation.
    mean_changes : float
        The mean of the Poisson prior, before it is truncated.
    max_changes : int
        The largest number of changes.
    shape, rate : float
        The gamma prior of each :math:`h_j`. The default suits `coal`: its rate is
        200 days, in years.
    likelihood : bool
        False switches the likelihood off, so that the target is the prior.

    Attributes
    ----------
    times : ndarray
        The times of the events, in order.
    prior : ndarray
        The prior probabilities of 0 to `max_changes` changes.

    Examples
    --------
    >>> import mcmclib as mc
    >>> kernel = Model(coal, 1851, 1963, max_changes=3).reversible_jump()
    >>> mc.sample(kernel, kernel.init(0), draws=50, warmup=0, rng=1)
    <Draws: 4 chains of 50 draws; model, theta[7]>
    >>> model = Model(coal, 1851, 1963)
    >>> model.rate([3.0, 1890, 1.0], times=[1860, 1950])
    array([3., 1.])
    >>> times, rate = model.exact_rate(cells=50)
    >>> print(np.interp([1860, 1920], times, rate).round())
    [3. 1.]
    """

    def __init__(
        self,
        times: ArrayLike,
        start: float,
        end: float,
        *,
        mean_changes: float = 3.0,
        max_changes: int = 12,
        shape: float = 1.0,
        rate: float = 200 / 365.25,
        likelihood: bool = True,
    ) -> None:
        self.times = np.sort(column("times", times))
        self._start, self._end = numbers("start and end", [start, end]).tolist()
        if not -np.inf < self._start < self.times[0] <= self.times[-1] < end < np.inf:
            raise ValueError(
                f"start and end must be finite and lie either side of the times, "
                f"which run from {self.times[0]:g} to {self.times[-1]:g}."
            )
        self._shape = float(positive("shape", shape))
        self._rate = float(positive("rate", rate))
        # Without the likelihood there are no events, and no time spent watching.
        self._events = self.times.tolist() if likelihood else []
        self._exposure = float(bool(likelihood))
        most = count("max_changes", max_changes)
        fits(
            f"The moves among 0 to {most:,} changes",
            1e3 * most**2,
            "Lower max_changes.",
        )
        k = np.arange(most + 1)
        log_prior = k * np.log(positive("mean_changes", mean_changes)) - gammaln(k + 1)
        self.prior = softmax(log_prior)
        self._constants = (
            log_prior
            + gammaln(2 * k + 2)
            - (2 * k + 1) * math.log(self._end - self._start)
            + (k + 1) * (self._shape * math.log(self._rate) - gammaln(self._shape))
        )

    def _edges(self, theta: Array) -> list[float]:
        return [self._start, *theta[1::2].tolist(), self._end]

    def _count(self, a: float, b: float) -> int:
        return bisect(self._events, b) - bisect(self._events, a)

    def _log_segment(self, a: float, h: float, b: float) -> float:
        """Return the terms of the log density for a rate of h from a to b."""
        if not (a < b and h > 0):
            return -math.inf
        power = self._shape + self._count(a, b) - 1
        decay = self._rate + self._exposure * (b - a)
        return math.log(b - a) + power * math.log(h) - decay * h

    def _log_density(self, theta: Array) -> float:
        edges = self._edges(theta)
        terms = map(self._log_segment, edges, theta[::2].tolist(), edges[1:])
        return self._constants[len(theta) // 2] + sum(terms)

    def _sweep(self, theta: Array, rng: np.random.Generator) -> Array:
        """Draw each rate exactly, and offer each change a new place."""
        s, h = self._edges(theta), []
        for a, b in pairwise(s):
            gamma = rng.standard_gamma(self._shape + self._count(a, b))
            h.append(max(gamma / (self._rate + self._exposure * (b - a)), 1e-300))
        for j in range(1, len(h)):
            a, b = s[j - 1], s[j + 1]
            new = a + (b - a) * rng.random()
            before, after = (
                self._log_segment(a, h[j - 1], t) + self._log_segment(t, h[j], b)
                for t in (s[j], new)
            )
            if -rng.standard_exponential() < after - before:
                s[j] = new
        theta[::2], theta[1::2] = h, s[1:-1]
        return theta

    def _split(self, k: int, j: int) -> jump.Move:
        """Cut step j at a uniform place, keeping the mean of the log rate over it."""

        def halves(theta: Array, u: Array) -> tuple[float, float, float, float]:
            a, b = self._edges(theta)[j : j + 2]
            (v, w), h = u, theta[2 * j]
            ratio = (1 - w) / w
            return h * ratio ** (v - 1), a + v * (b - a), h * ratio**v, b - a

        def forward(theta: Array, u: Array) -> list[float]:
            old = theta.tolist()
            return [*old[: 2 * j], *halves(theta, u)[:3], *old[2 * j + 1 :]]

        def backward(theta: Array, u: Array) -> list[float]:
            old, (a, s, b) = theta.tolist(), self._edges(theta)[j : j + 3]
            left, right, v = old[2 * j], old[2 * j + 2], (s - a) / (b - a)
            h = left**v * right ** (1 - v)
            return [*old[: 2 * j], h, *old[2 * j + 3 :], v, left / (left + right)]

        def log_jacobian(theta: Array, u: Array) -> float:
            left, _, right, length = halves(theta, u)
            return np.log(length / theta[2 * j]) + 2 * np.log(left + right)

        uniform = (lambda theta, rng: rng.random(2), lambda u, theta: 0.0)
        return jump.Move(
            k, k + 1, forward, backward, log_jacobian, noise=uniform, weight=1 / (k + 1)
        )

    def reversible_jump(self) -> jump.ReversibleJump:
        """The sampler that splits a step of the rate in two, or merges neighbours."""
        sweep = Step(
            lambda rows, rng: [self._sweep(theta, rng) for theta in rows],
            vectorized=True,
        )
        models = {}
        for k in range(len(self.prior)):
            init = np.linspace(self._start, self._end, 2 * k + 3)[1:-1]
            init[::2] = self._shape / self._rate
            models[k] = jump.Model(self._log_density, init, sweep)
        moves = [self._split(k, j) for k in list(models)[:-1] for j in range(k + 1)]
        return jump.ReversibleJump(models, moves)

    def rate(self, theta: ArrayLike, times: ArrayLike) -> Array:
        """Evaluate the step function of each draw; the last axis is the times'."""
        theta, times = numbers("theta", theta), column("times", times)
        fits(
            f"The rates at {len(times):,} times for theta of shape {theta.shape}",
            (theta.size / 2 + 16 * theta[..., 0].size) * len(times),
            "Evaluate fewer times or draws at once.",
        )
        passed = np.sum(theta[..., 1::2, None] <= times, axis=-2)
        return np.take_along_axis(theta[..., ::2], passed, axis=-1)

    def _recursion(self, cells: int) -> _Recursion:
        cells = count("cells", cells, 2)
        fits(
            f"The tables for {cells:,} cells and {len(self._events):,} events",
            8 * 8 * (cells + len(self._events)) ** 2,
            "Use fewer cells, or sample with reversible_jump.",
        )
        cuts = np.linspace(self._start, self._end, cells + 1)
        cuts = np.union1d(cuts, self._events)
        nodes = np.r_[self._start, (cuts[1:] + cuts[:-1]) / 2, self._end]
        log_width = np.r_[-np.inf, np.log(np.diff(cuts)), -np.inf]
        seen = np.asarray(np.searchsorted(self._events, nodes))
        length = np.maximum(nodes - nodes[:, None], 0)
        shape = self._shape + np.maximum(seen - seen[:, None], 0)
        rate = self._rate + self._exposure * length
        with np.errstate(divide="ignore"):
            step = np.log(length) + gammaln(shape) - shape * np.log(rate)
            ahead, behind = np.full((2, len(self.prior), len(nodes)), -np.inf)
            ahead[0, 0] = behind[0, -1] = 0
            for k in range(1, len(self.prior)):
                ahead[k] = log_width + logsumexp(ahead[k - 1, :, None] + step, axis=0)
                behind[k] = log_width + logsumexp(step + behind[k - 1], axis=1)
            evidence = self._constants + logsumexp(ahead + step[:, -1], axis=1)
        return _Recursion(cuts, step, shape / rate, ahead, behind, evidence)

    def exact_probabilities(self, cells: int = 400) -> Array:
        """The posterior probabilities of 0 to `max_changes` changes.

        The rates integrate out, which leaves a product of one factor for each step.
        The times of change can then be integrated one after another, by the midpoint
        rule on `cells` equal cells, cut again at each event. Doubling the cells
        quarters the error, which for `coal` is about 0.001 by default, and takes four
        times the memory.
        """
        return softmax(self._recursion(cells).log_evidences)

    def exact_rate(self, cells: int = 400) -> tuple[Array, Array]:
        """The edges of the cells, and the posterior mean rate at each."""
        cuts, step, height, ahead, behind, evidence = self._recursion(cells)
        # The probability that a step runs from one node to another.
        runs = np.zeros_like(step)
        with np.errstate(divide="ignore"):
            for k, first in enumerate(ahead - logsumexp(evidence)):
                rest = self._constants[k:, None] + behind[: len(behind) - k]
                runs += np.exp(first[:, None] + step + logsumexp(rest, axis=0))
        mass = runs * height
        return cuts, np.cumsum(mass.sum(axis=1) - mass.sum(axis=0))[:-1]
