"""Gathering the columns of a file into variables and stats."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mcmclib._arguments import Array
from mcmclib.draws import Draws
from mcmclib.draws._labels import parse_label

# A heading from ArviZ's to_dataframe: a group, a name and coordinates, or two of them.
_GROUP = (
    r"(?:warmup_|unconstrained_)?(?:posterior|prior|sample_stats|predictions|"
    r"log_likelihood|log_prior)(?:_predictive|_prior)?"
)
_TUPLE = re.compile(rf"\((?:'({_GROUP})', )?'([^']+)'(?:, (.+))?\)")
_FLAGS = {
    "divergent__": "diverging",
    "n_divergent__": "diverging",
    "reached_max_treedepth": "hit_max_depth",
}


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


def our_label(heading: str) -> str | None:
    """Translate another tool's heading; None if it is not part of the posterior."""
    if heading == ".log_weight":  # From R's posterior.
        return "stat:log_weight"
    if not (match := _TUPLE.fullmatch(heading)):
        return heading
    group, name, coordinates = match.groups()
    if coordinates and not name.endswith("]"):
        name += "[" + coordinates.replace("'", "") + "]"
    return {None: name, "posterior": name, "sample_stats": f"stat:{name}"}.get(group)


def _translated(
    path: Path, columns: Mapping[str, Array], doubts: list[str]
) -> dict[str, Array]:
    ours: dict[str, Array] = {}
    others = []
    for heading, values in columns.items():
        if (label := our_label(heading)) is None:
            others.append(heading)
        elif ours.setdefault(label, values) is not values:
            raise ValueError(f"{path}: two columns mean {label!r}. Rename one.")
    if others:
        doubts.append(
            f"{path}: columns of groups other than posterior and sample_stats are "
            f"left out ({len(others)} in all, the first {others[0]})."
        )
    if ".log_weight" in columns:
        doubts.append(
            f"{path}: the draws are weighted, so plain averages of them are wrong. "
            "The column '.log_weight' is read as the stat 'log_weight'."
        )
    return ours


def assemble(
    path: Path,
    columns: Mapping[str, Array],
    doubts: list[str],
    last_line: int,
    *,
    dots: bool = True,
) -> Source:
    """Gather ``(chain, draw)`` columns into variables and stats.

    Entries that do not fill an array stay scalars, under their own labels. Without
    `dots`, only brackets mark an entry.
    """
    columns = _translated(path, columns, doubts)
    # Stan writes an entry as b.1, and others as b[1], which R may turn into b.1.
    # with a last dot. No file has two of these styles, so beside b[1], b.0 is a name.
    marks = ("]", ".") if dots else ("]",)
    dots = dots and not any(h.endswith(marks) and parse_label(h)[2] for h in columns)
    groups: dict[tuple[bool, str], list[tuple[tuple[int, ...], str]]] = {}
    for heading in columns:
        stat, name, index = parse_label(heading)
        if index and not (dots or heading.endswith(marks)):
            name, index = heading.removeprefix("stat:"), ()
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
    arrays = [name for name, values in variables.items() if values.ndim > 2]
    if dots and arrays and not any(name.endswith("__") for name in stats):
        doubts.append(
            f"{path}: columns such as {groups[False, arrays[-1]][0][1]!r} are read as "
            f"the entries of an array, here {arrays[-1]!r}. If the last number is a "
            "chain, as when R writes as.array(x), write as.matrix(x, chains = TRUE) "
            "instead; if it is part of the name, change the dot to an underscore."
        )
    source = source_of(path, variables, stats, doubts)
    source.from_one, source.last_line = from_one, last_line
    return source


def source_of(
    path: Path, variables: dict[str, Array], stats: dict[str, Array], doubts: list[str]
) -> Source:
    """Add the stats that a summary looks for, from those of Stan or ArviZ."""
    if not variables:
        raise ValueError(f"{path} has no column of draws of a parameter.")
    for theirs, ours in _FLAGS.items():
        if theirs in stats:
            stats.setdefault(ours, stats[theirs] > 0)
    if "energy__" in stats:
        stats.setdefault("energy", stats["energy__"])
    if stats.keys() & {"log_g__", "lp_approx__"}:
        doubts.append(
            f"{path} holds draws from one of Stan's approximations, not from a Markov "
            "chain, so R-hat and ESS cannot show whether they are right."
        )
    return Source(path, Draws(variables, stats), doubts)
