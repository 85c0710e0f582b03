"""CSV with a row for each draw: sorting the rows into chains."""

import re

import numpy as np

from mcmclib._arguments import Array
from mcmclib.draws._labels import CHAIN, COUNTER, DRAW
from mcmclib.draws._numbers import number
from mcmclib.io._files import Text
from mcmclib.io._names import Source, assemble
from mcmclib.io._table import Table, read_table


def _whole(values: Array) -> bool:
    return bool(np.all(np.isfinite(values) & (values == np.round(values))))


def _counts_up(values: Array) -> bool:
    steps = np.unique(np.diff(values)) if _whole(values) else np.array([])
    return len(values) > 2 and len(steps) == 1 and steps[0] > 0


def _chain_column(text: Text, table: Table) -> str:
    """Return the name of the labels that give the chains, or "" if none do."""
    if names := list(filter(CHAIN.fullmatch, table.labels)):
        first = table.labels[names[0]]
        for name in names[1:]:
            if len(set(zip(first, table.labels[name], strict=True))) > len(set(first)):
                table.notes.append(
                    f"{text.path}: column {names[0]!r} gives the chains, and {name!r} "
                    "is left out. If that is wrong, rename one of them."
                )
        return names[0]
    for name, values in table.columns.items():
        if re.fullmatch(r"walkers?([ _.]?id)?", name, re.I) and _whole(values):
            table.labels[name] = [f"{v:.0f}" for v in table.columns.pop(name)]
            table.notes.append(
                f"{text.path}: each walker is read as a chain. The walkers of an "
                "ensemble are not independent, so compare separate runs as well."
            )
            return name
    return ""


def _chains(text: Text, table: Table, name: str) -> dict[str, Array]:
    """Return the rows of each chain."""
    if not name:
        return {"": np.arange(len(table.lines))}
    rows: dict[str, list[int]] = {}
    for i, cell in enumerate(table.labels[name]):
        rows.setdefault(cell, []).append(i)
    chains: dict[float | str, list[int]] = {}
    for cell, members in rows.items():
        value = number(cell.replace(",", "."), ".")
        if not cell or (value is not None and not value.is_integer()):
            raise text.error(
                table.lines[members[0]],
                f"{cell!r} does not name a chain. Give each row its chain, or rename "
                "the column if it is a parameter.",
                repr(name),
            )
        chains.setdefault(cell if value is None else value, []).extend(members)
    numbered = all(isinstance(key, float) for key in chains)
    return {
        table.labels[name][chains[key][0]]: np.sort(chains[key])
        for key in (sorted(chains) if numbered else chains)
    }


def _in_order(text: Text, table: Table, name: str, rows: Array) -> Array:
    """Sort the rows of one chain by the column that numbers its draws."""
    rows = rows[np.argsort(table.columns[name][rows], kind="stable")]
    repeats = np.flatnonzero(np.diff(table.columns[name][rows]) == 0)
    if repeats.size:
        first, second = rows[repeats[0] : repeats[0] + 2]
        raise text.error(
            table.lines[second],
            f"draw {table.columns[name][first]:.0f} is also on line "
            f"{table.lines[first]}. If they are from different chains, add a column "
            "named chain; if this column is a parameter, rename it.",
            repr(name),
        )
    return rows


def _side_by_side(columns: dict[str, Array]) -> dict[str, Array]:
    """Stack chains written as X1.mu, X2.mu, ..., as R writes a draws_array."""
    found: dict[str, dict[int, Array]] = {}
    for name, values in columns.items():
        match = re.fullmatch(r"X?([1-9]\d{0,5})\.(\D.*)", name)
        if not match or len(values) > 1:
            return columns
        found.setdefault(match[2], {})[int(match[1])] = values[0]
    chains = range(1, len(columns) // max(len(found), 1) + 1)
    if any(sorted(each) != list(chains) for each in found.values()):
        return columns
    return {name: np.array([each[c] for c in chains]) for name, each in found.items()}


def read_csv(text: Text, decimal: str | None) -> Source:
    """Read a table that has a row for each draw."""
    table = read_table(text, decimal)
    if not len(table.lines):
        raise ValueError(
            f"{text.path} has no rows of numbers. A table of draws has a line of "
            "names, and then a line for each draw."
        )
    for name in list(filter(DRAW.fullmatch, table.columns)):
        if np.isnan(table.columns[name]).all():
            del table.columns[name]
    chain = _chain_column(text, table)
    chains = _chains(text, table, chain)
    counters = [
        name
        for name, values in table.columns.items()
        # A "draw" that is mostly fractions is a parameter, such as the chance of one.
        if (DRAW.fullmatch(name) and np.mean(values == np.round(values)) > 0.5)
        or (
            COUNTER.fullmatch(name)
            and all(_counts_up(values[rows]) for rows in chains.values())
        )
    ]
    if order := next(filter(DRAW.fullmatch, counters), None):
        values = table.columns[order]
        if not _whole(values):
            line = table.lines[np.argmax(np.isinf(values) | (values != values.round()))]
            raise text.error(line, "a draw needs a whole number.", repr(order))
        chains = {c: _in_order(text, table, order, rows) for c, rows in chains.items()}
        # Another such column that repeats itself is a count, not a numbering.
        first = next(iter(chains.values()))
        counters = [
            n for n in counters if len(np.unique(table.columns[n][first])) == len(first)
        ]
    elif "" in chains and (names := table.labels.get("")) and names[0] in names[1:]:
        table.notes.append(
            f"{text.path}: the row names start again on line "
            f"{table.lines[names.index(names[0], 1)]}, but all rows are read as one "
            "chain. If there are several, add a column named chain."
        )
    short, long = (f(chains, key=lambda c: len(chains[c])) for f in (min, max))
    if len(chains[short]) != len(chains[long]):
        raise text.error(
            table.lines[chains[short].max()],
            f"chain {short} ends after {len(chains[short])} draws, and chain {long} "
            f"has {len(chains[long])}. Cut the chains to the same length.",
            repr(chain),
        )
    rows = np.array(list(chains.values()))
    columns = {n: v[rows] for n, v in table.columns.items() if n not in counters}
    return assemble(text.path, _side_by_side(columns), table.notes, table.lines[-1])
