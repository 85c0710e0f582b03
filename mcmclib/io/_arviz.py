"""Results of ArviZ, and so of PyMC: in memory, or in a netCDF file."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from mcmclib._arguments import Array, fits
from mcmclib.draws._convert import optional
from mcmclib.io._names import Source, source_of


def is_result(value: object) -> bool:
    """Tell whether a value is an InferenceData, a DataTree or a Dataset."""
    packages = {cls.__module__.partition(".")[0] for cls in type(value).__mro__}
    return isinstance(value, Mapping) and bool(packages & {"arviz", "xarray"})


def read_result(result: Any, path: Path = Path("ArviZ's result")) -> Source:
    """Read the groups posterior and sample_stats, or else a lone Dataset."""
    groups = {"posterior": result} if getattr(result, "data_vars", None) else result
    sizes = groups["posterior"].sizes if "posterior" in groups else {}
    if "chain" not in sizes or "draw" not in sizes:
        raise ValueError(
            f"{path} has no posterior with the axes chain and draw. Give all that the "
            "sampler returned; or pass arrays to mcmclib.Draws, as in "
            "Draws({'x': x}), where x has axes (chain, draw, ...)."
        )
    doubts = []

    def arrays(group: str) -> dict[str, Array]:
        if group not in groups:
            return {}
        variables, found = groups[group].data_vars, {}
        size = sum(values.nbytes for values in variables.values())
        fits(f"The draws in {path}", size, "Thin them, or keep fewer variables.")
        for name, values in variables.items():
            full = all(values.sizes.get(a) == sizes[a] for a in ("chain", "draw"))
            if full and values.dtype.kind in "biuf":
                found[str(name)] = values.transpose("chain", "draw", ...).values.copy()
            else:
                doubts.append(
                    f"{path}: {name!r} is left out, as it does not hold numbers for "
                    "each chain and draw."
                )
        return found

    return source_of(path, arrays("posterior"), arrays("sample_stats"), doubts)


def read_netcdf(path: Path, classic: bool = False) -> Source:
    """Read a file written by ``to_netcdf``. The classic format has no groups."""
    xarray = optional("xarray", f"Reading {path}")
    if not classic and "netcdf4" not in xarray.backends.list_engines():
        for package in ("h5netcdf", "h5py"):
            optional(package, f"Reading {path}", "h5netcdf h5py")
    with ExitStack() as stack:
        try:
            groups = (
                {"": xarray.open_dataset(path)} if classic else xarray.open_groups(path)
            )
        except (OSError, LookupError, ValueError) as error:
            raise ValueError(
                f"{path} is not a text file, and cannot be read as netCDF ({error}). "
                "Copy or save it again."
            ) from None
        found = {n.strip("/"): stack.enter_context(g) for n, g in groups.items()}
        return read_result(found if "posterior" in found else found[""], path)
