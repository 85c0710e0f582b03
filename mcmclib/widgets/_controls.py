"""The controls of an explorer. Each offers a short list of values."""

import math
from collections.abc import Iterable, Mapping
from itertools import islice
from numbers import Integral, Real
from typing import Any

import numpy as np

_MOST_VALUES = 10**5


def _caption(value: Any) -> str:
    if isinstance(value, Real) and not isinstance(value, Integral):
        return f"{float(value):.6g}"
    return str(value)


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, Real) and isinstance(b, Real):
        # So that start=0.3 finds the 0.30000000000000004 of np.linspace.
        return math.isclose(a, b, rel_tol=1e-9)
    return bool(np.array_equal(a, b))


class Control:
    """A list of values, the caption of each, and the position to start at."""

    def __init__(
        self, values: Iterable[Any], *, label: str | None = None, start: Any = None
    ) -> None:
        kind = type(self).__name__
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise TypeError(
                f"{kind} takes a list of all its values, as in {kind}([1, 2, 5]), "
                f"not {values!r:.80}."
            )
        values = list(islice(values, _MOST_VALUES + 1))
        if len(values) > _MOST_VALUES:
            raise ValueError(
                f"A {kind} lists every value, and was given more than "
                f"{_MOST_VALUES:,}. Pick a few, as in {kind}([10, 100, 1000])."
            )
        self.values = [v.item() if isinstance(v, np.generic) else v for v in values]
        self.captions = [_caption(value) for value in self.values]
        self.label = label
        if len(self.values) < 2:
            raise ValueError(f"A {kind} needs at least two values to move between.")
        if len(set(self.captions)) < len(self.captions):
            raise ValueError(f"The values of a {kind} must differ: {self.captions}.")
        matches = [start is None or _same(value, start) for value in self.values]
        if not any(matches):
            raise ValueError(
                f"start must be one of the values {self.values}, not {start!r}."
            )
        self.position = matches.index(True)


class Slider(Control):
    """A slider over values that have an order, for `explore`.

    Parameters
    ----------
    values : iterable
        Every value, from left to right. They need not be evenly spaced.
    label : str, optional
        Plain text to show beside the slider; by default, its argument's name.
    start : optional
        The value to start at; by default, the first.

    Attributes
    ----------
    values : list
        The values, in order.

    Examples
    --------
    >>> from mcmclib.widgets import Slider
    >>> Slider([0.1, 1, 10], label="Step size", start=1).values
    [0.1, 1, 10]
    """


class Choice(Control):
    """A menu of alternatives, for `explore`.

    Parameters
    ----------
    values : iterable
        The alternatives, usually strings.
    label : str, optional
        Plain text to show beside the menu; by default, its argument's name.
    start : optional
        The value to start at; by default, the first.

    Attributes
    ----------
    values : list
        The values, in order.

    Examples
    --------
    >>> from mcmclib.widgets import Choice
    >>> Choice(["normal", "Cauchy"], label="Target").values
    ['normal', 'Cauchy']
    """
