"""What the ABC samplers share: distances, the search and its result (chapter 19)."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, function, numbers, unmasked
from mcmclib.estimates._room import check_room
from mcmclib.importance import WeightedSample
from mcmclib.kernel import Point, State
from mcmclib.kernel._state import describe, select
from mcmclib.kernel._vectorized import VECTORIZED_HINT
from mcmclib.kernels.intractable._simulator import Simulator
from mcmclib.sampling._starts import from_prior

Simulate: TypeAlias = Callable[[Point, np.random.Generator], ArrayLike]
Distance: TypeAlias = Callable[[Array, Array], ArrayLike] | None
DrawPrior: TypeAlias = Callable[[int, np.random.Generator], ArrayLike] | None

#: The most data sets that are simulated at once.
_BATCH = 20_000
#: How many proposals that the prior rules out cost as much as a simulation.
_CHEAPER = 10


class Population(WeightedSample):
    """Weighted draws from an ABC posterior, with the methods of `WeightedSample`.

    Its Monte Carlo errors leave out the bias of the tolerance and the summaries.

    Attributes
    ----------
    distances : ndarray
        How far each draw's simulated summaries fell from the observed ones.
    tolerance : float
        The limit on that distance.
    simulations : int
        The number of data sets that it took to find the draws, over all stages.

    Examples
    --------
    >>> Population([0.1, 0.7], None, [0.3, 0.9], 1.0, simulations=5).within(0.5).points
    array([0.1])
    """

    def __init__(
        self,
        points: ArrayLike,
        log_weights: ArrayLike | None,
        distances: ArrayLike,
        tolerance: float,
        simulations: int,
    ) -> None:
        super().__init__(points, log_weights)
        self.distances = np.asarray(unmasked("distances", distances))
        self.tolerance, self.simulations = tolerance, simulations

    def within(self, tolerance: float) -> "Population":
        """Return the draws that also meet a smaller tolerance."""
        near = self.distances <= (tolerance := checked_tolerance(tolerance))
        if tolerance > self.tolerance or not near.any():
            raise ValueError(
                f"tolerance must be from {self.distances.min():.3g}, the least "
                f"distance, to {self.tolerance:.3g}, not {tolerance}."
            )
        kept = self.points[near], self.log_weights[near], self.distances[near]
        return Population(*kept, tolerance, self.simulations)

    @property
    def log_normalizer(self) -> Any:
        """Not available, as the weights leave out the chance of acceptance."""
        raise AttributeError("The weights of an ABC sample do not give the evidence.")

    def _check_tail(self, log_terms: Array | None = None) -> None:
        # The weights of smc are often flat but for a few that are several times
        # larger. They are harmless, though a Pareto fit reads them as a heavy tail.
        if log_terms is not None or self.ess < 0.75 * len(self.points):
            super()._check_tail(log_terms)

    def __repr__(self) -> str:
        return (
            f"<Population: {len(self.points)} draws within {self.tolerance:.3g}, "
            f"weight ESS {self.ess:.0f}, from {self.simulations:,} simulations>"
        )


def checked_tolerance(value: float) -> float:
    if numbers("tolerance", value).ndim or not value >= 0:
        raise ValueError(f"tolerance must be a number, zero or more, not {value!r}.")
    return float(value)


def gap_function(
    simulate: Simulate, observed: ArrayLike, distance: Distance, vectorized: bool
) -> Callable[[Point, np.random.Generator], Array]:
    """Return the function that simulates summaries and measures their distance."""
    function("simulate", simulate)
    if distance is not None:
        function("distance", distance)
    goal = numbers("observed", observed)
    if not goal.size or not np.isfinite(goal).all():
        raise ValueError(f"observed must be finite summaries, not {describe(goal)}.")

    def gap(theta: Point, rng: np.random.Generator) -> Array:
        s = numbers("The result of simulate", simulate(theta, rng))
        if s.shape[vectorized:] != goal.shape or s.ndim < vectorized:
            raise ValueError(
                f"simulate returned shape {s.shape}, but the summaries in observed "
                f"have shape {goal.shape}. " + VECTORIZED_HINT * vectorized
            )
        if distance is None:
            d = np.sqrt(np.sum((s - goal) ** 2, axis=tuple(range(vectorized, s.ndim))))
        else:
            d = numbers("The distance", distance(s, goal.copy()))
        if not np.all(d >= 0):
            at = select(theta, int(np.argmin(d >= 0))) if vectorized else theta
            raise ValueError(
                f"The distance is NaN or negative for data simulated at {describe(at)}."
                " To have a failed simulation rejected, return summaries of np.inf."
            )
        return d

    return gap


class Search:
    """Simulates until enough points are accepted, and counts the cost."""

    def __init__(self, gap: Any, vectorized: bool, budget: int, rng: Seed) -> None:
        self._gap = Simulator(gap, vectorized, "simulate, with distance,")
        self.budget, self.spent = count("max_simulations", budget), 0
        self.rng, self.closest = np.random.default_rng(rng), np.inf
        self._ruled_out = 0

    def accept(
        self, propose: Callable[[int], Array], tolerance: float, size: int
    ) -> tuple[Array, Array]:
        """Return `size` points and their distances, or fewer if the budget ends."""
        points: list[Array] = []
        distances, found, tried, allowed = [], 0, 0, 0
        while not points or (
            found < size and max(self.spent, self._ruled_out / _CHEAPER) < self.budget
        ):
            expected = (size - found) * (tried + 1) // (found + 1) + 1
            batch = max(1, min(expected, _BATCH, self.budget - self.spent))
            state = State({"x": propose(batch)}, plain=True)
            if not self.spent:
                check_room(min(size, self.budget), state.point[0].size + 2)
                self._gap.check(state)
            d = self._gap(state, self.rng) if state.chains else np.empty(0)
            self.closest = d.min(initial=self.closest)
            hits = np.flatnonzero((d <= tolerance) & (d < np.inf))[: size - found]
            points.append(state.point[hits])
            distances.append(d[hits])
            found, tried = found + len(hits), tried + batch
            self.spent += int(hits[-1]) + 1 if found == size else len(d)
            self._ruled_out += batch - len(d)
            allowed += len(d)
            if tried > 1000 * (allowed + 5):
                raise ValueError(
                    f"The prior was zero at {tried - allowed:,} of {tried:,} "
                    "proposals. They move every parameter by a continuous step, so "
                    "none may be discrete, or be determined by the others. Use "
                    "rejection or MCMC."
                )
        return np.concatenate(points), np.concatenate(distances)

    def from_prior(
        self, prior: Any, draw: DrawPrior, tolerance: float, size: int
    ) -> Population:
        """Accept draws from the prior."""

        def propose(n: int) -> Array:
            # SciPy drops the first axis of a single multivariate draw.
            state = from_prior(prior, draw, max(n, 2), self.rng)
            if not state.plain:
                raise TypeError("draw_prior must return one array, a row for a draw.")
            return state.point[:n]

        points, distances = self.accept(propose, tolerance, size)
        if not len(points):
            raise ValueError(
                f"None of {self.spent:,} simulations came within {tolerance:g}; the "
                f"closest was at {self.closest:.3g}. Raise the tolerance, use fewer "
                "summaries, or check that the model can produce data like these."
            )
        return Population(points, None, distances, tolerance, self.spent)
