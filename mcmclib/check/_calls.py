"""Calling code that may be broken, and reading what it returns (chapter 14)."""

import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mcmclib._arguments import Array, function, unmasked
from mcmclib.check._verdict import Fault
from mcmclib.kernel import Blocks, Point
from mcmclib.kernel._state import as_blocks, copied, describe
from mcmclib.sampling._workers import forget_partial
from mcmclib.target._scipy_laws import can_draw, from_scipy

_PACKAGE = Path(__file__).parents[1]
_MUTABLE = (dict, np.ndarray)


def _explained(error: BaseException) -> str:
    """Give an exception's text, with the first line of the user's code it crossed."""
    forget_partial(error)
    parts = [str(error), *getattr(error, "__notes__", [])]
    text = ". ".join(part.rstrip(". ") for part in parts)
    for frame in traceback.extract_tb(error.__traceback__):
        if _PACKAGE not in Path(frame.filename).parents and frame.line != "yield":
            line = f", `{frame.line}`" if frame.line else ""
            where = f"line {frame.lineno} of {frame.name}{line}"
            return f"{type(error).__name__} at {where}: {text}."
    return f"{text}."


@contextmanager
def reported() -> Iterator[None]:
    """Turn any exception into a `Fault`; the results are checked for NaN later."""
    try:
        with np.errstate(all="ignore"):
            yield
    except Fault:
        raise
    except (Exception, SystemExit) as error:
        raise Fault(_explained(error)) from error


def _changed(now: Any, before: Any) -> bool:
    if isinstance(before, dict):
        return now.keys() != before.keys() or any(
            _changed(now[name], before[name]) for name in before
        )
    if isinstance(before, np.ndarray):
        return np.asarray(now).tobytes() != before.tobytes()
    return now is not before and bool(np.any(now != before))


def _unmasked(value: Any, source: str) -> Any:
    try:
        for part in value.values() if isinstance(value, Mapping) else [value]:
            unmasked(f"What {source} returned", part)
    except ValueError as error:
        raise Fault(str(error)) from None
    return value


def guarded(role: str, given: Any) -> Callable[..., Any]:
    """Wrap a function, which gets copies of its arguments and must not change them."""
    name = getattr(function(role, given), "__name__", role)
    name = role if name == "<lambda>" else name

    def call(*arguments: Any) -> Any:
        copies = [copied(a) if isinstance(a, _MUTABLE) else a for a in arguments]
        try:
            value = given(*copies)
        except (Exception, SystemExit) as error:
            shown = [a for a in arguments if not isinstance(a, np.random.Generator)]
            at = f", given {' and '.join(map(describe, shown))}," if shown else ""
            text = _explained(error)
            if not text.startswith(type(error).__name__):  # The call itself failed.
                text = f"{type(error).__name__}: {text}"
            raise Fault(f"{name}{at} raised {text}") from error
        if any(map(_changed, copies, arguments)):
            raise Fault(
                f"{name} changed its argument in place. That overwrites the stored "
                "draws, and leaves a rejected proposal no point to go back to. Work "
                "on a copy, made with x.copy()."
            )
        if value is None:
            raise Fault(f"{name} returned None. Is a return statement missing?")
        if isinstance(value, tuple) and len({np.shape(v) for v in value}) > 1:
            raise Fault(
                f"{name} returned a tuple of arrays of different shapes. Return the "
                "result alone, as one array or a dict of named arrays."
            )
        return _unmasked(value, name)

    call.__name__ = name
    return call


def as_points(value: Any, n: int | None, source: str, finite: bool = True) -> Point:
    """Read n draws, an array or a dict of arrays with the draw axis first."""
    blocks = {}
    named = isinstance(value, Mapping)
    for name, part in _unmasked(value if named else {"x": value}, source).items():
        try:
            block = blocks[name] = np.asarray(part)
        except ValueError:
            raise Fault(f"{source} returned draws of different shapes.") from None
        if block.dtype.kind not in "biuf" or not block.size:
            raise Fault(f"{source} must return real numbers, not {part!r:.60}.")
        n = len(block) if n is None and block.ndim else n
        if block.shape[:1] != (n,):
            raise Fault(
                f"{source} returned shape {block.shape}, but {n or 'the'} draws were "
                "wanted, along the first axis."
            )
        if finite and not np.isfinite(block).all():
            raise Fault(
                f"{source} returned {block[~np.isfinite(block)][0]}. Look for the log "
                "or root of a negative number, a division by zero, or an overflow."
            )
    if not blocks:
        raise Fault(f"{source} returned an empty dict.")
    return blocks if named else blocks["x"]


def exact_sampler(role: str, exact: Any) -> Callable[[int, np.random.Generator], Point]:
    """Return a function for exact draws. A fault here is an error, not a verdict."""
    if not (can_draw(exact) or callable(exact)) or isinstance(exact, type):
        raise TypeError(
            f"{role} must be a frozen SciPy distribution, such as stats.norm(0, 1), "
            f"or a function (n, rng) that returns n independent draws; "
            f"got {exact!r:.60}."
        )

    def draw(n: int, rng: np.random.Generator) -> Point:
        if can_draw(exact):
            value = from_scipy(exact, n, rng)
        else:
            try:
                value = exact(n, rng)
            except Exception as error:
                error.add_note(f"{role} is called as {role}(n, rng), for n draws.")
                raise
        try:  # NaN is let through: it pads states whose dimension varies.
            return as_points(value, n, role, finite=False)
        except Fault as fault:
            raise ValueError(str(fault)) from None

    return draw


def table(points: Point, like: Blocks) -> Array:
    """Lay out the blocks named in `like` with a row an entry and a column a draw."""
    blocks = as_blocks(points)
    for name, model in like.items():
        if name not in blocks:
            raise Fault(
                f"The draws have the blocks {list(blocks)}, but need {list(like)}. "
                "A plain array counts as the block 'x'."
            )
        if blocks[name][0].size != model[0].size:
            raise Fault(
                f"A draw of {name} has shape {blocks[name].shape[1:]}, but the "
                f"target's have shape {model.shape[1:]}."
            )
    rows = [blocks[name].reshape(len(blocks[name]), -1).T for name in like]
    return np.vstack(rows).astype(float, order="C")


def entry_names(blocks: Blocks) -> list[str]:
    """Name the rows of a `table`, as in ``beta[2]``."""
    return [
        f"{name}{list(index) or ''}"
        for name, block in blocks.items()
        for index in np.ndindex(block.shape[1:])
    ]
