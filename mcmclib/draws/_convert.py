"""Conversion to pandas and ArviZ, which are optional dependencies."""

import importlib
from typing import Any

import numpy as np

from mcmclib._arguments import Array

#: ArviZ's names for our stats, and for Stan's.
_ARVIZ_NAMES = {
    "log_density": "lp",
    "accept_prob": "acceptance_rate",
    "gradients": "n_steps",
    "lp__": "lp",
    "accept_stat__": "acceptance_rate",
    "stepsize__": "step_size",
    "treedepth__": "tree_depth",
    "n_leapfrog__": "n_steps",
    "hit_max_depth": "reached_max_treedepth",
}


def optional(package: str, task: str = "This conversion", install: str = "") -> Any:
    """Import a package that mcmclib does not install, or say how to get it."""
    try:
        return importlib.import_module(package)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"{task} needs {package}: install it with "
            f"'pip install {install or package}'."
        ) from error


def to_pandas(columns: list[tuple[str, Array]]) -> Any:
    """Make a data frame of ``(chain, draw)`` columns, with a row for each draw."""
    pandas = optional("pandas")
    index = pandas.MultiIndex.from_product(
        list(map(range, columns[0][1].shape)), names=["chain", "draw"]
    )
    # Built by position, since a scalar "b[0]" and an array "b" share a label.
    frame = pandas.DataFrame(dict(enumerate(v.ravel() for _, v in columns)), index)
    frame.columns = [name for name, _ in columns]
    return frame


def _dataset(arrays: dict[str, Array]) -> Any:
    chains, draws = next(iter(arrays.values())).shape[:2]
    coords = {"chain": np.arange(chains), "draw": np.arange(draws)}
    variables = {}
    for name, array in arrays.items():
        axes = {f"{name}_dim_{i}": np.arange(n) for i, n in enumerate(array.shape[2:])}
        variables[name] = (["chain", "draw", *axes], array.copy())
        coords |= axes
    if clash := coords.keys() & variables.keys():
        raise ValueError(f"ArviZ keeps the name {min(clash)!r} for an axis. Rename it.")
    attrs = {"inference_library": "mcmclib"}
    return optional("xarray").Dataset(variables, coords, attrs)


def to_arviz(variables: dict[str, Array], stats: dict[str, Array]) -> Any:
    """Make ArviZ's kind of result, with groups posterior and sample_stats."""
    arviz = optional("arviz")
    stats = dict(stats)
    for ours, theirs in _ARVIZ_NAMES.items():
        if ours in stats:
            stats.setdefault(theirs, stats[ours])
    # ArviZ looks for one flag, whichever kernel of a cycle or mixture diverged.
    flags = [v == 1 for n, v in stats.items() if n.rpartition(".")[2] == "diverging"]
    if flags:
        stats["diverging"] = np.any(flags, axis=0)
    groups = {"posterior": variables, "sample_stats": stats}
    datasets = {name: _dataset(arrays) for name, arrays in groups.items() if arrays}
    if arviz.__version__.startswith("0."):
        return arviz.InferenceData(**datasets)
    return optional("xarray").DataTree.from_dict(datasets)
