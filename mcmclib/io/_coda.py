"""CODA, as JAGS and BUGS write it: an index file, and a file for each chain.

A line of the index holds a name and its first and last rows in each chain's file,
where a row holds an iteration and a value. JAGS gives the number 0 to a second index
and its one file, which hold what is pooled over the chains, such as pD.
"""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import reduce
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mcmclib.io._files import Text, TextReader
from mcmclib.io._layout import Layout
from mcmclib.io._names import Source, assemble
from mcmclib.io._table import Table, read_table

_ENTRY = re.compile(r'\s*"?([^\s\d"](?:[^"]*?[^\s"])?)"?\s+(\d{1,12})\s+(\d{1,12})\s*')


class Chain(NamedTuple):
    """A chain file that awaits its index."""

    file: Text
    table: Table


def natural_order(path: Path) -> list[str]:
    """Make a key that sorts chain2 before chain10."""
    return [part.zfill(20) for part in re.split(r"(\d+)", str(path))]


def is_index(text: Text) -> bool:
    """Tell whether a file is a CODA index."""
    start = text.lines[:20]
    entries = [m for line in start if (m := _ENTRY.fullmatch(line.text[:500]))]
    return 2 * len(entries) > len(start) or (
        len(start) == 2 and any(match[2] == "1" for match in entries)
    )


def _is_pooled(path: Path) -> bool:
    """Tell whether a file has the name that JAGS gives to pooled values."""
    return path.stem.endswith(("index0", "chain0"))


def _chain_files(index: Path) -> list[Path]:
    """Find the chains beside an index, by the names that JAGS and BUGS give them."""
    name = index.name.lower()
    if _is_pooled(index):
        pooled = index.with_stem(index.stem.removesuffix("index0") + "chain0")
        return [pooled] if pooled.exists() else []
    before, word, after = map(re.escape, name.rpartition("index"))
    patterns = [rf"{before}(chain)?[ _-]?\d+{after}"] if word else []
    if name.endswith(".ind"):
        stem = re.escape(name.removesuffix(".ind"))
        patterns += [rf"{stem}\.out", rf"{stem}[_-]?\d+\.out"]
    beside = sorted(index.parent.iterdir(), key=natural_order) if patterns else []
    for pattern in patterns:
        if found := [p for p in beside if re.fullmatch(pattern, p.name.lower())]:
            # Chain 0 is no concern of this index if it has its own.
            claimed = index.with_stem(index.stem + "0").exists()
            return [path for path in found if not (claimed and _is_pooled(path))]
    return []


def is_chain(text: Text) -> bool:
    """Tell whether a file looks like one chain: rows of an iteration and a value."""
    return all(re.fullmatch(r"\s*\d+\s+\S+\s*", line.text) for line in text.lines[:20])


def _entries(index: Text) -> dict[str, slice]:
    entries = {}
    for number, line in index.lines:
        match = _ENTRY.fullmatch(line[:500])
        if not match or not 1 <= int(match[2]) <= int(match[3]):
            raise index.error(
                number,
                "a line of a CODA index has a name, a first row and a last row, as in "
                f"'alpha 1 1000', not {line!r:.60}.",
            )
        if match[1] in entries:
            raise index.error(number, f"{match[1]!r} is listed twice. Rename one.")
        entries[match[1]] = slice(int(match[2]) - 1, int(match[3]))
    return entries


def _counts_iterations(text: Text) -> bool:
    """Tell whether the first column rises in equal steps, or starts again."""
    steps = np.diff([float(line.text.split()[0]) for line in text.lines[:20]])
    return 0 not in steps and len(set(steps[steps > 0])) <= 1


def read_chain(text: Text, decimal: str | None) -> Chain:
    """Read a chain file's numbers, and let its text go unless it may be a table."""
    if len(text.lines[0].text.split()) != 2:
        raise text.error(
            text.lines[0].number,
            "a row of a CODA chain has an iteration and a value. Give only the index "
            "and its own chain files.",
        )
    layout = Layout(" ", ["iteration", "value"], 0, text.lines, [])
    table = read_table(text, decimal, layout)
    if not is_chain(text) or (_counts_iterations(text) and not text.comments):
        text = replace(text, lines=[])
    return Chain(text, table)


