"""A target seen as a density on all of R^d, for kernels that walk (chapter 8).

The moving entries x of a state become one vector z that has no bounds or constraints,
and the density gains log |det dx/dz|.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Blocks, Point, State
from mcmclib.kernel._selection import Selection
from mcmclib.target._density import Target
from mcmclib.target._transforms import Blockwise, Unconstraining


def _moving_constraints(target: Target, selection: Selection) -> dict[str, str]:
    """Return the constraints that need a map."""
    kinds = {n: k for n, k in target.constraints.items() if n in selection.names}
    if selection.index is None:
        return kinds
    for name, kind in kinds.items():
        if kind != "ordered":  # There, an entry's neighbours act as walls.
            raise ValueError(
                f"The entries of the {kind} {name!r} can only move together. Leave "
                "out index, or make the parts that move apart into separate blocks."
            )
    return {}


class Coordinates:
    """Free coordinates for the entries of a state that one kernel moves.

    A kernel needs three methods: `start` in its `prepare`, and then `current` and
    `visit` at each step. Their log densities are those of z, so they include the
    Jacobian. A `state` argument supplies the entries that stay fixed, so it has a
    chain for each row of `z`.
    """

    def __init__(self, target: Target, selection: Selection) -> None:
        self.target = target
        self.selection = selection
        self._low, self._high = low, high = [
            selection.flatten(
                {
                    name: np.broadcast_to(
                        target.bounds.get(name, (-np.inf, np.inf))[side], shape
                    )
                    for name, shape in selection.shapes.items()
                }
            )
            for side in (0, 1)
        ]
        kinds = _moving_constraints(target, selection)
        whole = Unconstraining(low, high)
        maps = Blockwise(selection, kinds, low, high) if kinds else whole
        #: How far each entry of z can usefully go; infinite where z is x itself.
        self.reach = maps.reach
        self.size = len(self.reach)
        self.transform = maps if np.isfinite(self.reach).any() else None
        #: Whether z is the user's point as it stands: the commonest case.
        self._identity = selection.is_point and self.transform is None
        index = None if selection.index is None else tuple(selection.index)
        #: Identifies these coordinates in a state's cache.
        self.key = (target.key, selection.names, index)

    @classmethod
    def start(
        cls,
        target: Target,
        state: State,
        names: tuple[str, ...] = (),
        index: tuple[int, ...] | None = None,
    ) -> tuple["Coordinates", State]:
        """Check a start, and return its coordinates and its floating-point form."""
        if target.discrete:
            raise ValueError(
                "This kernel takes continuous steps, but the target is discrete. "
                "Use MetropolisHastings with a proposal on the integers."
            )
        selection = Selection(state, names, index)
        state = selection.as_floats(state)
        target.check_start(state)
        return cls(target, selection), state

    def inside(self, x: Array) -> Array:
        """Tell which rows of x the user's functions may be called at."""
        inside: Any = ((self._low < x) & (x < self._high)).all(axis=-1)
        if isinstance(self.transform, Blockwise):
            return inside & self.transform.holds(x)
        return inside

    def name(self, entry: int | np.integer) -> str:
        """Name an entry of z as the user would, such as ``beta[2]``."""
        selection, slices = self.selection, self.selection.slices
        if isinstance(self.transform, Blockwise):
            slices = {name: part.z for name, part in self.transform.parts.items()}
        if selection.index is not None:
            entry = selection.index[entry]
        name = next(n for n, part in slices.items() if entry < part.stop)
        if not selection.shapes[name] or name in self.target.constraints:
            return name
        where = np.unravel_index(entry - slices[name].start, selection.shapes[name])
        return f"{name}[{', '.join(map(str, where))}]"

    def free(self, state: State) -> Array:
        """Return the free coordinates of a state."""
        x = self.selection.flatten(state.blocks)
        return x if self.transform is None else self.transform.free(x)

    def point(self, x: Array, state: State) -> Point:
        """Return the user's point, with the moving part at x on the original scale."""
        if self.selection.is_point:
            return x
        moved = self.selection.unflatten(x, state.blocks)
        return moved["x"] if state.plain else state.blocks | moved

    def blocks(self, z: Array, state: State) -> Blocks:
        """Return all the blocks, on the original scale, with the moving part at z."""
        if self._identity:
            return {"x": z}
        x = z if self.transform is None else self.transform.bounded(z)
        return state.blocks | self.selection.unflatten(x, state.blocks)

    def visit(self, state: State, z: Array) -> tuple[State, Array]:
        """Return the state at z, and the log density of z."""
        if self._identity:
            values = self.target.log_density_at(z)
            return State(
                {"x": z}, True, {self.target.key: values}, state.hidden
            ), values
        blocks = self.blocks(z, state)
        log_f = self.target.log_density_at(blocks["x"] if state.plain else blocks)
        values = log_f
        if self.transform is not None:
            values = log_f + self.transform.log_jacobian(z)
        cache = self._cache(z, log_f, values)
        return State(blocks, state.plain, cache, state.hidden), values

    def log_density(self, z: Array, state: State) -> Array:
        """Return the log density of z."""
        return self.visit(state, z)[1]

    def around(self, state: State, z: Array) -> Array:
        """Evaluate any number of rows of z with the first chain's fixed entries."""
        return self.log_density(z, state.take(np.zeros(len(z), dtype=int)))

    def current(self, state: State) -> tuple[Array, Array]:
        """Return a state's z and its log density, from the cache if possible."""
        if self._identity:
            return state.blocks["x"], self.target.current(state)
        if self.transform is None:
            return self.free(state), self.target.current(state)
        if self.key not in state.cache:
            z, log_f = self.free(state), self.target.current(state)
            values = log_f + self.transform.log_jacobian(z)
            state.cache.update(self._cache(z, log_f, values))
        return state.cache[self.key, "z"], state.cache[self.key]

    def _cache(self, z: Array, log_f: Array, values: Array) -> dict[Hashable, Array]:
        """Keep the user's own log f, and what it takes to recover z's density."""
        if self.transform is None:
            return {self.target.key: log_f}
        return {self.target.key: log_f, self.key: values, (self.key, "z"): z}

    def moved(self, state: State, z: Array, values: Array) -> State:
        """Return the state at z, whose log density is already known."""
        log_f = values
        if self.transform is not None:
            log_f = values - self.transform.log_jacobian(z)
        return state.moved(self.blocks(z, state), self._cache(z, log_f, values))

    def widths(self, state: State) -> Array:
        """Estimate the scale of each coordinate near the first chain.

        Searches for the h at which the second difference of the log density,
        2 l(z) - l(z + h) - l(z - h), is near 1. For a normal target that is the
        conditional standard deviation. Where the search fails the answer is 1.
        """
        z, centre = (value[0] for value in self.current(state))
        widths = np.ones(self.size)
        small, large = np.zeros(self.size), np.full(self.size, np.inf)
        # Far from the mode, rounding in a huge log density would swamp a bend of 1.
        goal = max(1.0, 1e-10 * abs(centre))
        todo = np.arange(self.size)
        for _ in range(30):
            h = widths[todo]
            bend = np.empty(len(todo))
            for first in range(0, len(todo), 32):  # Keeps memory linear in size.
                part = slice(first, first + 32)
                steps = np.zeros((len(h[part]), self.size))
                steps[np.arange(len(steps)), todo[part]] = h[part]
                up, down = self.around(state, z + steps), self.around(state, z - steps)
                bend[part] = np.abs(2 * centre - up - down) / goal
            short, done = bend < 0.25, (bend >= 0.25) & (bend <= 4)
            widths[todo[done]] = h[done] / np.sqrt(bend[done] * goal)
            small[todo[short]], large[todo[~short]] = h[short], h[~short]
            todo = todo[~done]
            low, high = small[todo], large[todo]
            widths[todo] = np.where(
                low == 0,
                high / 8,
                np.where(high == np.inf, low * 8, (low * high) ** 0.5),
            )
            # A bracket that closes with no bend near 1 has found a wall.
            todo = todo[high > 1.5 * low]
            if not todo.size:
                break
        widths[todo] = 1.0
        return widths
