"""Reading a saved run: a NumPy archive of numbered arrays and a JSON manifest."""

import json
import tokenize
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from mcmclib._arguments import memory_limit
from mcmclib.draws import Draws
from mcmclib.draws._write import FORMAT, VERSION
from mcmclib.io._names import Source

# What zipfile, NumPy and json raise between them when bytes have been changed.
_DAMAGE = (
    EOFError,
    KeyError,
    MemoryError,
    OSError,
    RuntimeError,
    SyntaxError,
    TypeError,
    ValueError,
    tokenize.TokenError,
    zipfile.BadZipFile,
    zlib.error,
)


def is_archive(path: Path) -> bool:
    """Tell whether a file starts as a zip archive does."""
    if not path.is_file():  # Looking into a pipe would use up its first bytes.
        return False
    with path.open("rb") as stream:
        return stream.read(4) == b"PK\x03\x04"


def _array(archive: zipfile.ZipFile, name: str) -> Any:
    with archive.open(f"{name}.npy") as stream:
        array = np.lib.format.read_array(stream, allow_pickle=False)
        if stream.read(1):  # Reaching the end is what checks the checksum.
            raise ValueError(f"{name} is longer than its shape")
        return array


def _draws(archive: zipfile.ZipFile, manifest: dict[str, Any]) -> Draws:
    variables, stats = (
        {name: _array(archive, f"{kind}_{i}") for i, name in enumerate(names)}
        for kind, names in (
            ("variable", manifest["variables"]),
            ("stat", manifest["stats"]),
        )
    )
    notes = [str(note) for note in manifest["notes"]]
    return Draws(variables, stats, notes=notes, complete=bool(manifest["complete"]))


def _refusal(archive: zipfile.ZipFile) -> str | None:
    """Say why an intact archive cannot be read, if it cannot."""
    size = sum(member.file_size for member in archive.infolist())
    if size > 0.8 * memory_limit():
        return (
            f"holds {size / 1e9:,.1f} GB, more than fits in this machine's memory. "
            "Thin the draws where they were made."
        )
    manifest = _manifest(archive) if "manifest.npy" in archive.namelist() else {}
    if manifest.get("format") != FORMAT:
        return (
            "is not a run written by Draws.save. Export a spreadsheet as CSV, unpack "
            "a zip file, or pass your own arrays to mcmclib.Draws."
        )
    if manifest["version"] > VERSION:
        return (
            f"has format version {manifest['version']}, and this mcmclib reads up to "
            f"version {VERSION}. Upgrade mcmclib to read it."
        )
    return None


def _manifest(archive: zipfile.ZipFile) -> dict[str, Any]:
    return dict(json.loads(_array(archive, "manifest").item()))


def read_saved(path: Path) -> Source:
    """Read a run written by `Draws.save`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if (refusal := _refusal(archive)) is None:
                return Source(path, _draws(archive, _manifest(archive)))
    except _DAMAGE as error:
        raise ValueError(
            f"{path} is damaged or cut short ({error}). Copy or save it again."
        ) from None
    raise ValueError(f"{path} {refusal}")
