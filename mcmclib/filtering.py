"""Sequential importance sampling and the bootstrap particle filter (chapter 19)."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import (
    Array,
    Seed,
    count,
    fits,
    function,
    number_in,
    numbers,
    unmasked,
)
from mcmclib.importance import resample
from mcmclib.kernel import Point, State
from mcmclib.kernel._state import as_blocks, describe, place, select, stacked

__all__ = ["Filtered", "ParticleFilter"]

_ROWS_HINT = (
    "The functions of a ParticleFilter get a row of theta, and of x, for every "
    "particle: write theta[:, 0] for theta[0], and draw len(x) random numbers."
)


@dataclass(frozen=True, eq=False, repr=False)
class Filtered:
    """The history of independent runs of a `ParticleFilter`.

    Attributes
    ----------
    log_likelihood : ndarray of shape (run,)
        The log of each run's unbiased estimate of the likelihood.
    points : ndarray of shape (run, time, particle, ...)
        The particles. With `weights`, they approximate the law of a state given the
        data so far.
    weights : ndarray of shape (run, time, particle)
        They sum to one over the particles.
    parents : ndarray of shape (run, time, particle)
        The index of the particle, one time earlier, from which each descends.

    Examples
    --------
    >>> from mcmclib.examples import nile
    >>> filtered = nile.particle_filter(50).run([120, 40], runs=3, rng=1)
    >>> filtered.mean.shape, filtered.ess.shape, filtered.paths.shape
    ((3, 100), (3, 100), (3, 100, 50))
    """

    log_likelihood: Array
    points: Array
    weights: Array
    parents: Array

    @property
    def mean(self) -> Array:
        """The filtered mean of the state, with axes (run, time, ...)."""
        return np.einsum("rtn,rtn...->rt...", self.weights, self.points)

    @property
    def ess(self) -> Array:
        """The effective sample size of the weights, with axes (run, time)."""
        return 1 / np.sum(self.weights**2, axis=-1)

    @property
    def paths(self) -> Array:
        """The ancestors of the last particles, in the form of `points`.

        With the last weights they approximate the law of the whole path, though
        poorly at early times, when few distinct ancestors remain.
        """
        runs, times, size = self.weights.shape
        run, line = np.arange(runs)[:, None], np.arange(size)
        paths = np.empty_like(self.points)
        for t in reversed(range(times)):
            paths[:, t] = self.points[run, t, line]
            line = self.parents[run, t, line]
        return paths

    def __repr__(self) -> str:
        runs, times, size = self.weights.shape
        return f"<Filtered: {runs} runs of {size} particles over {times} times>"


class _Time(NamedTuple):
    """The runs after one observation: a row of x for each particle of each run."""

    log_likelihood: Array
    x: Array
    weights: Array
    parents: Array


class ParticleFilter:
    r"""The bootstrap filter for a hidden Markov chain :math:`X_t` observed with noise.

    Particles move by the chain's own transition, and each observation multiplies
    their weights by :math:`g(y_t \mid x_t)`. With normalised weights :math:`W`
    from the time before,

    .. math:: \hat L = \prod_t \sum_i W_{t-1}^i\, g(y_t \mid x_t^i)

    is unbiased for the likelihood, whatever the number of particles.

    Each function takes many particles at once. Its `x` and `theta` have a row for
    every particle, and `t` counts the observations from 0.

    Parameters
    ----------
    initial : callable
        ``initial(theta, rng)`` draws the state at the first observation.
    transition : callable
        ``transition(t, x, theta, rng)`` draws state `t`, given the one before.
    log_observation : callable
        ``log_observation(t, y, x, theta)`` is :math:`\log g` for the observation
        ``y = observed[t]``, with every term that depends on `theta`.
    observed : array_like
        The data, with time first. An observation that is all NaN, or masked, is
        missing. One that is partly so reaches `log_observation` with NaN in those
        entries, whose terms it must leave out.
    particles : int
        The number of particles in a run.
    resample_below : float
        A run is resampled, systematically, when its effective sample size falls
        below this fraction of `particles`. With 1 that is whenever the weights
        differ. With 0 it is never, which is sequential importance sampling.

    Examples
    --------
    A random walk seen through noise, whose exact log likelihood is -3.14:

    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> walk = mc.ParticleFilter(
    ...     lambda theta, rng: rng.normal(0, theta),
    ...     lambda t, x, theta, rng: rng.normal(x, theta),
    ...     lambda t, y, x, theta: stats.norm.logpdf(y, x),
    ...     observed=[1.0, 1.5], particles=20_000,
    ... )
    >>> print(walk.run(1.0, rng=1).log_likelihood.round(1))
    [-3.1]
    """

    def __init__(
        self,
        initial: Callable[[Point, np.random.Generator], ArrayLike],
        transition: Callable[[int, Array, Point, np.random.Generator], ArrayLike],
        log_observation: Callable[[int, Any, Array, Point], ArrayLike],
        observed: ArrayLike,
        particles: int = 100,
        *,
        resample_below: float = 0.5,
    ) -> None:
        self._initial = function("initial", initial)
        self._transition = function("transition", transition)
        self._log_g = function("log_observation", log_observation)
        if isinstance(observed, np.ma.MaskedArray):
            observed = np.ma.filled(observed.astype(float), np.nan)
        self._y = numbers("observed", observed)
        if not self._y.ndim or not self._y.size:
            raise ValueError("observed must be a series, with time as its first axis.")
        self._missing: Any = np.isnan(self._y).reshape(len(self._y), -1).all(axis=1)
        self._size = count("particles", particles)
        self._fewest = number_in("resample_below", resample_below, 0, 1) * self._size
        self._checked = False

    def _times(self, thetas: State, rng: np.random.Generator) -> Iterator[_Time]:
        """Move, weight and resample the particles of a run for each point."""
        runs, n = thetas.chains, self._size
        theta = select(thetas.point, np.repeat(np.arange(runs), n))
        for block in as_blocks(theta).values():
            block.flags.writeable = False
        themselves = np.tile(np.arange(n), (runs, 1))
        first = n * np.arange(runs)[:, None]
        total, log_w = np.zeros(runs), np.full((runs, n), -np.log(n))
        weights, parents = np.exp(log_w), themselves
        x = self._start(theta, runs * n, rng)
        for t, y in enumerate(self._y):
            if t:
                uneven = self._fewest * np.einsum("rn,rn->r", weights, weights) > 1
                parents = themselves
                if uneven.any():
                    parents = themselves.copy()
                    parents[uneven] = resample(log_w[uneven], rng=rng)
                    log_w[uneven] = -np.log(n)
                moved = self._transition(t, x[(first + parents).ravel()], theta, rng)
                x = _rows("transition", moved, runs * n, x.ndim)
            if not self._missing[t]:
                log_w += self._log_weights(t, y, x, theta).reshape(runs, n)
            largest: Array = log_w.max(axis=1)
            if (lost := ~np.isfinite(largest)).any():
                # Such a run's estimate is settled. Equal weights let the rest go on.
                total = total + np.where(largest < np.inf, 0, np.nan)
                total[largest == -np.inf] -= np.inf
                log_w[lost], largest[lost] = 0, 0
            weights = np.exp(log_w - largest[:, None])
            sums = weights.sum(axis=1)
            weights /= sums[:, None]
            log_factor = largest + np.log(sums)
            log_w -= log_factor[:, None]
            total = total + log_factor
            yield _Time(total, x, weights, parents)

    def log_likelihood(self, thetas: Point, rng: Seed = None) -> Array:
        """Run a filter at each of many points, and return the log estimates.

        Pass this method to `PseudoMarginal`, with ``vectorized=True``, for particle
        Metropolis–Hastings. No history is stored. Unlike `run`, it does not warn if
        a filter collapses, as one often does at a proposal that will be rejected.

        Parameters
        ----------
        thetas : array_like or dict of these
            The points, along the first axis.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        ndarray
            It holds ``-inf`` where an observation was impossible for every
            particle, and NaN where `log_observation` gave NaN or ``+inf``.
        """
        blocks = {
            n: np.asarray(unmasked("thetas", v)) for n, v in as_blocks(thetas).items()
        }
        lengths = {block.shape[:1] for block in blocks.values()}
        if len(lengths) != 1 or lengths & {(), (0,)}:
            raise ValueError(
                "log_likelihood takes many points, along the first axis. In "
                "PseudoMarginal set vectorized=True; for one point, use run(theta)."
            )
        points = State(blocks, plain=not isinstance(thetas, dict))
        self._check_room(points, points.chains, 0)
        for time in self._times(points, np.random.default_rng(rng)):
            total = time.log_likelihood
        return total

    def run(self, theta: Any, runs: int = 1, *, rng: Seed = None) -> Filtered:
        """Run independent filters at one point, and keep their histories.

        Parameters
        ----------
        theta : float, array_like or dict
            The parameters.
        runs : int
            The number of filters. Their spread gives the Monte Carlo error.
        rng : int or numpy.random.Generator, optional
            The source of randomness.

        Returns
        -------
        Filtered

        Warns
        -----
        UserWarning
            If an observation is so far from the particles that one or two take all
            the weight, in most of the runs. The warning names the time.
        """
        state, runs, times = stacked([theta]), count("runs", runs), []
        self._check_room(state, runs, len(self._y))
        state = state.take(np.zeros(runs, dtype=int))
        for t, time in enumerate(self._times(state, np.random.default_rng(rng))):
            if not np.isfinite(time.log_likelihood).all():
                raise ValueError(
                    f"At t = {t}, with theta = {place(state, 0)}, "
                    + (
                        "log_observation gave NaN or +inf. Check theta and the states."
                        if np.isnan(time.log_likelihood).any()
                        else "the observation is impossible for every particle of a "
                        "run. Use more particles, or noise with heavier tails."
                    )
                )
            x = time.x.reshape(state.chains, self._size, *time.x.shape[1:])
            times.append((x, time.weights, time.parents))
        x, weights, parents = (np.stack(a, axis=1) for a in zip(*times, strict=True))
        filtered = Filtered(time.log_likelihood, x, weights, parents)
        self._check_collapse(np.median(filtered.ess, axis=0))
        return filtered

    def _check_collapse(self, ess: Array) -> None:
        """Warn of the first time at which a particle or two took all the weight."""
        # Few particles, or seldom resampling, give such weights by the user's choice.
        if (collapsed := ess < min(3, self._size / 40, self._fewest / 2)).any():
            t, later = collapsed.argmax(), collapsed.sum() - 1
            warnings.warn(
                f"The filter collapsed at t = {t}"
                + (
                    f", and at {later} later time{'s' * int(later > 1)}"
                    if later
                    else ""
                )
                + f": observed[{t}] = {describe(self._y[t])} left an effective sample "
                f"size of {ess[t]:.1f} from {self._size:,} particles, so the log "
                "likelihood and the states are unreliable. If that value is a mistake, "
                "make it NaN. Otherwise check theta, give the noise heavier tails, or "
                "use many more particles.",
                stacklevel=3,
            )

    def _start(self, theta: Point, size: int, rng: np.random.Generator) -> Array:
        """Draw the first states, and try the transition on them."""
        try:
            x = _rows("initial", self._initial(theta, rng), size)
            self._check_noise(x, theta)
        except IndexError as error:
            error.add_note(f"{_ROWS_HINT} In PseudoMarginal, set vectorized=True.")
            raise
        return x

    def _log_weights(self, t: int, y: Array, x: Array, theta: Point) -> Array:
        """Return log g, unless it is NaN because part of the observation is."""
        raw = self._log_g(t, y.copy(), x.copy(), theta)
        log_g = _rows("log_observation", raw, len(x), 1)
        if y.ndim and np.isnan(y).any() and np.isnan(log_g).all():
            whole = np.where(np.isnan(y), np.nanmean(y), y)
            if not np.isnan(self._log_g(t, whole, x.copy(), theta)).all():
                raise ValueError(
                    f"observed[{t}] is partly missing, {describe(y)}, and so "
                    "log_observation gave NaN. Leave out the missing entries' terms, "
                    "as with np.nansum(terms, axis=1), or make the whole row NaN."
                )
        return log_g

    def _check_room(self, theta: State, runs: int, times: int) -> None:
        """Refuse runs whose particles, stored at so many times, would not fit."""
        if runs * self._size * (times + 1) < 100_000:
            return  # PseudoMarginal asks at every step.
        few = theta.take(np.zeros(101, dtype=int))
        x = self._start(few.point, few.chains, np.random.default_rng(0))
        each = sum(block[0].nbytes for block in theta.blocks.values())
        fits(
            f"{runs * self._size:,} particles, over all runs,",
            runs * self._size * (each + (4 + 2 * times) * (x[0].nbytes + 16)),
            "Use fewer particles or runs."
            + bool(times) * " Or call log_likelihood, which stores no history.",
        )

    def _check_noise(self, x: Array, theta: Point) -> None:
        """Refuse a transition that moves identical particles as one."""
        if self._checked or len(self._y) < 2:
            return
        # Trial calls have their own stream, so that they do not alter the run.
        twins, rng = np.zeros(101, dtype=int), np.random.default_rng(0)
        first, second = (
            _rows("transition", moved, len(twins), x.ndim)
            for moved in (
                self._transition(1, x[twins], select(theta, twins), rng)
                for _ in range(2)
            )
        )
        if np.all(first == first[0]) and np.all(
            (second == second[0]) & (second != first)
        ):
            raise ValueError(
                f"transition uses the same random numbers for every row. {_ROWS_HINT}"
            )
        self._checked = True


def _rows(name: str, value: Any, size: int, ndim: int | None = None) -> Array:
    array = np.asarray(unmasked(f"The result of {name}", value))
    if array.shape[:1] != (size,) or ndim not in (None, array.ndim):
        raise ValueError(
            f"{name} returned shape {array.shape} for {size} particles. {_ROWS_HINT}"
        )
    return array
