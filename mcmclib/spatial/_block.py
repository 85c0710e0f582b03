"""What the spatial kernels share: a model, and one block to move (chapter 11)."""

from typing import Any, ClassVar

import numpy as np

from mcmclib._arguments import Array, fits
from mcmclib.kernel import Kernel, State


class ModelKernel(Kernel):
    """A kernel that moves one block, an image or a pattern, under a spatial model."""

    restrictable = True
    _kind: ClassVar[type]
    #: Roughly the bytes that a step takes for each entry of each chain.
    _bytes = 16

    def __init__(self, model: Any) -> None:
        if not isinstance(model, self._kind):
            raise TypeError(
                f"{type(self).__name__} takes a {self._kind.__name__} model, "
                f"not {model!r:.80}."
            )
        self.model: Any = model

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        names = self.names or tuple(state.blocks)
        if len(names) > 1 or names[0] not in state.blocks or self.index is not None:
            raise ValueError(
                f"{type(self).__name__} moves the whole of one block. Name one of "
                f"{list(state.blocks)} with on(), and give no index."
            )
        self._name = names[0]
        block = state.blocks[self._name]
        if block.shape[1:] != self.model.shape:
            raise ValueError(
                f"init has shape {block.shape[1:]}, but the model's is "
                f"{self.model.shape}. Try init=model.random_start."
            )
        fits(
            f"The steps of {len(block):,} chains of shape {self.model.shape}",
            self._bytes * block.size,
            "Run fewer chains, or use a smaller model.",
        )
        x: Array = self.model._checked("init", block)
        impossible = np.flatnonzero(self.model.log_density(x) == -np.inf)
        if impossible.size:
            raise ValueError(
                f"Chain {impossible[0]} starts where the model's density is zero. "
                "Try init=model.random_start."
            )
        return state.moved({self._name: x})
