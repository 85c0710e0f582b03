"""Computing, rounding and printing the table of a run."""

import html
import math
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mcmclib._arguments import Array, fraction
from mcmclib.diagnostics._summary import columns
from mcmclib.summary._advice import about_sampler, about_variables
from mcmclib.summary._causes import many_and_short
from mcmclib.summary._names import entry_name, families, split_name
from mcmclib.summary._short_chains import NOTE, extra_columns

_SHOWN_ROWS = 60
#: A variable that is cut short keeps this many rows, and its worst.
_FIRST_ROWS = 3
_CUT_SHORT = (
    "Long variables show their first entries, and the one with the lowest ESS. To see "
    "every row of one, print the summary of it alone."
)


def _cell(column: str, value: float, error: float) -> str:
    """Format a value, with one digit more than its Monte Carlo error justifies."""
    if not math.isfinite(value):
        return str(value)
    if column.startswith("ess"):
        return f"{value:.0f}"
    if column.endswith("rhat"):
        return f"{value:.3f}" if value < 100 else f"{value:.2g}"
    if not 0 < error < math.inf:
        return f"{value:.4g}"
    decimals = 1 - math.floor(math.log10(error))
    if -3 <= decimals <= 6:
        return f"{value:.{max(decimals, 0)}f}"
    digits = decimals + math.floor(math.log10(abs(value) or error))
    return f"{value:.{min(max(digits, 1), 15)}e}"


@dataclass(frozen=True, repr=False, eq=False)
class Summary:
    """Estimates and diagnostics for each scalar in a run, from `Draws.summary`.

    ``summary["x[0]"]`` is one row, as a dict. A table of more than 60 rows is shown
    with its longest variables cut short. Printing the summary of one variable, as in
    ``print(draws.summary("z"))``, shows every row.

    Attributes
    ----------
    names : list of str
        The row labels.
    columns : dict of ndarray
        ``mean``, ``sd``, ``mcse_mean`` (the Monte Carlo standard error of the
        mean), the quantiles ``q5``, ``q50`` and ``q95`` (at the default level), the
        effective sample sizes ``ess_bulk`` and ``ess_tail``, and the rank-normalised
        split ``rhat``. Many short chains also get ``nested_rhat``.
    warnings : list of str
        What looks wrong, and what to try. R-hat should be at most 1.01 and both
        effective sample sizes at least 400.

    Examples
    --------
    >>> import mcmclib as mc
    >>> x = np.random.default_rng(1).normal(size=(4, 1000))
    >>> summary = mc.Draws({"x": x + [[0], [0], [0], [3]]}).summary()
    >>> summary["x"]["rhat"] > 1.1
    True
    >>> print(summary.warnings[0])
    R-hat is above 1.01 for x ...
    """

    names: list[str]
    columns: dict[str, Array]
    warnings: list[str]

    def __getitem__(self, name: str) -> dict[str, float]:
        if isinstance(name, str) and name not in self.names:
            name = entry_name(*split_name(name))
        if name not in self.names:
            raise KeyError(f"No row {name!r}; the rows begin {self.names[:5]}.")
        row = self.names.index(name)
        return {column: float(v[row]) for column, v in self.columns.items()}

    def _hidden(self, printed: bool) -> dict[int, list[int]]:
        """List the rows to leave out of each long variable, under its last row."""
        variables = list(families(self.names, range(len(self.names))).values())
        if printed and len(variables) == 1:
            return {}
        ess = self.columns.get("ess_bulk", np.zeros(len(self.names)))
        ess = np.nan_to_num(ess, nan=np.inf)
        hidden, excess = {}, len(self.names) - _SHOWN_ROWS
        for rows in sorted(variables, key=len, reverse=True):
            if excess > 0 and len(rows) > 2 * _FIRST_ROWS:
                worst = rows[ess[rows].argmin()]
                hidden[rows[-1]] = [i for i in rows[_FIRST_ROWS:] if i != worst]
                excess -= len(hidden[rows[-1]]) - 1
        return hidden

    def _rows(self, printed: bool) -> tuple[list[list[str]], list[str]]:
        """Return the cells of the table, and the notes that explain it."""
        hidden, errors = self._hidden(printed), self.columns["mcse_mean"]
        rows: dict[float, list[str]] = {
            i: [
                self.names[i],
                *(_cell(c, v[i], errors[i]) for c, v in self.columns.items()),
            ]
            for i in set(range(len(self.names))).difference(*hidden.values())
        }
        for last, part in hidden.items():
            rows[last + 0.5] = [f"({len(part)} more)", *[""] * len(self.columns)]
        notes = [_CUT_SHORT] * bool(hidden) + [NOTE] * ("nested_rhat" in self.columns)
        return [["", *self.columns], *(rows[i] for i in sorted(rows))], notes

    def _text(self, printed: bool) -> str:
        rows, notes = self._rows(printed)
        first, *widths = (max(map(len, cells)) for cells in zip(*rows, strict=True))
        lines = [
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
            for name, *cells in rows
        ]
        notes += [f"Warning: {text}" for text in self.warnings]
        return "\n\n".join(["\n".join(lines), *(textwrap.fill(n, 79) for n in notes)])

    def __str__(self) -> str:
        return self._text(printed=True)

    def __repr__(self) -> str:
        return self._text(printed=False)

    def _repr_html_(self) -> str:
        def escaped(text: str) -> str:
            # Jupyter would typeset the text between two dollar signs as mathematics.
            return html.escape(text).replace("$", "<span>$</span>")

        def row(cells: list[str], tag: str) -> str:
            style = 'style="text-align: right; padding: 0.2em 0.5em"'
            rest = "".join(f"<{tag} {style}>{cell}</{tag}>" for cell in cells[1:])
            return f"<tr><th {style}>{escaped(cells[0])}</th>{rest}</tr>"

        (head, *body), notes = self._rows(printed=False)
        rows = "".join(row(cells, "td") for cells in body)
        notes += [f"<b>Warning:</b> {escaped(text)}" for text in self.warnings]
        below = "".join(f'<p style="margin: 0.7em 0">{note}</p>' for note in notes)
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="overflow-x: auto">'
            f'<table class="dataframe"><thead>{row(head, "th")}</thead><tbody>'
            f"{rows}</tbody></table>{below}</div>"
        )


def summarise(
    scalars: Mapping[str, Array],
    stats: Mapping[str, Array],
    notes: Sequence[str],
    complete: bool,
    level: float = 0.9,
) -> Summary:
    """Build the summary of some ``(chain, draw)`` arrays."""
    names = list(scalars)
    if not any(x.size for x in scalars.values()):
        raise ValueError(
            "There are no draws to summarise."
            + ("" if complete else " The run stopped in warm-up: use mcmclib.resume.")
        )
    x = np.array(list(scalars.values()), dtype=float)
    table, reasons = columns(np.moveaxis(x, 0, -1), fraction("level", level))
    scalars = dict(zip(names, x, strict=True))
    warnings = [] if complete else ["The run was interrupted, and is incomplete."]
    warnings += [*notes, *about_sampler(stats)]
    with np.errstate(all="ignore"):
        if many_and_short(*x.shape[1:]):
            table |= extra_columns(scalars, np.isfinite(table["mcse_mean"]))
        warnings += about_variables(scalars, table, reasons, stats)
    return Summary(names, table, warnings)
