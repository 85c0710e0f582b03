"""A delimited text file as named columns of numbers."""

import math
import re
import unicodedata
from array import array
from collections import Counter
from dataclasses import dataclass

import numpy as np

from mcmclib._arguments import Array
from mcmclib.draws._labels import CHAIN, ROW_NAMES, parse_label
from mcmclib.draws._numbers import is_number, number, plain_numbers
from mcmclib.io._files import Line, Text
from mcmclib.io._layout import Layout, find_layout, split
from mcmclib.io._names import our_label


@dataclass
class Table:
    """The numbers in a file, and the line on which each row stands."""

    columns: dict[str, Array]
    lines: Array
    labels: dict[str, list[str]]  # Row names (under "") and chains, which may be text.
    notes: list[str]


def _names(text: Text, layout: Layout) -> list[str]:
    """Give each column its name, or "" if it has none."""
    names = [name.strip() for name in layout.header]
    # Quoted names are exact; others may differ only in how an accent is stored.
    names = [n if "'" in n else unicodedata.normalize("NFC", n) for n in names]
    rows = [split(row.text, layout.delimiter) for row in layout.rows[:20]]
    if rows and all(len(row) == len(names) + 1 for row in rows):
        # R's write.table puts no heading over the row names.
        firsts = [row[0].strip() for row in rows]
        named = all(cell.isdigit() or not is_number(cell) for cell in firsts)
        if named and len(set(firsts)) == len(rows) and any(r[-1].strip() for r in rows):
            names.insert(0, "")
    if half := next((n for n in names if re.fullmatch(r"[\w.]+\[\d+", n)), None):
        raise text.error(
            layout.header_line,
            f"the name that starts {half!r} has been split at its comma, as by a "
            "spreadsheet. Give the original file, or write it again with quotes.",
        )
    for name, times in Counter(filter(None, names)).items():
        if times > 1:
            raise text.error(
                layout.header_line, f"{times} columns are named {name!r}. Rename them."
            )
    return names


def _cells(text: Text, row: Line, delimiter: str, names: list[str]) -> list[str]:
    """Split a row into exactly one cell for each name."""
    cells, width = split(row.text, delimiter), len(names)
    if len(cells) == width:
        return cells
    last = row is text.lines[-1]
    if len(cells) > width and "".join(cells[width:]).strip():
        raise text.error(
            row.number,
            f"the row has {len(cells)} cells and the header has {width}. Look for a "
            "missing name, or a delimiter inside a number.",
            str(width + 1),
        )
    if any(names[len(cells) :]):
        cause = "The file looks cut short: delete" if last else "Complete or delete"
        raise text.error(
            row.number,
            f"the row ends after {len(cells)} of {width} cells. {cause} this line.",
            f"{len(cells) + 1} ({names[len(cells)]!r})",
        )
    return (cells + [""] * width)[:width]


def _decimal(text: Text, layout: Layout) -> str:
    """Find the decimal mark from the first cell that can be read only one way."""
    usual, doubt = "," if layout.delimiter == ";" else ".", None
    for line, row in layout.rows:
        if layout.delimiter == "," and "." not in row and '"' not in row:
            continue
        for cell in split(row, layout.delimiter):
            if "." in cell or "," in cell:
                point, comma = number(cell, "."), number(cell, ",")
                if (point is None) != (comma is None):
                    return "." if comma is None else ","
                if point is not None and usual not in cell and not doubt:
                    doubt = text.error(
                        line,
                        f"the mark in {cell!r} may be a decimal mark or separate "
                        "thousands. Set the decimal option to '.' or ','.",
                    )
    if doubt:
        raise doubt
    return usual


def _cut_short(text: Text, layout: Layout, names: list[str]) -> list[str]:
    """Look at the last cell of a file that stops without a line end."""
    rows = layout.rows[-200:]
    if not (text.unterminated and rows and names[-1]):
        return []
    *above, last = (len(_cells(text, r, layout.delimiter, names)[-1]) for r in rows)
    if above and not last and min(above):
        raise text.error(
            rows[-1].number,
            "the last cell is empty. The file looks cut short: delete this line.",
            f"{len(names)} ({names[-1]!r})",
        )
    if len(above) < 10 or last >= min(above) - 1:
        return []
    return [
        f"{text.path}, line {rows[-1].number}, column {len(names)} ({names[-1]!r}): "
        "the last number is unusually short, so the file may have been cut short."
    ]


def _is_label(name: str) -> bool:
    return bool(not name or ROW_NAMES.fullmatch(name) or CHAIN.fullmatch(name))


