"""The default NUTS against nutpie, on the posteriors in `posteriors.py`."""

import importlib
import time
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

import mcmclib as mc
from benchmarks.measure import (
    Array,
    Missing,
    Wrong,
    figure,
    heading,
    line,
    require_near,
)
from benchmarks.posteriors import REAL, Posterior

_MOST_CALLS = 300_000


class Score(NamedTuple):
    """One run of four chains. Every call counts: warm-up, checks and searches too."""

    per_gradient: float
    per_second: float
    calls: int
    mean: Array
    error: Array


class _Counted:
    """A posterior that counts its calls."""

    def __init__(self, posterior: Posterior) -> None:
        self._function, self.size = posterior
        self.calls, self._began = 0, time.perf_counter()

    def __call__(self, z: Array) -> tuple[float, Array]:
        self.calls += 1
        with np.errstate(all="ignore"):
            return self._function(z)

    def score(self, x: Array) -> Score:
        seconds = time.perf_counter() - self._began
        ess = float(np.min(mc.diagnostics.ess_bulk(x)))
        error = np.asarray(mc.diagnostics.mcse_mean(x))
        rates = 1000 * ess / self.calls, ess / seconds
        return Score(*rates, self.calls, x.mean(axis=(0, 1)), error)


def _start(size: int, rng: np.random.Generator) -> Array:
    return rng.uniform(-1, 1, size)


def ours(posterior: Posterior, seed: int) -> Score:
    """Run NUTS with its defaults."""
    function = _Counted(posterior)
    kernel = mc.NUTS(mc.Target(function, grad=True))
    draws = mc.sample(kernel, lambda rng: _start(function.size, rng), rng=seed)
    return function.score(draws["x"])


def _nutpie(
    posterior: Posterior, seed: int, warmup: int | None, low_rank: bool, limit: int
) -> Score | None:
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
        blocking=False,
    )
    while function.calls < limit:
        with suppress(TimeoutError):
            return function.score(run.wait(timeout=0.5).posterior["x"].to_numpy())
    run.cancel()
    return None


def theirs(posterior: Posterior, seed: int, warmup: int | None) -> list[Score]:
    """Run both of nutpie's settings; the diagonal one may take twice the gradients."""
    first = _nutpie(posterior, seed, warmup, True, _MOST_CALLS)
    limit = 2 * first.calls if first else _MOST_CALLS
    second = _nutpie(posterior, seed, warmup, False, limit)
    return [score for score in (first, second) if score]


def _rates(posterior: Posterior, seed: int) -> list[float]:
    """Return our rate and nutpie's better one, for each of three comparisons."""
    mine = ours(posterior, seed)
    equal, default = (theirs(posterior, seed, warmup) for warmup in (1000, None))
    if not equal or not default:
        raise Wrong(f"nutpie needed over {_MOST_CALLS:,} gradients")
    best = max(equal, key=lambda score: score.per_gradient)
    require_near(mine.mean, best.mean, np.hypot(mine.error, best.error))
    return [
        mine.per_gradient,
        best.per_gradient,
        max(score.per_gradient for score in default),
        mine.per_second,
        max(score.per_second for score in default),
    ]


def _row(name: str, rates: Array) -> str:
    mine, equal, default, speed, their_speed = rates
    pairs = [(equal, mine), (default, mine)]
    cells = [f"{figure(other)} (**{figure(own / other)}×**)" for other, own in pairs]
    last = f"{figure(their_speed)} (**{figure(speed / their_speed)}×**)"
    return line(name, figure(mine), *cells, figure(speed), last)


def report(repeats: int) -> Iterator[str]:
    """Tabulate geometric means over seeds, and then over the posteriors."""
    yield heading(
        "Posterior",
        "Our ESS/1,000 gradients",
        "nutpie's, at equal warm-up",
        "nutpie's, at its default",
        "Our ESS/s",
        "nutpie's, at its default",
    )
    logs = []
    for name, make in REAL.items():
        runs = []
        for seed in range(repeats):
            try:
                importlib.import_module("nutpie")
                runs.append(_rates(make(), seed))
            except (Missing, ModuleNotFoundError) as error:
                yield line(name, f"skipped: {error}", *[""] * 4)
                break
            except Wrong as error:
                yield line(name, f"seed {seed} does not count: {error}", *[""] * 4)
        if runs:
            logs.append(np.log(runs).mean(axis=0))
            yield _row(name, np.exp(logs[-1]))
    if logs:
        yield _row("Geometric mean", np.exp(np.mean(logs, axis=0)))
