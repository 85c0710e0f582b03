"""The checking and reshaping that every diagnostic shares.

Users pass arrays with axes (chain, draw, ...). The formulas are written for
arrays with axes (variable, chain, draw), in which a chain is contiguous.
"""

import sys
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, numbers

MIN_DRAWS = 4
# Variables are taken this many numbers at a time, so that scratch arrays stay in cache.
BLOCK = 2**16
DEGENERATE = "the draws vary too little"


def as_chains(x: ArrayLike, *, grouped: bool = False) -> Array:
    """Return a float array with axes (chain, draw, ...); it may be `x` itself.

    If the chains are `grouped`, neighbours may well be alike.
    """
    if isinstance(x, Mapping) or hasattr(x, "columns"):
        raise TypeError(
            "x must be an array with axes (chain, draw, ...). Pick one variable, "
            "as in draws['x']."
        )
    plain = type(x) is np.ndarray and x.dtype == float
    array = np.asarray(x) if plain else numbers("x", x)
    if array.ndim == 0 or 0 in array.shape[:2]:
        raise ValueError(
            f"x must hold draws, with axes (chain, draw, ...), not shape {array.shape}."
        )
    if array.ndim == 1:
        return array[None]
    if not grouped and looks_transposed(array):
        warn(
            f"x has shape {array.shape}, read as {array.shape[0]} chains of "
            f"{array.shape[1]} draws, but neighbouring chains are correlated. If the "
            "first axis counts draws, pass x.swapaxes(0, 1) for (draw, chain), or "
            "x[None] for one chain of several variables."
        )
    return array


def several_chains(name: str, x: ArrayLike, alternative: str) -> Array:
    """Return the chains, of which there must be at least two."""
    chains = as_chains(x)
    if len(chains) < 2:
        raise ValueError(
            f"{name} compares chains, and x has only one. Run more, or use "
            f"{alternative}, which works on a single chain."
        )
    return chains


def looks_transposed(x: Array) -> bool:
    """Tell whether the serial dependence runs along the chain axis."""
    m, n = x.shape[:2]
    if m <= max(n, 50) or x.size == 0:
        return False
    first = x[(slice(2000), slice(64)) + (0,) * (x.ndim - 2)]
    with np.errstate(all="ignore"):
        first = first - first.mean(axis=0)
        first = first / first.std(axis=0)
        across = np.mean(first[1:] * first[:-1])
        along = np.mean(first[:, 1:] * first[:, :-1]) if n > 1 else 0.0
    return bool(across > max(along, 6 / np.sqrt(len(first))))


def warn(message: str) -> None:
    """Warn at the first caller outside this package."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("mcmclib."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RuntimeWarning, stacklevel=level)


def constant(low: Array, high: Array) -> Array:
    """Tell whether extremes differ by no more than rounding, as sums of weights do."""
    with np.errstate(invalid="ignore"):
        return high - 8 * np.spacing(np.abs(high)) <= low


def faults(y: Array, minimum: int = MIN_DRAWS) -> Array:
    """Say why each variable of `y` cannot be diagnosed, or None if it can."""
    low, high = y.min(axis=2), y.max(axis=2)
    reasons = np.full(len(y), None, dtype=object)
    reasons[(low == high).all(axis=1)] = "no chain moves"
    reasons[constant(low.min(axis=1), high.max(axis=1))] = "the draws are constant"
    if y.shape[2] < minimum:
        reasons[:] = f"there are fewer than {minimum} draws in a chain"
    finite = (np.isfinite(low) & np.isfinite(high)).all(axis=1)
    reasons[~finite] = "some draws are NaN or infinite"
    return reasons


def standardise(y: Array) -> tuple[Array, Array]:
    """Centre each variable and scale it into [-1, 1]; return the scales too.

    Squares and fourth powers then neither overflow nor underflow.
    """
    centred = y - y.mean(axis=(1, 2), keepdims=True)
    scale = np.abs(centred).max(axis=(1, 2))
    return centred / scale[:, None, None], scale


def blocks(x: Array) -> list[slice]:
    """Cut the variables of a (chain, draw, variable) array into blocks."""
    m, n, k = x.shape
    step = max(1, BLOCK // (m * n))
    return [slice(i, i + step) for i in range(0, k, step)]


def by_variable(x: Array) -> Array:
    """Turn axes (chain, draw, variable) into (variable, chain, draw)."""
    return np.ascontiguousarray(x.transpose(2, 0, 1), dtype=float)


def apply(
    name: str,
    formula: Callable[[Array], Array],
    x: ArrayLike,
    *,
    outputs: tuple[int, ...] = (),
    minimum: int = MIN_DRAWS,
    each_chain: bool = False,
    failure: str = DEGENERATE,
) -> Any:
    """Apply a formula to every sound variable, and give NaN and a warning for the rest.

    `formula` maps (variable, chain, draw) to (*outputs, variable). The result has
    axes (*outputs, ...), or (*outputs, chain, ...) if `each_chain`, in which case
    every chain is treated as a variable of its own. `failure` is the reason given
    when the formula itself returns NaN.
    """
    array = as_chains(x)
    if each_chain:
        array = array.swapaxes(0, 1)[None]
    shape = array.shape[2:]
    array = array.reshape(*array.shape[:2], -1)
    result = np.full((*outputs, array.shape[2]), np.nan)
    reasons = np.full(array.shape[2], None, dtype=object)
    for block in blocks(array):
        y = by_variable(array[:, :, block])
        reasons[block] = faults(y, minimum)
        sound = ~reasons[block].astype(bool)
        if sound.any():
            with np.errstate(divide="ignore", invalid="ignore"):
                result[..., block][..., sound] = formula(y[sound])
    undefined = np.isnan(result).all(axis=tuple(range(len(outputs))))
    reasons[undefined & ~reasons.astype(bool)] = failure
    if undefined.any():
        warn(_explain(name, reasons.reshape(shape)))
    return result.reshape(outputs + shape)[()]


def _explain(name: str, reasons: Array) -> str:
    """Put the reasons into words, with the first few places where each holds."""
    sentences = []
    for reason in dict.fromkeys(filter(None, reasons.flat)):
        places = np.argwhere(reasons == reason).tolist()
        where = ", ".join(map(str, places[:3]))
        more = f" and {len(places) - 3} more" if len(places) > 3 else ""
        at = f" at {where}{more}" if reasons.size > 1 else ""
        sentences.append(f"{name} is NaN{at}: {reason}.")
    return " ".join(sentences)


def apply_to_rows(
    name: str, formula: Callable[[Array], Array], x: ArrayLike, **options: Any
) -> Any:
    """Apply to each chain a formula written for centred rows, one row a chain."""

    def centred(y: Array) -> Array:
        return formula(y[:, 0] - y.mean(axis=2))

    return apply(name, centred, x, each_chain=True, **options)
