"""Sending a function to another process, and bringing back what happened there.

A pickle copies all that a function refers to. That is wasteful for large arrays,
which go once through a file, and wrong for generators, whose copies would all give
the same numbers.
"""

import copy
import io
import os
import pickle
import random
import sys
import tempfile
import traceback
import warnings
import weakref
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from itertools import pairwise
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel._contract import WORKERS

try:
    import cloudpickle  # type: ignore[import-untyped]
except ImportError:  # Older versions of joblib carry their own copy.
    from joblib.externals import cloudpickle

_GENERATORS = (
    np.random.Generator,
    np.random.BitGenerator,
    np.random.SeedSequence,
    np.random.RandomState,
    random.Random,
)
#: An array of more bytes than this goes through a file.
_LARGE = 100_000


class Outcome(NamedTuple):
    """What came of a batch of calls. An error is returned, with the results before."""

    results: list[Any]
    seconds: float
    #: The error, if any, and then its causes, whose links a pickle would drop.
    errors: Sequence[BaseException] = ()
    warned: Sequence[tuple[str, type[Warning]]] = ()
    #: Whether the calls drew on a copied generator, which makes the results void.
    void: bool = False

    def raise_again(self) -> None:
        """Raise the warnings and the error here."""
        for message, category in self.warned:
            warnings.warn(message, category, stacklevel=2)
        for error, cause in pairwise(self.errors):
            error.__cause__ = cause
        if self.errors:
            raise self.errors[0]


class Shelf:
    """A temporary folder of large arrays, which this machine's processes can share."""

    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(
            prefix="mcmclib-", ignore_cleanup_errors=True
        )
        self._paths: dict[int, str] = {}

    def path(self, array: Array) -> str:
        """Return the file of an array, which lasts no longer than the array."""
        if id(array) not in self._paths:
            handle, path = tempfile.mkstemp(".npy", dir=self.folder.name)
            with open(handle, "wb") as file:
                np.save(file, array)
            self._paths[id(array)] = path
            weakref.finalize(array, self._drop, id(array))
        return self._paths[id(array)]

    def _drop(self, key: int) -> None:
        with suppress(OSError):
            os.remove(self._paths.pop(key))


def _mapped(path: str) -> Array:
    return np.asarray(np.load(path, mmap_mode="c"))  # A write goes to a private copy.


def _global_generator(which: int) -> Any:
    """Return the generator behind the functions of `np.random`, or of `random`."""
    return (np.random.random, random.random)[which].__self__  # type: ignore[attr-defined]


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, shelf: Shelf | None) -> None:
        super().__init__(file)
        self._shelf = shelf
        self.generators: list[Any] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, _GENERATORS):
            for which in (0, 1):  # SciPy's distributions hold the first of these.
                if value is _global_generator(which):
                    return _global_generator, (which,)
            self.generators.append(value)
        plain = type(value) in (np.ndarray, np.memmap) and not value.dtype.hasobject
        if self._shelf and plain and value.nbytes > _LARGE:
            return _mapped, (self._shelf.path(value),)
        return super().reducer_override(value)


def pack(function: Callable[[Any], Any], shelf: Shelf | None) -> bytes:
    """Pickle a function, followed by a list of the generators that it holds."""
    packer = _Packer(file := io.BytesIO(), shelf)
    try:
        packer.dump(function)
        packer.dump(packer.generators)  # One pickler, so they are not copied again.
    except (TypeError, pickle.PicklingError) as error:
        error.add_note(
            "Your function, or something that it uses, cannot be sent to a worker. "
            "Make that object inside the function, or use workers=1."
        )
        raise
    return file.getvalue()


def dumps(value: Any) -> bytes:
    """Pickle points or results: quickly, unless they hold a class of the user's."""
    with suppress(Exception):
        if b"__main__" not in (plain := pickle.dumps(value, pickle.HIGHEST_PROTOCOL)):
            return plain
    return bytes(cloudpickle.dumps(value))


def unpack(packed: bytes) -> tuple[Callable[[Any], Any], list[Any]]:
    """Return a packed function and its generators."""
    unpickler = pickle.Unpickler(io.BytesIO(packed))
    return unpickler.load(), unpickler.load()


@lru_cache(maxsize=1)
def _own_modules(imported: int) -> list[Any]:
    """List the modules that are the user's own; look again when more are imported."""
    library = os.path.dirname(os.__file__)
    return [
        module
        for name, module in list(sys.modules.items())
        if (path := getattr(module, "__dict__", {}).get("__file__"))
        and name.partition(".")[0] != "mcmclib"
        and not (path.startswith(library) or "-packages" in path)
    ]


def _state(generator: Any) -> bytes:
    if isinstance(generator, random.SystemRandom):
        return b""  # It has none, and so cannot repeat itself.
    return pickle.dumps(generator)


def _portable(error: BaseException) -> BaseException:
    """Return the error, or a stand-in if it could not be rebuilt from a pickle."""
    with suppress(Exception):
        if str(copy.deepcopy(error)) == str(error):
            return error
    return RuntimeError("".join(traceback.format_exception_only(error)).strip())


def _with_causes(error: BaseException) -> list[BaseException]:
    chain = [error]
    while (cause := chain[-1].__cause__) and cause not in chain:
        chain.append(cause)
    text = "".join(traceback.format_exception(error))
    chain = [_portable(link) for link in chain]
    chain[0].add_note(f"It was raised in a worker, which reported:\n{text}")
    return chain


def call_all(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    errstate: Any,
    generators: Sequence[Any] = (),
) -> Outcome:
    """Make the calls, until one fails or draws on one of these generators."""
    results, began = [], perf_counter()
    states = list(map(_state, generators))
    token = WORKERS.set(None)  # Work is never shared out twice.
    try:
        with np.errstate(**errstate):
            for item in items:
                results.append(function(item))
                if list(map(_state, generators)) != states:
                    return Outcome([], 0.0, void=True)
    except BaseException as error:
        return Outcome(results, perf_counter() - began, [error])
    finally:
        WORKERS.reset(token)
    return Outcome(results, perf_counter() - began)


class Parcel:
    """A packed function in a worker, which is unpacked when it is first called."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed
        self._function: Any = None

    def _unpack(self) -> None:
        self._function, self._generators = unpack(self._packed)
        # Every worker imports a module for itself, with any seed that it sets.
        for module in _own_modules(len(sys.modules)):
            values = list(vars(module).values())
            self._generators += [v for v in values if issubclass(type(v), _GENERATORS)]
        np.random.seed()  # noqa: NPY002
        random.seed()

    def __call__(self, items: Sequence[Any], errstate: Any) -> bytes:
        """Call the function on each item, and return a pickled `Outcome`."""
        with warnings.catch_warnings(record=True) as caught:
            try:
                if self._function is None:
                    self._unpack()
                warnings.simplefilter("always")
                outcome = call_all(self._function, items, errstate, self._generators)
                warned = dict.fromkeys((str(w.message), w.category) for w in caught)
                errors = _with_causes(outcome.errors[0]) if outcome.errors else []
                outcome = outcome._replace(errors=errors, warned=list(warned))
                return dumps(outcome)
            except Exception as error:  # in unpacking, or in packing the results
                return dumps(Outcome([], 0.0, _with_causes(error)))
