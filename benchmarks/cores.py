"""What a second core gains, and how dear a density must be before it gains at all."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import joblib
import numpy as np

import mcmclib as mc
from benchmarks.measure import Wrong, figure, heading, line, spread, timed


def _busy(terms: int) -> int:
    """Do arithmetic that keeps a core occupied, as a sleep would not."""
    return sum(i * i for i in range(terms))


def _target(terms: int) -> mc.Target:
    def log_density(x: np.ndarray) -> float:
        _busy(terms)
        return -x @ x / 2

    return mc.Target(log_density, grad=lambda x: -x)


def _terms(milliseconds: float) -> int:
    """Size `_busy` on the spot, as the machine's speed drifts."""
    seconds = np.median([timed(_busy, 20_000)[1] for _ in range(9)])
    return round(20 * milliseconds / seconds)


def _with_data() -> mc.Target:
    """Make a density that closes over 16 MB of observations."""
    y = np.random.default_rng(0).normal(size=2_000_000)
    return mc.Target(lambda x: -x @ x / 2 - np.sum(np.abs(y - x[0])) / len(y))


def ceiling(workers: int) -> list[int]:
    """Run two long sums with joblib alone: the most that the machine allows."""
    return joblib.Parallel(workers)([joblib.delayed(_busy)(15_000_000)] * 2)


def chains(kernel: mc.Kernel, warmup: int, draws: int, workers: int) -> np.ndarray:
    """Run four chains in five dimensions."""
    return mc.sample(
        kernel, np.ones(5), draws=draws, warmup=warmup, workers=workers, rng=1
    )["x"]


def coverage(workers: int) -> list[bool]:
    """Ask of many runs whether the 95% interval for the mean covers it."""

    def covers(rng: np.random.Generator) -> bool:
        kernel = mc.RandomWalk(lambda x: -(x**2) / 2, scale=2.4)
        x = mc.sample(kernel, 0.0, warmup=0, rng=rng)["x"]
        return bool(abs(x.mean()) < 1.96 * mc.diagnostics.mcse_mean(x))

    return mc.replicate(covers, 200, workers=workers, rng=1)


def _row(name: str, job: Callable[[int], Any], repeats: int) -> str:
    times = []
    for _ in range(repeats):
        (alone, one), (shared, two) = timed(job, 1), timed(job, 2)
        if not np.array_equal(alone, shared):
            raise Wrong(f"{name}: the result depends on the number of workers")
        times.append((one, two))
    ratios = [one / two for one, two in times]
    medians = map(figure, np.median(times, axis=0))
    return line(name, *medians, spread(ratios))


def report(repeats: int) -> Iterator[str]:
    """Time each job with one worker and with two.

    The time of a run includes starting its workers. Those of `replicate` are kept
    by joblib from one call to the next, and are started first.
    """
    _, start = timed(mc.replicate, lambda rng: rng.random(), 2, workers=2)
    yield heading("Work", "One worker (s)", "Two (s)", "Gain")
    yield _row("200 replications of a short run", coverage, repeats)
    for cost, draws in [
        (0.005, 20_000),
        (0.8, 2000),
        (2, 3000),
        (50, 50),
    ]:
        walk = mc.RandomWalk(_target(_terms(cost)), scale=1.0)
        name = f"Random walk, density of {cost:g} ms, {draws:,} steps"
        yield _row(name, partial(chains, walk, 0, draws), repeats)
    walk = mc.RandomWalk(_with_data(), scale=1.0)
    name = "Random walk, 16 MB of data, 300 steps"
    yield _row(name, partial(chains, walk, 0, 300), repeats)
    for cost, warmup, draws in [
        (0.005, 1000, 1000),
        (0.8, 150, 150),
        (10, 30, 30),
    ]:
        nuts = mc.NUTS(_target(_terms(cost)), step_size=0.5)
        name = f"NUTS, density of {cost:g} ms, {warmup:,} + {draws:,} steps"
        yield _row(name, partial(chains, nuts, warmup, draws), repeats)
    ceiling(2)  # Its workers have yet to import this file.
    yield _row("Two long sums, without mcmclib", ceiling, repeats)
    yield f"\nStarting the two workers of `replicate` took {start:.1f} s."
