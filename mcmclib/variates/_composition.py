"""Laws built from simpler draws: normal, gamma, Dirichlet and t (chapter 2)."""

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, cholesky, positive
from mcmclib.variates._common import Size, draw_shape, finite

TINY = np.finfo(float).tiny


def multivariate_normal(
    mean: ArrayLike, cov: ArrayLike, size: Size = None, *, rng: Seed = None
) -> Array:
    r"""Draw :math:`\mu + LZ`, with :math:`LL^\top = \Sigma` and standard normal Z.

    Parameters
    ----------
    mean : array_like, shape (..., d)
        The mean, or one mean in each row.
    cov : array_like, shape (d, d)
        A positive definite covariance matrix.
    size : int or tuple of int, optional
        How many vectors to draw. By default, one for each row of `mean`.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray, shape (*size, d)
        The draws.

    Examples
    --------
    >>> x = multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], 10_000, rng=1)
    >>> print(np.corrcoef(x.T)[0, 1].round(1))
    0.8
    """
    mean, noise = _mean_and_noise(mean, cov, size, np.random.default_rng(rng))
    return mean + noise


def student_t(
    df: float, mean: ArrayLike, cov: ArrayLike, size: Size = None, *, rng: Seed = None
) -> Array:
    r"""Draw from :math:`t_\nu(\mu, \Sigma)`, as a gamma mixture of normals.

    First :math:`W \sim \mathrm{Gamma}(\nu/2, \nu/2)`, and then
    :math:`X \mid W \sim \mathrm{N}(\mu, \Sigma / W)`.

    Parameters
    ----------
    df : float
        The degrees of freedom, :math:`\nu`.
    mean : array_like, shape (..., d)
        The centre. A number gives draws of one variable, with no last axis.
    cov : array_like, shape (d, d)
        The covariance :math:`\Sigma` of the normal that is mixed. That of the
        draws is :math:`\nu \Sigma / (\nu - 2)` when :math:`\nu > 2`.
    size : int or tuple of int, optional
        How many vectors to draw. By default, one for each row of `mean`.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray, shape (*size, d)
        The draws.

    Examples
    --------
    >>> student_t(4, [0, 0], np.eye(2), size=5, rng=1).shape
    (5, 2)
    """
    nu = positive("df", df)
    if nu.ndim:
        raise ValueError(f"df must be one number, not an array of shape {nu.shape}.")
    rng = np.random.default_rng(rng)
    mean, noise = _mean_and_noise(mean, cov, size, rng)
    one_each = (*noise.shape[:-1], 1) if mean.ndim else noise.shape
    log_precision = gamma(nu / 2, nu / 2, one_each, log=True, rng=rng)
    return mean + noise * np.exp(-log_precision / 2)


def _mean_and_noise(
    mean: ArrayLike, cov: ArrayLike, size: Size, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return the checked mean, and centred normal draws to add to it."""
    mean, factor = finite("mean", mean), cholesky("cov", cov)
    d = mean.shape[-1] if mean.ndim else 1
    if d != len(factor):
        raise ValueError(
            f"mean has length {d}, so cov must be {d} by {d}, not {factor.shape}."
        )
    shape = draw_shape(size, d, mean=mean.shape[:-1])
    noise = rng.standard_normal((*shape, d)) @ factor.T
    return mean, noise if mean.ndim else noise[..., 0]


def gamma(
    shape: ArrayLike,
    rate: ArrayLike = 1.0,
    size: Size = None,
    *,
    log: bool = False,
    rng: Seed = None,
) -> Array:
    r"""Draw from the gamma law, or draw its logarithm, for any positive shape.

    If :math:`G \sim \mathrm{Gamma}(a + 1, 1)` and :math:`E \sim \mathrm{Exp}(1)`
    are independent, :math:`\log G - E/a` is the log of a
    :math:`\mathrm{Gamma}(a, 1)` variable, and is computed without underflow.

    Parameters
    ----------
    shape, rate : array_like
        Positive parameters. The mean is ``shape / rate``.
    size : int or tuple of int, optional
        Shape of the result. By default, the broadcast shape of the parameters.
    log : bool
        Return logarithms. Use this when `shape` is below about 0.05: at 1e-4,
        93% of the law lies below the smallest normal float, 2.2e-308.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray
        The logs of the draws, or the draws rounded up to at least 2.2e-308.

    Examples
    --------
    >>> log_x = gamma(1e-4, size=1000, log=True, rng=1)
    >>> print(np.isfinite(log_x).all(), log_x.mean() < -5000)
    True True
    """
    a, b = positive("shape", shape), positive("rate", rate)
    size = draw_shape(size, shape=a.shape, rate=b.shape)
    rng = np.random.default_rng(rng)
    boosted = rng.standard_gamma(a + 1, size)
    log_x = np.log(boosted) - rng.standard_exponential(size) / a - np.log(b)
    return log_x if log else np.maximum(np.exp(log_x), TINY)


def dirichlet(
    shape: ArrayLike, size: Size = None, *, log: bool = False, rng: Seed = None
) -> Array:
    r"""Draw Dirichlet proportions, by normalising gammas on the log scale.

    With independent :math:`G_k \sim \mathrm{Gamma}(a_k, 1)`, the draw is
    :math:`(G_1, \dots, G_K) / \sum_k G_k`.

    Parameters
    ----------
    shape : array_like, shape (..., K)
        The positive parameters :math:`a_k`. Each row is a law.
    size : int or tuple of int, optional
        How many vectors to draw. By default, one for each row.
    log : bool
        Return the logarithms of the proportions, which never underflow.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    numpy.ndarray, shape (*size, K)
        The logs, or proportions of at least 2.2e-308 that sum to one.

    Examples
    --------
    >>> print(dirichlet([1e-4, 1e-4, 1e-4], rng=1).sum())
    1.0
    """
    a = positive("shape", shape)
    if a.ndim == 0 or a.shape[-1] == 0:
        raise ValueError("shape must have an entry for each category, as in [1, 1].")
    full = (*draw_shape(size, shape=a.shape[:-1]), a.shape[-1])
    log_g = gamma(a, size=full, log=True, rng=rng)
    log_g -= log_g.max(axis=-1, keepdims=True)
    log_p = log_g - np.log(np.exp(log_g).sum(axis=-1, keepdims=True))
    return log_p if log else np.maximum(np.exp(log_p), TINY)
