"""Where the chains are, and conversions between one chain's point and many."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from mcmclib._arguments import Array, unmasked

#: A bare array, or named blocks, in the form in which the user gave `init`.
Point: TypeAlias = Any
Blocks: TypeAlias = dict[str, Array]


def _overwritten(whole: Array, rows: Array, part: Array) -> Array:
    result = whole.astype(np.result_type(whole, part))
    result[rows] = part
    return result


class State:
    """Where all the chains are. A state is never changed, but to fill its cache.

    Parameters
    ----------
    blocks : dict of ndarray
        The position: each block has shape ``(chain, *shape)``.
    plain : bool
        Whether the user's functions take the one block ``"x"`` as a bare array.
    cache : dict of ndarray, optional
        Functions of the position, such as its log density, each under a key chosen
        by whatever computed it. `moved` drops them, so that no kernel can read a
        value that another has made stale.
    hidden : dict of ndarray, optional
        Parts of the Markov state that are not reported, such as a likelihood
        estimate or the hot chains of a tempering ladder. `moved` keeps them.

    Examples
    --------
    >>> state = State({"x": np.zeros(3)}, plain=True, cache={"log": np.zeros(3)})
    >>> after = state.moved({"x": state.point + 1})
    >>> after.point, after.cache
    (array([1., 1., 1.]), {})
    >>> state.hiding({"rung": np.arange(3)}).take(np.array([2])).hidden
    {'rung': array([2])}
    >>> state.put(np.array([0]), after.take(np.array([0]))).point
    array([1., 0., 0.])
    """

    __slots__ = ("blocks", "cache", "hidden", "plain")

    def __init__(
        self,
        blocks: Blocks,
        plain: bool = False,
        cache: dict[Hashable, Array] | None = None,
        hidden: dict[Hashable, Array] | None = None,
    ) -> None:
        self.blocks = blocks
        self.plain = plain
        self.cache = {} if cache is None else cache
        self.hidden = {} if hidden is None else hidden

    @property
    def chains(self) -> int:
        """The number of chains."""
        return len(next(iter(self.blocks.values())))

    @property
    def point(self) -> Point:
        """The position of all chains, as an array or a dict like `init`."""
        return self.blocks["x"] if self.plain else self.blocks

    def moved(
        self, blocks: Blocks, cache: dict[Hashable, Array] | None = None
    ) -> "State":
        """Return a state with these blocks replaced, and only this cache."""
        return State(self.blocks | blocks, self.plain, cache, self.hidden)

    def hiding(self, values: Mapping[Any, Array]) -> "State":
        """Return a state with these hidden values added or replaced."""
        return State(self.blocks, self.plain, self.cache, {**self.hidden, **values})

    def take(self, rows: Array | int) -> "State":
        """Return the state of some chains; a single index drops the chain axis."""
        return State(
            {name: value[rows] for name, value in self.blocks.items()},
            self.plain,
            {key: value[rows] for key, value in self.cache.items()},
            {key: value[rows] for key, value in self.hidden.items()},
        )

    def put(self, rows: Array, part: "State") -> "State":
        """Return a state in which `part` replaces the chains with these indices."""

        def merge(old: dict[Any, Array], new: dict[Any, Array]) -> dict[Any, Array]:
            return {k: _overwritten(old[k], rows, new[k]) for k in old if k in new}

        return State(
            merge(self.blocks, part.blocks),
            self.plain,
            merge(self.cache, part.cache),
            merge(self.hidden, part.hidden),
        )


def position_only(state: State) -> State:
    """Keep only the position, which is cheaper to repeat for many rows."""
    return State(state.blocks, state.plain)


def lifted(state: State) -> State:
    """Give one chain's position a chain axis, as `Target` and `Coordinates` need."""
    return State({n: v[None] for n, v in state.blocks.items()}, state.plain)


def as_blocks(points: Point) -> Blocks:
    """Name a plain array ``"x"``."""
    return points if isinstance(points, dict) else {"x": points}


def copied(points: Point) -> Point:
    """Copy points, so that a user's function cannot harm the chain."""
    if isinstance(points, dict):
        return {name: value.copy() for name, value in points.items()}
    return points.copy()


def each(points: Point) -> list[Point]:
    """List a copy of each chain's point."""
    if isinstance(points, dict):
        rows = zip(*copied(points).values(), strict=True)
        return [dict(zip(points, row, strict=True)) for row in rows]
    # Iterating over an array ends in an IndexError, which costs more than four rows.
    points = points.copy()
    return [points[i] for i in range(len(points))]


def select(points: Point, rows: Array | int) -> Point:
    """Pick some chains' points."""
    if isinstance(points, dict):
        return {name: value[rows] for name, value in points.items()}
    return points[rows]


def first_not_finite(values: Array) -> int | None:
    """Return the first chain that has a NaN or an infinity, if any has."""
    finite = np.isfinite(values)
    if np.count_nonzero(finite) == finite.size:
        return None
    return int(np.argwhere(~finite)[0, 0])


def describe(point: Point) -> str:
    """Write one chain's point briefly, for an error message."""
    if isinstance(point, dict):
        return ", ".join(f"{name}={describe(value)}" for name, value in point.items())
    return np.array2string(np.asarray(point), threshold=12, separator=", ")


def place(state: State, chain: int) -> str:
    """Write where one chain is, for an error message."""
    return describe(select(state.point, chain))


def _block(name: str, values: Sequence[Any]) -> Array:
    unmasked(name, values)
    try:
        block = np.array(values)
    except ValueError:
        raise ValueError(
            f"{name} must be a regular array, of the same shape for every chain."
        ) from None
    if block.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {values[0]!r:.80}.")
    if block.size == 0:
        raise ValueError(f"{name} is empty.")
    return block


def stacked(starts: Sequence[Any]) -> State:
    """Make a state from a starting point for each chain."""
    first = starts[0]
    if not isinstance(first, Mapping):
        return State({"x": _block("init", starts)}, plain=True)
    if not first or not all(isinstance(name, str) for name in first):
        raise ValueError("init must have at least one block, each named by a string.")
    if any(not isinstance(s, Mapping) or set(s) != set(first) for s in starts):
        raise ValueError("init must name the same blocks for every chain.")
    return State(
        {name: _block(f"init[{name!r}]", [s[name] for s in starts]) for name in first}
    )
