"""What the tempering kernels share: a kernel for each of several targets."""

from collections.abc import Sequence

import numpy as np

from mcmclib.kernel import Kernel, State
from mcmclib.kernels.tempering._heating import Heated, KernelFor, kernel_for
from mcmclib.target._tails import check_tails


class OnRungs(Kernel):
    """A kernel made of one kernel for each rung, each tuned on its own."""

    def __init__(self, targets: Sequence[Heated], kernel: KernelFor) -> None:
        self._targets = list(targets)
        self.kernels = [kernel_for(kernel, target) for target in targets]

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        started = []
        for kernel in self.kernels:
            kernel, state = kernel.start(state, warmup, rng)
            started.append(kernel)
        self.kernels, self._warmup = started, warmup
        self._problems: list[str] = []
        # Only a kernel that walks is sure to have a target defined along lines.
        coordinates = getattr(started[-1], "_coordinates", None)
        if coordinates is not None and self._targets[-1].beta < 1:
            try:
                check_tails(coordinates, state, coordinates.widths(state), rng)
            except ValueError as error:
                error.add_note(
                    f"That is at beta = {self._targets[-1].beta:g}. Heating can make a "
                    "proper target improper: heat less, or give a proper prior=."
                )
                raise
        return state

    def freeze(self) -> None:
        for kernel in self.kernels:
            kernel.freeze()

    def _members(self) -> list[Kernel]:
        return self.kernels

    def notes(self) -> list[str]:
        notes = [note for kernel in self.kernels for note in kernel.notes()]
        notes += [f"{type(self).__name__}: {problem}" for problem in self._problems]
        return list(dict.fromkeys(notes))
