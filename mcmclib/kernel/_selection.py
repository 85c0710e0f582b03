"""The part of a state that a kernel moves, after `Kernel.on` (chapter 9)."""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel._state import Blocks, State


class Selection:
    """The entries of a state that a kernel moves, seen as one flat vector.

    The methods work with or without the chain axis.
    """

    def __init__(
        self, state: State, names: tuple[str, ...], index: tuple[int, ...] | None
    ) -> None:
        for name in names:
            if name not in state.blocks:
                raise ValueError(
                    f"The kernel moves the block {name!r}, but init has only "
                    f"{list(state.blocks)}. Give init as a dict with that name."
                )
        self.plain = state.plain
        self.names = names or tuple(state.blocks)
        self.shapes = {name: state.blocks[name].shape[1:] for name in self.names}
        self.slices = {}
        self.size = 0
        for name in self.names:
            end = self.size + state.blocks[name][0].size
            self.slices[name] = slice(self.size, end)
            self.size = end
        self.index = None if index is None else self._checked(index)
        if self.index is not None:
            self.size = len(self.index)
        #: Whether nothing is held fixed.
        self.whole = self.size == sum(block[0].size for block in state.blocks.values())
        # The commonest case, one whole vector, is flat already.
        self._vector = index is None and list(self.shapes.values()) == [(self.size,)]
        #: Whether that vector is also the whole point.
        self.is_point = self._vector and state.plain

    def _checked(self, index: tuple[int, ...]) -> Array:
        if len(self.names) > 1:
            raise ValueError(f"index needs a single block; name one of {self.names}.")
        if not all(-self.size <= i < self.size for i in index):
            raise ValueError(
                f"index {list(index)} is out of range: {self.names[0]!r} has "
                f"{self.size} entries, counted from 0."
            )
        entries = np.array(index) % self.size
        if len(set(entries)) < len(entries):
            raise ValueError(f"index {list(index)} names an entry twice.")
        return entries

    def _flat(self, blocks: Blocks, name: str) -> Array:
        block = blocks[name]
        return block.reshape((*block.shape[: block.ndim - len(self.shapes[name])], -1))

    def flatten(self, blocks: Blocks) -> Array:
        """Gather the moving entries along a last axis."""
        if self._vector:
            return blocks[self.names[0]]
        if len(self.names) > 1:
            return np.concatenate([self._flat(blocks, n) for n in self.names], axis=-1)
        flat = self._flat(blocks, self.names[0])
        return flat if self.index is None else flat[..., self.index]

    def unflatten(self, flat: Array, blocks: Blocks) -> Blocks:
        """Rebuild the moving blocks; entries outside `index` come from `blocks`."""
        if self._vector:
            return {self.names[0]: flat}
        if self.index is not None:
            whole = self._flat(blocks, self.names[0])
            whole = whole.astype(np.result_type(whole, flat))
            whole[..., self.index] = flat
            flat = whole
        lead = flat.shape[:-1]
        return {
            name: flat[..., part].reshape(lead + self.shapes[name])
            for name, part in self.slices.items()
        }

    def as_floats(self, state: State) -> State:
        """Convert the moving blocks, so that a start of 0 means 0.0."""
        blocks = {n: state.blocks[n].astype(float, copy=False) for n in self.names}
        return state.moved(blocks)
