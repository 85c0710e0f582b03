"""Calling the user's functions of a point, and checking what they return."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Point
from mcmclib.kernel._contract import WORKERS
from mcmclib.kernel._state import describe, each, select
from mcmclib.kernel._vectorized import VECTORIZED_HINT

#: Within a declared support, a factorisation fails only by rounding, far out.
SPARED = (np.linalg.LinAlgError,)
#: The words of SciPy and NumPy for a point off a simplex, or a bad matrix.
_ABOUT_A_CONSTRAINT = re.compile("simplex|Each entry in .x.|positive (semi)?definite")
CONSTRAINTS_HINT = (
    "If a block must be a simplex, or a covariance or correlation matrix, say so, as "
    'in Target(log_density, constraints={"w": "simplex", "S": "covariance"}).'
)


def call_each(
    function: Callable[[Point], Any],
    what: str,
    points: Point,
    spared: tuple[type[Exception], ...] = (),
) -> list[Any]:
    """Call a user's function on a copy of each chain's point, on any workers.

    The result is NaN where it raises a `spared` error.
    """
    # Copying an array whole, and indexing it, is quicker than listing its rows.
    singles = each(points) if isinstance(points, dict) else points.copy()
    chains, workers = range(len(singles)), WORKERS.get()
    if workers is not None and len(chains) > 1 and not workers.rests(function):
        rows = [select(points, np.array([i])) for i in chains]
        call = partial(call_each, function, what, spared=spared)
        return [one for (one,) in workers.map(call, rows)]
    results = []
    for i in chains:
        try:
            results.append(function(singles[i]))
        except spared:
            results.append(math.nan)
        except Exception as error:
            error.add_note(f"Raised by {what} at {describe(singles[i])}.")
            if _ABOUT_A_CONSTRAINT.search(str(error)):
                error.add_note(CONSTRAINTS_HINT)
            raise
    return results


def one_value_each(raw: Any, chains: int, vectorized: bool, what: str) -> Array:
    """Turn what a log density returned into one float for each chain."""
    try:
        values = np.array(raw)
    except ValueError:  # Some returned numbers, and some length-one arrays.
        _refuse_pair(raw, vectorized, what)
        raw = [np.squeeze(value) for value in raw]
        values = np.array([max(raw, key=np.size)] * chains if _ragged(raw) else raw)
    if values.shape == (chains,) and values.dtype == float:
        return values
    _refuse_pair(raw, vectorized, what)
    if values.dtype.kind not in "iuf":
        raise TypeError(
            f"{what} must return a real number, but returned "
            f"{values.flat[0]!r:.60}. Is a return statement missing?"
        )
    if values.size == chains and values.shape[:1] == (chains,):
        return values.reshape(chains).astype(float)
    if vectorized and values.shape[:1] != (chains,):
        raise ValueError(
            f"{what} returned shape {values.shape} for {chains} chains. "
            + VECTORIZED_HINT
        )
    raise ValueError(
        f"{what} must return one number for a point, but returned shape "
        f"{values.shape[1:]}. If that is one term for each observation, sum them."
    )


def _ragged(values: list[Array]) -> bool:
    return len({value.shape for value in values}) > 1


def _refuse_pair(raw: Any, vectorized: bool, what: str) -> None:
    one = raw if vectorized else next((r for r in raw if isinstance(r, tuple)), None)
    if isinstance(one, tuple) and len(one) == 2 and what == "The log density":
        raise ValueError(
            f"{what} must return one number for a point, but returned a pair. If that "
            "is (value, gradient), say so with Target(log_density, grad=True)."
        )
