"""Sequential Monte Carlo from prior to posterior, with the evidence (chapter 17)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, fraction, numbers
from mcmclib._special import logsumexp
from mcmclib.estimates import Estimate
from mcmclib.estimates._room import check_room
from mcmclib.estimates._weights import ess, normalize
from mcmclib.importance import resample
from mcmclib.importance._rounding import check_rounding
from mcmclib.importance._values import values_at
from mcmclib.kernel import Kernel, Point, State
from mcmclib.kernel._contract import tune_on
from mcmclib.kernel._state import as_blocks, place, position_only
from mcmclib.kernels.metropolis.random_walk import RandomWalk
from mcmclib.kernels.tempering._heating import Heated, KernelFor, kernel_for
from mcmclib.sampling._cautions import caution
from mcmclib.sampling._starts import from_prior, prior_target
from mcmclib.target._support import check_support

__all__ = ["Particles", "sample"]

_MOST_STAGES = 1000
#: How many particles are copied to tune each stage's kernel.
_PILOTS = 100
_NAN_NOTE = (
    "The log density was NaN at some proposals, which were rejected. Return -np.inf "
    "outside the support, or give the prior bounds."
)


@dataclass(frozen=True, eq=False, repr=False)
class Particles:
    """The result of `sample`: several runs, whose spread gives the errors.

    Attributes
    ----------
    points : ndarray or dict of ndarray
        The final particles, with axes (run, particle, ...). Within a run they have
        equal weights, and are not independent.
    log_evidences : ndarray
        Each run's estimate of the log evidence.
    betas : ndarray
        The inverse temperatures, from 0 to 1.

    Examples
    --------
    >>> from scipy import stats
    >>> sample(stats.norm(1), stats.norm(), particles=50, runs=4, rng=1).points.shape
    (4, 50)
    """

    points: Point
    log_evidences: Array
    betas: Array

    @property
    def log_evidence(self) -> Estimate:
        """The log of the runs' mean evidence, with the mean's relative error."""
        runs = len(self.log_evidences)
        error = np.std(normalize(self.log_evidences), ddof=1) * np.sqrt(runs)
        value = logsumexp(self.log_evidences) - np.log(runs)
        return Estimate(value, error, np.nan * error)

    def mean(self, h: Callable[[Point], ArrayLike] | None = None) -> Estimate:
        """Estimate the posterior mean of `h`, weighting each run by its evidence.

        `h` takes all the particles at once, a row each. By default it is the point
        itself, unless that has named blocks.
        """
        runs = len(self.log_evidences)
        named = isinstance(self.points, dict)
        if h is None and named:
            raise ValueError("Say what to average, as in mean(lambda p: p[name]).")
        rows = {n: np.concatenate(v) for n, v in as_blocks(self.points).items()}
        values = values_at(h, State(rows, plain=not named), "particles")
        means = values.reshape(runs, -1, *values.shape[1:]).mean(axis=1)
        w = normalize(self.log_evidences)
        value = np.tensordot(w, means, axes=1)
        variance = np.tensordot(w**2, (means - value) ** 2, axes=1) * runs / (runs - 1)
        with np.errstate(divide="ignore", invalid="ignore"):
            rne = values.var(axis=0) / (len(values) * variance)
        return Estimate(value, np.sqrt(variance), rne)

    def __repr__(self) -> str:
        runs, size = next(iter(as_blocks(self.points).values())).shape[:2]
        return (
            f"<Particles: {runs} runs of {size}, {len(self.betas) - 1} stages, "
            f"log evidence {self.log_evidence}>"
        )


def sample(
    log_likelihood: Any,
    prior: Any,
    kernel: KernelFor = RandomWalk,
    *,
    draw_prior: Callable[[int, np.random.Generator], Point] | None = None,
    particles: int = 250,
    runs: int = 16,
    steps: int = 20,
    warmup: int = 100,
    betas: ArrayLike | None = None,
    ess_goal: float = 0.5,
    rng: Seed = None,
) -> Particles:
    r"""Carry particles through :math:`p L^\beta`, as :math:`\beta` rises from 0 to 1.

    Each stage weights the particles by :math:`L^{\beta' - \beta}`, resamples them, and
    moves them by a kernel for the new target. The product of the mean weights
    estimates the evidence :math:`\int p L`, without bias if the ladder and the
    kernels are fixed beforehand.

    Parameters
    ----------
    log_likelihood : callable or Target
        The function :math:`\log L`. For the evidence, keep all its constants.
    prior : SciPy distribution, callable or Target
        The proper prior :math:`p`. Its log density may lack a constant. One so vague
        that its draws round to a limit, as those of Gamma(0.001, 0.001) do to 0,
        must be written on the log scale. The particles keep to its `bounds` and
        `constraints`; SciPy's ``dirichlet`` and ``wishart`` bring their own.
    kernel : callable
        Makes a kernel from a target, as in `ParallelTempering`.
    draw_prior : callable, optional
        ``draw_prior(size, rng)`` returns draws from the prior, as an array or a dict
        of arrays with the draw axis first. A SciPy distribution needs none.
    particles : int
        The number of particles in each run.
    runs : int
        The number of runs. They share the ladder and the tuning, and nothing else.
    steps : int
        The number of steps by which every particle moves at each stage. A random
        walk needs several for each dimension.
    warmup : int
        The number of steps that tune each stage's kernel, taken by copies of at most
        100 particles.
    betas : array_like, optional
        A fixed ladder, from 0 to 1.
    ess_goal : float
        Without `betas`, each stage goes as far as leaves the weights this fraction of
        their effective sample size.
    rng : int or Generator, optional
        The source of randomness.

    Returns
    -------
    Particles

    Examples
    --------
    One observation 3 from N(x, 1) under a N(0, 1) prior, whose log evidence is -3.52:

    >>> from scipy import stats
    >>> result = sample(stats.norm(3), stats.norm(), particles=2000, steps=5, rng=1)
    >>> print(f"{result.log_evidence.value:.1f} {result.mean().value:.1f}")
    -3.5 1.5
    """
    particles, runs = count("particles", particles, 2), count("runs", runs, 2)
    steps, warmup = count("steps", steps), count("warmup", warmup, 0)
    ess_goal = fraction("ess_goal", ess_goal)
    fixed = None if betas is None else _rising(betas)
    rng = np.random.default_rng(rng)
    # Trial draws have their own stream, so that they do not alter the run.
    trial = from_prior(prior, draw_prior, 2, np.random.default_rng(0))
    entries = sum(block[0].size for block in trial.blocks.values())
    check_room(runs * particles, entries + 2, "Use fewer particles or runs.", copies=8)
    state = from_prior(prior, draw_prior, runs * particles, rng)
    check_rounding("prior", prior, state.point)
    prior = prior_target(prior, state)
    posterior = Heated(log_likelihood, 1, prior)
    check_support(state, posterior.bounds, posterior.constraints)
    ladder, log_evidences, notes = [0.0], np.zeros(runs), []
    with np.errstate(all="ignore"):
        while (beta := ladder[-1]) < 1:
            log_lik = _log_likelihoods(posterior, state, runs)
            if fixed is not None:
                ladder.append(fixed[len(ladder)])
            elif len(ladder) <= _MOST_STAGES:
                ladder.append(_next_beta(beta, log_lik.ravel(), ess_goal))
            else:
                raise ValueError(
                    f"After {_MOST_STAGES} stages beta is only {beta:.3g}. Lower "
                    "ess_goal, and check that the likelihood is bounded."
                )
            log_weights = (ladder[-1] - beta) * log_lik
            log_evidences += logsumexp(log_weights, axis=1) - np.log(particles)
            chosen = resample(log_weights, rng=rng)
            state = state.take((chosen + particles * np.arange(runs)[:, None]).ravel())
            mover = kernel_for(kernel, Heated(log_likelihood, ladder[-1], prior))
            state, told = _move(mover, state, steps, warmup, rng)
            notes += told
    if (spread := np.std(log_evidences, ddof=1)) > 1:
        notes.append(
            f"The runs' log evidences have a standard deviation of {spread:.1f}, so "
            "the estimates and their errors are unreliable. Use more steps, more "
            "particles or more stages."
        )
    for note in dict.fromkeys(notes):
        warnings.warn(note, stacklevel=2)
    blocks = {n: v.reshape(runs, -1, *v.shape[1:]) for n, v in state.blocks.items()}
    return Particles(State(blocks, state.plain).point, log_evidences, np.array(ladder))


def _next_beta(beta: float, log_lik: Array, ess_goal: float) -> float:
    """Return the largest inverse temperature at which the weights keep their ESS."""
    from scipy.optimize import brentq  # slow to import

    # However small the step, a particle with no likelihood is lost.
    log_lik = log_lik[log_lik > -np.inf]
    log_lik = log_lik - log_lik.max()

    def surplus(log_step: float) -> float:
        return float(ess(np.exp(log_step) * log_lik)) / len(log_lik) - ess_goal

    longest = np.log(1 - beta)
    if surplus(longest) >= 0:
        return 1.0
    return beta + np.exp(brentq(surplus, -740, longest, xtol=1e-3))


def _move(
    kernel: Kernel, state: State, steps: int, warmup: int, rng: np.random.Generator
) -> tuple[State, list[str]]:
    """Tune a kernel on copies of some particles, freeze it, and move them all."""
    state = state.take(order := rng.permutation(state.chains))
    kernel, state = kernel.start(state, warmup, rng)
    caution(kernel, state)
    tune_on(state.take(np.arange(min(_PILOTS, state.chains))), kernel, warmup, rng)
    notes = kernel.notes()
    for _ in range(steps):
        state, record = kernel.step(state, rng)
        if np.any(record.stats.get("invalid", False)):
            notes = [*notes, _NAN_NOTE]
    return position_only(state).take(np.argsort(order)), notes


def _log_likelihoods(posterior: Heated, state: State, runs: int) -> Array:
    """Return the log likelihood of the particles, a row for each run."""
    log_prior, log_lik = posterior.logs_at(state.point).T
    if (bad := ~np.isfinite(log_prior) | np.isnan(log_lik)).any():
        i = int(bad.argmax())
        raise ValueError(
            f"At the particle {place(state, i)} the log prior is "
            f"{log_prior[i]} and the log likelihood {log_lik[i]}. The prior must be "
            "positive at its own draws, and a likelihood of zero must be -np.inf."
        )
    log_lik = log_lik.reshape(runs, -1)
    if np.isneginf(log_lik).all(axis=1).any():
        raise ValueError(
            "The likelihood is zero at every particle of a run. Use more particles, "
            "or a prior that puts more mass where the data are possible."
        )
    return log_lik


def _rising(betas: ArrayLike) -> Array:
    values = numbers("betas", betas)
    rising = values.ndim == 1 and len(values) > 1 and np.all(np.diff(values) > 0)
    if not (rising and values[0] == 0 and values[-1] == 1):
        raise ValueError(f"betas must rise from exactly 0 to exactly 1; got {values}.")
    return values
