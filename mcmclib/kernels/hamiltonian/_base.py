"""What MALA, HMC and NUTS share: the start, and the course of warm-up (chapter 16)."""

import math
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fits, fraction, one_of, positive
from mcmclib.kernel import Blocks, Kernel, Record, State
from mcmclib.kernel._state import first_not_finite, place, position_only
from mcmclib.kernel._vectorized import probe_rows
from mcmclib.kernels._history import History
from mcmclib.kernels.hamiltonian._adaptation import (
    DualAveraging,
    search_step_size,
    updates,
    window_edges,
)
from mcmclib.kernels.hamiltonian._metric import Metric
from mcmclib.kernels.hamiltonian._shape import from_draws, from_gradients
from mcmclib.kernels.hamiltonian.integrator import Leap
from mcmclib.target import as_target
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient import Gradient, precision
from mcmclib.target._gradient_check import compare_gradient, nearby
from mcmclib.target._improper import check_proper, check_rays

MetricKind: TypeAlias = Literal["diagonal", "dense", "identity"] | None

#: A rise in energy of more than this is a divergence.
DIVERGENCE = 1000.0


class Hamiltonian(Kernel):
    """A kernel that takes leapfrog steps, and tunes their size and metric."""

    restrictable = True

    def __init__(
        self,
        target: Any,
        step_size: float | None,
        metric: MetricKind,
        cov: ArrayLike | None,
        accept_goal: float,
    ) -> None:
        self.target = as_target(target)
        if not isinstance(metric, str | None):
            raise TypeError("metric names what to learn; give a matrix as cov.")
        one_of("metric", metric, None, "diagonal", "dense", "identity")
        if metric is not None and cov is not None:
            raise ValueError("Give either metric, to learn one, or cov, to fix it.")
        if step_size is not None:
            if positive("step_size", step_size).ndim:
                raise ValueError("step_size is one number; put unequal scales in cov.")
            if metric not in (None, "identity"):
                raise ValueError(
                    "A step size suits only one metric, so it cannot be fixed while "
                    "the metric is learnt. Leave out step_size, or fix cov as well."
                )
        fixed = step_size is not None or cov is not None or metric == "identity"
        self._learn = None if fixed else metric or "gradients"
        self._given_size = step_size
        self._given_metric = None if cov is None else Metric.given(cov)
        self._goal = fraction("accept_goal", accept_goal)
        self._started = False

    def _require_run(self, name: str) -> None:
        if not self._started:
            raise ValueError(f"{name} is set in a run: read draws.kernel.{name}.")

    @property
    def step_size(self) -> float:
        """The leapfrog step size; read it from ``draws.kernel`` after a run."""
        self._require_run("step_size")
        return self._step_size

    @property
    def cov(self) -> Array:
        """The inverse mass matrix, or its diagonal; read it from ``draws.kernel``."""
        self._require_run("cov")
        return self._metric.cov.copy()

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._coordinates, state = Coordinates.start(
            self.target, state, self.names, self.index
        )
        d = self._coordinates.size
        if self._learn == "dense":
            remedy = (
                "Leave out metric: the default needs memory only in proportion to d."
            )
            fits(f"The matrices of a dense metric for d = {d:,}", 64 * d * d, remedy)
        self._metric = self._given_metric or Metric(np.ones(d))
        if len(self._metric.sd) != d:
            raise ValueError(f"cov is for {len(self._metric.sd)} entries; {d} move.")
        # Within a larger state the energy also reflects the other kernels' moves.
        self._whole = self._coordinates.selection.whole
        self._rng = np.random.default_rng(rng.integers(2**63))
        self._gradient = Gradient(self._coordinates)
        widths = self._measure(state)
        self._check(state, widths)
        self._history = History(self._coordinates, state.chains)
        self._averaging: DualAveraging | None = None
        self._problem: str | None = None
        self._step_size = float(self._given_size or 1.0)
        #: The greatest sd of an entry, in the units of a metric learnt from gradients.
        self._widest = 0.0
        #: How long a path need be while that metric is learnt: gradients inform it
        #: long before the draws are independent.
        self._time = math.inf
        if self._given_size is None:
            timetable = updates if self._learn == "gradients" else window_edges
            self._edges = timetable(warmup)
            if self._learn == "gradients" and len(self._edges) > 1:
                self._time = 3.0
            self._next_look, self._origin = 2, self._coordinates.free(state)[0]
            self._adopt(Metric(widths**2) if self._learn else self._metric, state)
        self._started = True
        return state

    def _measure(self, state: State) -> Array:
        """Return the target's local widths, and fit any finite differences to them."""
        widths = self._coordinates.widths(state)
        if self.target.grad is None:
            probe = state.take(probe_rows(state))
            z, probe = nearby(self._coordinates, probe, widths, self._rng)
            size = max(abs(self._coordinates.current(state)[1][0]), 100.0)
            rounding = precision(self._coordinates, z, probe) * size
            # The cube root balances rounding error against truncation error.
            self._gradient.h = widths * min(rounding ** (1 / 3), 0.5)
        return widths

    def _check(self, state: State, widths: Array) -> None:
        if self.target.grad is not None:
            found = compare_gradient(self._coordinates, state, widths, self._rng)
            if found.message:
                raise ValueError(found.message)
        if (chain := first_not_finite(self._gradient.current(state)[2])) is not None:
            raise ValueError(
                f"Chain {chain} starts at {place(state, chain)}, "
                "where the gradient is not finite. Start away from any edge or cusp."
            )
        check_proper(self._gradient, state, widths, self._rng)

    def _adopt(self, metric: Metric, state: State) -> None:
        """Change the metric, and tune the step size on from a value that suits it."""
        probe = state.take(np.arange(min(max(state.chains, 8), 64)) % state.chains)
        z, log_f, slope = self._gradient.current(probe)
        p = metric.momentum(z.shape, self._rng)
        energy = metric.kinetic(p) - log_f

        def evaluate(z: Array) -> tuple[Array, Array]:
            return self._gradient.along(z, probe, density=True)

        def acceptance(step_size: float) -> float:
            _, new_p, _, new_log_f = Leap(evaluate, step_size, metric).step(z, p, slope)
            fall = energy - (metric.kinetic(new_p) - new_log_f)
            return np.nan_to_num(np.exp(np.minimum(fall, 0))).mean()

        self._metric = metric
        self._step_size = search_step_size(acceptance, self._step_size, self._goal)
        self._averaging = DualAveraging(self._step_size, self._goal)
        self._acceptances: list[float] = []

    def _invalid(self, log_f: Any, jump: Array) -> Array:
        """Tell NaN that is the density's fault from NaN far out on a wild path."""
        if not (nan := np.isnan(log_f)).any():
            return nan
        return nan & (np.abs(jump) < 100 * self._metric.sd).all(axis=-1)

    def _positions(self, path: list[Array], state: State) -> list[Blocks]:
        """Put one chain's path on the original scale, as far as it is finite."""
        with np.errstate(all="ignore"):
            points = [self._coordinates.blocks(z, state) for z in path]
        return [p for p in points if all(np.isfinite(v).all() for v in p.values())]

    def tune(self, state: State, record: Record, progress: int) -> None:
        if self._averaging is None:
            return
        if (probs := self._history.accept_probs(record)).size:
            self._acceptances.append(float(probs.sum()) / len(probs))
            self._step_size = self._averaging.update(self._acceptances[-1])
        z, log_f, slope = self._gradient.current(state)
        if progress >= self._next_look:
            self._next_look = 2 * progress
            drift = (z[0] - self._origin)[None]
            check_rays(self._coordinates, z[0], position_only(state), drift)
            if self._learn and progress <= self._edges[0]:
                # The scales change fast on the way in, and draws say little of them.
                self._adopt(Metric(self._measure(state) ** 2), state)
        if len(self._edges) > 1:
            self._history.add(progress, record, log_f, z, slope)
            if progress >= self._edges[1]:
                self._close_window(state, record, progress)

    def _close_window(self, state: State, record: Record, progress: int) -> None:
        """Learn a metric from the recent draws, and go on to the next window."""
        assert self._averaging is not None
        begin = progress / 2 if self._learn == "gradients" else self._edges[0]
        self._edges = [progress, *(e for e in self._edges if e > progress)]
        recent = self._history.since(begin, state, record)
        if recent and self._learn:
            x, g = recent
            if self._learn == "gradients":
                metric = from_gradients(x, g, self._metric, 1.5 + 300 / progress)
                self._widest = float(np.max(x.std(axis=0) / metric.sd))
                self._time = max(self._widest, 1.0) * (1 + 20 / progress)
            else:
                metric = from_draws(x, self._metric, self._learn == "dense")
            if self.target.grad is None:
                self._measure(state)
            self._step_size = self._averaging.step_size
            self._adopt(metric, state)
        if len(self._edges) == 1:
            self._time = math.inf

    def freeze(self) -> None:
        self._time = math.inf
        self._history.forget(math.inf)
        if self._averaging is None:
            return
        self._step_size = self._averaging.step_size
        late = self._acceptances[len(self._acceptances) // 2 :]
        if self._averaging.count < 10:
            self._problem = "warm-up was too short to tune the step size"
        elif self._learn == "dense" and not self._metric.dense:
            self._problem = "warm-up was too short to learn a dense metric"
        elif abs(np.mean(late) - self._goal) > 0.1 + 0.7 / np.sqrt(len(late)):
            self._problem = (
                f"tuning ended with an acceptance rate of {np.mean(late):.0%}, far "
                f"from the goal of {self._goal:.0%}"
            )
        self._averaging = None

    def notes(self) -> list[str]:
        if self._problem is None:
            return []
        remedy = "Lengthen warmup, or give a step_size."
        return [f"{type(self).__name__}: {self._problem}. {remedy}"]
