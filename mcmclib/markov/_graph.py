"""What follows from knowing only which moves are possible (chapter 5).

Each function takes the boolean matrix ``P > 0``, so no move is too rare to count.
"""

import numpy as np

from mcmclib._arguments import Array


def classes(moves: Array) -> list[list[int]]:
    """Return the communicating classes, in order of their lowest state."""
    from scipy.sparse import csgraph, csr_matrix  # slow to import

    found, label = csgraph.connected_components(csr_matrix(moves), connection="strong")
    return sorted(np.flatnonzero(label == c).tolist() for c in range(found))


def period(moves: Array) -> int:
    """Return the period of an irreducible chain."""
    from scipy.sparse import csgraph, csr_matrix  # slow to import

    depth = csgraph.dijkstra(csr_matrix(moves), indices=0, unweighted=True).astype(int)
    # For a move i -> j, depth[i] + 1 and depth[j] are lengths of paths from 0 to j,
    # so the period divides their difference; round a cycle these sum to its length.
    i, j = np.nonzero(moves)
    return int(np.gcd.reduce(depth[i] + 1 - depth[j]))


def leads_to(moves: Array, target: Array) -> Array:
    """Return a mask of the states from which some path enters the mask `target`."""
    reached = frontier = target
    while frontier.any():
        frontier = moves[:, frontier].any(axis=1) & ~reached
        reached = reached | frontier
    return reached
