"""Writing draws to a file: a saved run, or CSV. `mcmclib.io` reads them back."""

import csv
import io
import json
import os
import shutil
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, TypeAlias

import numpy as np

from mcmclib._arguments import Array, unmasked
from mcmclib.draws._labels import label

PathLike: TypeAlias = str | os.PathLike[str]
Arrays: TypeAlias = Mapping[str, Array]

FORMAT, VERSION = "mcmclib.draws", 1
#: Spellings that R, pandas and spreadsheets all read.
_SPELLINGS = [("nan", "NaN"), ("inf", "Inf"), ("True", "1"), ("False", "0")]


@contextmanager
def replacing(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only once it is whole."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"The folder of {path} does not exist. Create it.")
    if target.exists() and not target.is_file():
        raise ValueError(f"{path} is a folder or a device. Give the name of a file.")
    temporary = target.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, temporary)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(temporary, target)
    finally:
        temporary.unlink(missing_ok=True)


def _check(stats: Arrays) -> None:
    """Check the stats again, as the user may have added some."""
    for name, array in stats.items():
        if np.asarray(unmasked(f"The stat {name!r}", array)).dtype.kind not in "biuf":
            raise TypeError("Each of the stats must be an array of real numbers.")


def save(
    draws: Arrays, stats: Arrays, notes: Sequence[str], complete: bool, path: PathLike
) -> None:
    """Write an archive of numbered arrays and a JSON manifest, with no pickle."""
    if Path(path).suffix.lower() == ".csv":
        raise ValueError("save writes a .npz archive. For a CSV file, use to_csv.")
    _check(stats)
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        "variables": list(draws),
        "stats": list(stats),
        "notes": [str(note) for note in notes],
        "complete": bool(complete),
    }
    # Arrays are numbered because a name may not be a valid name for a file.
    arrays: dict[str, Any] = {"manifest": np.array(json.dumps(manifest).encode())}
    arrays |= {f"variable_{i}": array for i, array in enumerate(draws.values())}
    arrays |= {f"stat_{i}": array for i, array in enumerate(stats.values())}
    with replacing(path) as stream:
        np.savez(stream, **arrays)


def write_csv(draws: Arrays, stats: Arrays, path: PathLike) -> None:
    """Write a row for each draw, with every digit of each number."""
    _check(stats)
    arrays = [(name, values, False) for name, values in draws.items()]
    arrays += [(name, values, True) for name, values in stats.items()]
    header = ["chain", "draw"] + [
        label(name, index, stat)
        for name, values, stat in arrays
        for index in np.ndindex(values.shape[2:])
    ]
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(header)
    # Excel takes a file for UTF-8 only if it is marked as such.
    encoding = "utf-8" if heading.getvalue().isascii() else "utf-8-sig"
    with replacing(path) as stream:
        stream.write(heading.getvalue().encode(encoding))
        for chain, draw in np.ndindex(arrays[0][1].shape[:2]):
            row = [chain, draw]
            for _, values, _ in arrays:
                row += values[chain, draw].ravel().tolist()
            line = ",".join(map(str, row))
            for python, portable in _SPELLINGS:
                line = line.replace(python, portable)
            stream.write(f"{line}\n".encode())
