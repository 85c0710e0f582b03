"""Random-walk Metropolis on a ten-dimensional normal with correlations 0.9^|i-j|."""

from functools import partial
from typing import Any

import numpy as np

import mcmclib as mc
from benchmarks.measure import Array, Row, smallest_ess, timed

SIZE, CHAINS = 10, 512
COV = 0.9 ** np.abs(np.subtract.outer(range(SIZE), range(SIZE)))
PRECISION = np.linalg.inv(COV)
STEP_COV = 2.38**2 / SIZE * COV
MEAN = np.zeros(SIZE)


def log_density(x: Array) -> Any:
    """Evaluate one point."""
    return -0.5 * x @ PRECISION @ x


def log_densities(x: Array) -> Array:
    """Evaluate a point in each row."""
    return -0.5 * np.einsum("ij,ij->i", x @ PRECISION, x)


def loop(steps: int, rng: np.random.Generator) -> Array:
    """Run one chain as a careful student would: one factor, one density a step."""
    factor = np.linalg.cholesky(STEP_COV)
    x = np.zeros(SIZE)
    log_f = log_density(x)
    path = np.empty((steps, SIZE))
    for i in range(steps):
        proposal = x + factor @ rng.standard_normal(SIZE)
        new_log_f = log_density(proposal)
        if np.log(rng.random()) < new_log_f - log_f:
            x, log_f = proposal, new_log_f
        path[i] = x
    return path


def by_hand(seed: int, chains: int = 4) -> float:
    """Time the loop. The algorithm is ours, so steps are compared and not ESS."""
    rng, steps = np.random.default_rng(seed), 48_000 // chains
    paths, seconds = timed(lambda: [loop(steps, rng) for _ in range(chains)])
    smallest_ess(np.array(paths), MEAN)
    return chains * steps / seconds


def plain(seed: int, chains: int = 4) -> float:
    """Time the library on the loop's density and proposal."""
    kernel, steps = mc.RandomWalk(log_density, cov=STEP_COV), 48_000 // chains
    draws, seconds = timed(
        mc.sample, kernel, MEAN, draws=steps, warmup=0, chains=chains, rng=seed
    )
    smallest_ess(draws["x"], MEAN)
    return chains * steps / seconds


def vectorised(seed: int) -> float:
    """Run many chains, which learn the covariance in warm-up."""
    # Uniform noise mixes as well as normal noise here, and is cheaper to draw.
    kernel = mc.RandomWalk(mc.Target(log_densities, vectorized=True), noise="uniform")
    draws, seconds = timed(
        mc.sample,
        kernel,
        lambda rng: rng.standard_normal(SIZE),
        draws=300,
        thin=10,
        warmup=400,
        chains=CHAINS,
        rng=seed,
    )
    return smallest_ess(draws["x"], MEAN) / seconds


def ensemble(seed: int, move: str) -> float:
    """Run emcee for as many steps, from the same kind of start."""
    import emcee

    start = np.random.default_rng(seed).standard_normal((CHAINS, SIZE))
    state = emcee.State(start, random_state=np.random.RandomState(seed).get_state())
    sampler = emcee.EnsembleSampler(
        *start.shape, log_densities, moves=getattr(emcee.moves, move)(), vectorize=True
    )
    _, seconds = timed(sampler.run_mcmc, state, 340, thin_by=10)
    return smallest_ess(sampler.get_chain(discard=40).swapaxes(0, 1), MEAN) / seconds


_WALK = "Random walk, plain density"
_MANY = f"Random walk, vectorised, {CHAINS} chains"
_ONE, _SIXTEEN = (
    (partial(plain, chains=n), partial(by_hand, chains=n)) for n in (1, 16)
)
_STRETCH, _DE = (partial(ensemble, move=name) for name in ("StretchMove", "DEMove"))
ROWS = [
    Row(f"{_WALK}, 4 chains", "a hand-written loop", "steps/s", plain, by_hand),
    Row(f"{_WALK}, 1 chain", "a hand-written loop", "steps/s", *_ONE),
    Row(f"{_WALK}, 16 chains", "a hand-written loop", "steps/s", *_SIXTEEN),
    Row(_MANY, "emcee, default move", "ESS/s", vectorised, _STRETCH),
    Row(_MANY, "emcee, differential evolution", "ESS/s", vectorised, _DE),
]
