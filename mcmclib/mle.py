"""Monte Carlo maximum likelihood for exponential families (chapter 19)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, fits, function, numbers
from mcmclib._special import logsumexp
from mcmclib.diagnostics import ess_mean, mcse_mean
from mcmclib.estimates import Estimate
from mcmclib.estimates._weights import ess, normalize
from mcmclib.kernel._state import describe

__all__ = ["MonteCarloMLE", "monte_carlo_mle"]

#: The most that a round moves the mean of S, in standard deviations.
_REACH = 1.5
#: The fractions of their ESS that the weights must keep in a round, and in the last.
_USABLE, _FINAL = 0.05, 0.7
_FEWEST_EFFECTIVE = 50
_NO_MAXIMUM = (
    "If the observed statistic is as large or as small as it can be, the likelihood "
    "has no maximum."
)


@dataclass(frozen=True, eq=False, repr=False)
class MonteCarloMLE:
    """The result of `monte_carlo_mle`.

    Attributes
    ----------
    theta : Estimate
        The estimate. Its Monte Carlo error is its distance from the exact MLE.
    information : ndarray
        The Fisher information there, which is the covariance matrix of S.
    path : ndarray
        The points at which the model was simulated, in order.

    Examples
    --------
    >>> def simulate(theta, rng):
    ...     return rng.normal(theta, size=(4, 1000))
    >>> monte_carlo_mle(simulate, 2.0, init=0.0, rng=1).information.round()
    array([[1.]])
    """

    theta: Estimate
    information: Array
    path: Array
    _excess: Array

    @property
    def se(self) -> Array:
        """The statistical standard error, from the inverse of the information."""
        variances = np.diag(np.linalg.inv(self.information))
        return np.sqrt(variances).reshape(self.path.shape[1:])[()]

    def log_likelihood(self, theta: ArrayLike) -> Array:
        """Estimate the log likelihood at some points, less its maximum.

        It reweights the last simulation, and is too high beyond two or three
        standard errors from the maximum.
        """
        points, shape = numbers("theta", theta), self.path.shape[1:]
        if points.shape[points.ndim - len(shape) :] != shape:
            raise ValueError(f"theta must end in shape {shape}, not {points.shape}.")
        rows = np.vstack(
            [np.ravel(self.theta.value), points.reshape(-1, *shape or [1])]
        )
        fits(
            f"The weights of {len(self._excess):,} draws at {len(rows) - 1:,} points",
            3 * 8 * len(rows) * len(self._excess),
            "Evaluate fewer points at a time.",
        )
        values = -logsumexp((rows - self.path[-1]) @ self._excess.T, axis=1)
        return (values[1:] - values[0]).reshape(points.shape[: -len(shape) or None])[()]

    def __repr__(self) -> str:
        return f"<MonteCarloMLE: {self.theta}, after {len(self.path)} rounds>"


def monte_carlo_mle(
    simulate: Callable[[Any, np.random.Generator], ArrayLike],
    observed: ArrayLike,
    init: ArrayLike,
    *,
    max_rounds: int = 50,
    rng: Seed = None,
) -> MonteCarloMLE:
    r"""Maximise a likelihood :math:`e^{\theta \cdot S(y)}/Z(\theta)` by simulation.

    Given draws :math:`X_i` from the model at :math:`\psi`, a round climbs

    .. math:: \ell(\theta) - \ell(\psi) \approx
              -\log \frac1N \sum_i e^{(\theta - \psi) \cdot (S(X_i) - S(y))}

    as far as the weights can be trusted, and moves :math:`\psi` there. The last
    round is the one that finds the maximum close to :math:`\psi`. The density may
    have any further factor that is free of :math:`\theta`.

    Parameters
    ----------
    simulate : callable
        ``simulate(theta, rng)`` returns :math:`S` for many draws from the model,
        with axes (chain, draw), or (draw,) alone, and then the shape of `observed`.
        They may come from Markov chains that have been warmed up.
    observed : float or array_like of shape (d,)
        The sufficient statistic :math:`S(y)` of the data.
    init : float or array_like of shape (d,)
        The first :math:`\psi`. A round moves it by about one standard error.
    max_rounds : int
        The most calls of `simulate`, after which it is an error.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    MonteCarloMLE

    Examples
    --------
    A Poisson count of 20, whose natural parameter is log 20 = 3.0:

    >>> import mcmclib as mc
    >>> def simulate(theta, rng):
    ...     return rng.poisson(np.exp(theta), size=2000)
    >>> fit = mc.monte_carlo_mle(simulate, observed=20, init=0.0, rng=1)
    >>> print(f"{fit.theta.value:.1f} with standard error {fit.se:.1f}")
    3.0 with standard error 0.2
    """
    function("simulate", simulate)
    s, psi = numbers("observed", observed), numbers("init", init)
    if (
        s.ndim > 1
        or not s.size
        or s.shape != psi.shape
        or not np.isfinite(s + psi).all()
    ):
        raise ValueError(
            "observed is the sufficient statistic of the data, with a finite entry for "
            f"each entry of init. They are {describe(s)} and {describe(psi)}."
        )
    rng, path = np.random.default_rng(rng), []
    for _ in range(count("max_rounds", max_rounds)):
        path.append(psi)
        excess = _statistics(simulate(psi.copy()[()], rng), s.shape, psi) - s
        step, done = _step(excess.reshape(-1, s.size), psi)
        if done:
            return _result(excess, step, path)
        psi = np.asarray(psi + step.reshape(s.shape))
    raise ValueError(
        f"No maximum was found in {max_rounds} rounds, which ended at theta = "
        f"{describe(psi)}. Start again from there, with longer simulations if it has "
        f"stopped making progress. {_NO_MAXIMUM}"
    )


def _tilt(z: Array) -> Array | None:
    """Find t such that weights exp(z @ t) give z mean zero, by Newton's method."""
    t = np.zeros(z.shape[1])
    for _ in range(25):
        w = normalize(z @ t)
        mean = w @ z
        cov = (w * (z - mean).T) @ (z - mean)
        # The weights collapse when zero is not strictly inside the hull of the rows.
        if np.linalg.eigvalsh(cov)[0] < 1e-3:
            return None
        step = np.linalg.solve(cov, mean)
        t -= step / max(1, np.linalg.norm(step))
        if np.linalg.norm(step) < 1e-8:
            return t if ess(z @ t) >= _USABLE * len(z) else None
    return None


