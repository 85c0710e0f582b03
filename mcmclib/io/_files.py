"""Bytes on disk: the size limit, and decoding text."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

#: The most text that one call reads, in bytes, after decompression.
MAX_BYTES = 10**9
#: The most lines in one file. Short lines take far more memory than disk.
MAX_LINES = 10**7

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A spreadsheet's error values, such as #NUM!, are cells and not comments.
_COMMENT = re.compile(r'\s*"?#(?!N/A|[A-Z/0]+[!?])')
# Empty rows, Excel's hint of the separator, and the fence round pasted text.
_BLANK = re.compile(r'[\s,;|"\x1a]*|"?sep=."?\s*|```\w*\s*')
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"[^"]*$')


class Line(NamedTuple):
    """A line of a file, numbered from one."""

    number: int
    text: str


@dataclass
class Text:
    """The lines of a text file that are not blank."""

    path: Path
    lines: list[Line]
    comments: list[Line]
    unterminated: bool  # The last of `lines` has no line end.
    guessed: bool  # The encoding is a guess.

    def error(self, line: int, problem: str, column: str = "") -> ValueError:
        """Make an error that says where the problem is."""
        where = f", column {column}" if column else ""
        return ValueError(f"{self.path}, line {line}{where}: {problem}")

    def doubts_about(self, names: Iterable[str]) -> list[str]:
        """Say so if a name depends on an encoding that was guessed."""
        return [
            f"{self.path} is not UTF-8, and is read as Windows-1252. If the name "
            f"{name!r} looks wrong, set the encoding option."
            for name in names
            if self.guessed and not name.isascii()
        ][:1]


class TextReader:
    """Reads the text files of one call, counting them against the size limit."""

    def __init__(self, encoding: str | None) -> None:
        if encoding is not None:
            try:
                "a".encode(encoding)
            except LookupError:
                raise ValueError(
                    f"encoding must be a name such as 'cp1250', not {encoding!r}."
                ) from None
        self._encoding = encoding
        self._used = 0

    def check_size(self, *paths: Path, more: int = 0) -> None:
        """Refuse files that would pass the limit, without reading them."""
        if self._used + more + sum(p.stat().st_size for p in paths) > MAX_BYTES:
            raise ValueError(
                f"The files hold more than {MAX_BYTES / 1e6:,g} MB of text, which is "
                "the limit. Thin the draws, or write fewer variables."
            )

    def _bytes(self, path: Path) -> bytearray:
        self.check_size(path)
        data = bytearray()
        with path.open("rb") as raw:
            packed = raw.peek(2).startswith(b"\x1f\x8b")
            stream = gzip.GzipFile(fileobj=raw) if packed else raw
            try:
                while chunk := stream.read(2**20):
                    data += chunk
                    self.check_size(more=len(data))
            except (EOFError, zlib.error, gzip.BadGzipFile):
                raise ValueError(
                    f"{path} is a damaged or unfinished gzip file. Copy it again."
                ) from None
        self._used += len(data)
        return data

    def _decode(self, path: Path) -> tuple[str, bool]:
        data = self._bytes(path)
        encoding = next((e for mark, e in _MARKS.items() if data.startswith(mark)), "")
        encoding = encoding or self._encoding or _unmarked(data[:400])
        try:
            return data.decode(encoding), False
        except UnicodeError:
            if encoding == "utf-8" and not self._encoding:
                return data.decode("cp1252", errors="replace"), True
            raise ValueError(
                f"{path} is not {encoding} text. Name its encoding with the encoding "
                "option, or save it again as UTF-8."
            ) from None

    def __call__(self, path: Path) -> Text:
        """Read one file."""
        content, guessed = self._decode(path)
        if "\0" in content:
            raise ValueError(
                f"{path} is not a text file or a saved run. From a spreadsheet, R or "
                "ArviZ, export the draws as CSV."
            )
        content = content.replace("\ufeff", "").replace("\r\r\n", "\n")
        content = content.replace("\r\n", "\n").replace("\r", "\n")
        if content.count("\n") > MAX_LINES:
            raise ValueError(
                f"{path} has more than {MAX_LINES:,} lines, which is the limit. Thin "
                "the draws, or write fewer variables."
            )
        rows = content.split("\n")
        text = Text(path, [], [], False, guessed)
        for number, row in enumerate(rows, start=1):
            if _COMMENT.match(row):
                text.comments.append(Line(number, row))
            elif '"' in row and text.lines and _continues(text.lines[-1], number, row):
                start, before = text.lines.pop()
                text.lines.append(Line(start, f"{before} {row}"))
            elif not _BLANK.fullmatch(row) or (row == '""' and text.lines):
                # In a single column, pandas writes NaN as a pair of quotes.
                text.lines.append(Line(number, row))
        if not text.lines:
            raise ValueError(f"{path} is empty: it has no header and no draws.")
        text.unterminated = text.lines[-1].number == len(rows)
        return text


def _continues(last: Line, number: int, row: str) -> bool:
    """Tell whether a row closes a quoted cell, such as a wrapped heading."""
    return (
        number == last.number + 1
        and row.count('"') % 2 == 1
        and last.text.count('"') % 2 == 1
        and _OPEN_QUOTE.search(last.text) is not None
    )


def _unmarked(start: bytearray) -> str:
    """Recognise UTF-16 with no byte-order mark by its alternating zero bytes."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 40:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8"
