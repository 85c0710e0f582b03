"""Heated targets, weighted chains, ladders and simulated annealing (chapter 17).

The kernels are `ParallelTempering`, `SimulatedTempering` and `Umbrella`, and the
population method is `mcmclib.smc`.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, numbers, positive
from mcmclib.diagnostics import rhat
from mcmclib.diagnostics._ratio import weighted
from mcmclib.draws import Draws
from mcmclib.estimates import Estimate
from mcmclib.estimates._weights import ess, normalize
from mcmclib.kernel import Point, State
from mcmclib.kernel._state import position_only, select
from mcmclib.kernels.metropolis.random_walk import RandomWalk
from mcmclib.kernels.tempering._heating import Heated, KernelFor, kernel_for, ladder
from mcmclib.sampling._starts import first_state
from mcmclib.target import Target

__all__ = ["Annealed", "anneal", "heated", "respace", "weighted_mean"]


def heated(target: Any, beta: float, *, prior: Any = None) -> Target:
    r"""Return the target :math:`f^\beta`, or :math:`p L^\beta` if a prior is given.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        What is heated: :math:`\log f`, or with `prior` the log likelihood alone.
    beta : float
        The inverse temperature, :math:`1/T`. With `prior` it may be 0, which gives
        the prior even where the likelihood is zero.
    prior : callable, frozen SciPy distribution or Target, optional
        The log density :math:`\log p`. The likelihood is not called where it is
        ``-np.inf``.

    Returns
    -------
    Target
        It has the bounds and constraints of both parts, and a gradient if both have
        one. Its attribute ``beta`` serves kernels that draw from full conditionals.

    Examples
    --------
    >>> heated(lambda x: -(x**2) / 2, 0.25).log_density_at(np.array([2.0]))
    array([-0.5])
    """
    value = numbers("beta", beta)
    if value.ndim or not 0 <= value < np.inf:
        raise ValueError(f"beta must be one finite number, 0 or more, not {beta!r}.")
    return Heated(target, float(value), prior)


def weighted_mean(values: ArrayLike, log_weights: ArrayLike) -> Estimate:
    r"""Estimate an expectation from Markov chains whose draws carry weights.

    The estimate is :math:`\bar h = \sum w_n h_n / \sum w_n`. By the delta method its
    error is that of the mean of the series :math:`w_n (h_n - \bar h) / \bar w`, found
    with allowance for autocorrelation. There is a warning if a few draws carry the
    weight, or if the weights differ from chain to chain.

    Parameters
    ----------
    values : array_like
        The values of :math:`h`, with axes (chain, draw, ...).
    log_weights : array_like
        Logs of the weights, up to a constant, with axes (chain, draw).

    Returns
    -------
    Estimate

    Examples
    --------
    Draws from N(0, 4), weighted to N(0, 1):

    >>> x = np.random.default_rng(1).normal(0, 2, (4, 5000))
    >>> print(f"{weighted_mean(x**2, -0.75 * x**2 / 2).value:.1f}")
    1.0
    """
    h, logs = numbers("values", values), numbers("log_weights", log_weights)
    if logs.ndim != 2 or h.shape[:2] != logs.shape:
        raise ValueError(
            "values and log_weights must both begin with the axes (chain, draw), but "
            f"have shapes {h.shape} and {logs.shape}."
        )
    if (size := ess(logs.ravel())) < 100:
        warnings.warn(
            f"The weights have an effective sample size of {size:.0f}, so the estimate "
            "and its error are unreliable. Heat less, or run for longer.",
            stacklevel=2,
        )
    elif np.ptp(floored := np.maximum(logs, -1e300)) > 0 and rhat(floored) > 1.1:
        warnings.warn(
            "The log weights have an R-hat above 1.1: the chains have not mixed, so "
            "the estimate and its error are unreliable. Run each chain for longer.",
            stacklevel=2,
        )
    return weighted(h, normalize(logs.ravel()).reshape(logs.shape))


def respace(betas: ArrayLike, swap_prob: ArrayLike, rungs: int | None = None) -> Array:
    """Move the rungs of a ladder so that all pairs swap about equally often.

    The rejection rates of a pilot run, summed along the ladder, measure the distance
    from the cold end. The new rungs are evenly spaced in that distance, and the ends
    stay. A rate near one understates a distance, so a bad ladder needs a few rounds.

    Parameters
    ----------
    betas : array_like
        The ladder of a run of `ParallelTempering`.
    swap_prob : array_like
        That run's stat ``"swap_prob"``, or its mean for each pair.
    rungs : int, optional
        The number of rungs wanted; by default, as many as before.

    Returns
    -------
    ndarray

    Examples
    --------
    >>> respace([1, 0.5, 0], swap_prob=[0.9, 0.3]).round(1)
    array([1. , 0.1, 0. ])
    """
    old, rates = ladder(betas), numbers("swap_prob", swap_prob)
    if rates.shape[-1:] != (len(old) - 1,) or not np.all((rates >= 0) & (rates <= 1)):
        raise ValueError(
            f"swap_prob must hold probabilities for {len(old) - 1} pairs of rungs, on "
            f"its last axis; got shape {rates.shape}."
        )
    size = len(old) if rungs is None else count("rungs", rungs, minimum=2)
    rejected = 1 - rates.reshape(-1, len(old) - 1).mean(axis=0)
    distance = np.append(0, np.cumsum(np.maximum(rejected, 1e-6)))
    # Distance tends to grow as log(beta), until the prior takes over near zero.
    shift = 0 if old[-1] else old[-2] / 10
    from scipy.interpolate import PchipInterpolator  # slow to import

    curve = PchipInterpolator(distance, np.log(old + shift))
    inner = np.exp(curve(np.linspace(0, distance[-1], size)[1:-1])) - shift
    return np.concatenate([[1], inner, old[-1:]])


class Annealed(NamedTuple):
    """The result of `anneal`.

    Attributes
    ----------
    best : ndarray or dict
        The highest point that any chain visited, in the form of `init`.
    log_density : float
        The unheated log density there.
    path : Draws
        Each chain's last state at each temperature, with the stat ``"log_density"``.

    Examples
    --------
    >>> anneal(lambda x: -abs(x), 3.0, [1, 0.1], rng=1).path
    <Draws: 4 chains of 2 draws; x>
    """

    best: Point
    log_density: float
    path: Draws


def anneal(
    target: Any,
    init: Any,
    temperatures: ArrayLike,
    kernel: KernelFor = RandomWalk,
    *,
    steps: int = 50,
    chains: int | None = None,
    rng: Seed = None,
) -> Annealed:
    r"""Search for the highest point of :math:`f` by simulated annealing.

    The chains sample :math:`f^{1/T}` while :math:`T` falls. No schedule of practical
    length is sure to find the global maximum, so compare the chains' ends.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The function :math:`\log f` to be maximised.
    init, chains, rng
        As in `mcmclib.sample`.
    temperatures : array_like
        The cooling schedule, such as ``np.geomspace(100, 0.001, 50)``.
    kernel : callable
        Makes a kernel from a target, as in `ParallelTempering`. It may tune itself
        throughout, since no invariant law is at stake.
    steps : int
        The number of steps at each temperature.

    Returns
    -------
    Annealed

    Examples
    --------
    A bowl with ripples, whose highest point is 0:

    >>> def rippled(x):
    ...     return 3 * np.cos(3 * x) - x**2 / 4
    >>> found = anneal(rippled, 10.0, np.geomspace(10, 0.01, 30), rng=1)
    >>> print(f"{abs(found.best):.2f} {found.log_density:.2f}")
    0.00 3.00
    """
    schedule = positive("temperatures", temperatures)
    if schedule.ndim != 1 or not schedule.size or np.any(np.diff(schedule) > 0):
        raise ValueError(
            "temperatures must be a list that never rises, such as "
            "np.geomspace(100, 0.001, 50)."
        )
    steps, rng = count("steps", steps), np.random.default_rng(rng)
    state = first_state(init, chains, rng)
    best, highest, invalid = None, -np.inf, 0
    ends: list[tuple[State, Array]] = []
    with np.errstate(all="ignore"):
        for temperature in schedule:
            rung = Heated(target, 1 / temperature)
            state = position_only(state)
            mover, state = kernel_for(kernel, rung).start(state, steps, rng)
            for step in range(steps + 1):  # Step 0 gives the start its chance.
                if step:
                    state, record = mover.step(state, rng)
                    mover.tune(state, record, step)
                    invalid += int(np.sum(record.stats.get("invalid", 0)))
                log_f = temperature * rung.current(state)
                if log_f[chain := int(log_f.argmax())] > highest:
                    best, highest = select(state.point, chain), float(log_f[chain])
            ends.append((state, log_f))
    if invalid:
        warnings.warn(
            f"The log density was NaN at {invalid} proposals, which were rejected.",
            stacklevel=2,
        )
    path = {n: np.stack([s.blocks[n] for s, _ in ends], axis=1) for n in state.blocks}
    heights = np.stack([log_f for _, log_f in ends], axis=1)
    return Annealed(best, highest, Draws(path, {"log_density": heights}))
