"""Numbers as R, pandas, Stan and spreadsheets spell them."""

import math
import re

_WORDS = {
    **dict.fromkeys(["na", "<na>", "n/a", "#n/a", "-nan(ind)", "nan(ind)"], math.nan),
    "true": 1.0,
    "false": 0.0,
    "∞": math.inf,
    "-∞": -math.inf,
}
_GROUPED = {
    mark: re.compile(
        rf"[+-]?[1-9]\d{{0,2}}(?:[{other} '’\xa0\u202f]\d{{3}})+(?:[{mark}]\d*)?"
    )
    for mark, other in (".,", ",.")
}


def number(cell: str, decimal: str) -> float | None:
    """Read a cell with the given decimal mark; None if it is not a number."""
    cell = cell.strip().replace("−", "-").lower()
    if cell in _WORDS:
        return _WORDS[cell]
    if _GROUPED[decimal].fullmatch(cell):
        cell = re.sub(rf"[^\d{decimal}-]", "", cell)
    elif "_" in cell or ("," if decimal == "." else ".") in cell:
        return None
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return None


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number with either decimal mark."""
    return number(cell, ".") is not None or number(cell, ",") is not None


def plain_numbers(cells: list[str], decimal: str) -> list[float] | None:
    """Read a row quickly, if no cell of it needs the care of `number`."""
    joined = "\n".join(cells)
    if "_" in joined or (decimal == "," and "." in joined):
        return None
    if decimal == ",":
        cells = joined.replace(",", ".").split("\n")
    try:
        return list(map(float, cells))
    except ValueError:
        return None
