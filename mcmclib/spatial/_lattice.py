"""Which pixels of a rectangle are neighbours (chapter 11)."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mcmclib._arguments import Array, fits

#: The offsets to half of a pixel's neighbours, so that each pair is met once.
OFFSETS = {4: [(0, 1), (1, 0)], 8: [(0, 1), (1, 0), (1, 1), (1, -1)]}


class Lattice(NamedTuple):
    """The graph of a rectangle whose n pixels are numbered row by row."""

    #: Column i lists the neighbours of pixel i, with n for any beyond the edge.
    around: Array
    #: Each column is a pair of neighbours.
    pairs: Array
    #: A partition of the pixels into sets that hold no two neighbours.
    sets: list[Array]


@lru_cache(maxsize=8)
def lattice(rows: int, columns: int, neighbours: int) -> Lattice:
    """Build the graph, with a free boundary."""
    n = rows * columns
    fits(
        f"The lists of neighbours of {rows:,} by {columns:,} pixels",
        8 * n * (4 * neighbours + 4),
        "Use a smaller lattice.",
    )
    row, column = np.divmod(np.arange(n), columns)
    framed = np.pad(np.arange(n).reshape(rows, columns), 1, constant_values=n)
    around = np.array(
        [
            framed[row + 1 + sign * down, column + 1 + sign * across]
            for sign in (1, -1)
            for down, across in OFFSETS[neighbours]
        ]
    )
    direction, pixel = np.nonzero(around[: neighbours // 2] < n)
    label = (row + column) % 2 if neighbours == 4 else 2 * (row % 2) + column % 2
    sets = [np.flatnonzero(label == k) for k in np.unique(label)]
    return Lattice(around, np.array([pixel, around[direction, pixel]]), sets)
