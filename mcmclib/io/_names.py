"""Gathering the columns of a file into variables and stats."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mcmclib._arguments import Array
from mcmclib.draws import Draws
from mcmclib.draws._labels import parse_label


@dataclass
class Source:
    """The draws in one file, with what is needed to speak of them as it does."""

    path: Path
    draws: Draws
    doubts: list[str] = field(default_factory=list)
    from_one: set[str] = field(default_factory=set)  # Arrays indexed from 1.
    last_line: int | None = None


def _grid(indices: list[tuple[int, ...]]) -> tuple[tuple[int, ...], int] | None:
    """Return the shape that some indices fill exactly, and whether from 0 or 1."""
    if len(set(map(len, indices))) > 1 or len(set(indices)) < len(indices):
        return None
    origin = min(min(index, default=0) for index in indices)
    shape = tuple(max(axis) + 1 - origin for axis in zip(*indices, strict=True))
    whole = origin <= 1 and len(shape) <= 30 and math.prod(shape) == len(indices)
    return (shape, origin) if whole else None


def assemble(
    path: Path, columns: Mapping[str, Array], doubts: list[str], last_line: int
) -> Source:
    """Gather ``(chain, draw)`` columns into variables and stats.

    Entries that do not fill an array stay scalars, under their own labels.
    """
    groups: dict[tuple[bool, str], list[tuple[tuple[int, ...], str]]] = {}
    for heading in columns:
        stat, name, index = parse_label(heading)
        groups.setdefault((stat, name), []).append((index, heading))
    variables: dict[str, Array] = {}
    stats: dict[str, Array] = {}
    from_one = set()
    for (stat, name), entries in groups.items():
        if grid := _grid([index for index, _ in entries]):
            shape, origin = grid
            stacked = np.stack([columns[h] for _, h in sorted(entries)], axis=-1)
            found = {name: stacked.reshape(stacked.shape[:2] + shape)}
            if origin and not stat:
                from_one.add(name)
        else:
            found = {heading: columns[heading].copy() for _, heading in entries}
        into = stats if stat else variables
        if clash := found.keys() & into.keys():
            raise ValueError(f"{path}: two columns mean {min(clash)!r}. Rename one.")
        into.update(found)
    if not variables:
        raise ValueError(f"{path} has no column of draws of a parameter.")
    # Stan's records, under the names that a summary looks for.
    for stan in ("divergent__", "n_divergent__"):
        if stan in stats:
            stats.setdefault("diverging", stats[stan] > 0)
    if "energy__" in stats:
        stats.setdefault("energy", stats["energy__"])
    return Source(path, Draws(variables, stats), doubts, from_one, last_line)
