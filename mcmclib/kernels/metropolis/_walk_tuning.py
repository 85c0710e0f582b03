"""Warm-up tuning of a random walk's size and shape (chapter 8).

The size follows a Robbins–Monro recursion towards a goal for the acceptance rate.
The shape is the covariance, within modes, of the later half of the draws so far, so
that the approach from a bad start is forgotten. `FirstShape` stands in until the
draws can tell. The last fifth of warm-up tunes size alone.
"""

import math
from contextlib import suppress

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Record, State
from mcmclib.kernels._history import History
from mcmclib.kernels.metropolis._first_shape import FirstShape
from mcmclib.target._coordinates import Coordinates

#: In more dimensions than this, a walk tunes a scale for each entry and no matrix.
_MOST_DENSE = 1000


class WalkTuning:
    """Adapt a step of the form ``size * noise @ root``."""

    def __init__(
        self,
        coordinates: Coordinates,
        root: Array,
        chains: int,
        warmup: int,
        shape: bool,
    ) -> None:
        self.size, self.root = 1.0, root
        self._coordinates, self._dimension = coordinates, len(root)
        #: The acceptance rate of a step of zero, which a noisy density lowers.
        self.ceiling = 1.0
        self._shape = shape = shape and 1 < len(root) <= _MOST_DENSE
        self._learn_until, self._late_from = 0.8 * warmup, 0.85 * warmup
        self._window_end = 20
        self._history = History(coordinates, chains)
        #: The evaluations that a search for the mode may take; none if it is no use.
        self.budget = 3 * chains * warmup * shape * coordinates.selection.whole
        if warmup < 200 or self.budget < 12 * len(root) ** 2:
            self.budget = 0
        self._first: FirstShape | None = None
        self._moves: list[tuple[int, float]] = []
        self._crossings, self._error = 0, 0.0
        self._late: list[tuple[float, float, int]] = []

    @property
    def goal(self) -> float:
        """The best rate for a normal target: 0.44 at d = 1, and 0.234 in the limit."""
        return (0.234 + 0.206 / self._dimension) * self.ceiling

    def update(self, state: State, record: Record, progress: int) -> None:
        """Learn from one step of some chains."""
        if (probs := self._history.accept_probs(record)).size:
            self._resize(float(probs.sum()), len(probs), progress)
        if progress <= self._learn_until:
            z, log_f = self._coordinates.current(state)
            self._history.add(progress, record, log_f, z)
            if progress >= min(self._window_end, int(self._learn_until)):
                self._close_window(state, record, progress)

    def _resize(self, moves: float, tries: int, progress: int) -> None:
        error = moves / tries - self.goal
        # Kesten's rule: the gain falls only when the error changes sign, so a size
        # that is wrong by orders of magnitude is corrected at full speed.
        self._crossings += error * self._error < 0
        self._error = error
        if progress > self._late_from:
            self._late.append((math.log(self.size), moves, tries))
        self.size *= math.exp(error / (1 + self._crossings) ** 0.6)
        self.size = min(max(self.size, 1e-100), 1e100)
        self._moves.append((progress, moves))

    @property
    def _matrix(self) -> Array:
        return self.root if self.root.ndim == 2 else np.diag(self.root)

    def _close_window(self, state: State, record: Record, progress: int) -> None:
        if self.budget and progress >= 40:
            with suppress(ArithmeticError, ValueError):  # No smooth mode is in reach.
                self._first = FirstShape(self._coordinates, state, self.budget)
            self.budget = 0
        first, begin, gap = self._first, progress / 2, min(max(20, progress // 10), 200)
        if first is not None and (root := first.root_for(state)) is not None:
            self.root = root
            if first.done:  # The chains have arrived: forget the way in.
                self.size, begin = 2.38 / math.sqrt(self._dimension), progress
            else:  # The last few steps show the way that they are going.
                self._crossings, begin, gap = 0, progress - 60, 20
        self._first = None if first is None or first.done else first
        self._window_end = progress + gap
        self._moves = [(p, moves) for p, moves in self._moves if p > begin]
        recent = self._history.since(begin, state, record)
        if recent and self._shape:
            (x,), moves = recent, sum(moves for _, moves in self._moves)
            moves = math.inf if self._first else min(moves, self._dimension * len(x))
            self._reshape(x.T @ x / len(x), moves)

    def _reshape(self, cov: Array, moves: float) -> None:
        """Move the shape towards `cov`, by as much as the evidence deserves."""
        d = self._dimension
        root = self._matrix
        whiten = np.linalg.inv(root)
        relative = whiten.T @ cov @ whiten
        if moves < 2 * d or not np.isfinite(relative).all() or not relative.any():
            return
        values, vectors = np.linalg.eigh(relative)
        logs = np.log(np.maximum(values, 1e-3 * values.mean()))
        logs -= logs.mean()
        # A walk needs about d moves for each independent draw, and n draws spread
        # the log eigenvalues of even a perfect shape with a variance near d / n.
        # Shrinking by that much keeps noise from spoiling a good shape.
        noise = min(d * d / moves, 4.0)
        weight = max(0.0, 1 - noise / max(logs.var(), 1e-12))
        if weight > 0:
            self.root = (vectors * np.exp(weight * logs / 2)).T @ root
            self._crossings = min(self._crossings, 10)

    def finish(self) -> str | None:
        """Average the last sizes, and describe any failure to reach the goal."""
        if len(self._late) < 5:
            return "warm-up was too short to tune the step"
        log_sizes, moves, tries = np.array(self._late).T
        self.size = math.exp(log_sizes.mean())
        rate = moves.sum() / tries.sum()
        if abs(rate - self.goal) > 0.15 + 2 / math.sqrt(tries.sum()):
            return (
                f"tuning ended with {rate:.0%} of proposals accepted, far from the "
                f"goal of {self.goal:.0%}; the target may be improper"
            )
        return None
