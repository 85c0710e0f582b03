"""The classical potential scale reduction factors (chapter 13)."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fits, fraction, one_of
from mcmclib._special import fdtri
from mcmclib.diagnostics._chains import (
    apply,
    by_variable,
    faults,
    several_chains,
    standardise,
    warn,
)


class GelmanRubin(NamedTuple):
    """The result of `gelman_rubin`.

    Attributes
    ----------
    estimate, upper : float or ndarray
        The potential scale reduction factor, and its upper confidence limit.

    Examples
    --------
    >>> estimate, upper = gelman_rubin([[0, 1, 2, 3, 4], [3, 4, 5, 6, 7]])
    >>> print(1 < estimate < upper)
    True
    """

    estimate: Any
    upper: Any


def gelman_rubin(
    x: ArrayLike, *, form: str = "textbook", level: float = 0.95
) -> GelmanRubin:
    r"""Compare the variance between whole chains with the variance within them.

    With :math:`W` the mean variance within chains and :math:`B/N` the variance of
    their means, the two forms are

    .. math::

        \sqrt{\frac{N-1}{N} + \frac{B}{NW}}, \qquad
        \sqrt{\frac{d+3}{d+1} \Bigl(\frac{N-1}{N} + \frac{m+1}{m}\frac{B}{NW}\Bigr)},

    where :math:`d` estimates the degrees of freedom of the pooled variance. The
    upper limit multiplies :math:`B/W` by an :math:`F` quantile. Prefer `rhat`
    unless you need to match other software.

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        Two or more chains. Nothing is discarded.
    form : {"textbook", "coda"}
        The first formula, or the second, which is that of coda's ``gelman.diag``
        with ``autoburnin = FALSE``.
    level : float
        The upper limit ends a two-sided interval of this probability.

    Returns
    -------
    GelmanRubin

    Examples
    --------
    >>> x = [[0, 1, 2, 3, 4], [3, 4, 5, 6, 7]]
    >>> print(gelman_rubin(x).estimate.round(3))
    1.612
    """
    one_of("form", form, "textbook", "coda")
    p = (1 + fraction("level", level)) / 2

    def formula(y: Array) -> Array:
        _, m, n = y.shape
        y = standardise(y)[0]
        means, variances = y.mean(axis=2), y.var(axis=2, ddof=1)
        w, b = variances.mean(axis=1), n * means.var(axis=1, ddof=1)
        var_w = variances.var(axis=1, ddof=1) / m
        # Chains with equal variances would give infinite degrees of freedom.
        f = fdtri(m - 1, np.minimum(2 * w**2 / var_w, 1e12), p)
        old, new, correction = (n - 1) / n, 1 / n, 1.0
        if form == "coda":
            new *= (m + 1) / m
            products = (variances - w[:, None]) * means**2
            cov_wb = n / m * products.sum(axis=1) / (m - 1)
            var_v = (
                old**2 * var_w + new**2 * 2 * b**2 / (m - 1) + 2 * old * new * cov_wb
            )
            inverse_df = var_v / (2 * (old * w + new * b) ** 2)
            correction = (1 + 3 * inverse_df) / (1 + inverse_df)
        return np.sqrt(correction * (old + new * np.array([b, f * b]) / w))

    chains = several_chains("gelman_rubin", x, "rhat")
    return GelmanRubin(*apply("gelman_rubin", formula, chains, outputs=(2,)))


def multivariate_rhat(x: ArrayLike, *, form: str = "textbook") -> float:
    r"""Find the scale reduction of the worst linear combination of the variables.

    With :math:`\lambda` the largest eigenvalue of :math:`W^{-1} B / N`, this is
    :math:`\sqrt{(N - 1)/N + \lambda (m + 1)/m}` (Brooks and Gelman, 1998).

    Parameters
    ----------
    x : array_like, shape (chain, draw, ...)
        Two or more chains.
    form : {"textbook", "coda"}
        The formula above, or that of coda 0.19, which has the number of variables
        in place of the number of chains :math:`m`.

    Returns
    -------
    float

    Examples
    --------
    >>> x = np.random.default_rng(1).normal(size=(4, 5000, 3))
    >>> round(multivariate_rhat(x), 2)
    1.0
    """
    one_of("form", form, "textbook", "coda")
    chains = several_chains("multivariate_rhat", x, "rhat")
    y = by_variable(chains.reshape(*chains.shape[:2], -1))
    k, m, n = y.shape
    remedy = "Pass fewer variables, or use rhat, which takes one at a time."
    fits(f"The covariances of {k:,} variables", 32 * k**2, remedy)
    for j, reason in enumerate(faults(y)):
        if reason:
            warn(f"multivariate_rhat is NaN: for variable {j}, {reason}.")
            return np.nan
    y = standardise(y)[0]
    means = y.mean(axis=2)
    deviations = (y - means[..., None]).reshape(k, -1)
    values, vectors = np.linalg.eigh(deviations @ deviations.T / (m * (n - 1)))
    if values[0] <= 1e-12 * values[-1]:
        warn(
            "multivariate_rhat is NaN: some variables are linear functions of the "
            "others, as with weights that sum to one. Leave those out."
        )
        return np.nan
    whitened = (vectors / np.sqrt(values)).T @ means
    largest = np.linalg.norm(whitened, 2) ** 2 / (m - 1)
    factor = 1 + 1 / (k if form == "coda" else m)
    return float(np.sqrt((n - 1) / n + factor * largest))
