"""Calling a user's function at every draw, one point at a time or all at once."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import Array, fits, function, unmasked
from mcmclib.kernel._state import Blocks, copied, select

_BATCH_HINT = (
    "With vectorized=True the function takes many points at once, along the first "
    "axis, and treats each on its own: write p['x'][:, 0] for p['x'][0], and "
    "sum(axis=-1) for sum(). For a function of one point, leave vectorized out."
)


def derived(
    f: Callable[[Blocks], Any], draws: Mapping[str, Array], vectorized: bool
) -> Blocks:
    """Return the function's values, with axes (chain, draw, ...)."""
    function("derive's argument", f)
    chains, n = next(iter(draws.values())).shape[:2]
    size = chains * n
    if not size:
        raise ValueError("There are no draws to derive anything from.")
    points = {name: x.reshape(size, *x.shape[2:]) for name, x in draws.items()}

    def at(rows: Any) -> Blocks:
        where = (
            "a batch" if vectorized else "chain {}, draw {}".format(*divmod(rows, n))
        )
        values = _call(f, copied(select(points, rows)), where, vectorized)
        for name, value in values.items():
            if vectorized and value.shape[:1] != rows.shape:
                raise ValueError(
                    f"{name!r} has shape {value.shape} for a batch of {len(rows)}. "
                    + _BATCH_HINT
                )
        return values

    first = at(np.zeros(1, int) if vectorized else 0)
    if taken := first.keys() & draws.keys():
        raise ValueError(
            f"The draws already have a variable {min(taken)!r}. Return only the new "
            "variables, under new names."
        )
    fits(
        f"{size:,} draws of the new variables",
        2 * size * sum(value.nbytes for value in first.values()),
        "Return less, or first keep fewer draws with select(draws=slice(0, None, 10)).",
    )
    if vectorized:
        values = at(np.arange(size))
        _check_batch(at, values, size)
    else:
        values = _stacked([first, *map(at, range(1, size))], n)
    return {name: x.reshape(chains, n, *x.shape[1:]) for name, x in values.items()}


def _call(
    f: Callable[[Blocks], Any], point: Blocks, where: str, vectorized: bool
) -> Blocks:
    try:
        values = f(point)
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        name, x = next(iter(point.items()))
        hint = _BATCH_HINT if vectorized else ""
        entry = "[0]" * (not vectorized and x.ndim > 0)
        raise ValueError(
            f"The function failed at {where} ({type(error).__name__}: {error}). It "
            f"gets a dict with the keys {list(point)}, even if init was a plain array: "
            f"write, say, lambda p: {{'new': 2 * p[{name!r}]{entry}}}. {hint}".strip()
        ) from error
    if not isinstance(values, Mapping) or not values:
        raise TypeError(
            "The function must return a dict that names the new variables, such as "
            f"{{'ratio': value}}, not {values!r:.60}."
        )
    # Copies, since a function may fill the same array at each call.
    return {name: np.array(unmasked(repr(name), x)) for name, x in values.items()}


def _stacked(rows: list[Blocks], draws: int) -> Blocks:
    def shapes(row: Blocks) -> dict[str, tuple[int, ...]]:
        return {name: value.shape for name, value in row.items()}

    expected = shapes(rows[0])
    for i, row in enumerate(rows):
        if shapes(row) != expected:
            raise ValueError(
                "The function must always return the same names and shapes, but gave "
                f"{expected} at first and {shapes(row)} at chain {i // draws}, draw "
                f"{i % draws}."
            )
    return {name: np.array([row[name] for row in rows]) for name in expected}


def _check_batch(at: Callable[[Array], Blocks], values: Blocks, size: int) -> None:
    """Refuse a function whose value at one point depends on the others."""
    rows = np.unique(np.linspace(0, size - 1, 16).astype(int))
    alone = [at(row) for row in rows[:, None]]
    again = None
    for name, x in values.items():
        if x.dtype.kind not in "biuf":
            continue  # Draws refuses it.
        if any(one[name].shape[1:] != x.shape[1:] for one in alone):
            raise ValueError(
                f"The shape of {name!r} depends on the batch. {_BATCH_HINT}"
            )
        apart = np.concatenate([one[name] for one in alone]).astype(float)
        rounding = 1e-12 + 1e-6 * np.abs(apart[np.isfinite(apart)]).max(initial=0)
        if np.allclose(x[rows], apart, 0, rounding, equal_nan=True):
            continue
        # A function that draws random numbers is entitled to differ.
        again = again or at(np.arange(size))
        if np.array_equal(x, again[name], equal_nan=True):
            raise ValueError(f"{name!r} mixes different draws. {_BATCH_HINT}")
        twins = np.array([at(np.zeros(50, int))[name] for _ in range(10)])
        shared = (twins == twins[:, :1]).all(axis=(0, 1))
        if np.any(shared & (twins[:, 0] != twins[0, 0]).any(axis=0)):
            raise ValueError(
                f"{name!r} uses the same random numbers for every draw. With "
                "vectorized=True, draw one for each: pass size= to the generator."
            )
