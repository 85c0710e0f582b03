r"""Coaching effects in eight schools, a hierarchy with a funnel (chapters 15, 16).

School :math:`j` reports an estimate :math:`y_j` with standard error
:math:`\sigma_j`. The figures are those of Rubin (1981), "Estimation in parallel
randomized experiments", rounded to whole points as is customary. The model is

.. math:: y_j \sim \mathrm{N}(\theta_j, \sigma_j^2), \quad
          \theta_j \sim \mathrm{N}(\mu, \tau^2), \quad \mu \sim \mathrm{N}(0, 5^2),

with a half-Cauchy prior of scale 5 on :math:`\tau`. The target `centred` has the
blocks ``mu``, ``tau`` and ``theta``. The target `noncentred` has ``eta`` in place of
``theta``, where :math:`\theta_j = \mu + \tau \eta_j`. Both have gradients.

Examples
--------
>>> print(estimates[0], errors[0])
28.0 15.0
>>> import mcmclib as mc
>>> init = {"mu": 0.0, "tau": 1.0, "eta": np.zeros(8)}
>>> draws = mc.sample(mc.RandomWalk(noncentred), init, draws=10, rng=1)
>>> effects(draws).shape
(4, 10, 8)
>>> mc.sample(mc.RandomWalk(centred, 0.1), exact().mean, draws=10, rng=1)
<Draws: 4 chains of 10 draws; mu, tau, theta[8]>
"""

from collections.abc import Mapping
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy import integrate

from mcmclib._arguments import Array, Seed, unmasked
from mcmclib.examples._exact import Exact, draw_count, mixed
from mcmclib.target import Target

__all__ = [
    "centred",
    "effects",
    "errors",
    "estimates",
    "exact",
    "exact_draws",
    "noncentred",
    "tau_cdf",
    "tau_density",
]

#: The estimated effect in each school.
estimates = np.array([28.0, 8.0, -3.0, 7.0, -1.0, 1.0, 18.0, 12.0])
#: The standard error of each estimate.
errors = np.array([15.0, 10.0, 16.0, 11.0, 9.0, 11.0, 10.0, 18.0])
estimates.flags.writeable = errors.flags.writeable = False
_PRECISIONS = errors**-2
_SCALE = 5.0  # of both priors

Blocks = Mapping[str, Array]


def effects(point: Blocks) -> Array:
    r"""Return :math:`\theta = \mu + \tau \eta` for non-centred points or draws.

    Examples
    --------
    >>> effects({"mu": np.array(1.0), "tau": np.array(2.0), "eta": np.arange(3)})
    array([1., 3., 5.])
    """
    return point["mu"][..., None] + point["tau"][..., None] * point["eta"]


def _log_joint(mu: Array, tau: Array, theta: Array, eta: Array) -> Array:
    squares = (_PRECISIONS * (estimates - theta) ** 2 + eta**2).sum(axis=-1)
    return -(squares + (mu / _SCALE) ** 2) / 2 - np.log(_SCALE**2 + tau**2)


def _standardised(p: Blocks) -> Array:
    return (p["theta"] - p["mu"][..., None]) / p["tau"][..., None]


def _centred(p: Blocks) -> Array:
    log_joint = _log_joint(p["mu"], p["tau"], p["theta"], _standardised(p))
    return log_joint - len(estimates) * np.log(p["tau"])


def _centred_grad(p: Blocks) -> Blocks:
    mu, tau, eta = p["mu"], p["tau"], _standardised(p)
    return {
        "mu": eta.sum(axis=-1) / tau - mu / _SCALE**2,
        "tau": (eta**2 - 1).sum(axis=-1) / tau - 2 * tau / (_SCALE**2 + tau**2),
        "theta": _PRECISIONS * (estimates - p["theta"]) - eta / tau[..., None],
    }


def _noncentred(p: Blocks) -> Array:
    return _log_joint(p["mu"], p["tau"], effects(p), p["eta"])


def _noncentred_grad(p: Blocks) -> Blocks:
    mu, tau, eta = p["mu"], p["tau"], p["eta"]
    pull = _PRECISIONS * (estimates - effects(p))
    return {
        "mu": pull.sum(axis=-1) - mu / _SCALE**2,
        "tau": (pull * eta).sum(axis=-1) - 2 * tau / (_SCALE**2 + tau**2),
        "eta": pull * tau[..., None] - eta,
    }


