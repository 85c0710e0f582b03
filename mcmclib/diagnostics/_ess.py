"""Effective sample sizes and Monte Carlo standard errors (chapters 12 and 13).

The definitions are those of Vehtari, Gelman, Simpson, Carpenter and Bürkner
(2021), as in Stan and R's posterior.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fraction, function, numbers, positive
from mcmclib._special import betaincinv, ndtr
from mcmclib.diagnostics._autocorrelation import effective_size
from mcmclib.diagnostics._chains import apply, as_chains, standardise
from mcmclib.diagnostics._ranks import normal_scores, pool, quantile, split

Estimator = Callable[[Array], Array]


def ess_mean(x: ArrayLike, *, estimator: Estimator | None = None) -> Any:
    r"""Estimate the effective sample size for the mean.

    For :math:`S` draws in all this is :math:`S / \hat\tau`, where
    :math:`\hat\tau = 1 + 2 \sum_k \hat\rho_k` is summed by Geyer's initial monotone
    sequence over split chains. It is at most :math:`S \log_{10} S`.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    estimator : callable, optional
        Another estimator of each chain's asymptotic variance, such as
        `batch_variance`. The ESS is then the sum over chains of
        :math:`N s^2 / \hat\sigma_\infty^2`, which cannot see chains that disagree.
        With `ar_variance` it is coda's ``effectiveSize``.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    Repeating every draw five times adds no information.

    >>> x = np.random.default_rng(1).normal(size=(4, 5000))
    >>> round(ess_mean(x.repeat(5, axis=1)) / x.size)
    1
    """
    if estimator is None:
        return apply("ess_mean", lambda y: effective_size(split(standardise(y)[0])), x)
    chains = as_chains(x)
    variance, n = _each_chain(estimator, chains), chains.shape[1]
    with np.errstate(invalid="ignore"):
        return np.sum(n * chains.var(axis=1, ddof=min(1, n - 1)) / variance, axis=0)


def ess_bulk(x: ArrayLike) -> Any:
    r"""Estimate the effective sample size for the centre of the distribution.

    This is `ess_mean` of the normal scores :math:`\Phi^{-1}((r - 3/8)/(S + 1/4))`,
    where :math:`r` is a draw's rank among all :math:`S`. It needs no moments.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).standard_cauchy(size=(4, 5000))
    >>> round(ess_bulk(x) / x.size)
    1
    """
    return apply("ess_bulk", lambda y: effective_size(normal_scores(split(y))), x)


def ess_tail(x: ArrayLike) -> Any:
    r"""Estimate the effective sample size for the 5% and 95% quantiles.

    This is the smaller `ess_mean` of the indicators :math:`x \le \hat q_{0.05}` and
    :math:`x \le \hat q_{0.95}`. Where a discrete variable has its quantile at its
    largest value, the inequality is made strict so that the indicator varies.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 5000))
    >>> round(ess_tail(x) / x.size)
    1
    """
    return apply("ess_tail", lambda y: tail_size(y, np.sort(pool(y))), x)


def mcse_mean(x: ArrayLike, *, estimator: Estimator | None = None) -> Any:
    r"""Estimate the Monte Carlo standard error of the mean of all chains.

    This is :math:`s / \sqrt{\mathrm{ESS}}`, with the ESS of `ess_mean`.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    estimator : callable, optional
        Another estimator of each chain's asymptotic variance, such as
        `batch_variance`. The error is then :math:`\hat\sigma_\infty / \sqrt{mN}`,
        with the variance averaged over chains.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 2500))
    >>> print(mcse_mean(x).round(2))
    0.01
    """
    if estimator is None:
        return apply("mcse_mean", lambda y: sd_and_error(y)[1], x)
    chains = as_chains(x)
    m, n = chains.shape[:2]
    return np.sqrt(_each_chain(estimator, chains).mean(axis=0) / (m * n))


def mcse_sd(x: ArrayLike) -> Any:
    r"""Estimate the Monte Carlo standard error of the standard deviation.

    The variance is the mean of the squared deviations :math:`d`, so its error is
    :math:`\mathrm{sd}(d) / \sqrt{\mathrm{ESS}(d)}`. The delta method divides this
    by :math:`2s`. The target needs a fourth moment.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 2500))
    >>> print(mcse_sd(x).round(3))
    0.007
    """

    def formula(y: Array) -> Array:
        z, scale = standardise(y)
        squares = z**2
        variance = pool(squares).var(axis=1) / effective_size(split(squares))
        return scale * np.sqrt(variance / pool(squares).mean(axis=1)) / 2

    return apply("mcse_sd", formula, x)


def mcse_quantile(x: ArrayLike, p: float) -> Any:
    r"""Estimate the Monte Carlo standard error of a quantile.

    With :math:`E` the ESS of the indicator :math:`x \le \hat q_p`, the probability
    below the estimate is about :math:`\mathrm{Beta}(Ep + 1, E(1 - p) + 1)`. The
    error is half the distance between the draws at that law's 16% and 84% points,
    which avoids estimating a density.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The draws. A one-dimensional array is one chain.
    p : float
        The probability :math:`p` below the quantile.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).uniform(size=(4, 625))
    >>> print(mcse_quantile(x, 0.5).round(2))
    0.01
    """
    p = fraction("p", p)

    def formula(y: Array) -> Array:
        ordered = np.sort(pool(y))
        k, size = ordered.shape
        ess = _quantile_size(y, ordered, p)
        band = betaincinv(ess * p + 1, ess * (1 - p) + 1, ndtr([[-1], [1]]))
        low, high = np.nan_to_num(band) * size
        ranks = np.clip([np.floor(low), np.ceil(high)], 1, size).astype(int)
        below, above = ordered[np.arange(k), ranks - 1]
        return np.where(np.isnan(ess), np.nan, (above - below) / 2)

    return apply("mcse_quantile", formula, x)


def draws_needed(x: ArrayLike, mcse: float) -> Any:
    r"""Predict the draws in each chain that would bring the mean's error to `mcse`.

    The error falls as :math:`1/\sqrt N`, so a pilot run of :math:`N` draws a chain
    with error :math:`e` predicts :math:`N (e / \mathrm{mcse})^2`, rounded up.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        The pilot run. It needs an ESS of some hundreds to be a good guide.
    mcse : float or array_like
        The standard error wanted, for all variables or for each.

    Returns
    -------
    float or ndarray, shape (...)

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 5000))
    >>> print(draws_needed(x, mcse=0.005).round(-4))
    10000.0
    """
    wanted, chains = positive("mcse", mcse), as_chains(x)
    return np.ceil(chains.shape[1] * (mcse_mean(chains) / wanted) ** 2)


def _each_chain(estimator: Estimator, chains: Array) -> Array:
    variance = numbers(
        "The estimator's result", function("estimator", estimator)(chains)
    )
    expected = (len(chains), *chains.shape[2:])
    if variance.shape != expected:
        raise ValueError(
            f"estimator must return a variance for each chain, with shape {expected}, "
            f"as batch_variance does; it returned shape {variance.shape}."
        )
    return variance


def sd_and_error(y: Array) -> tuple[Array, Array]:
    """Return each variable's standard deviation and the MCSE of its mean."""
    z, scale = standardise(y)
    sd = scale * pool(z).std(axis=1, ddof=1)
    return sd, sd / np.sqrt(effective_size(split(z)))


def tail_size(y: Array, ordered: Array) -> Array:
    """Return the tail ESS, given also the pooled draws in order."""
    return np.minimum(*(_quantile_size(y, ordered, p) for p in (0.05, 0.95)))


def _quantile_size(y: Array, ordered: Array, p: float) -> Array:
    cut = quantile(ordered, p)
    cut = np.where(cut == ordered[:, -1], np.nextafter(cut, -np.inf), cut)
    return effective_size(split(y <= cut[:, None, None]).astype(float))
