"""The no-U-turn sampler (chapter 16)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count
from mcmclib.kernel import Mark, Record, State
from mcmclib.kernels.hamiltonian._base import DIVERGENCE, Hamiltonian, MetricKind
from mcmclib.kernels.hamiltonian._metric import Metric
from mcmclib.kernels.hamiltonian.integrator import Leap
from mcmclib.kernels.one_chain import OneChainKernel

__all__ = ["NUTS"]


class NUTS(Hamiltonian, OneChainKernel):
    r"""Hamiltonian Monte Carlo that chooses the length of each path.

    The path doubles, forwards or backwards in time at random, until it turns back:
    :math:`\rho^\top M^{-1} p \le 0` at either end of it or of a subtree, where
    :math:`\rho` is the sum of the momenta between those ends. The next state is
    drawn from the path by the weights :math:`e^{-H}`, favouring the newer half at
    each doubling.

    Parameters
    ----------
    target, step_size, metric, cov
        As in `HMC`. The default metric learns correlations, and while it does,
        warm-up cuts its paths short.
    max_depth : int
        The most doublings, so that a step costs under ``2**max_depth`` gradients.
    accept_goal : float
        The mean of ``"accept_prob"`` at which tuning aims. A higher goal gives a
        smaller step size, and fewer divergences.

    Notes
    -----
    The stats are ``"accept_prob"`` (the mean of :math:`\min\{1, e^{-\Delta H}\}` over
    the new points of the path), ``"tree_depth"`` (the doublings begun),
    ``"hit_max_depth"``, and ``"gradients"``, ``"diverging"``, ``"invalid"`` and
    ``"energy"`` as in `HMC`.

    Examples
    --------
    A Gamma(3, 1) target, whose mean is 3:

    >>> import mcmclib as mc
    >>> target = mc.Target(
    ...     lambda x: 2 * np.log(x) - x, grad=lambda x: 2 / x - 1, bounds=(0, None)
    ... )
    >>> draws = mc.sample(mc.NUTS(target), init=1.0, draws=300, warmup=200, rng=1)
    >>> round(draws["x"].mean())
    3
    """

    def step_one(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        # z is the position on a scale with no bounds, and slope the gradient there.
        z, log_f, slope = self._gradient.current(state)
        evaluate = partial(self._gradient.at_one, state)
        path = Trajectory(evaluate, self._step_size, self._metric, rng)
        leaf = path.choose(z, float(log_f), slope, self._depth())
        after = state
        if leaf.z is not z:
            after = self._coordinates.moved(state, leaf.z, np.array(leaf.log_f))
            after.cache[self._gradient] = leaf.slope

        fault = path.divergence
        stats: dict[str, Any] = {
            "accept_prob": path.total_acceptance / path.steps,
            "tree_depth": len(path.paths),
            "hit_max_depth": path.hit_max_depth,
            "gradients": path.steps,
            "diverging": fault is not None,
            "invalid": fault is not None and self._invalid(fault.log_f, fault.z - z),
        }
        if self._whole:
            stats["energy"] = leaf.energy

        def marks(chain: int) -> list[Mark]:
            doublings = [Mark("path", self._positions(p, state)) for p in path.paths]
            return [*doublings, Mark("move", [state.blocks, after.blocks])]

        return after, Record(stats, marks=marks)

    def _depth(self) -> int:
        """Return the most doublings, which are fewer while the metric is learnt."""
        if self._time == math.inf:
            return self._max_depth
        enough = round(math.log2(1 + self._time / self._step_size))
        return min(max(enough, 1), 6, self._max_depth)

    def _step_each(
        self, state: State, rng: np.random.Generator
    ) -> list[tuple[State, Record]]:
        # `step_one` relies on this cache, which cannot be filled without a chain axis.
        self._gradient.current(state)
        return super()._step_each(state, rng)

    # `Hamiltonian` checks the input, and tunes the step size and the metric.

    def __init__(
        self,
        target: Any,
        step_size: float | None = None,
        *,
        metric: MetricKind = None,
        cov: ArrayLike | None = None,
        max_depth: int = 10,
        accept_goal: float = 0.85,
    ) -> None:
        super().__init__(target, step_size, metric, cov, accept_goal)
        self._max_depth = count("max_depth", max_depth)


class Leaf:
    """A point of the trajectory, with its energy H."""

    __slots__ = ("energy", "log_f", "p", "slope", "velocity", "z")

    def __init__(
        self, z: Array, p: Array, slope: Array, log_f: float, metric: Metric
    ) -> None:
        self.z, self.p, self.slope, self.log_f = z, p, slope, log_f
        self.velocity = metric.velocity(p)
        self.energy = float(p.dot(self.velocity)) / 2 - log_f


@dataclass(slots=True)
class Tree:
    """All that need be remembered of a stretch of the trajectory."""

    first: Leaf
    last: Leaf  # the end from which it grows
    momentum: Array  # the sum of p over the leaves
    log_weight: float  # the log of the sum of exp(-H)
    chosen: Leaf


class Trajectory:
    """The leapfrog path through a point with a fresh momentum."""

    def __init__(
        self,
        evaluate: Callable[[Array], tuple[float, Array]],
        step_size: float,
        metric: Metric,
        rng: np.random.Generator,
    ) -> None:
        self._metric, self._rng = metric, rng
        # A negative step runs time backwards, so no momentum need be negated.
        self._leaps = (
            Leap(evaluate, step_size, metric),
            Leap(evaluate, -step_size, metric),
        )
        #: The positions of each doubling, after the one that it set out from.
        self.paths: list[list[Array]] = []
        self.steps = 0
        self.total_acceptance = 0.0
        self.divergence: Leaf | None = None
        self.hit_max_depth = False

    def choose(self, z: Array, log_f: float, slope: Array, max_depth: int) -> Leaf:
        """Double the trajectory until it turns, and return one of its leaves."""
        p = self._metric.momentum(z.shape, self._rng)
        start = Leaf(z, p, slope, log_f, self._metric)
        self._energy = start.energy
        tree = Tree(start, start, start.p, 0.0, start)
        leap, back = self._leaps
        for depth in range(max_depth):
            if self._rng.random() < 0.5:  # Grow from the other end.
                tree.first, tree.last = tree.last, tree.first
                leap, back = back, leap
            self.paths.append([tree.last.z])
            new = self._grow(leap, tree.last, depth)
            if new is None or self._absorb(tree, new, favour_new=True):
                return tree.chosen  # It has diverged or turned.
        self.hit_max_depth = True
        return tree.chosen

    def _grow(self, leap: Leap, end: Leaf, depth: int) -> Tree | None:
        """Add 2**depth leaves beyond `end`; None if they diverge or turn within."""
        z, p, slope, log_f = leap.step(end.z, end.p, end.slope)
        leaf = Leaf(z, p, slope, log_f, self._metric)
        self.steps += 1
        self.paths[-1].append(leaf.z)
        error = leaf.energy - self._energy
        if not error < DIVERGENCE:  # NaN too
            self.divergence = leaf
            return None
        self.total_acceptance += math.exp(-error) if error > 0 else 1.0
        # One leaf, doubled `depth` times in the same direction.
        tree = Tree(leaf, leaf, leaf.p, -error, leaf)
        for level in range(depth):
            new = self._grow(leap, tree.last, level)
            if new is None or self._absorb(tree, new, favour_new=False):
                return None
        return tree

    def _absorb(self, tree: Tree, new: Tree, favour_new: bool) -> bool:
        """Add `new` to `tree`, choose between their leaves, and test for a turn."""
        a, b = tree.log_weight, new.log_weight
        total = (a if a > b else b) + math.log1p(math.exp(-abs(a - b)))
        # With weights W, the chance of moving is W_new / W_old, or else W_new / W.
        log_chance = b - a if favour_new else b - total
        if log_chance >= 0 or self._rng.random() < math.exp(log_chance):
            tree.chosen = new.chosen
        momentum = tree.momentum + new.momentum
        turned = u_turn(tree, new, momentum)
        tree.last, tree.momentum, tree.log_weight = new.last, momentum, total
        return turned


def u_turn(old: Tree, new: Tree, momentum: Array) -> bool:
    """Test two adjacent trees of one size, whose summed momentum is given."""
    if _turned(momentum, old.first, new.last):
        return True
    if old.first is old.last:
        return False
    # A whole orbit looks like no turn at all, so also test each half
    # together with the nearest leaf of the other.
    if _turned(old.momentum + new.first.p, old.first, new.first):
        return True
    return _turned(new.momentum + old.last.p, old.last, new.last)


def _turned(momentum: Array, first: Leaf, last: Leaf) -> bool:
    """Tell whether either end has begun to move back towards the other."""
    return momentum.dot(first.velocity) <= 0 or momentum.dot(last.velocity) <= 0
