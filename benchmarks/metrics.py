"""The default NUTS against nutpie, on the posteriors in `posteriors.py`."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

import mcmclib as mc
from benchmarks.measure import Array, Missing, figure, heading, line
from benchmarks.posteriors import REAL, Posterior


class Score(NamedTuple):
    """One run of four chains. Every call counts: warm-up, checks and searches too."""

    per_gradient: float
    per_second: float
    mean: Array
    error: Array


class _Counted:
    def __init__(self, posterior: Posterior) -> None:
        self._function, self.size = posterior
        self.calls, self._began = 0, time.perf_counter()

    def __call__(self, z: Array) -> tuple[float, Array]:
        self.calls += 1
        return self._function(z)

    def score(self, x: Array) -> Score:
        seconds = time.perf_counter() - self._began
        ess = float(np.min(mc.diagnostics.ess_bulk(x)))
        error = np.asarray(mc.diagnostics.mcse_mean(x))
        return Score(1000 * ess / self.calls, ess / seconds, x.mean(axis=(0, 1)), error)


def _start(size: int, rng: np.random.Generator) -> Array:
    return rng.uniform(-1, 1, size)


def ours(posterior: Posterior, seed: int, warmup: int = 1000, **options: Any) -> Score:
    """Run NUTS with its defaults, but for any `options`."""
    function = _Counted(posterior)
    kernel = mc.NUTS(mc.Target(function, grad=True), **options)
    draws = mc.sample(kernel, lambda rng: _start(function.size, rng), warmup=warmup, rng=seed)
    return function.score(draws["x"])


def nutpie(posterior: Posterior, seed: int, warmup: int | None, low_rank: bool) -> Score:
    """Run nutpie, on one core since the function holds Python's lock."""
    import nutpie
    from nutpie.compiled_pyfunc import from_pyfunc

    function = _Counted(posterior)
    model = from_pyfunc(
        function.size,
        lambda: function,
        lambda *_: lambda z: {"x": z.copy()},
        [np.dtype(float)],
        [(function.size,)],
        ["x"],
        make_initial_point_fn=lambda s: _start(function.size, np.random.default_rng(s)),
    )
    run = nutpie.sample(
        model,
        tune=warmup,
        chains=4,
        cores=1,
        seed=seed + 1,
        save_warmup=False,
        progress_bar=False,
        low_rank_modified_mass_matrix=low_rank,
    )
    return function.score(run.posterior["x"].to_numpy())
