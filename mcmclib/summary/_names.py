"""The names of a table's rows, such as ``S[0,1]``, and how to list many of them."""

import re
from collections.abc import Iterable, Sequence

import numpy as np

from mcmclib._arguments import Array

_ENTRY = re.compile(r"(.+)\[\s*(\d+(?:\s*,\s*\d+)*)\s*\]", re.DOTALL)


def entry_name(variable: str, index: tuple[int, ...]) -> str:
    """Name an entry of a variable."""
    return variable + (f"[{','.join(map(str, index))}]" if index else "")


def split_name(name: str) -> tuple[str, tuple[int, ...]]:
    """Undo `entry_name`, with or without spaces in the index."""
    match = _ENTRY.fullmatch(name)
    return (match[1], tuple(map(int, match[2].split(",")))) if match else (name, ())


def families(names: Sequence[str], rows: Iterable[int]) -> dict[str, list[int]]:
    """Group rows by variable. The columns z1, z2, ... of a file count as one."""
    found: dict[str, list[int]] = {}
    for row in rows:
        variable, index = split_name(names[row])
        family = variable if index else re.sub(r"(?<=\D)\d{1,9}$", "*", variable)
        found.setdefault(family, []).append(row)
    return found


def first_few(words: Iterable[object]) -> str:
    """List some words, and count the rest."""
    every = list(map(str, words))
    more = f" and {len(every) - 4} more" if len(every) > 4 else ""
    return ", ".join(every[:4]) + more


def listed(names: Sequence[str], chosen: Array) -> str:
    """List the chosen rows, so that a long variable hides none that follow it."""
    found = families(names, np.flatnonzero(chosen).tolist())
    if len(found) == 1 or np.count_nonzero(chosen) <= 4:
        return first_few(names[i] for i in np.flatnonzero(chosen).tolist())
    return first_few(
        names[rows[0]] if len(rows) == 1 else f"{len(rows)} entries of {family}"
        for family, rows in found.items()
    )


def unit_diagonal(name: str, x: Array) -> bool:
    """Tell whether an entry is 1 by construction, as in a correlation matrix."""
    index = split_name(name)[1]
    return len(index) > 1 and index[-1] == index[-2] and np.allclose(x, 1, 0, 1e-12)