def _read_coda(index: Text, numbers: Chain) -> Source:
    """Share the rows of one chain among the variables of its index."""
    entries = _entries(index)
    chain, table = numbers
    iterations, values = table.columns.values()
    needed = max(rows.stop for rows in entries.values())
    if len(values) < needed:
        raise chain.error(
            table.lines[-1],
            f"the file ends after {len(values)} rows, and {index.path} lists {needed}. "
            "It is cut short, or belongs to another run.",
        )
    if unlisted := len(values) - sum(r.stop - r.start for r in entries.values()):
        table.notes.append(
            f"{chain.path} has {len(values)} rows, but {index.path} lists "
            f"{len(values) - unlisted}. Check that they are from the same run."
        )
    for name, rows in entries.items():
        if (back := np.flatnonzero(~(np.diff(iterations[rows]) > 0))).size:
            raise chain.error(
                table.lines[rows][back[0] + 1],
                f"the iterations of {name!r} stop rising, so {index.path} does not "
                "describe this file. Check that they are from the same run.",
                "1",
            )
    # BUGS can start to monitor a variable part of the way through a run.
    shared = reduce(np.intersect1d, (iterations[rows] for rows in entries.values()))
    if not len(shared):
        raise ValueError(
            f"The variables in {chain.path} have no iteration in common. Monitor them "
            "over the same iterations."
        )
    if any(rows.stop - rows.start > len(shared) for rows in entries.values()):
        table.notes.append(
            f"The variables in {chain.path} were monitored over different iterations. "
            f"Only the {len(shared)} that they share are read."
        )
    columns = {
        name: values[rows][np.searchsorted(iterations[rows], shared)][None]
        for name, rows in entries.items()
    }
    notes = table.notes + index.doubts_about(entries)
    return assemble(chain.path, columns, notes, table.lines[-1], dots=False)


def _pairs(indexes: list[Text], given: list[Path]) -> Iterator[tuple[Text, Path]]:
    """Pair each index with the chain files that were given, or else those beside it."""
    if given and len(indexes) == 1:
        yield from ((indexes[0], path) for path in given)
        return
    unclaimed = {path.resolve() for path in given}
    for index in indexes:
        if not (paths := _chain_files(index.path)):
            raise ValueError(
                f"{index.path} is a CODA index, but no chain file such as "
                "CODAchain1.txt lies beside it. List the index and its chain files."
            )
        unclaimed -= {path.resolve() for path in paths}
        yield from ((index, path) for path in paths)
    if unclaimed:
        raise ValueError(
            f"It is not clear which index describes {min(unclaimed)}. Give one index "
            "and its chain files."
        )


def read_run(
    indexes: list[Text], chains: list[Chain], read: TextReader, decimal: str | None
) -> Iterator[Source]:
    """Read each chain of some indexes, of which `chains` are in memory already."""
    ordinary = [index for index in indexes if not _is_pooled(index.path)]
    pairs = list(_pairs(ordinary or indexes, [chain.file.path for chain in chains]))
    notes = []
    if ordinary and (kept := [p for p in pairs if not _is_pooled(p[1])]):
        left = [p for _, p in pairs] + [index.path for index in indexes]
        notes = [
            f"{path} is left out: JAGS gives the number 0 to what it pools over the "
            "chains, such as pD. If it is an ordinary chain, renumber it."
            for path in filter(_is_pooled, left)
        ][:1]
        pairs = kept
    given = {chain.file.path.resolve(): chain for chain in chains}
    read.check_size(*(path for _, path in pairs if path.resolve() not in given))
    for index, path in pairs:
        chain = given.get(path.resolve()) or read_chain(read(path), decimal)
        source = _read_coda(index, chain)
        source.doubts += notes
        notes = []
        yield source
