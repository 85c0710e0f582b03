"""Hamiltonian Monte Carlo, and the Langevin algorithm as one step (chapter 16)."""

import math
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, fraction
from mcmclib.kernel import Mark, Record, State
from mcmclib.kernel._state import select
from mcmclib.kernels._history import CHAINS
from mcmclib.kernels.hamiltonian._base import DIVERGENCE, Hamiltonian, MetricKind
from mcmclib.kernels.hamiltonian._path_length import Path, PathLength
from mcmclib.kernels.hamiltonian.integrator import Leap
from mcmclib.kernels.metropolis._accept import accept_or_stay

__all__ = ["HMC", "MALA"]

_MOST_STEPS = 1000


class HMC(Hamiltonian):
    r"""Draw a momentum, follow it for some leapfrog steps, then accept or stay.

    With :math:`p \sim \mathrm{N}(0, M)` and
    :math:`H(x, p) = -\log f(x) + p^\top M^{-1} p / 2`, the end :math:`(x', p')` of
    the path is accepted with probability :math:`\min\{1, e^{H(x, p) - H(x', p')}\}`.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`. The `grad` of a `Target` is compared with
        finite differences before the run; without one, they are used in its place.
        It need cover only the blocks that move, and may be called where :math:`f` is
        zero, though never outside `bounds`.
    step_size : float, optional
        The leapfrog step :math:`\varepsilon`. If it is given, nothing is tuned.
    steps : int or "auto"
        The number :math:`L` of leapfrog steps. With ``"auto"``, warm-up tunes its
        mean by the ChEES criterion, and each step draws one :math:`L` for all chains.
        That works with any number of chains, and is fastest with a vectorised
        `Target`, hundreds of chains, and a warm-up of a few hundred steps.
    jitter : float
        Each path scales :math:`\varepsilon` by a uniform factor within
        ``1 ± jitter``, so that paths cannot keep returning to their start.
    metric : {"diagonal", "dense", "identity"}, optional
        What warm-up learns for :math:`M^{-1}`: the target's variances, its
        covariance matrix, or nothing. With none named, and no `step_size` or `cov`, it
        learns scales and the correlations that matter from both the draws and their
        gradients, in memory proportional to the dimension.
    cov : array_like, optional
        A fixed :math:`M^{-1}`, or its diagonal, over the moving entries joined in
        order. Entries with bounds are on a log or logit scale.
    accept_goal : float
        The mean acceptance probability at which tuning aims.

    Notes
    -----
    The stats are those of `MetropolisHastings`, and ``"gradients"`` (how many were
    evaluated), ``"diverging"`` (:math:`H` rose by over 1000) and ``"energy"``
    (:math:`H` after the step; left out if the kernel moves only part of the state).
    Tuning pools the chains, and leaves ``draws.kernel.step_size``, ``.steps`` and
    ``.cov``. With no metric named, ``.cov`` is only the diagonal of :math:`M^{-1}`, so
    go on with `resume`, not by passing these to a new kernel.

    Examples
    --------
    >>> import mcmclib as mc
    >>> target = mc.Target(lambda x: -x @ x / 2, grad=lambda x: -x)
    >>> kernel = mc.HMC(target, step_size=0.3, steps=5)
    >>> draws = mc.sample(kernel, np.zeros(50), draws=200, warmup=20, rng=1)
    >>> print(f"{draws['x'].std():.1f}")
    1.0
    >>> draws.kernel.step_size
    0.3

    Many chains in lockstep, with a tuned path length:

    >>> def both(x):
    ...     return -(x**2).sum(axis=1) / 2, -x
    >>> kernel = mc.HMC(mc.Target(both, grad=True, vectorized=True), steps="auto")
    >>> draws = mc.sample(kernel, np.ones(5), chains=128, warmup=150, draws=50, rng=1)
    >>> print(f"{draws['x'].std():.1f}")
    1.0
    """

    _follows_a_path = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        def evaluate(z: Array) -> tuple[Array, Array]:
            # Only the end of the path needs the density.
            return self._gradient.along(z, state, density=len(path) == steps)

        metric = self._metric
        start, log_f, first_slope = self._gradient.current(state)
        p = metric.momentum(start.shape, rng)
        energy = metric.kinetic(p) - log_f
        size, steps = self._size_and_steps(len(p), rng)
        leap = Leap(evaluate, size, metric)
        z, slope, path = start, first_slope, [start]
        for _ in range(steps):
            z, p, slope, new_log_f = leap.step(z, p, slope)
            path.append(z)
        new_energy = metric.kinetic(p) - new_log_f

        proposed = self._coordinates.moved(state, z, new_log_f)
        proposed.cache[self._gradient] = slope
        after, record = accept_or_stay(state, proposed, energy - new_energy, rng)

        stats, accepted = record.stats, record.stats["accepted"]
        stats["invalid"] = self._invalid(new_log_f, z - start)
        stats["gradients"] = np.full(len(z), steps)
        if not self._follows_a_path:
            return after, record
        stats["diverging"] = ~(new_energy - energy < DIVERGENCE)
        if self._whole:
            stats["energy"] = np.where(accepted, new_energy, energy)

        def marks(chain: int) -> list[Mark]:
            points = self._positions([z[chain] for z in path], state.take(chain))
            ends = [select(state.blocks, chain), points[-1]]
            fate = Mark("accepted" if accepted[chain] else "rejected", ends)
            return [Mark("path", points), fate]

        time = np.broadcast_to(steps * size, (len(z), 1))[:, 0]
        return after, Record(stats, proposed.blocks, marks, Path(start, z, p, time))

    def _size_and_steps(
        self, chains: int, rng: np.random.Generator
    ) -> tuple[Array, int]:
        """Draw the step size and the number of steps for one path of each chain."""
        if not self._auto:
            jitter = self._jitter * rng.uniform(-1, 1, (chains, 1))
            return self._step_size * (1 + jitter), self._steps
        # The chains share both, which keeps them in lockstep.
        size = self._step_size * (1 + self._jitter * rng.uniform(-1, 1))
        steps = max(1, round(self.steps * rng.uniform(0.5, 1.5)))
        whole = self._caution.size == chains  # Tempering may step only some.
        return size * (self._caution if whole else np.ones(())), steps

    # `Hamiltonian` checks the input, and tunes the step size and the metric.

    def __init__(
        self,
        target: Any,
        step_size: float | None = None,
        steps: int | Literal["auto"] = 10,
        *,
        jitter: float = 0.2,
        metric: MetricKind = None,
        cov: ArrayLike | None = None,
        accept_goal: float = 0.8,
    ) -> None:
        super().__init__(target, step_size, metric, cov, accept_goal)
        if isinstance(steps, str) and steps != "auto":
            raise TypeError(f'steps must be a whole number or "auto", not {steps!r}.')
        self._auto = isinstance(steps, str)
        self._steps = 0 if self._auto else count("steps", steps)
        self._jitter = fraction("jitter", jitter, zero=True)

    @property
    def steps(self) -> float:
        """The mean number of leapfrog steps; read it from ``draws.kernel``."""
        if not self._auto:
            return self._steps
        self._require_run("steps")
        # The widest direction needs a quarter of an orbit, which ChEES may not give it.
        time = max(self._length.time, math.pi / 2 * self._widest)
        return min(max(time / self._step_size, 1), self._most_steps)

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        state = super().prepare(state, warmup, rng)
        self._length = PathLength(1.0 if self._learn else 2 * self._step_size)
        self._warmup, self._most_steps = warmup, 8
        #: A factor for each chain's step size, early in warm-up.
        self._caution = np.ones(())
        return state

    def tune(self, state: State, record: Record, progress: int) -> None:
        metric, probs = self._metric, record.stats["accept_prob"]
        super().tune(state, record, progress)
        if not self._auto:
            return
        early = progress < 0.6 * self._warmup
        if early and self._metric is not metric:
            self._length = PathLength(1.0)  # The unit of time has changed.
        elif self._length.time < self._most_steps * self._step_size:
            self._length.update(record.detail, probs, metric)
        self._most_steps = min(8 + progress * progress // 200, _MOST_STEPS)
        # One chain among hundreds cannot lower the shared step. If it starts where
        # the target is steep, it needs a smaller one of its own to get away.
        if early and CHAINS not in record.stats and len(probs) == self._history.chains:
            factor = np.where(probs < 0.01, 0.25, 2.0)[:, None]
            self._caution = np.minimum(self._caution * factor, 1)
        else:
            self._caution = np.ones(())

    def freeze(self) -> None:
        super().freeze()
        self._length.finish()
        self._most_steps, self._caution = _MOST_STEPS, np.ones(())
        # Where the metric fits well, every direction has the period 2 pi, and a path
        # of that length would end where it began.
        turn = 2 * math.asin(min(self._step_size / 2, 1)) * self._steps
        if 0 < self._widest < 1.3 and 1.6 * math.pi < turn < 2.4 * math.pi:
            self._step_size *= 1.5 * math.pi / turn
        if self._auto and self._warmup < 50:
            self._problem = "warm-up was too short to tune the path's length"


class MALA(HMC):
    r"""The Metropolis-adjusted Langevin algorithm: `HMC` with one leapfrog step.

    That is Metropolis–Hastings with the proposal

    .. math:: x' \sim \mathrm{N}\bigl(x + \tfrac{\varepsilon^2}{2} M^{-1}
              \nabla \log f(x), \; \varepsilon^2 M^{-1}\bigr).

    Parameters
    ----------
    target, step_size, metric, cov
        As in `HMC`.
    accept_goal : float
        The acceptance rate at which tuning aims. The default is the best rate for a
        product of many smooth densities.

    Notes
    -----
    The stats are those of `MetropolisHastings`, and ``"gradients"``.

    Examples
    --------
    >>> import mcmclib as mc
    >>> target = mc.Target(lambda x: -x @ x / 2, grad=lambda x: -x)
    >>> draws = mc.sample(mc.MALA(target), init=np.zeros(10), rng=1)
    >>> print(f"{draws['x'].std():.1f}")
    1.0
    """

    # With no path to go astray, a proposal that fails badly is just a rejection.
    _follows_a_path = False

    def __init__(
        self,
        target: Any,
        step_size: float | None = None,
        *,
        metric: MetricKind = None,
        cov: ArrayLike | None = None,
        accept_goal: float = 0.574,
    ) -> None:
        super().__init__(
            target,
            step_size,
            1,
            jitter=0,
            metric=metric,
            cov=cov,
            accept_goal=accept_goal,
        )
