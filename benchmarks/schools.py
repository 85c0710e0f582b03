"""NUTS on the non-centred eight schools, as each library would be asked to run it.

A point is (mu, log tau, eta). Each sampler makes 4 chains of 1,000 draws after
1,000 of warm-up, learns its default metric, and aims at an acceptance rate of 0.8.
Libraries are imported late, so that a cold start pays only for its own:

    python -m benchmarks.schools SAMPLER SEED DRAWS.npy
"""

import math
import sys
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from benchmarks.measure import Array

Y = np.array([28.0, 8, -3, 7, -1, 1, 18, 12])
PRECISIONS = np.array([15.0, 10, 16, 11, 9, 11, 10, 18]) ** -2
CHAINS, STEPS, GOAL = 4, 1000, 0.8


def log_density(x: Array, xp: Any = np) -> Any:
    """Evaluate one point, with NumPy or with JAX's copy of it."""
    mu, tau, eta = x[0], xp.exp(x[1]), x[2:]
    gap = Y - mu - tau * eta
    squares = (gap * gap).dot(PRECISIONS) + eta.dot(eta) + mu * mu / 25
    return x[1] - xp.log(25 + tau * tau) - squares / 2


def value_and_gradient(x: Array) -> tuple[float, Array]:
    """Evaluate and differentiate `log_density`, sharing the work."""
    mu, log_tau, eta = x.item(0), x.item(1), x[2:]
    tau = math.exp(min(log_tau, 300))  # A wild step must not raise an overflow.
    gap = Y - mu - tau * eta
    pull = PRECISIONS * gap
    slope = np.empty(10)
    slope[0] = PRECISIONS.dot(gap) - mu / 25
    slope[1] = tau * pull.dot(eta) - 2 * tau * tau / (25 + tau * tau) + 1
    slope[2:] = tau * pull - eta
    squares = pull.dot(gap) + eta.dot(eta) + mu * mu / 25
    return log_tau - math.log(25 + tau * tau) - squares / 2, slope


def with_mcmclib(seed: int) -> tuple[Array, int]:
    """Return the draws, and the gradients spent on them after warm-up."""
    import mcmclib as mc

    kernel = mc.NUTS(mc.Target(value_and_gradient, grad=True), accept_goal=GOAL)
    draws = mc.sample(
        kernel, np.zeros(10), draws=STEPS, warmup=STEPS, chains=CHAINS, rng=seed
    )
    return draws["x"], draws.stats["gradients"].sum()


def with_mici(seed: int) -> tuple[Array, int]:
    """Do likewise with Mici, which also takes the value with the gradient."""
    import mici

    def negated(x: Array) -> tuple[Array, float]:
        value, slope = value_and_gradient(x)
        return -slope, -value

    system = mici.systems.EuclideanMetricSystem(
        lambda x: -log_density(x), grad_neg_log_dens=negated
    )
    sampler = mici.samplers.DynamicMultinomialHMC(
        system, mici.integrators.LeapfrogIntegrator(system), np.random.default_rng(seed)
    )
    adapters = [
        mici.adapters.DualAveragingStepSizeAdapter(GOAL),
        mici.adapters.OnlineVarianceMetricAdapter(),
    ]
    starts = list(np.zeros((CHAINS, 10)))
    with np.errstate(all="ignore"):
        run = sampler.sample_chains(
            STEPS, STEPS, starts, adapters=adapters, display_progress=False
        )
    return np.array(run.traces["pos"]), np.sum(run.statistics["n_step"])


@cache
def _numpyro_chain() -> Callable[[Any], Any]:
    """Compile a whole chain once: quicker, cold or warm, than `num_chains=4`."""
    import jax
    from numpyro.infer import MCMC, NUTS

    def chain(key: Any) -> Any:
        kernel = NUTS(
            potential_fn=lambda x: -log_density(x, jax.numpy), target_accept_prob=GOAL
        )
        run = MCMC(kernel, num_warmup=STEPS, num_samples=STEPS, progress_bar=False)
        run.run(key, init_params=jax.numpy.zeros(10), extra_fields=("num_steps",))
        return run.get_samples(), run.get_extra_fields()["num_steps"]

    return jax.jit(chain)


def with_numpyro(seed: int) -> tuple[Array, int]:
    """Do likewise with NumPyro, in its default single precision."""
    import jax

    keys = jax.random.split(jax.random.PRNGKey(seed), CHAINS)
    draws, steps = zip(*map(_numpyro_chain(), keys), strict=True)
    return np.array(draws), np.sum(steps)


if __name__ == "__main__":
    sampler = {"mcmclib": with_mcmclib, "numpyro": with_numpyro}[sys.argv[1]]
    np.save(sys.argv[3], sampler(int(sys.argv[2]))[0])
