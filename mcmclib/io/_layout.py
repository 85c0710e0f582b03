"""Finding the delimiter and the header of a table from its first lines."""

import csv
import re
from dataclasses import dataclass
from statistics import median_low

from mcmclib.draws._numbers import is_number, plain_numbers
from mcmclib.io._files import Line, Text

_PROBE = 60
_DELIMITERS = "\t;|, "  # Commas come late, as they may be decimal marks.
_UNIT = re.compile(r"\s*(-+|\(.*\)|\[.*\])\s*")
# R's quote = FALSE leaves the comma in M[1,2] unprotected.
_INDEX = re.compile(r"(?<=\w)\[[^\[\]']*\]")


@dataclass
class Layout:
    """How a table is set out."""

    delimiter: str
    header: list[str]
    header_line: int
    rows: list[Line]
    notes: list[str]


def split(line: str, delimiter: str) -> list[str]:
    """Split a line into cells; a space stands for any run of white space."""
    if '"' not in line and "[" in line and delimiter in ", ":
        line = _INDEX.sub(lambda index: index[0].replace(delimiter, "\0"), line)
        cells = line.split(None if delimiter == " " else delimiter)
        return [cell.replace("\0", delimiter) for cell in cells]
    if '"' not in line:
        return line.split(None if delimiter == " " else delimiter)
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:  # A cell far too long to be a number.
        return [line]


def _filled(cells: list[str]) -> list[str]:
    return [cell for cell in cells if cell.strip()]


def _delimiter(lines: list[Line]) -> str:
    """Choose the delimiter that turns the largest share of the cells into numbers."""

    def score(delimiter: str) -> float:
        rows = [split(line.text[:2000], delimiter) for line in lines]
        rows = [row for row in rows if len(row) > 1]
        cells = [cell for row in rows for cell in _filled(row[:20])]
        if 2 * len(rows) < len(lines) or not cells:
            return -1
        return sum(map(is_number, cells)) / len(cells)

    return max(_DELIMITERS, key=score)


def _counts(cells: list[str]) -> tuple[int, int]:
    """Count the words and the numbers in a row."""
    filled = _filled(cells)
    if plain_numbers(filled, ".") is not None:
        return 0, len(filled)
    numbers = sum(map(is_number, filled))
    return len(filled) - numbers, numbers


def _header_row(rows: list[list[str]]) -> tuple[int | None, bool]:
    """Find the header below any titles, and say if the line above is its rival."""
    counts = [_counts(row) for row in rows]
    later = counts[len(counts) // 2 :]
    labels = min(words for words, _ in later)
    width = median_low(map(sum, later))
    first = next(
        (
            i
            for i, (words, numbers) in enumerate(counts)
            if numbers and words <= labels and 2 * len(rows[i]) > width
        ),
        len(rows),
    )
    wide = [i for i in range(first) if sum(counts[i]) >= max(width - 1, 1)]
    wide = [i for i in wide if not all(map(_UNIT.fullmatch, _filled(rows[i])))] or wide
    if wordy := [i for i in wide if not counts[i][1]]:
        best = max(reversed(wordy), key=lambda i: min(counts[i][0], width))
        return best, best - 1 in wordy and len(rows[best - 1]) == len(rows[best])
    if wide:
        return wide[0], False
    if first and sum(counts[first - 1]) > 1:
        return first - 1, False
    # pandas numbers the columns that have no names.
    cells = [cell.strip() for cell in _filled(rows[first])] if rows[first:] else []
    if cells == [str(i) for i in range(len(cells))]:
        below = [cell for row in rows[first + 1 :] for cell in row]
        if not rows[first][0].strip() or any("." in cell for cell in below):
            return first, False
    return (first - 1 if first else None), False


def _without_header(text: Text, delimiter: str) -> Layout:
    """Take names from a comment, as numpy.savetxt writes them, or make some up."""
    first = text.lines[0]
    width = len(split(first.text, delimiter))
    for number, comment in text.comments:
        if number == first.number - 1:
            names = split(comment.lstrip("# "), delimiter)
            if len(names) == width:
                return Layout(delimiter, names, number, text.lines, [])
    note = (
        f"{text.path} has no header, so its columns are read as the entries of one "
        "variable, x. Add a line of names if they are chains or include a counter."
    )
    names = [f"x[{i}]" for i in range(width)] if width > 1 else ["x"]
    return Layout(delimiter, names, first.number, text.lines, [note])


def find_layout(text: Text) -> Layout:
    """Work out how the table in a file is set out."""
    probe = text.lines[:_PROBE]
    later = probe[len(probe) // 2 :]
    delimiter = _delimiter(later)
    at, rival = _header_row([split(line.text, delimiter) for line in probe])
    if at is None:
        return _without_header(text, delimiter)
    header, rows = split(probe[at].text, delimiter), text.lines[at + 1 :]
    if delimiter == "," and len(header) == 1:
        # One name over "0,25" is one column with decimal commas.
        starts = [row.text.partition(",")[0] for row in rows[:_PROBE]]
        numbered = starts == [str(i + 1) for i in range(len(starts))]
        if not numbered and all(re.fullmatch(r"\s*-?\d+\s*", s) for s in starts):
            delimiter = ";"
    if fractions := [c for c in header if re.fullmatch(r"\s*-?\d*[.,]\d{3,}\s*", c)]:
        raise text.error(
            probe[at].number,
            f"the line has words and numbers ({fractions[0]!r}), so it is neither a "
            "header nor a draw. Put a line of names above the draws.",
        )
    notes = []
    if rival and probe[at - 1].number + 1 == probe[at].number:
        notes.append(
            f"{text.path}: line {probe[at].number} is read as the header, and the line "
            "above it as a title. If that is wrong, delete one of them."
        )
    return Layout(delimiter, header, probe[at].number, rows, notes)
