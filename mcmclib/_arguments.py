"""Checks of arguments, with errors that name the argument."""

import os
from numbers import Integral
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array: TypeAlias = NDArray[Any]
Seed: TypeAlias = int | np.integer | np.random.SeedSequence | np.random.Generator | None


def count(name: str, value: Any, minimum: int = 1) -> int:
    """Return a whole number that is at least `minimum`; 1e4 counts as whole."""
    whole = isinstance(value, Integral) or (
        isinstance(value, float) and value.is_integer()
    )
    if isinstance(value, bool) or not whole:
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    if value < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {value}.")
    return int(value)


def unmasked(name: str, value: Any) -> Any:
    """Return `value`, unless it hides entries that conversion would bring back."""
    parts = value if isinstance(value, list | tuple) else [value]
    if any(isinstance(part, np.ma.MaskedArray) and part.mask.any() for part in parts):
        raise ValueError(
            f"{name} has masked entries, whose fill values would count as data. Leave "
            "them out, as with .compressed(), or replace them with .filled(value)."
        )
    return value


def numbers(name: str, value: ArrayLike) -> Array:
    """Return a new float array."""
    unmasked(name, value)
    try:
        if value is None or np.iscomplexobj(value):
            raise TypeError
        return np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise TypeError(
            f"{name} must be a real number or a regular array of them, "
            f"not {value!r:.80}."
        ) from None


def positive(name: str, value: ArrayLike) -> Array:
    """Return a float array whose entries are all positive and finite."""
    array = numbers(name, value)
    if not np.all((array > 0) & np.isfinite(array)):
        raise ValueError(f"{name} must be positive and finite, not {array}.")
    return array


def finite_number(name: str, value: Any) -> float:
    """Return one finite number."""
    array = numbers(name, value)
    if array.size != 1 or not np.isfinite(array).all():
        raise ValueError(f"{name} must be one finite number, not {value!r:.80}.")
    return array.item()


def number_in(name: str, value: Any, low: float, high: float) -> float:
    """Return one number from a closed interval."""
    array = numbers(name, value)
    if array.ndim or not low <= array <= high:
        raise ValueError(
            f"{name} must be one number from {low:g} to {high:g}, not {value!r:.80}."
        )
    return float(array)


def fraction(name: str, value: Any, *, zero: bool = False) -> float:
    """Return one number strictly between 0 and 1, or if `zero` then perhaps 0."""
    number = numbers(name, value)
    if number.ndim or not (0 < number < 1 or (zero and number == 0)):
        raise ValueError(f"{name} must be one number between 0 and 1, not {value}.")
    return float(number)


def one_number(
    name: str,
    value: Any,
    advice: str = "If that is one term for each entry, sum them.",
) -> float:
    """Return a result of the user's code as a float, which may be NaN or infinite."""
    if isinstance(value, float):
        return float(value)
    array = np.asarray(unmasked(name, value))
    if array.size != 1 or array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must be one number, not {value!r:.60}. {advice}")
    return float(array.item())


def one_of(name: str, value: Any, *options: Any) -> Any:
    """Return `value` if it is among `options`."""
    if value not in options:
        listed = ", ".join(map(repr, options))
        raise ValueError(f"{name} must be one of {listed}, not {value!r}.")
    return value


def function(name: str, value: Any) -> Any:
    """Return `value` if it can be called."""
    if not callable(value):
        raise TypeError(f"{name} must be a function, not {value!r:.80}.")
    return value


def cholesky(name: str, cov: ArrayLike) -> Array:
    """Return the lower Cholesky factor of a covariance matrix."""
    matrix = np.atleast_2d(numbers(name, cov))
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square matrix, not shape {np.shape(cov)}.")
    if not np.isfinite(matrix).all():
        raise ValueError(f"{name} must be finite.")
    sd = np.sqrt(np.abs(np.diag(matrix)))
    if np.any(np.abs(matrix - matrix.T) > 1e-8 * np.outer(sd, sd)):
        raise ValueError(
            f"{name} must be symmetric: pass the covariance, not a factor of it."
        )
    try:
        return np.linalg.cholesky(matrix)
    except np.linalg.LinAlgError:
        raise ValueError(
            f"{name} must be positive definite, but its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(matrix)[0]:.3g}. Look for a variance that is not "
            "positive or a correlation outside (-1, 1)."
        ) from None


def memory_limit() -> float:
    """Return the memory of this machine or container, in bytes."""
    try:
        limit = float(os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"))
    except (AttributeError, OSError, ValueError):
        return 2.0**38  # Windows has no sysconf, and refuses large arrays itself.
    try:
        return min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):
        return limit


def fits(what: str, size: float, remedy: str) -> None:
    """Refuse work whose arrays, of `size` bytes, would take most of the memory."""
    if size > 0.8 * (limit := memory_limit()):
        raise ValueError(
            f"{what} need {size / 1e9:,.1f} GB, and this machine has "
            f"{limit / 1e9:,.1f} GB. {remedy}"
        )
