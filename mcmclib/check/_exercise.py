"""Tell a student whether an answer is right, and never raise (chapter 14)."""

import builtins
import ctypes
import io
import linecache
import threading
import time
import traceback
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from mcmclib._arguments import Seed, positive
from mcmclib.check._verdict import Fault, Verdict, failed

Tests: TypeAlias = Callable[[np.random.Generator], Iterable[Verdict] | Verdict | None]


class _OutOfTime(BaseException):
    """Not an `Exception`, so that the code under test does not catch it."""


class _Discard(io.TextIOBase):
    """Swallows the output of a function that prints at each of many calls."""

    def write(self, text: str) -> int:
        return len(text)


@contextmanager
def _limited(seconds: float) -> Iterator[None]:
    """Stop the block when its time is up. An alarm signal would not do on Windows."""
    thread, done = ctypes.c_ulong(threading.get_ident()), threading.Event()
    wall, cpu = time.monotonic() + seconds, time.process_time() + seconds

    def watch() -> None:
        while not done.wait(0.1):
            # A busy machine inflates the one clock, and many threads the other.
            if time.monotonic() > wall and time.process_time() > cpu:
                stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
                stop(thread, ctypes.py_object(_OutOfTime))
                done.wait(1)

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()


def _blank(answer: Any) -> bool:
    if isinstance(answer, dict):
        return any(map(_blank, answer.values()))
    if isinstance(answer, list | tuple):
        return any(map(_blank, answer))
    return answer is ...


def _raised(error: BaseException, tests: Tests) -> Verdict:
    """Explain an exception, quoting the student's line and never the check's."""
    if isinstance(error, NotImplementedError):
        return failed("not attempted", "")
    theirs = [
        (frame.f_code, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals is tests.__globals__
        and frame.f_code.co_filename != tests.__code__.co_filename
    ]
    text = f"{type(error).__name__}: {str(error).rstrip('.')}."
    if theirs:
        code, line = theirs[-1]
        source = linecache.getline(code.co_filename, line).strip()
        return failed("error", f"In {code.co_name}, `{source}` raised {text}", error)
    if isinstance(error, AssertionError):
        return failed("wrong answer", str(error))
    if isinstance(error, NameError):
        return failed("not run", f"{text} Run the cells above this one first.", error)
    advice = "Compare its arguments and result with those that are asked for."
    return failed("error", f"Using it raised {text} {advice}", error)


def _first_failure(tests: Tests, rng: np.random.Generator) -> Verdict | None:
    found = tests(rng)
    for verdict in [found] if isinstance(found, Verdict) else found or []:
        if not verdict:
            if verdict.error and not isinstance(verdict.error, Fault):
                return _raised(verdict.error, tests)
            # The heading says that it failed, and "wrong value" would say no more.
            text = verdict.message.removeprefix("Failed: ")
            text = text.removeprefix("wrong value. ").removeprefix("error. ")
            named = verdict.problem and text.startswith(verdict.problem)
            return replace(verdict, message=f"Verdict: {text}" if named else text)
    return None


def _attempt(tests: Tests, seconds: float, rng: Seed) -> Verdict | None:
    stream, quiet = np.random.default_rng(rng), _Discard()
    try:
        with (
            redirect_stdout(quiet),
            redirect_stderr(quiet),
            warnings.catch_warnings(action="ignore"),
            _limited(seconds),
        ):
            return _first_failure(tests, stream)
    except _OutOfTime:
        return failed(
            "not run",
            f"The check was stopped after {seconds:g} seconds. Look for a loop that "
            "never ends. If there is none, make each call quicker: a formula for a "
            "density is much faster than a distribution from scipy.stats.",
        )
    except (Exception, SystemExit) as error:
        return _raised(error, tests)


def exercise(
    *names: str, seconds: float = 10.0, rng: Seed = 0
) -> Callable[[Tests], Verdict]:
    """Run the decorated function as the check of an exercise, and show the result.

    The result is "Not attempted yet", "Right", or "Not right yet" with the first
    fault found. An answer is not attempted if it is undefined, is still ``...``,
    or raises `NotImplementedError`. No exception escapes, but for an interrupt.

    The function is given a generator. It yields verdicts, or asserts with a
    message for the student. Its name is left bound to the final `Verdict`.

    Parameters
    ----------
    *names : str
        The global names under which the student gives the answer.
    seconds : float
        A check that runs for longer is stopped, and says "Not checked".
    rng : int or numpy.random.Generator, optional
        The source of the generator. It is fixed by default, so that the same
        answer gets the same verdict.

    Returns
    -------
    callable
        The decorator.

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def exponentials(n, rng):
    ...     return -np.log(rng.random(n))
    >>> @mc.check.exercise("exponentials")
    ... def self_check(rng):
    ...     yield mc.check.draws(exponentials, stats.expon(), rng=rng)
    Right: exponentials.
    """
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError('Give the names of the answers, as in @exercise("rate").')
    limit = float(positive("seconds", seconds))

    def run(tests: Tests) -> Verdict:
        which = ", ".join(names)
        blank = [name for name in names if _blank(tests.__globals__.get(name, ...))]
        fault = failed("not attempted", "") if blank else _attempt(tests, limit, rng)
        if fault is None:
            verdict = Verdict(True, 1.0, f"Right: {which}.")
        elif fault.problem == "not attempted":
            text = f"Not attempted yet: {', '.join(blank) or which}."
            verdict = replace(fault, message=f"{text} Fill it in, and run its cell.")
            print(verdict.message)
            return verdict
        else:
            heading = "Not checked" if fault.problem == "not run" else "Not right yet"
            verdict = replace(fault, message=f"{heading}: {which}.\n{fault.message}")
        # IPython adds display to the built-in names. It shows the verdict's plot too.
        getattr(builtins, "display", print)(verdict)
        return verdict

    return run
