"""Is this number the exact answer? For exercises (chapter 14)."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, number_in, numbers
from mcmclib.check._verdict import Verdict, failed


def _wrong(message: str, problem: str = "wrong value") -> Verdict:
    return failed(problem, f"Failed: {problem}. {message}")


def _same(answer: Any, exact: bool | str) -> bool:
    if isinstance(exact, str):
        return isinstance(answer, str) and answer.strip().lower() == exact.lower()
    return isinstance(answer, bool | np.bool_ | int) and answer == exact


def _close(answer: Array, exact: ArrayLike, tolerance: float, margin: Array) -> Array:
    exact = np.asarray(exact, dtype=float)
    # An entry that should be zero is allowed the rounding of the others.
    rounding = 1e-12 * (np.abs(exact[np.isfinite(exact)]).max(initial=0) or 1e3)
    return np.isclose(answer, exact, rtol=tolerance, atol=margin + rounding)


def value(
    answer: Any,
    exact: Any,
    *,
    tolerance: float = 0.005,
    margin: ArrayLike = 0.0,
    slips: Mapping[str, Any] | None = None,
    name: str = "The answer",
) -> Verdict:
    r"""Check an answer against the exact value, without giving that away.

    An answer :math:`a` passes if, in every entry,
    :math:`|a - \mu| \le \text{tolerance} \cdot |\mu| + \text{margin}`.

    Parameters
    ----------
    answer : object
        What the student found.
    exact : float, array_like, bool or str
        The right answer :math:`\mu`. A word may differ from it in case.
    tolerance : float
        The relative error allowed. The default admits three significant figures.
    margin : float or array_like
        A further absolute error, such as five standard errors of a simulation.
    slips : dict, optional
        Maps a piece of advice to the wrong answer that calls for it.
    name : str
        What the message calls the answer.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> mc.check.value(0.667, 2 / 3).passed
    True
    >>> mc.check.value(4, 2, slips={"That is the variance.": 4}, name="The sd")
    Failed: wrong value. The sd is 4, which is too high. That is the
    variance.
    """
    tolerance = number_in("tolerance", tolerance, 0, 1)
    allowed, slips = numbers("margin", margin), slips or {}
    passed = Verdict(True, 1.0, f"Passed. {name} agrees with the exact value.")
    if answer is None:
        return _wrong(f"{name} is None. Is a return statement missing?", "error")
    if isinstance(exact, bool | np.bool_ | str):
        exact = exact if isinstance(exact, str) else bool(exact)
        if _same(answer, exact):
            return passed
        if isinstance(answer, str) != isinstance(exact, str):
            form = "a word in quotes" if isinstance(exact, str) else "True or False"
            return _wrong(f"{name} should be {form}, not {answer!r:.60}.", "error")
        advice = [text for text, slip in slips.items() if _same(answer, slip)]
        shown = answer.item() if isinstance(answer, np.generic) else answer
        return _wrong(" ".join([f"{name} is {shown!r:.60}, which is wrong.", *advice]))
    truth = numbers("exact", exact)
    if np.isnan(truth).any():
        raise ValueError(f"exact must not be NaN, but it is {truth}.")
    try:
        given = numbers(name, answer)
    except (TypeError, ValueError) as error:
        return _wrong(str(error), "error")
    if given.squeeze().shape != truth.squeeze().shape:
        wanted = f"have shape {truth.shape}" if truth.ndim else "be one number"
        return _wrong(f"{name} has shape {given.shape}, and should {wanted}.", "error")
    given = given.reshape(truth.shape)
    close = _close(given, truth, tolerance, allowed)
    if close.all():
        return passed
    advice = [
        text
        for text, slip in slips.items()
        if _close(given, slip, tolerance, allowed).all()
    ]
    at = tuple(map(int, np.argwhere(~close)[0]))
    side = "too high" if given[at] > truth[at] else "too low"
    if np.isnan(given[at]):
        side = "not a number"
    elif not advice and not allowed.any() and _close(given, truth, 0.05, allowed).all():
        advice = ["It is close: if you have rounded, keep more digits."]
    found = f"{name} is {given[at]:.6g}{f' at {list(at)}' if at else ''}"
    return _wrong(" ".join([f"{found}, which is {side}.", *advice]))