#: The posterior of ``mu``, ``tau`` and ``theta``.
centred = Target(_centred, _centred_grad, vectorized=True, bounds={"tau": (0, None)})
#: The posterior of ``mu``, ``tau`` and ``eta``.
noncentred = Target(
    _noncentred, _noncentred_grad, vectorized=True, bounds={"tau": (0, None)}
)


def _given_tau(tau: ArrayLike) -> tuple[Array, Array, Array]:
    """Return the mean and variance of mu, and the likelihood, with theta removed."""
    weights = 1 / (errors**2 + np.square(tau)[..., None])
    variance = 1 / (weights.sum(axis=-1) + _SCALE**-2)
    mean = variance * (weights @ estimates)
    misfit = weights @ estimates**2 - mean**2 / variance
    return mean, variance, np.sqrt(variance * weights.prod(axis=-1) * np.exp(-misfit))


def _theta_given(mu: Array, tau: ArrayLike) -> tuple[Array, Array]:
    """Return the mean and variance of theta given mu and tau."""
    between = np.square(tau)[..., None]
    trust = between / (between + errors**2)
    return trust * estimates + (1 - trust) * mu[..., None], trust * errors**2


def _unnormalised(tau: ArrayLike) -> Array:
    return _given_tau(tau)[2] / (_SCALE**2 + np.square(tau))


@cache
def _constant() -> float:
    return integrate.quad(_unnormalised, 0, np.inf, epsabs=0)[0]


def tau_density(tau: ArrayLike) -> Array:
    r"""Return the posterior density of :math:`\tau`.

    Given :math:`\tau` the model is normal, so :math:`\theta` and :math:`\mu`
    integrate out in closed form. The constant is found by quadrature.

    Examples
    --------
    >>> tau_density([-1.0, 0.0, 5.0]).round(2)
    array([0.  , 0.2 , 0.08])
    """
    unmasked("tau", tau)
    return np.where(np.less(tau, 0), 0.0, _unnormalised(tau) / _constant())


def tau_cdf(tau: float) -> float:
    r"""Return the posterior probability that :math:`\tau` is below a value.

    Examples
    --------
    >>> round(tau_cdf(1.0), 2)
    0.2
    """
    if tau < _SCALE:  # One minus the upper tail would lose a small probability.
        return integrate.quad(tau_density, 0, max(tau, 0))[0]
    return 1 - integrate.quad(tau_density, tau, np.inf)[0]


def exact() -> Exact:
    r"""Return the posterior moments of ``mu``, ``tau`` and ``theta``.

    They are closed forms given :math:`\tau`, averaged by quadrature.

    Examples
    --------
    >>> print(f"{exact().mean['tau']:.2f}")
    3.60
    """
    # Gauss–Legendre in the angle arctan(tau / 5), in which the prior is uniform.
    nodes, weights = np.polynomial.legendre.leggauss(100)
    tau = _SCALE * np.tan((nodes + 1) * np.pi / 4)
    mu, variance, likelihood = _given_tau(tau)
    theta, within = _theta_given(mu, tau)
    shrinkage = 1 - within * _PRECISIONS
    return mixed(
        weights * likelihood / (weights @ likelihood),
        mu=(mu, variance),
        tau=(tau, 0.0),
        theta=(theta, within + shrinkage**2 * variance[:, None]),
    )


def exact_draws(size: int, *, rng: Seed = None) -> dict[str, Array]:
    r"""Return independent posterior draws of ``mu``, ``tau``, ``theta`` and ``eta``.

    :math:`\tau` is drawn by accept–reject from its prior, the likelihood being
    largest at zero, and the rest from their normal conditionals.

    Examples
    --------
    >>> exact_draws(100, rng=1)["theta"].shape
    (100, 8)
    """
    size, rng = draw_count(size, 16), np.random.default_rng(rng)
    tau = np.empty(0)
    while len(tau) < size:
        tries = _SCALE * np.abs(rng.standard_cauchy(size))
        kept = rng.random(size) * _given_tau(0.0)[2] < _given_tau(tries)[2]
        tau = np.r_[tau, tries[kept]][:size]
    mean, variance, _ = _given_tau(tau)
    mu = rng.normal(mean, np.sqrt(variance))
    mean, variance = _theta_given(mu, tau)
    draws = {"mu": mu, "tau": tau, "theta": rng.normal(mean, np.sqrt(variance))}
    return draws | {"eta": _standardised(draws)}
