"""The one reader: it recognises each file by its content, and joins the chains."""

import glob
import io
import os
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mcmclib._arguments import one_of
from mcmclib.draws import Draws
from mcmclib.draws._write import PathLike
from mcmclib.io import _coda
from mcmclib.io._arviz import is_result, read_netcdf, read_result
from mcmclib.io._csv import read_csv
from mcmclib.io._files import TextReader
from mcmclib.io._names import Source
from mcmclib.io._saved import read_saved
from mcmclib.io._stan import is_stan, read_stan


def _paths(given: PathLike | Iterable[PathLike]) -> list[Path]:
    items: list[object] = [given]
    whole = isinstance(given, str | bytes | io.IOBase | Mapping)
    if isinstance(given, Iterable) and not (whole or hasattr(given, "columns")):
        items = list(given)
    paths: list[Path] = []
    for item in items:
        if not isinstance(item, str | os.PathLike):
            raise TypeError(
                "Give a path, a list of paths, or one result of ArviZ or PyMC, not "
                f"this {type(item).__name__}. Pass arrays to mcmclib.Draws, and write "
                "a data frame with to_csv."
            )
        path = Path(item).expanduser()
        found = [path] if path.exists() else list(map(Path, glob.glob(str(path))))
        if not found:
            raise FileNotFoundError(f"There is no file {path}.")
        paths += sorted(found, key=_coda.natural_order)
    if not paths:
        raise ValueError("The list of files is empty.")
    seen = set()
    for path in paths:
        if path.is_dir():
            raise ValueError(f"{path} is a folder. Name its files, as in {path}/*.csv.")
        if path.resolve() in seen:
            raise ValueError(f"{path} is given twice. Give each chain once.")
        seen.add(path.resolve())
    return paths


def _refuse_array(path: Path) -> Source:
    raise ValueError(
        f"{path} is a bare array, which does not say which axis is the chain. In "
        "Python, x = np.load(path) reads it, and mcmclib.Draws({'x': x}) takes axes "
        "(chain, draw, ...). For emcee, which puts the step first, pass "
        "x.swapaxes(0, 1)."
    )


def _binary_reader(path: Path) -> Callable[[Path], Source] | None:
    """Recognise a file that is not text by its first bytes."""
    if not path.is_file():  # Looking into a pipe would use them up.
        return None
    readers: dict[bytes, Callable[[Path], Source]] = {
        b"PK\x03\x04": read_saved,
        b"\x89HDF": read_netcdf,
        b"CDF\x02": partial(read_netcdf, classic=True),
        b"\x93NUM": _refuse_array,
    }
    with path.open("rb") as stream:
        return readers.get(stream.read(4))


def _sources(
    paths: list[Path], decimal: str | None, encoding: str | None
) -> Iterator[Source]:
    read = TextReader(encoding)
    binary = {path: reader for path in paths if (reader := _binary_reader(path))}
    read.check_size(*(path for path in paths if path not in binary))
    indexes, chains = [], []
    for path in paths:
        if path in binary:
            yield binary[path](path)
        elif is_stan(text := read(path)):
            yield read_stan(text, decimal)
        elif _coda.is_index(text):
            indexes.append(text)
        elif _coda.is_chain(text):
            chains.append(_coda.read_chain(text, decimal))
        else:
            yield read_csv(text, decimal)
    if indexes:
        yield from _coda.read_run(indexes, chains, read, decimal)
        return
    for text, _ in chains:
        if not text.lines:
            raise ValueError(
                f"{text.path} looks like a CODA chain. Give its index file, such as "
                "CODAindex.txt; or, if it is a table, add a line of names."
            )
        yield read_csv(text, decimal)


