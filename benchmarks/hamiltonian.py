"""NUTS against Mici and NumPyro, on the problem in `schools.py`."""

import importlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.measure import Array, Row, smallest_ess, timed
from benchmarks.schools import with_mcmclib, with_mici, with_numpyro
from mcmclib.examples import eight_schools

Sampler = Callable[[int], tuple[Array, int]]


def _ess(x: Array) -> float:
    """Score mu, tau and the eight effects."""
    mu, tau = x[..., :1], np.exp(x[..., 1:2])
    exact = eight_schools.exact().mean
    mean = np.hstack([exact["mu"], exact["tau"], exact["theta"]])
    return smallest_ess(np.dstack([mu, tau, mu + tau * x[..., 2:]]), mean)


@cache
def _run(sampler: Sampler, seed: int) -> tuple[float, float, int]:
    if sampler is with_mici:
        importlib.import_module("mici")
    if sampler is with_numpyro:
        sampler(seed)  # Compiles it.
    (draws, gradients), seconds = timed(sampler, seed)
    return _ess(draws), seconds, gradients


def per_second(sampler: Sampler, seed: int) -> float:
    """Time a run, with everything imported and compiled beforehand."""
    ess, seconds, _ = _run(sampler, seed)
    return ess / seconds


def per_gradient(sampler: Sampler, seed: int) -> float:
    """Score the same run by its ESS for a thousand gradients."""
    ess, _, gradients = _run(sampler, seed)
    return 1000 * ess / gradients


def cold(library: str, seed: int) -> float:
    """Time a new Python process, from its start to its saved draws."""
    importlib.import_module(library)  # If it is missing, the row is skipped.
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/draws.npy"
        command = [sys.executable, "-m", "benchmarks.schools", library, str(seed), path]
        _, seconds = timed(
            subprocess.run, command, check=True, cwd=Path(__file__).parents[1]
        )
        return _ess(np.load(path)) / seconds


_WORK = "NUTS, eight schools"
_OURS, _MICI, _COMPILED = (
    partial(per_second, sampler) for sampler in (with_mcmclib, with_mici, with_numpyro)
)
_COLD = partial(cold, "mcmclib"), partial(cold, "numpyro")
_THRIFT = partial(per_gradient, with_mcmclib), partial(per_gradient, with_numpyro)
ROWS = [
    Row(_WORK, "Mici", "ESS/s", _OURS, _MICI),
    Row(_WORK, "NumPyro, both from a cold start", "ESS/s", *_COLD),
    Row(_WORK, "NumPyro, once compiled", "ESS/s", _OURS, _COMPILED),
    Row(_WORK, "NumPyro", "ESS/1,000 gradients", *_THRIFT),
]
