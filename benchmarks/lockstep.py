"""Many chains of HMC against compiled samplers, on the problems in `many_chains.py`."""

import importlib
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

import mcmclib as mc
from benchmarks.many_chains import SAMPLERS, X, Y
from benchmarks.measure import Array, Row, require_near, timed
from mcmclib.examples import eight_schools

#: Chains, warm-up steps and draws: each library's best of the settings tried.
LONG = {
    "mcmclib": (2048, 150, 500),
    "blackjax": (2048, 150, 500),
    "numpyro": (128, 150, 500),
}
MEDIUM = (128, 150, 500)
#: A run that gives an ESS of 1,000, with some to spare.
SHORT = (16, 150, 300)


def _ess(name: str, x: Array) -> float:
    """Check some exact means, and return the least bulk or tail ESS."""
    chains, x = len(x), x[:256].astype(float)  # The ESS of more is in proportion.
    if name == "schools":
        known, exact = x[..., :1], eight_schools.exact().mean["mu"]
    else:
        known, exact = x[..., :-1], np.linalg.lstsq(X, Y, rcond=None)[0]
    require_near(known.mean(axis=(0, 1)), exact, mc.diagnostics.mcse_mean(known))
    least = np.min([mc.diagnostics.ess_bulk(x), mc.diagnostics.ess_tail(x)])
    return float(least) * chains / len(x)


@cache
def _compile(
    library: str,
    name: str,
) -> None:
    SAMPLERS[library](name, *LONG[library], 0)


def warm(library: str, name: str, seed: int) -> float:
    """Time a run, with everything imported and compiled beforehand."""
    _compile(library, name)
    x, seconds = timed(SAMPLERS[library], name, *LONG[library], seed)
    return _ess(name, x) / seconds


def _process(library: str, name: str, sizes: tuple[int, ...], seed: int) -> Array:
    importlib.import_module(library)  # If it is missing, the row is skipped.
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/draws.npy"
        arguments = map(str, [library, name, *sizes, seed, path])
        command = [sys.executable, "-m", "benchmarks.many_chains", *arguments]
        home = Path(__file__).parents[1]
        _, seconds = timed(subprocess.run, command, check=True, cwd=home)
        return np.array([_ess(name, np.load(path)), seconds])


def cold(library: str, name: str, seed: int, sizes: tuple[int, ...] = ()) -> float:
    """Time a new Python process, from its start to its saved draws."""
    ess, seconds = _process(library, name, sizes or LONG[library], seed)
    return ess / seconds


def first_thousand(library: str, name: str, seed: int) -> float:
    """Count how often in a minute a new process could reach an ESS of 1,000."""
    ess, seconds = _process(library, name, SHORT, seed)
    return 60 / seconds * min(1, ess / 1000)


def _rows(name: str, title: str) -> list[Row]:
    def row(against: str, unit: str, rate: Callable[..., float], peer: str) -> Row:
        work = f"HMC in lockstep, {title}"
        return Row(work, against, unit, ours[rate], partial(rate, peer, name))

    medium = partial(cold, sizes=MEDIUM)
    rates: list[Callable[..., float]] = [warm, cold, medium, first_thousand]
    ours = {f: partial(f, "mcmclib", name) for f in rates}
    return [
        row("NumPyro's NUTS, once compiled", "ESS/s", warm, "numpyro"),
        row("BlackJAX's ChEES, once compiled", "ESS/s", warm, "blackjax"),
        row("BlackJAX, cold, 2,048 chains", "ESS/s", cold, "blackjax"),
        row("BlackJAX, cold, 128 chains", "ESS/s", medium, "blackjax"),
        row(
            "BlackJAX, cold, to an ESS of 1,000", "runs/min", first_thousand, "blackjax"
        ),
    ]


ROWS = _rows("schools", "eight schools") + _rows("regression", "a regression")