def _step(excess: Array, psi: Array) -> tuple[Array, bool]:
    """Climb as far as the draws of S - S(y) can be trusted; say if that is the top."""
    sd = excess.std(axis=0)
    varies = np.ptp(excess, axis=0).all()
    correlation = np.atleast_2d(np.corrcoef(excess.T)) if varies else np.zeros((1, 1))
    if np.linalg.eigvalsh(correlation)[0] < 1e-10:
        raise ValueError(
            f"At theta = {describe(psi)} the simulated statistics do not vary, or "
            "one is a linear function of the others. Try another init, or drop the "
            f"redundant statistic. {_NO_MAXIMUM}"
        )
    whiten = np.linalg.inv(np.linalg.cholesky(correlation)).T / sd[:, None]
    gap = excess.mean(axis=0) @ whiten
    # Centred afresh, since a huge gap has more rounding error than the draws' spread.
    z = (excess - excess[0]) @ whiten
    z -= z.mean(axis=0)
    part = _REACH / max(_REACH, float(np.linalg.norm(gap)))
    # Aiming part of the way from the simulated mean to the data succeeds in the end,
    # because the mean is inside the hull.
    while (t := _tilt(z + part * gap)) is None:
        part /= 2
    return whiten @ t, bool(part == 1 and ess(z @ t) >= _FINAL * len(z))


def _statistics(raw: Any, shape: tuple[int, ...], psi: Array) -> Array:
    """Return what `simulate` gave, with axes (chain, draw, statistic)."""
    s = numbers("The result of simulate", raw)
    chains = s[None] if s.ndim == len(shape) + 1 else s
    if chains.ndim < 2 or chains.shape[2:] != shape or chains.shape[1] < 4:
        raise ValueError(
            "simulate must return many draws of the statistic, with axes (chain, "
            f"draw) and then the shape {shape} of observed; got shape {s.shape}."
        )
    if not np.isfinite(s).all():
        raise ValueError(f"simulate returned NaN or inf at theta = {describe(psi)}.")
    return chains.reshape(*chains.shape[:2], -1)


def _result(excess: Array, step: Array, path: list[Array]) -> MonteCarloMLE:
    flat, shape = excess.reshape(-1, len(step)), path[-1].shape
    w = normalize(flat @ step)
    information = (w * flat.T) @ flat
    # To first order, the error is minus the average of these terms.
    influence = len(w) * w[:, None] * flat @ np.linalg.inv(information)
    error = np.reshape(mcse_mean(influence.reshape(excess.shape)), shape)[()]
    if not (effective := np.min(ess_mean(excess))) >= _FEWEST_EFFECTIVE:
        warnings.warn(
            f"The last simulation is worth only {effective:.0f} independent draws, so "
            "the estimate and its errors are unreliable. Simulate for longer.",
            stacklevel=3,
        )
    theta = Estimate((path[-1] + step.reshape(shape))[()], error, np.nan * error)
    return MonteCarloMLE(theta, information, np.array(path), flat)
