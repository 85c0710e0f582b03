"""A run in progress: its kernel, state and stream, and how it takes a step."""

import copy
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from tqdm import tqdm

from mcmclib._arguments import Array
from mcmclib.kernel import Blocks, Kernel, Point, Record, State
from mcmclib.kernel._state import copied
from mcmclib.kernel._vectorized import mixes_chains, probe_rows
from mcmclib.kernels.one_chain import OneChainKernel, joined
from mcmclib.sampling._workers import Pool

Keep: TypeAlias = Sequence[str] | Callable[[Point], Mapping[str, Any]] | None

#: A trip to the workers stops growing at this many seconds, which an interrupt
#: would waste, or this many steps, which are all held in memory.
_TRIP_SECONDS, _TRIP_STEPS = 2, 128


@lru_cache
def _events(*stats: str) -> list[str]:
    """Pick the stats that thinning must not hide."""
    return [name for name in stats if name.endswith(("invalid", "diverging"))]


@dataclass
class Run:
    """All that is needed to carry a run on."""

    kernel: Kernel
    state: State
    rng: np.random.Generator
    warmup: int
    draws: int
    thin: int
    keep: Keep
    records: list[Record] | None
    warmed: int = 0
    frozen: bool = False
    invalid: int = 0
    #: Steps that workers have taken in advance, the next one last.
    ahead: list[tuple[State, Record]] = field(default_factory=list)
    #: How many they take on their next trip.
    stride: int = 4
    #: The state and stream before one step, and its result, for `resume` to repeat.
    witness: tuple[State, np.random.Generator, State, Record] | None = None

    def kept(self, state: State) -> Blocks:
        """Return what is stored of a state."""
        if self.keep is None:
            return state.blocks
        if not callable(self.keep):
            names = [self.keep] if isinstance(self.keep, str) else list(self.keep)
            if not names or not set(names) <= set(state.blocks):
                raise ValueError(f"keep must name some of {list(state.blocks)}.")
            return {name: state.blocks[name] for name in names}
        values = self.keep(copied(state.point))
        if not isinstance(values, Mapping) or any(
            np.shape(value)[:1] != (state.chains,) for value in values.values()
        ):
            raise ValueError(
                "keep takes all chains at once, and must return a dict of arrays "
                "with the chain axis first."
            )
        return {name: np.asarray(value) for name, value in values.items()}

    def check_keep(self) -> None:
        """Refuse a function of one point, which would be given all the chains."""

        def row_each(state: State) -> Array:
            parts = self.kept(state).values()
            return np.hstack([part.reshape(state.chains, -1) for part in parts])

        probe = self.state.take(probe_rows(self.state))
        # A random function, as for a prediction, cannot be compared with itself.
        fixed = np.array_equal(row_each(probe), row_each(probe), equal_nan=True)
        if fixed and mixes_chains(row_each, self.state):
            raise ValueError(
                "keep mixes the chains: what it returns for one changes with the "
                "others. It takes all chains at once, chain axis first, so write "
                "x[:, 0] for x[0], and sum(axis=-1, keepdims=True) for sum(). For a "
                "function of one point, use draws.derive after the run."
            )

    def look_ahead(self, pool: Pool, most: int) -> None:
        """Let the workers take many steps in one trip, now that tuning is over."""
        kernel: Any = self.kernel
        # Any other `step` needs all its chains together at every step.
        apart = type(kernel).step is OneChainKernel.step and self.state.chains > 1
        if self.ahead or self.records is not None or not apart:
            return
        began, steps = time.monotonic(), min(self.stride, most)
        taken = pool.step_chains(kernel, self.state, self.rng, steps)
        self.ahead = [joined(step) for step in reversed(taken)]
        if time.monotonic() - began < _TRIP_SECONDS:
            self.stride = min(2 * self.stride, _TRIP_STEPS)

    def advance(self, steps: int, bar: tqdm) -> tuple[Record, dict[str, Array]]:
        """Take some steps; return the last record, and its stats with all events."""
        events: dict[str, Array] = {}
        for _ in range(steps):
            if self.ahead:
                self.state, record = self.ahead.pop()
            elif self.witness is None and self.frozen:
                before = self.state, copy.deepcopy(self.rng)
                self.state, record = self.kernel.step(self.state, self.rng)
                self.witness = (*before, self.state, record)
            else:
                self.state, record = self.kernel.step(self.state, self.rng)
            for name in _events(*record.stats):
                value = record.stats[name]
                if np.count_nonzero(value) and name.endswith("invalid"):
                    self.invalid += int(np.nansum(value))
                if steps > 1:
                    events[name] = np.fmax(events.get(name, value), value)
            bar.update()
        return record, record.stats | events if events else record.stats

    def warm_up(self, bar: tqdm) -> None:
        """Take what remains of the warm-up steps."""
        while self.warmed < self.warmup:
            record, _ = self.advance(1, bar)
            self.warmed += 1
            self.kernel.tune(self.state, record, self.warmed)
        if not self.frozen:
            self.kernel.freeze()
            self.frozen = True
