r"""Failures of ten pumps: a hierarchical Poisson model (chapters 7, 9 and 12).

Pump :math:`i` failed :math:`y_i` times in :math:`t_i` thousand hours, and

.. math:: y_i \sim \mathrm{Poisson}(\lambda_i t_i), \quad
          \lambda_i \sim \mathrm{Gamma}(\alpha, \beta), \quad
          \beta \sim \mathrm{Gamma}(0.01, 1).

The argument `alpha` fixes the shape :math:`\alpha`, at 1.8 by default. With
``alpha=None`` it is unknown, and has an :math:`\mathrm{Exp}(1)` prior. The blocks
are ``"lam"``, ``"beta"`` and, if it is unknown, ``"alpha"``.

Examples
--------
>>> import mcmclib as mc
>>> draws = mc.sample(gibbs(alpha=None), init(alpha=None), rng=1)
>>> draws
<Draws: 4 chains of 1000 draws; lam[10], beta, alpha>
>>> print(failures.sum(), times.sum().round())
75.0 350.0
"""

import math
from typing import Any, Literal

import numpy as np
from scipy.special import gammaln

from mcmclib._arguments import Array, Seed, count, one_of, positive
from mcmclib.examples._data import load
from mcmclib.examples._exact import Exact, draw_count, mixed
from mcmclib.kernel import Blocks, Kernel
from mcmclib.kernels import Cycle, Gibbs, RandomWalk, Step, Tailored
from mcmclib.quadrature import integrate
from mcmclib.target import Target
from mcmclib.variates import adaptive_rejection

__all__ = ["collapsed", "exact", "exact_draws", "failures", "gibbs", "init", "times"]

_table = load("pumps")
#: The number of failures of each pump.
failures = _table["failures"]
#: The time for which each was watched, in thousands of hours.
times = _table["time"]

_N = len(failures)
_BETA_SHAPE, _BETA_RATE = 0.01, 1.0


def _fixed(alpha: float | None) -> float | None:
    return None if alpha is None else float(positive("alpha", alpha))


def _draw_rates(alpha: Any, beta: Array, rng: np.random.Generator) -> Array:
    shape, rate = np.reshape(alpha, (-1, 1)) + failures, beta[:, None] + times
    return rng.standard_gamma(shape, rate.shape) / rate


def _alpha_slope(p: Blocks) -> Array:
    """Return c, where log p(alpha | rest) = c alpha - n log Gamma(alpha)."""
    return _N * np.log(p["beta"]) + np.log(p["lam"]) @ np.ones(_N) - 1


def _log_alpha(p: Blocks) -> Array:
    return _alpha_slope(p) * p["alpha"] - _N * gammaln(p["alpha"])


def _draw_alpha(p: Blocks, rng: np.random.Generator) -> Array:
    slope = float(_alpha_slope(p))
    return adaptive_rejection(
        lambda a: slope * a - _N * math.lgamma(a), p["alpha"], low=0, rng=rng
    )


def gibbs(
    alpha: float | None = 1.8,
    *,
    update: Literal["walk", "rejection", "collapsed"] = "walk",
    steps: int = 1,
    scale: float = 0.7,
) -> Gibbs:
    r"""The Gibbs sampler, with a Metropolis or rejection step for an unknown shape.

    The full conditionals are
    :math:`\lambda_i \sim \mathrm{Gamma}(\alpha + y_i, \beta + t_i)`,
    :math:`\beta \sim \mathrm{Gamma}(0.01 + 10\alpha, 1 + \sum \lambda_i)` and the
    log-concave :math:`p(\alpha \mid \lambda, \beta) \propto e^{-\alpha}
    \beta^{10\alpha} \prod \lambda_i^\alpha / \Gamma(\alpha)^{10}`.

    Parameters
    ----------
    alpha : float or None
        The shape, or None if it is unknown. Only then do the other arguments apply.
    update : {"walk", "rejection", "collapsed"}
        A random walk on :math:`\log \alpha`, an exact draw by adaptive rejection, or
        a `Tailored` step for :math:`(\alpha, \beta)` with the rates integrated out,
        which mixes best.
    steps : int
        The number of steps of the walk in each sweep. With one, its acceptances
        are ``stats["alpha.accepted"]``; with more, ``stats["alpha.0.accepted"]``
        and so on.
    scale : float
        The standard deviation of a step.

    Examples
    --------
    >>> import mcmclib as mc
    >>> draws = mc.sample(gibbs(), init(), chains=20, rng=1)
    >>> print(f"{draws['beta'].mean():.1f}")
    2.5
    """
    fixed = _fixed(alpha)
    one_of("update", update, "walk", "rejection", "collapsed")
    if fixed is not None and (update, steps, scale) != ("walk", 1, 0.7):
        raise ValueError(
            f"alpha is fixed at {fixed}, so update, steps and scale would do nothing. "
            "Pass alpha=None to sample it."
        )

    def draw_lam(p: Blocks, rng: np.random.Generator) -> Array:
        return _draw_rates(fixed or p["alpha"], p["beta"], rng)

    def draw_beta(p: Blocks, rng: np.random.Generator) -> Array:
        shape = _BETA_SHAPE + _N * (fixed or p["alpha"])
        rate = _BETA_RATE + p["lam"] @ np.ones(_N)  # quicker than summing short rows
        return rng.standard_gamma(shape, rate.shape) / rate

    if update == "collapsed":
        pair = Target(
            lambda p: _log_collapsed(p["alpha"], p["beta"]),
            vectorized=True,
            bounds={"alpha": (0, None), "beta": (0, None)},
        )
        # The rates come last: the first update leaves them out of date.
        blocks = {("alpha", "beta"): Tailored(pair), "lam": draw_lam}
        return Gibbs(blocks, vectorized=True)
    updates: dict[str, Any] = {"lam": draw_lam, "beta": draw_beta}
    if fixed is None and update == "rejection":
        updates["alpha"] = Step(_draw_alpha)
    elif fixed is None:
        target = Target(_log_alpha, vectorized=True, bounds={"alpha": (0, None)})
        walk: Kernel = RandomWalk(target, scale=scale)
        updates["alpha"] = walk if count("steps", steps) == 1 else Cycle([walk] * steps)
    return Gibbs(updates, vectorized=True)


