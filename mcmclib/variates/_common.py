"""Shapes and uniforms that the samplers of chapters 2 and 3 share."""

import math
from collections.abc import Sequence
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, numbers
from mcmclib.estimates._room import check_room

Size: TypeAlias = int | Sequence[int] | None


def draw_shape(
    size: Size, entries: int = 1, **parameters: tuple[int, ...]
) -> tuple[int, ...]:
    """Return the shape of the draws, given `size` and the parameters' shapes.

    A draw takes the memory of `entries` numbers.
    """
    shapes = set(parameters.values()) - {()}
    try:
        common = np.broadcast_shapes(*shapes) if len(shapes) > 1 else max({(), *shapes})
    except ValueError:
        raise ValueError(
            f"The parameters must broadcast together, but have shapes {parameters}."
        ) from None
    shape = common
    if size is not None:
        lengths = size if isinstance(size, Sequence | np.ndarray) else [size]
        shape = tuple(count("size", length, minimum=0) for length in lengths)
    pairs = zip(common[::-1], shape[::-1], strict=False)
    if len(common) > len(shape) or any(have not in (1, want) for have, want in pairs):
        raise ValueError(
            f"size is {shape}, but the parameters have shape {common}. For n draws "
            f"of each, pass size=(n, {', '.join(map(str, common))})."
        )
    check_room(math.prod(shape), entries)
    return shape


def finite(name: str, value: ArrayLike) -> Array:
    """Return a float array that holds no NaN or infinity."""
    array = numbers(name, value)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite, not {array}.")
    return array


def check_interval(low: Array, high: Array) -> None:
    """Refuse bounds that are NaN or enclose nothing."""
    ordered = low < high
    if not ordered.all():
        first = np.argmin(ordered)
        a, b = (bound.flat[first] for bound in np.broadcast_arrays(low, high))
        where = f" at element {first}" if ordered.ndim else ""
        raise ValueError(
            f"low must be less than high, but low = {a} and high = {b}{where}. "
            "Use -np.inf or np.inf for a side with no bound."
        )


def open_uniform(shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    """Draw from (0, 1). NumPy can return 0, whose quantile may be infinite."""
    u = rng.random(shape)
    return np.maximum(u, 2.0**-53, out=u)
