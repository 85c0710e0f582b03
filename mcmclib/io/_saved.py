"""Reading a saved run: a NumPy archive of numbered arrays and a JSON manifest."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from mcmclib._arguments import fits
from mcmclib.draws import Draws
from mcmclib.draws._write import FORMAT, VERSION
from mcmclib.io._names import Source


@contextmanager
def _opened(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    # Changed bytes make zipfile, zlib, NumPy and json raise a dozen kinds of error.
    except Exception as error:
        raise ValueError(
            f"{path} is damaged or cut short ({error}). Copy or save it again."
        ) from None


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Reaching the end is what checks the checksum.
            raise ValueError(f"{name} is longer than its shape")
        return array


def read_saved(path: Path) -> Source:
    """Read a run written by `Draws.save`."""
    with _opened(path) as archive:
        size = sum(member.file_size for member in archive.infolist())
    fits(
        f"The draws in {path}",
        size,
        "Thin them where they were made, to fit in memory.",
    )
    with _opened(path) as archive:
        manifest = {}
        if "manifest.npy" in archive.namelist():
            manifest = json.loads(_array(archive, "manifest").item())
        ours = manifest.get("format") == FORMAT
        if ours and manifest["version"] <= VERSION:
            variables, stats = (
                {
                    n: _array(archive, f"{kind}_{i}")
                    for i, n in enumerate(manifest[f"{kind}s"])
                }
                for kind in ("variable", "stat")
            )
            notes, complete = (
                list(map(str, manifest["notes"])),
                bool(manifest["complete"]),
            )
            return Source(path, Draws(variables, stats, notes=notes, complete=complete))
    if ours:
        raise ValueError(
            f"{path} has format version {manifest['version']}, and this mcmclib reads "
            f"up to version {VERSION}. Upgrade mcmclib to read it."
        )
    raise ValueError(
        f"{path} is not a run written by Draws.save. Export a spreadsheet as CSV, "
        "unpack a zip file, or pass your own arrays to mcmclib.Draws."
    )
