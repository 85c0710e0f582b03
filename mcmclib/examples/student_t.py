"""Regression with Student-t errors, as a scale mixture of normals (chapter 10).

Examples
--------
Darwin's two negative differences get the smallest weights:

>>> import mcmclib as mc
>>> from mcmclib.examples.normal import maize
>>> model = Model(maize, df=3)
>>> draws = mc.sample(model.gibbs(), model.init, rng=1)
>>> print(maize[draws["weights"].mean(axis=(0, 1)).argsort()[:2]])
[-67. -48.]
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, fits, positive
from mcmclib.examples._exact import Exact, in_pieces, mixed, nodes
from mcmclib.examples._linear import LinearModel
from mcmclib.kernel import Blocks
from mcmclib.kernels import Gibbs
from mcmclib.target import Target

__all__ = ["Model"]


class Model(LinearModel):
    r"""The regression :math:`y_i \sim t_\nu(x_i^\top \beta, \sigma^2)`.

    Equivalently :math:`y_i \sim \mathrm{N}(x_i^\top \beta, \sigma^2/w_i)` with latent
    weights :math:`w_i \sim \mathrm{Gamma}(\nu/2, \nu/2)`. The blocks are ``"beta"``,
    ``"sigma2"`` and ``"weights"``; to leave the last out of the draws, pass
    ``keep=["beta", "sigma2"]`` to `sample`.

    Parameters
    ----------
    y, X, prior_mean, prior_cov, shape, rate, intercept
        As in `mcmclib.examples.regression.Model`.
    df : float
        The degrees of freedom :math:`\nu`.

    Attributes
    ----------
    y, X, names
        As in `mcmclib.examples.regression.Model`.

    Notes
    -----
    With ``rate=0`` the posterior is improper if :math:`s` of the :math:`n` cases lie
    exactly on one regression plane and :math:`s - k \ge \nu (n - s)`, for :math:`k`
    coefficients. Heavily rounded data can do this. A chain whose scale collapses
    raises an error; a positive `rate` removes the danger.

    Examples
    --------
    >>> model = Model([9.8, 10.1, 10.0, 9.9, 10.2, 10.0, 9.7, 10.3, 25.0], df=2)
    >>> print(model.exact().mean["beta"].round(1))
    [10.]
    """

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        df: float = 4.0,
        prior_mean: ArrayLike = 0.0,
        prior_cov: ArrayLike | None = None,
        shape: float = 0.0,
        rate: float = 0.0,
        intercept: bool = True,
    ) -> None:
        super().__init__(y, X, prior_mean, prior_cov, shape, rate, intercept)
        self._df = float(positive("df", df))
        k = len(self.names)
        #: Its cross product is the prior precision.
        self._root = (
            np.zeros((k, k)) if self._factor is None else np.linalg.inv(self._factor)
        )

    @property
    def init(self) -> dict[str, Any]:
        """A start for the sampler, at the least-squares fit with weights of one."""
        return super().init | {"weights": np.ones(len(self.y))}

    def _errors(self, size: tuple[int, ...], rng: np.random.Generator) -> Array:
        return rng.standard_t(self._df, size)

    def _squares(self, beta: Array) -> Array:
        return (self.y - beta @ self.X.T) ** 2

    def gibbs(self) -> Gibbs:
        r"""The sampler that adds the weights to the two blocks of a regression.

        With residuals :math:`e_i`, the weights have the full conditionals
        :math:`\mathrm{Gamma}((\nu + 1)/2, (\nu + e_i^2/\sigma^2)/2)`.
        """
        n, k = self.X.shape
        fits(
            f"The products of {k:,} regressors in {n:,} cases",
            8 * n * k**2,
            "Use fewer regressors, or sample target with NUTS.",
        )
        # In these coordinates the normal equations are well conditioned.
        stack = np.vstack([self.X / np.sqrt(self._spread), self._root])
        basis = np.linalg.inv(np.linalg.qr(stack, mode="r"))
        Z, root = self.X @ basis, self._root @ basis
        outer = (Z[:, :, None] * Z[:, None, :]).reshape(n, -1)
        inner = Z * (self.y - self.X @ self._fit)[:, None]
        prior_shift = root.T @ self._root @ (self._mean - self._fit)

        def draw_weights(p: Blocks, rng: np.random.Generator) -> Array:
            rate = (self._df + self._squares(p["beta"]) / p["sigma2"][:, None]) / 2
            return rng.standard_gamma((self._df + 1) / 2, rate.shape) / rate

        def draw_beta(p: Blocks, rng: np.random.Generator) -> Array:
            w = p["weights"] / p["sigma2"][:, None]
            precision = (w @ outer).reshape(-1, k, k) + root.T @ root
            noise = np.linalg.cholesky(precision) @ rng.standard_normal((len(w), k, 1))
            shift = (w @ inner + prior_shift)[..., None] + noise
            return self._fit + np.linalg.solve(precision, shift)[..., 0] @ basis.T

        def draw_sigma2(p: Blocks, rng: np.random.Generator) -> Array:
            squares = np.einsum("ij,ij->i", p["weights"], self._squares(p["beta"]))
            if not self._rate and squares.min() < 1e-24 * self._spread:
                raise ValueError(
                    "The error scale has collapsed to zero: so many cases lie exactly "
                    "on one plane that the posterior is improper. Give a positive rate."
                )
            rate = self._rate + squares / 2
            return rate / rng.standard_gamma(self._shape + n / 2, rate.shape)

        updates = {"weights": draw_weights, "beta": draw_beta, "sigma2": draw_sigma2}
        return Gibbs(updates, vectorized=True)

    def _log_posterior(self, x: Array) -> Array:
        beta, log_sigma2 = x[:, :-1], x[:, -1]
        precision = np.exp(np.minimum(-log_sigma2, 700))
        terms = np.log1p(self._squares(beta) * precision[:, None] / self._df)
        prior = np.sum(((beta - self._mean) @ self._root.T) ** 2, axis=1) / 2
        scale = (self._shape + len(self.y) / 2) * log_sigma2 + self._rate * precision
        return -(self._df + 1) / 2 * terms.sum(axis=1) - prior - scale

    @property
    def target(self) -> Target:
        r"""The posterior of the array :math:`(\beta, \log \sigma^2)`."""
        return in_pieces(self._log_posterior, len(self.y))

    def exact(self) -> Exact:
        """Posterior means and standard deviations of ``"beta"`` and ``"sigma2"``.

        They come from a quadrature of `target`, so there may be at most two
        coefficients.
        """
        self._check_moments()
        x, weights = nodes(self.target, np.append(self._fit, np.log(self._spread)))
        return mixed(weights, beta=(x[:, :-1], 0), sigma2=(np.exp(x[:, -1]), 0))
