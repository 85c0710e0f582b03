"""The test, when a run is resumed, that its target is still the same."""

import copy
from collections.abc import Callable
from functools import partial

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Record, State
from mcmclib.sampling._cautions import targets
from mcmclib.sampling._run import Run


def _numbers(state: State, record: Record) -> Array:
    parts = [*state.blocks.values(), *record.stats.values()]
    return np.concatenate([np.ravel(part) for part in parts])


def _differs(compute: Callable[[], Array], before: Array) -> bool:
    """Tell a change from noise, such as that of a function with its own generator."""

    def same(a: Array, b: Array) -> bool:
        return a.shape == b.shape and np.allclose(a, b, 1e-7, 1e-9, equal_nan=True)

    return not same(now := compute(), before) and all(
        same(now, compute()) for _ in range(20)
    )


def check_unchanged(run: Run) -> None:
    """Raise an error if the user's functions no longer give what they gave."""
    state = run.state
    known = [target for target in targets(run.kernel) if target.key in state.cache]
    changed = any(
        _differs(partial(target.log_density_at, state.point), state.cache[target.key])
        for target in known
    )
    if not changed and run.witness and (not known or run.kernel._members()):
        # A conditional or a simulator leaves no value to compare, so repeat a step.
        earlier, rng, later, record = run.witness
        changed = _differs(
            lambda: _numbers(*run.kernel.step(earlier, copy.deepcopy(rng))),
            _numbers(later, record),
        )
    if changed:
        raise ValueError(
            "The target has changed since the earlier run: its functions now give "
            "other values at the same points. Have the data or a setting changed? "
            "Draws from two distributions cannot be joined, so start a new run from "
            "the last draws, with init=PerChain(...)."
        )