def _check_alike(first: Source, other: Source) -> None:
    for a, b in ((first, other), (other, first)):
        if missing := [name for name in a.draws if name not in b.draws]:
            raise ValueError(
                f"{a.path} has a variable {missing[0]!r}, and {b.path} does not. Give "
                "only chains of the same model."
            )
        if a.draws.draws < b.draws.draws:
            line = f", line {a.last_line}" if a.last_line else ""
            raise ValueError(
                f"{a.path}{line}: the chain ends after {a.draws.draws} draws, and "
                f"{b.path} has {b.draws.draws}. Cut the chains to the same length, or "
                "leave this file out."
            )
    for name, array in first.draws.items():
        if array.shape[2:] != other.draws[name].shape[2:]:
            raise ValueError(
                f"{name!r} has shape {array.shape[2:]} in {first.path} and "
                f"{other.draws[name].shape[2:]} in {other.path}. Give only chains of "
                "the same model."
            )


def _joined(sources: list[Source]) -> Source:
    first, runs = sources[0], [source.draws for source in sources]
    if len(sources) == 1:
        return first
    for other in sources[1:]:
        _check_alike(first, other)
    doubts = [doubt for source in sources for doubt in source.doubts]
    variables = {n: np.concatenate([run[n] for run in runs]) for n in first.draws}
    stats = {}
    for name, like in {n: v for run in runs for n, v in run.stats.items()}.items():
        parts = [
            run.stats.get(name, np.full((run.chains, *like.shape[1:]), np.nan))
            for run in runs
        ]
        if all(part.shape[1:] == like.shape[1:] for part in parts):
            stats[name] = np.concatenate(parts)
        else:
            doubts.append(f"The stat {name!r} differs in shape, and is left out.")
    seen: dict[int, Path] = {}
    for source in sources if first.draws.draws > 1 else []:
        key = hash(tuple(hash(source.draws[name].tobytes()) for name in first.draws))
        if seen.setdefault(key, source.path) != source.path:
            doubts.append(
                f"{seen[key]} and {source.path} hold the same draws, so their "
                "agreement means nothing. Run each chain with its own seed."
            )
    notes = list(dict.fromkeys(note for run in runs for note in run.notes))
    complete = all(run.complete for run in runs)
    draws = Draws(variables, stats, notes=notes, complete=complete)
    return Source(first.path, draws, doubts, first.from_one)


def read_source(
    paths: PathLike | Iterable[Any], decimal: str | None, encoding: str | None
) -> Source:
    """Read files as `read_draws` does, with any doubts noted but not yet raised."""
    one_of("decimal", decimal, None, ".", ",")
    if is_result(paths):
        source = read_result(paths)
    else:
        source = _joined(list(_sources(_paths(paths), decimal, encoding)))
    source.draws.notes += source.doubts
    return source


def read_draws(
    paths: PathLike | Iterable[Any],
    *,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Draws:
    r"""Read a saved run, a CSV table, or the output of Stan, JAGS, BUGS or PyMC.

    The format is recognised from the content. Columns such as ``b[1]``, ``b[2]``
    or ``b.1``, ``b.2`` become one array ``b``, indexed from zero. Stan's warm-up is
    left out, and its columns that end in ``__`` go to ``stats``.

    Parameters
    ----------
    paths : path, list of paths, or ArviZ result
        The files, or a pattern such as ``"output_*.csv"``. Their chains are put
        side by side. For JAGS or BUGS, give the CODA index file. Text may be gzipped,
        and is limited to 1 GB in all and ten million lines in a file. Of a result of
        PyMC or ArviZ, in memory or as netCDF, the groups ``posterior`` and
        ``sample_stats`` are read.
    decimal : {".", ","}, optional
        The decimal mark, for a file whose numbers do not settle it.
    encoding : str, optional
        The encoding of text that is not Unicode; Windows-1252 is assumed.

    Returns
    -------
    Draws

    Raises
    ------
    ValueError
        If a file cannot be read with confidence. The message says where and why.

    Warns
    -----
    UserWarning
        If something had to be assumed. The warning is also kept in ``notes``.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "run.csv")
    ...     _ = path.write_text("chain;b[1];b[2]\n1;0,5;1,5\n2;0,25;2,5\n")
    ...     draws = read_draws(path)
    >>> draws["b"].tolist()
    [[[0.5, 1.5]], [[0.25, 2.5]]]
    """
    source = read_source(paths, decimal, encoding)
    for doubt in source.doubts:
        warnings.warn(doubt, stacklevel=2)
    return source.draws
