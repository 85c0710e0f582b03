"""Coupling from the past: the doubling, and the reuse of randomness (chapter 20)."""

import math
from collections.abc import Callable, Iterator
from numbers import Integral
from typing import NamedTuple

import numpy as np

from mcmclib._arguments import Array, Seed, count, fits

MAX_STEPS = 2**15
#: Keeps these streams apart from any that the user spawns from the same seed.
_STREAMS = 1996


class ExactDraws(NamedTuple):
    """Independent draws from a chain's invariant law, and what they cost.

    Attributes
    ----------
    points : ndarray
        The draws, along the first axis; that axis is absent if `size` was None.
    steps : ndarray
        How far back each draw had to start, a power of two. It is not independent
        of `points`, so selecting draws by it biases them.

    Examples
    --------
    >>> import mcmclib as mc
    >>> points, steps = mc.perfect.finite([[0.5, 0.5], [1.0, 0.0]], size=100, rng=1)
    >>> points.shape, steps.shape
    ((100,), (100,))
    """

    points: Array
    steps: Array


def checked_size(size: int | None, shape: tuple[int, ...]) -> int:
    """Return the number of draws, if each has room for a few arrays of this shape."""
    total = 1 if size is None else count("size", size)
    fits(
        f"{total:,} draw(s), each working on {math.prod(shape):,} numbers,",
        5 * 8 * total * (math.prod(shape) + 1),
        "Take fewer draws at a time, or use a smaller model.",
    )
    return total


def from_the_past(
    run: Callable[[Array, Iterator[Array]], Array],
    shape: tuple[int, ...],
    size: int | None,
    max_steps: int,
    rng: Seed,
) -> ExactDraws:
    """Start ever earlier, until all the paths of each draw agree at time 0.

    ``run(rows, uniforms)`` takes the indices of the unfinished draws and, for each
    time, their uniforms of the given `shape`. It returns where the paths end, with
    axes (path, draw, ...).
    """
    total = checked_size(size, shape)
    max_steps = count("max_steps", max_steps)
    # An integer is used as it is, so that the error below can name a seed to reuse.
    given = isinstance(rng, Integral)
    seed = (
        count("rng", rng, 0)
        if given
        else int(np.random.default_rng(rng).integers(2**63))
    )
    rows, served = np.arange(total), []
    finished, values = [], []
    steps = np.zeros(total, dtype=int)
    for block in range(max_steps.bit_length()):
        served.append(rows)
        ends = run(rows, _uniforms(seed, served, shape))
        met = (ends == ends[0]).all(axis=0).reshape(len(rows), -1).all(axis=1)
        steps[rows] = 2**block
        finished.append(rows[met])
        values.append(ends[0, met])
        rows = rows[~met]
        if not rows.size:
            x = np.concatenate(values)[np.concatenate(finished).argsort()]
            return ExactDraws(x[0], steps[0]) if size is None else ExactDraws(x, steps)
    raise RuntimeError(
        f"{rows.size} of {total} draws had not coalesced from {steps.max()} steps in "
        "the past. None is returned: a draw's value depends on how long it takes, so "
        "keeping the quick ones, or trying other seeds until one works, gives biased "
        f"draws. Carry on with the same randomness, rng={seed}, and a larger "
        "max_steps. A chain that mixes slowly may need more than you can afford."
    )


def _uniforms(
    seed: int, served: list[Array], shape: tuple[int, ...]
) -> Iterator[Array]:
    """Yield the unfinished draws' uniforms, from the earliest time to -1.

    Block 0 is time -1, and block j runs from -2**j to just before
    -2**(j - 1). Each has its own seed, and makes numbers for the draws
    `served[j]` that first needed it, so a draw meets the same numbers at
    the same times in every pass.
    """
    for block, rows in reversed(list(enumerate(served))):
        key = np.random.SeedSequence(seed, spawn_key=(_STREAMS, block))
        stream = np.random.default_rng(key)
        wanted = np.searchsorted(rows, served[-1])
        for _ in range(max(2**block // 2, 1)):
            u = stream.random((len(rows), *shape))
            yield u if len(wanted) == len(rows) else u[wanted]