def init(alpha: float | None = 1.8) -> dict[str, Any]:
    """A start for `gibbs`: the observed rates, and hyperparameters of one.

    Examples
    --------
    >>> list(init()), list(init(alpha=None))
    (['lam', 'beta'], ['lam', 'beta', 'alpha'])
    """
    start = {"lam": failures / times, "beta": 1.0}
    return start | {"alpha": 1.0} if _fixed(alpha) is None else start


def _log_collapsed(alpha: Array, beta: Array) -> Array:
    a, b = alpha[..., None], beta[..., None]
    counts = gammaln(a + failures) - (a + failures) * np.log(b + times)
    rates = _N * (alpha * np.log(beta) - gammaln(alpha))
    prior = (_BETA_SHAPE - 1) * np.log(beta) - _BETA_RATE * beta - alpha
    return counts.sum(axis=-1) + rates + prior


def collapsed(alpha: float | None = 1.8) -> Target:
    r"""The posterior with the rates integrated out.

    .. math:: p(\alpha, \beta \mid y) \propto p(\alpha)\, p(\beta) \prod_i
              \frac{\Gamma(\alpha + y_i)}{\Gamma(\alpha)}
              \frac{\beta^\alpha}{(\beta + t_i)^{\alpha + y_i}}

    A point is the number :math:`\beta`, or the array :math:`(\alpha, \beta)` if the
    shape is unknown.

    Examples
    --------
    >>> from mcmclib.quadrature import integrate
    >>> print(f"{integrate(collapsed(), (0, np.inf)).quantile(0.5):.3f}")
    2.387
    """
    fixed = _fixed(alpha)

    def log_density(x: Array) -> Array:
        if fixed is None:
            return _log_collapsed(x[..., 0], x[..., 1])
        return _log_collapsed(np.asarray(fixed), np.asarray(x))

    return Target(log_density, vectorized=True, bounds=(0, None))


def exact_draws(size: int, alpha: float = 1.8, *, rng: Seed = None) -> dict[str, Array]:
    r"""Draw independently from the posterior, for a fixed shape.

    The `collapsed` density of :math:`\log \beta` is log-concave, so adaptive
    rejection draws from it. The rates then follow from their full conditionals.

    Examples
    --------
    >>> exact_draws(100, rng=1)["lam"].shape
    (100, 10)
    """
    shape, rng = positive("alpha", alpha), np.random.default_rng(rng)

    def log_density(u: float) -> Array:
        return _log_collapsed(shape, np.exp(u)) + u

    beta = np.exp(adaptive_rejection(log_density, 0.0, draw_count(size, _N), rng=rng))
    return {"lam": _draw_rates(shape, beta, rng), "beta": beta}


def exact(alpha: float | None = 1.8) -> Exact:
    """Posterior means and standard deviations, by quadrature of `collapsed`.

    Returns
    -------
    Exact
        With the dicts ``mean`` and ``sd``, whose keys are the blocks.

    Examples
    --------
    >>> answer = exact()
    >>> print(f"{answer.mean['beta']:.5f} {answer.sd['beta']:.5f}")
    2.46903 0.71289
    """
    fixed = _fixed(alpha)
    rule = integrate(collapsed(fixed), (0, np.inf) if fixed else [(0, np.inf)] * 2)
    used = rule.weights > 0
    a, b = (fixed, rule.nodes[used]) if fixed else rule.nodes[used].T
    rate = b[:, None] + times
    mean = (np.reshape(a, (-1, 1)) + failures) / rate
    blocks = {"lam": (mean, mean / rate), "beta": (b, 0)}
    return mixed(rule.weights[used], **blocks, **({} if fixed else {"alpha": (a, 0)}))
