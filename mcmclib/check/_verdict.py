"""The result of a check, and the rule that turns evidence into one (chapter 14)."""

import html
import sys
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

if TYPE_CHECKING:
    from matplotlib.axes import Axes

#: The name of a function in `_pictures`, followed by its arguments.
Picture: TypeAlias = tuple[Any, ...]

#: A first p-value at or below this, unless decisive, brings a second trial,
BORDERLINE = 0.1
#: which is this many times as large.
RETEST = 4
#: A fault with so small a p-value is plain, and the search for others may stop.
PLAIN = 1e-9


@dataclass(frozen=True, eq=False, repr=False)
class Verdict:
    r"""What a check found. It is true if the check passed.

    Write ``assert verdict, verdict.message`` in a test. As the last line of a
    Jupyter cell, a verdict shows its message and its plot.

    Attributes
    ----------
    passed : bool
        Whether no fault was found.
    p_value : float
        Satisfies :math:`P(p \le t) \le t` for correct code, allowing for all the
        comparisons made and for any retest. It is 0 for a fault that is certain,
        and 1 for a pass that involves no chance.
    message : str
        What is off, by how much, and the usual causes.
    problem : str or None
        The fault in a word or two, such as ``"too narrow"`` or ``"stuck"``. It is
        ``"error"`` if the code raised an exception or broke its contract.
    moved : float or None
        For a kernel started from exact draws, the fraction of chains that ended
        away from their start.
    error : BaseException or None
        The exception behind an ``"error"``. Raise it to see the traceback.

    Examples
    --------
    >>> import mcmclib as mc
    >>> verdict = mc.check.transition_matrix([[1, 0], [0, 1]], [0.5, 0.5])
    >>> bool(verdict), verdict.problem
    (False, 'stuck')
    >>> verdict.plot().get_ylabel()
    'probability'
    """

    passed: bool
    p_value: float
    message: str
    problem: str | None = None
    moved: float | None = None
    error: BaseException | None = None
    _picture: Picture | None = field(default=None, kw_only=True)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return "\n".join(textwrap.fill(line, 72) for line in self.message.splitlines())

    def plot(self, *, ax: "Axes | None" = None) -> "Axes":
        """Draw the comparison that came out worst, and return the axes."""
        if self._picture is None:
            raise ValueError(f"There is nothing to plot. {self.message}")
        from mcmclib.check import _pictures

        return _pictures.draw(self._picture, ax)

    def _repr_html_(self) -> str:
        colour = "#009E73" if self.passed else "#D55E00"
        lines = [html.escape(line) for line in self.message.splitlines()]
        body = "".join(f'<p style="margin:0.3em 0">{line}</p>' for line in lines)
        if self._picture is not None:
            from mcmclib.check import _pictures

            body += (
                f'<img src="{_pictures.data_url(self._picture)}" '
                f'alt="The comparison behind this verdict. {lines[0]}" '
                'style="width:480px;max-width:100%">'
            )
        return (
            '<div class="tex2jax_ignore mathjax_ignore" style="border-left:4px solid '
            f'{colour};padding-left:0.8em;overflow-wrap:anywhere">{body}</div>'
        )


class Finding(NamedTuple):
    """The worst discrepancy in one trial, which may well be chance."""

    p: float
    problem: str
    detail: str
    causes: str
    picture: Picture | None = None
    moved: float | None = None
    #: Whether the fault is proved. A p-value may also be 0 because it underflowed.
    certain: bool = False


class Fault(Exception):
    """The code under test broke its contract; the text is for its author."""


def either(main: Finding, extra: Finding) -> Finding:
    """Combine two findings, giving a tenth of the false alarms to the second."""
    p, worse = min((main.p / 0.9, main), (extra.p / 0.1, extra), key=lambda f: f[0])
    return (main if p > BORDERLINE else worse)._replace(p=min(p, 1.0))


def failure(finding: Finding) -> Verdict:
    """Report a finding as a fault."""
    p, problem, detail, causes, picture, moved, certain = finding
    p = 0.0 if certain else max(p, sys.float_info.min)
    odds = "" if certain else " (p < 1e-12)" if p < 1e-12 else f" (p = {p:.1e})"
    message = f"Failed: {problem}{odds}. {detail}"
    if causes:
        message += f"\nUsual causes: {causes}."
    return Verdict(False, float(p), message, problem, moved, _picture=picture)


def failed(problem: str, message: str, error: BaseException | None = None) -> Verdict:
    """Report a fault that involves no chance, in these very words."""
    return Verdict(False, 0.0, message, problem, error=error)


def broken(fault: Fault) -> Verdict:
    """Report code that could not be tested."""
    return failed("error", f"Failed: {fault}", fault.__cause__ or fault)


def level(false_alarm: Any) -> float:
    """Check a false-alarm rate."""
    if not isinstance(false_alarm, Real) or not 0 < float(false_alarm) <= 0.01:
        raise ValueError(
            f"false_alarm must be above 0 and at most 0.01, not {false_alarm!r}."
        )
    return float(false_alarm)


def decide(
    trial: Callable[[int], Finding], size: int, false_alarm: float, success: str
) -> Verdict:
    """Run a trial, and a larger, independent one if the first is borderline.

    Half of the false alarms go to a decisive first trial. The other half needs
    two events in a row, of probabilities BORDERLINE and half / BORDERLINE.
    """
    half = level(false_alarm) / 2
    try:
        finding = trial(size)
        if half < finding.p <= BORDERLINE:
            size *= RETEST
            success += " A smaller trial before this one was borderline."
            finding = trial(size)
            finding = finding._replace(p=half + BORDERLINE * finding.p)
    except Fault as fault:
        return broken(fault)
    if finding.p <= false_alarm:
        return failure(finding)
    message = f"Passed (p = {finding.p:.2g}). {success.format(f'{size:,}')}"
    return Verdict(
        True, float(finding.p), message, None, finding.moved, _picture=finding.picture
    )
