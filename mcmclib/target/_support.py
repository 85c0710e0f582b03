"""Reading a target's bounds and constraints, and holding points to them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import Array, one_of
from mcmclib.kernel import Blocks, State
from mcmclib.kernel._state import describe
from mcmclib.target._constraints import KINDS

Bounds = dict[str, tuple[Array, Array]]


def _named(given: Any) -> Mapping[str, Any]:
    """Take anything but a dict to be about the one block of a plain init."""
    if isinstance(given, Mapping):
        return given
    return {} if given is None else {"x": given}


def _interval(name: str, pairs: Any) -> tuple[Array, Array]:
    try:
        ends = np.array(pairs, dtype=float)  # None becomes NaN
    except (TypeError, ValueError):
        ends = np.empty(0)
    if ends.shape[-1:] != (2,):
        raise ValueError(
            f"The bounds of {name!r} must be a pair (low, high), or a pair for each "
            f"entry, with None for no bound; got {pairs!r}."
        )
    ends = np.where(np.isnan(ends), [-np.inf, np.inf], ends)
    if not np.all(ends[..., 0] < ends[..., 1]):
        raise ValueError(f"The bounds of {name!r} must have low < high; got {pairs!r}.")
    return ends[..., 0], ends[..., 1]


def read_bounds(bounds: Any) -> Bounds:
    """Return the lower and upper limits of each block that has them."""
    return {name: _interval(name, pairs) for name, pairs in _named(bounds).items()}


def read_constraints(constraints: Any) -> dict[str, str]:
    """Return the kind of each block that has a constraint."""
    kinds = dict(_named(constraints))
    for name, kind in kinds.items():
        try:
            one_of(f"The constraint of {name!r}", kind, *KINDS)
        except ValueError as error:
            raise ValueError(f"{error} For positive values, use bounds.") from None
    return kinds


def inside(blocks: Blocks, bounds: Bounds, constraints: dict[str, str]) -> Array:
    """Tell which chains meet all the bounds and constraints."""
    tests = [
        (low < blocks[n]) & (blocks[n] < high) for n, (low, high) in bounds.items()
    ]
    tests += [KINDS[kind].holds(blocks[n]) for n, kind in constraints.items()]
    result: Any = True
    for met in tests:
        result = result & (met.reshape(len(met), -1).all(1) if met.ndim > 1 else met)
    return result


def restored(kind: str, block: Array) -> Array:
    """Bring a block that has been nudged back to its constraint, at a new point."""
    if kind == "simplex":
        moved = (
            block * np.arange(1, block.shape[-1] + 1) ** (1 - block.sum(-1))[..., None]
        )
        return moved / moved.sum(axis=-1, keepdims=True)
    if kind == "correlation":
        return np.where(np.eye(block.shape[-1]), 1.0, block)
    return block


def check_support(state: State, bounds: Bounds, constraints: dict[str, str]) -> None:
    """Raise an error unless the start has the blocks, and meets their constraints."""
    for what, names in (("bounds", bounds), ("constraints", constraints)):
        for name in names:
            if name not in state.blocks:
                raise ValueError(
                    f"{what} names {name!r}, but init has only {list(state.blocks)}. "
                    f"For named blocks, give {what} as a dict with the same names."
                )
    for name, (low, _) in bounds.items():
        shape = state.blocks[name].shape[1:]
        if low.shape not in ((), shape):
            raise ValueError(
                f"bounds has {low.size} pairs for {name!r}, of shape {shape}."
            )
    for name, kind in constraints.items():
        _check_block(name, kind, state.blocks[name])


def _check_block(name: str, kind: str, block: Array) -> None:
    rule, shape = KINDS[kind], block.shape[1:]
    sides = shape[-rule.axes :]
    least = 2 if kind in ("simplex", "correlation") else 1
    if len(sides) < rule.axes or len(set(sides)) > 1 or sides[0] < least:
        form = "a vector" if rule.axes == 1 else "a square matrix"
        raise ValueError(
            f"{name!r} has the constraint {kind!r}, so it must be {form} of size "
            f"{least} or more, but init gives it shape {shape}."
        )
    if not (met := inside({name: block}, {}, {name: kind})).all():
        chain = int(np.argmin(met))
        total = f" It sums to {block[chain].sum(axis=-1)}." if kind == "simplex" else ""
        raise ValueError(
            f"Chain {chain} starts with {name}={describe(block[chain])}, which breaks "
            f"the constraint {kind!r}: it must be {rule.rule}.{total}"
        )
