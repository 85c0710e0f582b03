"""A user's function of all the draws, or particles, at once (chapters 4 and 17)."""

from typing import Any

from mcmclib._arguments import Array, function, numbers
from mcmclib.kernel import State


def values_at(h: Any, rows: State, noun: str) -> Array:
    """Return the value of `h`, or else the point itself, for each row."""
    points = rows.point
    values = numbers("The values", points if h is None else function("h", h)(points))
    if values.shape[:1] != (rows.chains,):
        raise ValueError(
            f"A function of {rows.chains} {noun} returned shape {values.shape}. It "
            f"gets all the {noun} at once, a row each: write x[:, 0], not x[0]."
        )
    return values
