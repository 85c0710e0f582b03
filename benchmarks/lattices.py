"""Gibbs sweeps of a Potts model and exact images, against a loop over the pixels."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

import mcmclib as mc
from benchmarks.measure import Array, Row, require_near, timed
from mcmclib.examples import boat
from mcmclib.spatial import Checkerboard, Potts

SIDE, BETA, IMAGES = 256, 0.6, 10


def potts_sweep(x: Any, u: Any, table: Any, cumulative: Any) -> None:
    """Redraw each pixel in place. `x` has a border of -1; table[n] is exp(beta n)."""
    colours = len(cumulative)
    for i in range(1, len(x) - 1):
        above, row, below, uniforms = x[i - 1], x[i], x[i + 1], u[i - 1]
        for j in range(1, len(row) - 1):
            a, b, c, d = above[j], below[j], row[j - 1], row[j + 1]
            total = 0.0
            for k in range(colours):
                total += table[(a == k) + (b == k) + (c == k) + (d == k)]
                cumulative[k] = total
            level, colour = total * uniforms[j - 1], 0
            for k in range(colours - 1):
                colour += cumulative[k] <= level
            row[j] = colour


@cache
def _compiled() -> Callable[..., None]:
    import numba

    return numba.njit(potts_sweep)


def pixel_loop(
    compiled: bool, start: Array, colours: int, n: int, rng: np.random.Generator
) -> Array:
    """Sweep n times: on arrays under Numba, and in Python on lists, its quickest."""
    sweep = _compiled() if compiled else potts_sweep
    form: Any = np.asarray if compiled else np.ndarray.tolist
    x = form(np.pad(start.astype(int), 1, constant_values=-1))
    table, cumulative = form(np.exp(BETA * np.arange(5))), form(np.zeros(colours))
    for _ in range(n):
        sweep(x, form(rng.random(start.shape)), table, cumulative)
    return np.array(x)[1:-1, 1:-1]


@cache
def _equal_pairs(colours: int) -> tuple[float, float]:
    """Estimate the mean and sd of S by a third algorithm: there is no exact answer."""
    model = Potts((SIDE, SIDE), BETA, colours)
    pairs = mc.sample(
        mc.spatial.SwendsenWang(model),
        model.random_start,
        draws=100,
        warmup=20,
        chains=1,
        keep=lambda x: {"S": model.equal_pairs(x)},
        rng=0,
    )["S"]
    return pairs.mean(), pairs.std()


def sweeps(method: str, colours: int, seed: int) -> float:
    """Sweep one image from a random start, and check where it ends."""
    model, rng = Potts((SIDE, SIDE), BETA, colours), np.random.default_rng(seed)
    x, n = model.random_start(rng), 20 if method == "loop" else 1000
    if method == "mcmclib":
        draws, seconds = timed(
            lambda: mc.sample(
                Checkerboard(model), x, draws=1, thin=n, warmup=0, chains=1, rng=rng
            )
        )
        x = draws["x"][0, 0]
    else:
        pixel_loop(method == "numba", x[:1], colours, 1, rng)  # Compiles it.
        x, seconds = timed(pixel_loop, method == "numba", x, colours, n, rng)
    require_near(model.equal_pairs(x), *_equal_pairs(colours))
    return n / seconds


def _ising_sweep(x: Any, field: Any, beta: float, u: Any) -> None:
    """Redraw spins of -1 and 1 with a border of 0, in lists, which index quickest."""
    for i in range(1, len(x) - 1):
        for j in range(1, len(x[0]) - 1):
            around = x[i - 1][j] + x[i + 1][j] + x[i][j - 1] + x[i][j + 1]
            chance = 1 / (1 + math.exp(-beta * around - field[i - 1][j - 1]))
            x[i][j] = 1 if u[i - 1][j - 1] < chance else -1


def coupled_loop(model: Potts, rng: np.random.Generator) -> Array:
    """Draw one image by coupling from the past, doubling the look-back."""
    field = (model.field[..., 1] - model.field[..., 0]).tolist()
    past: list[Array] = []
    while True:
        past += [rng.random(model.shape) for _ in range(len(past) or 1)]
        low, high = (np.pad(np.full(model.shape, s), 1).tolist() for s in (-1, 1))
        for uniforms in reversed(past):
            u = uniforms.tolist()
            _ising_sweep(low, field, model.beta, u)
            _ising_sweep(high, field, model.beta, u)
        if low == high:
            return np.array(low)[1:-1, 1:-1] > 0


@cache
def _posterior() -> Potts:
    return Potts((64, 64), beta=1.2).posterior(boat.noisy(0.7, 64, rng=1), p=0.7)


@cache
def _ink() -> tuple[float, float]:
    """Estimate the mean and sd of the share of black, from other exact draws."""
    share = mc.perfect.ising(_posterior(), 50, rng=1000).points.mean(axis=(1, 2))
    return share.mean(), share.std(ddof=1)


def exact_images(method: str, seed: int) -> float:
    """Draw from the posterior of the noisy boat. The loop has time for one image."""
    model, rng = _posterior(), np.random.default_rng(seed)
    if method == "mcmclib":
        (images, _), seconds = timed(mc.perfect.ising, model, IMAGES, rng=rng)
    else:
        images, seconds = timed(lambda: [coupled_loop(model, rng)])
    mean, sd = _ink()
    require_near(np.mean(images), mean, sd * (1 / len(images) + 1 / 50) ** 0.5)
    return len(images) / seconds


def _sweep_rows(colours: int) -> list[Row]:
    work = f"Potts sweep, {SIDE} × {SIDE}, {colours} colours"
    ours, loop, numba = (
        partial(sweeps, method, colours) for method in ("mcmclib", "loop", "numba")
    )
    return [
        Row(work, "the pixel loop", "sweeps/s", ours, loop),
        Row(work, "that loop under Numba", "sweeps/s", ours, numba),
    ]


_EXACT = partial(exact_images, "mcmclib"), partial(exact_images, "loop")
ROWS = [
    *_sweep_rows(2),
    *_sweep_rows(4),
    Row("Exact 64 × 64 images, β = 1.2", "the pixel loop", "images/s", *_EXACT),
]
