"""Posteriors of different kinds, each a NumPy function that every sampler is given.

A function takes an unconstrained point, and returns the log density and its gradient.
The data are posteriordb's, from the folder that MCMCLIB_REFERENCE_DATA names.
"""

import json
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from scipy import linalg, signal, special

from benchmarks import schools
from benchmarks.measure import Array, Missing

Function = Callable[[Array], tuple[float, Array]]
#: A function and its dimension.
Posterior = tuple[Function, int]


def data(name: str) -> dict[str, Any]:
    """Read one of posteriordb's data sets."""
    folder = Path(os.environ.get("MCMCLIB_REFERENCE_DATA", ""), "posteriordb")
    if not (path := folder / f"{name}.json").is_file():
        raise Missing(f"needs $MCMCLIB_REFERENCE_DATA/posteriordb/{name}.json")
    return {k: np.array(v) for k, v in json.loads(path.read_text()).items()}


def _half_t(log_sigma: float, df: float, scale: float) -> tuple[float, float]:
    """Return the log prior of log sigma, and its derivative, for a half-t sigma."""
    r = 2 * (log_sigma - np.log(scale)) - np.log(df)
    return log_sigma - (df + 1) / 2 * np.logaddexp(0, r), 1 - (df + 1) * special.expit(
        r
    )


def regression(
    columns: list[Any],
    y: Array,
    mean: Any = 0,
    sd: Any = np.inf,
    df: float = 1e6,
    scale: float = 1e6,
) -> Posterior:
    """Regress y on columns, with normal priors and a half-t prior for sigma."""
    x = np.column_stack(np.broadcast_arrays(*columns)).astype(float)

    def function(z: Array) -> tuple[float, Array]:
        beta, precision = z[:-1], np.exp(-2 * z[-1])
        gap, pull = y - x @ beta, (mean - beta) / np.square(sd)
        squares = precision * gap.dot(gap)
        prior, prior_slope = _half_t(z[-1], df, scale)
        slope = np.empty(len(z))
        slope[:-1] = precision * (gap @ x) + pull
        slope[-1] = squares - len(y) + prior_slope
        return prior - len(y) * z[-1] - (squares + pull.dot(mean - beta)) / 2, slope

    return function, x.shape[1] + 1


def kilpisjarvi() -> Posterior:
    """A line whose intercept and slope are almost collinear."""
    d = data("kilpisjarvi_mod")
    mean, sd = (np.array([d[f"{p}alpha"], d[f"{p}beta"]]) for p in ("pmu", "ps"))
    return regression([1, d["x"]], d["y"], mean, sd)


def diamonds() -> Posterior:
    """Correlated columns, 24 of them; the intercept's t prior is taken as normal."""
    d = data("diamonds")
    x = d["X"][:, 1:] - d["X"][:, 1:].mean(axis=0)
    mean, sd = np.r_[8, np.zeros(24)], np.r_[10, np.ones(24)]
    return regression([1, *x.T], d["Y"], mean, sd, df=3, scale=10)


def sblrc() -> Posterior:
    """Five correlated coefficients, each known to a thousandth."""
    d = data("sblrc")
    return regression(list(d["X"].T), d["y"], sd=10, scale=10)


def earnings() -> Posterior:
    """A regression on an uncentred height."""
    d = data("earnings")
    return regression([1, d["height"], d["male"]], np.log(d["earn"]))


def autoregression() -> Posterior:
    """An AR(5) series."""
    y = data("arK")["y"]
    lags = [y[5 - k : -k] for k in range(1, 6)]
    return regression([1, *lags], y[5:], sd=10, df=1, scale=2.5)


