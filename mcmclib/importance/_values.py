"""A user's function of all the draws, or particles, at once (chapters 4 and 17)."""

from typing import Any

import numpy as np

from mcmclib._arguments import Array, function, numbers
from mcmclib.kernel import State
from mcmclib.kernel._state import copied


def values_at(h: Any, rows: State, noun: str) -> Array:
    """Return the value of `h`, or else the point itself, for each row."""
    points = copied(rows.point)
    values = numbers("The values", points if h is None else function("h", h)(points))
    if values.shape[:1] != (rows.chains,):
        raise ValueError(
            f"A function of {rows.chains} {noun} returned shape {values.shape}. It "
            f"gets all the {noun} at once, a row each: write x[:, 0], not x[0]."
        )
    if _mixes_rows(h, rows, values):
        raise ValueError(
            f"The function's value at one of the {noun} changes with the others. It "
            "gets them all at once, a row each: write x.sum(axis=1, keepdims=True) "
            "for x.sum()."
        )
    return values


@np.errstate(all="ignore")
def _mixes_rows(h: Any, rows: State, values: Array) -> bool:
    """Recognise a function of one vector, such as x / x.sum(), given all the rows."""
    if h is None or all(block.ndim == 1 for block in rows.blocks.values()):
        return False
    # A random h also changes, but not in this way at row after row.
    for i in np.linspace(0, rows.chains - 1, 12).astype(int):
        try:
            alone = np.asarray(h(rows.take(np.array([i])).point))[0]
            if np.allclose(alone, values[i], atol=0, equal_nan=True):
                return False
            if not np.allclose(alone, h(copied(rows.take(i).point)), atol=0):
                return False
        except Exception:  # It needs the whole batch, so it was written for one.
            return False
    return True
