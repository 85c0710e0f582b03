"""A walk's shape before its own draws can tell it (chapter 8).

A walk learns only as fast as it moves, which is slowly when its shape is wrong. The
curvature at the mode gives the shape of a nearly normal target at once. Only the
proposal changes: each chain still has to walk there.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import State
from mcmclib.mode import fit_normal
from mcmclib.target._coordinates import Coordinates


class FirstShape:
    """The normal approximation, found from the highest chain within a budget.

    Raises ValueError or ArithmeticError if no smooth mode is within reach.
    """

    def __init__(self, coordinates: Coordinates, state: State, budget: int) -> None:
        self._coordinates = coordinates
        start = state.take(np.argmax(coordinates.current(state)[1], keepdims=True))
        fit = fit_normal(coordinates, start, budget)
        top, (self._peak,) = coordinates.visit(start, fit.mode[None])
        self._widths = coordinates.widths(top)
        #: The chains' mean log density at each look.
        self._levels: list[float] = []
        #: Whether they have arrived, or have stopped climbing.
        self.done = False
        # Factorising the correlations is accurate however the scales differ.
        self._root = np.linalg.cholesky(fit.cov / np.outer(fit.sd, fit.sd)).T * fit.sd

    def root_for(self, state: State) -> Array | None:
        """Return the shape for the chains as they are now, unless it is no guide."""
        z, log_f = self._coordinates.current(state)
        # Draws from a normal lie about d / 2 below its peak.
        far = log_f < self._peak - z.shape[1] - 10
        self._levels.append(log_f.mean())
        rising = len(self._levels) < 4 or self._levels[-1] > self._levels[-4] + 3
        self.done = not (far.any() and rising)
        if self.done:
            # A mode that no chain comes near may be the neck of a funnel.
            return None if far.all() else self._root
        # Far out, each entry has another scale, though much the same correlations.
        order = np.argsort(log_f)[: far.sum()]
        typical = state.take(order[len(order) // 2][None])
        return self._root * self._coordinates.widths(typical) / self._widths