def arma() -> Posterior:
    """An ARMA(1, 1) series, whose errors explode if theta passes 1."""
    y = data("arma")["y"]
    precisions = np.array([10.0, 2, 2]) ** -2

    def function(z: Array) -> tuple[float, Array]:
        mu, phi, theta, log_sigma = z
        before = np.concatenate([[mu], y[:-1]])
        e = signal.lfilter([1], [1, theta], y - mu - phi * before)
        precision = np.exp(-2 * log_sigma)
        back = signal.lfilter([1], [1, theta], precision * e[::-1])[::-1]
        squares = precision * e.dot(e)
        prior, prior_slope = _half_t(log_sigma, 1, 2.5)
        slope = np.array(
            [back.sum() + phi * back[0], back @ before, back[1:] @ e[:-1], 0]
        )
        slope[:3] -= precisions * z[:3]
        slope[3] = squares - len(y) + prior_slope
        return prior - len(y) * log_sigma - (
            squares + precisions @ z[:3] ** 2
        ) / 2, slope

    return function, 4


def mixture() -> Posterior:
    """Two normals: the lower mean, the log of the gap, two log sds and a logit."""
    y = data("low_dim_gauss_mix")["y"]

    def function(z: Array) -> tuple[float, Array]:
        gap, sd = np.exp(z[1]), np.exp(z[2:4])
        mu, log_w = np.array([z[0], z[0] + gap]), special.log_expit([z[4], -z[4]])
        r = (y - mu[:, None]) / sd[:, None]
        logs = (log_w - z[2:4])[:, None] - r * r / 2
        total = np.logaddexp(*logs)
        share = np.exp(logs - total)
        counts, in_mu = share.sum(axis=1), (share * r).sum(axis=1) / sd - mu / 4
        in_log_sd = (share * r * r).sum(axis=1) - counts - sd**2 / 4 + 1
        in_logit = counts[0] + 5 - (len(y) + 10) * np.exp(log_w[0])
        prior = 5 * log_w.sum() + z[1:4].sum() - (mu @ mu + sd @ sd) / 8
        slope = np.array([in_mu.sum(), in_mu[1] * gap + 1, *in_log_sd, in_logit])
        return total.sum() + prior, slope

    return function, 5


def gaussian_process() -> Posterior:
    """Poisson counts on a latent process: log rho, log alpha and 11 innovations."""
    d = data("gp_pois_regr")
    squares, k = np.subtract.outer(d["x"], d["x"]) ** 2.0, d["k"]
    half = np.tri(11) - np.eye(11) / 2

    def function(z: Array) -> tuple[float, Array]:
        (rho, alpha), eta = np.exp(z[:2]), z[2:]
        cov = alpha**2 * np.exp(-squares / (2 * rho**2))
        factor, failed = linalg.lapack.dpotrf(cov + 1e-10 * np.eye(11), lower=True)
        if failed or not np.isfinite(factor).all():
            return -np.inf, np.zeros(13)
        f = factor @ eta
        rate, inverse = np.exp(f), linalg.lapack.dtrtri(factor, lower=True)[0]
        in_eta = (k - rate) @ factor
        terms = cov * (inverse.T @ (half * np.outer(in_eta, eta)) @ inverse)
        in_rho = np.vdot(terms, squares) / rho**2 + 25 - 4 * rho
        in_alpha = 2 * terms.sum() + 1 - alpha**2 / 4
        prior = 25 * z[0] - 4 * rho + z[1] - alpha**2 / 8 - eta @ eta / 2
        slope = np.concatenate([[in_rho, in_alpha], in_eta - eta])
        return float(k @ f - rate.sum() + prior), slope

    return function, 13


def eight_schools() -> Posterior:
    """A non-centred hierarchy."""
    return schools.value_and_gradient, 10


REAL = {
    "kilpisjarvi": kilpisjarvi,
    "diamonds": diamonds,
    "sblrc": sblrc,
    "earnings": earnings,
    "arK": autoregression,
    "arma11": arma,
    "low_dim_gauss_mix": mixture,
    "gp_pois_regr": gaussian_process,
    "eight_schools": eight_schools,
}
