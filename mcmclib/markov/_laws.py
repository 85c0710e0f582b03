"""Probability vectors and transition matrices: checks, distance, powers (chapter 5)."""

import warnings
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, fits, numbers, unmasked

# Admits a row of up to ten probabilities, each rounded to three decimals.
TOLERANCE = 0.005


def probabilities(name: str, value: ArrayLike) -> Array:
    """Return laws along the last axis, rescaled to sum to one."""
    laws = numbers(name, value)
    if laws.ndim == 0 or laws.size == 0:
        raise ValueError(f"{name} must hold a probability for each state.")
    valid = np.isfinite(laws) & (laws >= 0)
    if not valid.all():
        where = np.argwhere(~valid)[0].tolist()
        raise ValueError(
            f"{name}{where} is {laws[tuple(where)]:g}, but a probability must lie "
            "between 0 and 1."
        )
    totals = laws.sum(axis=-1, keepdims=True)
    wrong = np.abs(totals - 1) > TOLERANCE + 1e-12
    if wrong.any():
        row = ", ".join(map(str, np.argwhere(wrong)[0, :-1]))
        subject = f"Row {row} of {name}" if row else name
        raise ValueError(
            f"{subject} sums to {totals[wrong][0]:.6g}, but must sum to 1 (within "
            f"{TOLERANCE}). If it holds counts or weights, divide by their sum."
        )
    return laws / totals


def transition_matrix(name: str, value: ArrayLike) -> Array:
    """Return a square matrix whose rows are laws."""
    if isinstance(value, np.ndarray):  # Before the first copy is made.
        fits(
            f"The working copies of {name}, of shape {value.shape},",
            3 * 8 * value.size,
            "Merge some states, or simulate the chain with mcmclib.sample.",
        )
    matrix = numbers(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or matrix.size == 0:
        raise ValueError(
            f"{name} must be a square matrix with a row and a column for each "
            f"state, not shape {matrix.shape}."
        )
    if np.all(matrix >= 0):
        columns, rows = (np.abs(matrix.sum(axis) - 1).max() for axis in (0, 1))
        hint = (
            f"The columns of {name} sum to 1, but row i must hold the probabilities "
            f"of the moves from state i. Pass the transpose, np.transpose({name})."
        )
        if columns <= TOLERANCE < rows:
            raise ValueError(hint)
        # With rare moves, a transposed matrix can hide within the tolerance.
        if columns < 1e-14 and rows > 1e-12:
            warnings.warn(hint, stacklevel=3)
    return probabilities(name, matrix)


def initial_law(init: ArrayLike, size: int) -> Array:
    """Return the law of X_0, given either that law or a state."""
    if numbers("init", init).ndim == 0:
        return indicator("init", init, size).astype(float)
    if np.shape(init) != (size,):
        raise ValueError(
            f"init must be one state, or {size} probabilities, one for each state; "
            f"it has shape {np.shape(init)}."
        )
    return probabilities("init", init)


def whole_numbers(name: str, value: ArrayLike) -> list[int]:
    """Return the non-negative integers in a number or an array, flattened."""
    return [count(name, n, 0) for n in np.ravel(unmasked(name, value)).tolist()]


def indicator(name: str, states: ArrayLike, size: int) -> Array:
    """Return a mask that is true at the given state or states."""
    listed = whole_numbers(name, states)
    if not listed or max(listed) >= size:
        raise ValueError(
            f"{name} must name a state from 0 to {size - 1}, not {listed}."
        )
    return np.isin(np.arange(size), listed)


def total_variation(p: ArrayLike, q: ArrayLike) -> Array:
    r"""Total variation distance between laws on the same finite set.

    .. math:: \max_A |p(A) - q(A)| = \tfrac12 \sum_i |p_i - q_i|

    Parameters
    ----------
    p, q : array_like
        Probabilities along the last axis. Other axes are broadcast.

    Returns
    -------
    float or ndarray
        Distances between 0 and 1.

    Examples
    --------
    >>> print(total_variation([0.5, 0.5, 0.0], [0.25, 0.5, 0.25]))
    0.25
    """
    p, q = probabilities("p", p), probabilities("q", q)
    if p.shape[-1] != q.shape[-1]:
        raise ValueError(
            f"p has {p.shape[-1]} states and q has {q.shape[-1]}. Give both a "
            "probability for every state, zeros included."
        )
    return np.abs(p - q).sum(axis=-1) / 2


def product(laws: Array, matrix: Array) -> Array:
    """Multiply and rescale, since repeated squaring compounds rounding errors."""
    result = laws @ matrix
    return result / result.sum(axis=-1, keepdims=True)


def evolve(laws: Array, matrix: Array, steps: list[int]) -> Iterator[tuple[int, Array]]:
    """Yield each n in `steps`, in increasing order, with ``laws @ matrix**n``."""
    now = 0
    for n in sorted(set(steps)):
        remaining, power = n - now, matrix
        # Square the matrix for as long as that is cheaper than single steps.
        while remaining * laws.size > 2 * matrix.size:
            remaining, odd = divmod(remaining, 2)
            if odd:
                laws = product(laws, power)
            power = product(power, power)
        for _ in range(remaining):
            laws = product(laws, power)
        now = n
        yield n, laws


def paths(
    law: Array, matrix: Array, steps: int, chains: int, rng: np.random.Generator
) -> Array:
    """Simulate by inversion, with one sorted search a step for all the chains."""
    size = len(matrix)
    # The distribution functions are laid end to end, row i filling the integers
    # from i * unit to (i + 1) * unit, where rounding cannot pick an impossible move.
    # An extra row holds the initial law.
    unit = 2 ** min(53, 62 - size.bit_length())
    cdf = np.vstack([matrix, law]).cumsum(axis=1)
    edges = np.rint(unit * (cdf / cdf[:, -1:])).astype(np.int64)
    edges = (edges + unit * np.arange(size + 1, dtype=np.int64)[:, None]).ravel()

    states = rng.integers(unit, size=(steps + 1, chains))
    x = np.full(chains, size, dtype=np.int64)
    for n, uniform in enumerate(states):
        x = states[n] = edges.searchsorted(unit * x + uniform, "right") - size * x
    return states.T
