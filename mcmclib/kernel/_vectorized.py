"""Trial calls that catch a function wrongly declared to take all chains at once.

They use generators of their own, so that they do not alter the run.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel._state import State

VECTORIZED_HINT = (
    "With vectorized=True a function takes all chains at once, chain axis first, and "
    "treats each on its own: write x[:, 0] for x[0], and sum(axis=-1) for sum(). "
    "For a function of one point, leave vectorized out."
)

#: Returns a row of random values for each chain.
Draw: TypeAlias = Callable[[State, np.random.Generator], Array]


def probe_rows(state: State) -> Array:
    """Index a batch of chains whose size cannot be mistaken for a dimension."""
    taken = {n for block in state.blocks.values() for n in block.shape[1:]}
    size = next(n for n in range(3, len(taken) + 4) if n not in taken)
    return np.arange(size) % state.chains


def nudged(state: State, amounts: Array) -> State:
    """Shrink each chain's real entries by its amount, and move zeros up by it."""
    return state.moved(
        {
            name: (block.T * (1 - amounts) + amounts * (block.T == 0)).T
            for name, block in state.blocks.items()
            if block.dtype.kind == "f"
        }
    )


def rows_agree(function: Callable[..., Array], *states: State) -> bool:
    """Tell whether a batch gives the same values as its chains one at a time."""
    together = function(*states)
    rows = np.arange(states[0].chains)[:, None]
    apart = [function(*(state.take(i) for state in states))[0] for i in rows]
    return np.allclose(together, apart, rtol=1e-6, atol=1e-9, equal_nan=True)


def mixes_chains(
    function: Callable[[State], Array], state: State, discrete: bool = False
) -> bool:
    """Tell whether one chain's result changes with the other chains.

    Chains often share a start, which would hide that, so they are also nudged apart.
    """
    probe = state.take(probe_rows(state))
    for spread in (0,) if discrete else (0, 1e-3, 0.7):
        try:
            moved = nudged(probe, np.linspace(0, spread, probe.chains))
            if not rows_agree(function, moved):
                return True
        except (IndexError, TypeError, ValueError):
            if not spread:  # Otherwise the nudge left the function's domain.
                raise
    return False


def check_random(draw: Draw, state: State, label: str) -> None:
    """Refuse a random function that does not treat each chain on its own."""
    twins = state.take(0 * probe_rows(state))
    _check_noise(draw, twins, label)
    _check_apart(draw, twins, label)


def _check_noise(draw: Draw, twins: State, label: str) -> None:
    """Draw for some identical chains, no entry of which may move as one."""
    rng = np.random.default_rng(0)
    for trial in range(40):
        try:
            values = draw(twins, rng)
        except (IndexError, TypeError, ValueError) as error:
            if label in str(error) or VECTORIZED_HINT in str(error):
                raise
            raise ValueError(
                f"{label} failed on a batch of chains ({error}). " + VECTORIZED_HINT
            ) from error
        if trial == 0:
            last = values[0]
            alike, changes = np.ones(len(last), bool), np.zeros(len(last), int)
        alike &= np.all(values == values[0], axis=0)
        changes += values[0] != last
        last = values[0]
        settled = trial > 1 and not alike.all() and not changes[alike].any()
        if settled or not alike.any():
            return
    if np.any(changes[alike] >= 10):
        raise ValueError(
            f"{label} uses the same random numbers for every chain. With "
            "vectorized=True, draw one for each: pass size= to the generator."
        )


def _check_apart(draw: Draw, twins: State, label: str) -> None:
    """Nudge all chains but the first, whose draw must not follow them.

    The nudges are small, so that the same random numbers are used in the same way.
    A response in proportion to them is neither rounding nor chance.
    """
    draws, ends = [], set()
    for size in (1e-5, 2e-5, 3e-5):
        rng = np.random.default_rng(0)
        nudge = size * (np.arange(twins.chains) > 0)
        try:
            draws.append(draw(nudged(twins, nudge), rng)[0].astype(float))
        except Exception:  # The nudge left the function's domain.
            return
        ends.add(rng.random())
    if len(ends) > 1 or not np.isfinite(draws).all():
        return
    first, second = np.diff(draws, axis=0)
    visible = np.abs(first) > 1e-10 * np.abs(draws[0]).max()
    linear = np.abs(second - first) < 0.1 * np.abs(first)
    if visible.any() and linear[visible].all():
        raise ValueError(
            f"{label} mixes the chains: its draw for one changes with the others. "
            + VECTORIZED_HINT
        )