def _remarks(text: Text, layout: Layout, names: list[str]) -> set[int]:
    """Find the columns that start with words and no numbers."""
    columns = {j for j, name in enumerate(names) if not _is_label(name)}
    wordy = set()
    for row in layout.rows[:20]:
        cells = _cells(text, row, layout.delimiter, names)
        filled = {j for j in columns if cells[j].strip()}
        words = {j for j in filled if cells[j].strip()[0].isalpha()}
        wordy |= {j for j in words if not is_number(cells[j])}
        columns -= filled - (words & wordy)
    return columns & wordy


def read_table(text: Text, decimal: str | None, layout: Layout | None = None) -> Table:
    """Read every cell of a table, or say which one cannot be read."""
    layout = layout or find_layout(text)
    names = _names(text, layout)
    decimal = decimal or _decimal(text, layout)
    named = [j for j, name in enumerate(names) if name]
    if not named:
        raise text.error(layout.header_line, "the columns have no names. Add some.")
    remarks = _remarks(text, layout, names)
    aside = [j for j, name in enumerate(names) if _is_label(name) or j in remarks]
    texts: dict[int, list[str]] = {j: [] for j in aside}
    # A sampler often leaves a stat empty, so only a gap in a parameter is counted.
    parameter = [bool(n and not parse_label(n)[0]) for n in map(our_label, names)]
    values, empty = array("d"), 0
    notes = list(layout.notes)
    for row in layout.rows:
        if row.text == '""' and len(names) > 1:
            raise text.error(row.number, "the row has no numbers. Delete it.")
        cells = _cells(text, row, layout.delimiter, names)
        for j in aside:
            texts[j].append(cells[j].strip())
            cells[j] = "0"
        if (quick := plain_numbers(cells, decimal)) is not None:
            values.extend(quick)
            continue
        for j, cell in enumerate(cells):
            value = number(cell, decimal)
            if value is None and cell.strip():
                raise text.error(
                    row.number, _not_a_number(cell, names[j]), f"{j + 1} ({names[j]!r})"
                )
            if value is None and parameter[j] and (empty := empty + 1) == 1:
                first_empty = f"line {row.number}, column {j + 1} ({names[j]!r})"
            values.append(math.nan if value is None else value)
    notes += _cut_short(text, layout, names)
    if empty:
        notes.append(
            f"{text.path}: empty cells are read as NaN ({empty} in all, the first at "
            f"{first_empty})."
        )
    notes += text.doubts_about(names)
    matrix = np.frombuffer(values).reshape(len(layout.rows), len(names))
    columns = {names[j]: matrix[:, j] for j in named if j not in texts}
    table = Table(columns, np.array([row.number for row in layout.rows]), {}, notes)
    for j, cells in texts.items():
        if j in remarks:
            _check_remarks(text, table, cells, j, names[j])
        elif any(cells):
            if not CHAIN.fullmatch(names[j]):
                leads = bool(names[j]) or (j < named[0] and "" not in table.labels)
                _check_row_names(text, table, cells, j, leads)
            table.labels[names[j]] = cells
    return table


def _check_remarks(
    text: Text, table: Table, cells: list[str], j: int, name: str
) -> None:
    """Leave out a column of words, unless it may be damaged or may group the rows."""
    first = next(i for i, cell in enumerate(cells) if cell)
    problem = ""
    if any(is_number(cell) for cell in cells):
        problem = _not_a_number(cells[first], name)
    elif all(cells) and 1 < len(set(cells)) <= len(cells) / 2:
        problem = (
            f"{cells[first]!r:.40} is not a number. If the column names chains, call "
            "it chain; if it names parameters, reshape the table from long to wide; "
            "otherwise code it as numbers or delete it."
        )
    if problem:
        raise text.error(table.lines[first], problem, f"{j + 1} ({name!r})")
    table.notes.append(f"{text.path}: column {name!r} holds words, and is left out.")


def _check_row_names(
    text: Text, table: Table, cells: list[str], j: int, leads: bool
) -> None:
    """Refuse row names that look like draws, or that mark a row of totals."""
    fractions = sum(bool(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", c)) for c in cells)
    counts = all(map(str.isdigit, cells)) and len(set(cells)) == len(cells)
    if 2 * fractions > len(cells) or not (leads or counts):
        problem = "the column has values but no name. Name it, or delete it."
        raise text.error(table.lines[0], problem, str(j + 1))
    words = [i for i, cell in enumerate(cells) if cell and not is_number(cell)]
    if words and 2 * len(words) < len(cells):
        raise text.error(
            table.lines[words[0]],
            f"the row is named {cells[words[0]]!r:.40} and the others are numbered. "
            "Delete it if it is not a draw.",
            str(j + 1),
        )


def _not_a_number(cell: str, name: str) -> str:
    if cell.strip() == name:
        return "the header is repeated. Keep a file for each chain, and give them all."
    if is_number(cell):
        return f"{cell!r:.40} has a different decimal mark from the rest of the file."
    return f"{cell!r:.40} is not a number. Correct it, or write NA if it is missing."
