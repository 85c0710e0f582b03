"""Many chains of HMC in lockstep, as each library would be asked to run them.

The problems are the non-centred eight schools and a regression with correlated
columns. Libraries are imported late, so that a cold start pays only for its own:

    python -m benchmarks.many_chains LIBRARY PROBLEM CHAINS WARMUP DRAWS SEED DRAWS.npy
"""

import sys
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from benchmarks import schools
from benchmarks.measure import Array


class Problem(NamedTuple):
    """One point's log density, for JAX; and all chains' with gradients, for us."""

    size: int
    log_density: Callable[[Any, Any], Any]
    batch: Callable[[Array], tuple[Array, Array]]


def _schools(x: Array) -> tuple[Array, Array]:
    x = x.T.copy()  # NumPy is quicker along long rows.
    mu, log_tau, eta = x[0], x[1], x[2:]
    tau = np.exp(log_tau)
    gap = schools.Y[:, None] - mu - tau * eta
    pull, wide = schools.PRECISIONS[:, None] * gap, 25 + tau * tau
    slope = np.empty_like(x)
    slope[0] = pull.sum(axis=0) - mu / 25
    slope[1] = tau * (np.einsum("ij,ij->j", pull, eta) - 2 * tau / wide) + 1
    slope[2:] = tau * pull - eta
    squares = np.einsum("ij,ij->j", pull, gap) + np.einsum("ij,ij->j", eta, eta)
    return log_tau - np.log(wide) - (squares + mu * mu / 25) / 2, slope.T


# A hundred observations on ten columns, with correlations 0.9^|i-j|; flat priors.
_rng = np.random.default_rng(0)
_COV = 0.9 ** np.abs(np.subtract.outer(range(10), range(10)))
X = _rng.standard_normal((100, 10)) @ np.linalg.cholesky(_COV).T
Y = X @ _rng.standard_normal(10) + _rng.standard_normal(100)


def _regression_at(z: Any, xp: Any) -> Any:
    gap = Y - X @ z[:-1]
    return -len(Y) * z[-1] - xp.exp(-2 * z[-1]) * (gap @ gap) / 2


def _regression(z: Array) -> tuple[Array, Array]:
    gap, precision = Y - z[:, :-1] @ X.T, np.exp(-2 * z[:, -1])
    squares = precision * np.einsum("ij,ij->i", gap, gap)
    slope = np.column_stack([precision[:, None] * (gap @ X), squares - len(Y)])
    return -len(Y) * z[:, -1] - squares / 2, slope


PROBLEMS = {
    "schools": Problem(10, schools.log_density, _schools),
    "regression": Problem(11, _regression_at, _regression),
}


def _starts(name: str, chains: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(-1, 1, (chains, PROBLEMS[name].size))


def with_mcmclib(name: str, chains: int, warmup: int, draws: int, seed: int) -> Array:
    """Run HMC with a tuned path length, and return (chain, draw, entry) draws."""
    import mcmclib as mc

    target = mc.Target(PROBLEMS[name].batch, grad=True, vectorized=True)
    init = mc.PerChain(_starts(name, chains, seed))
    kernel = mc.HMC(target, steps="auto")
    return mc.sample(kernel, init, warmup=warmup, draws=draws, rng=seed)["x"]


@cache
def _blackjax(name: str, chains: int, warmup: int, draws: int) -> Callable[..., Any]:
    """Compile the whole run, in single precision, with a diagonal metric."""
    import blackjax
    import jax
    import optax

    def log_density(z: Any) -> Any:
        return PROBLEMS[name].log_density(z, jax.numpy)

    def run(key: Any, starts: Any) -> Any:
        first, second = jax.random.split(key)
        tuner = blackjax.chees_adaptation(
            log_density, chains, mass_matrix_estimation="diagonal"
        )
        (states, tuned), _ = tuner.run(
            first, starts, 0.1, optax.adam(0.1, 0, 0.95), warmup
        )
        step = jax.vmap(blackjax.dynamic_hmc(log_density, **tuned).step)

        def advance(states: Any, key: Any) -> Any:
            states, _ = step(jax.random.split(key, chains), states)
            return states, states.position

        return jax.lax.scan(advance, states, jax.random.split(second, draws))[1]

    return jax.jit(run)


def with_blackjax(name: str, chains: int, warmup: int, draws: int, seed: int) -> Array:
    """Do likewise with BlackJAX's ChEES."""
    import jax

    run = _blackjax(name, chains, warmup, draws)
    x = run(jax.random.PRNGKey(seed), _starts(name, chains, seed))
    return np.asarray(x).swapaxes(0, 1)


@cache
def _numpyro(name: str, warmup: int, draws: int) -> Callable[..., Any]:
    import jax
    from numpyro.infer import MCMC, NUTS

    def chain(key: Any, start: Any) -> Any:
        kernel = NUTS(
            potential_fn=lambda z: -PROBLEMS[name].log_density(z, jax.numpy),
            dense_mass=name == "regression",
        )
        run = MCMC(kernel, num_warmup=warmup, num_samples=draws, progress_bar=False)
        run.run(key, init_params=start)
        return run.get_samples()

    return jax.jit(jax.vmap(chain))


def with_numpyro(name: str, chains: int, warmup: int, draws: int, seed: int) -> Array:
    """Run NumPyro's NUTS, compiled for all chains at once; dense for the regression."""
    import jax

    keys = jax.random.split(jax.random.PRNGKey(seed), chains)
    return np.asarray(_numpyro(name, warmup, draws)(keys, _starts(name, chains, seed)))


SAMPLERS = {"mcmclib": with_mcmclib, "blackjax": with_blackjax, "numpyro": with_numpyro}

if __name__ == "__main__":
    library, name, *sizes, path = sys.argv[1:]
    chains, warmup, draws, seed = map(int, sizes)
    np.save(path, SAMPLERS[library](name, chains, warmup, draws, seed))
