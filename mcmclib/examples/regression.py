r"""Linear regression with normal errors, by Gibbs sampling (chapter 7).

Examples
--------
The growth of consumption on the growth of income, in the United States:

>>> import mcmclib as mc
>>> growth = {name: np.diff(np.log(macro[name])) for name in ("realcons", "realdpi")}
>>> model = Model(growth["realcons"], {"income": growth["realdpi"]})
>>> draws = mc.sample(model.gibbs(), model.init, rng=1)
>>> print(model.names[1], f"{draws['beta'][..., 1].mean():.2f}")
income 0.34
>>> model.predict(draws, {"income": [0.0, 0.01]}, rng=1).shape
(4, 1000, 2)
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed
from mcmclib.examples._data import load
from mcmclib.examples._exact import Exact, draw_count, mixed
from mcmclib.examples._linear import LinearModel
from mcmclib.kernel import Blocks
from mcmclib.kernels import Gibbs
from mcmclib.quadrature import integrate
from mcmclib.target import Target

__all__ = ["Model", "macro", "simulate"]

#: Quarterly US series from 1959 to 2009, as a dict of the columns ``year``,
#: ``quarter``, ``realgdp``, ``realcons``, ``realdpi`` and ``unemp``.
macro = load("macro")


def simulate(size: int = 1000, *, rng: Seed = None) -> tuple[Array, Array]:
    r"""Return `y` and `X` for :math:`y = 1.5 - 3.5 x_1 + 2 x_2 + e`.

    The regressors and the error are independent and normal, with mean zero and
    standard deviations 2, 3 and 1.

    Examples
    --------
    >>> print(Model(*simulate(100_000, rng=1)).exact().mean["beta"].round(1))
    [ 1.5 -3.5  2. ]
    """
    rng = np.random.default_rng(rng)
    X = rng.normal(0, [2, 3], (draw_count(size, 2), 2))
    return rng.normal(1.5 + X @ [-3.5, 2], 1), X


class Model(LinearModel):
    r"""The regression :math:`y \sim \mathrm{N}(X\beta, \sigma^2 I)`.

    A priori :math:`\beta \sim \mathrm{N}(\beta_0, B_0)` and
    :math:`\sigma^2 \sim \mathrm{IG}(a, b)`, independently. The default is the
    improper prior :math:`1/\sigma^2`. The blocks are ``"beta"`` and ``"sigma2"``.

    Parameters
    ----------
    y : array_like or data frame column
        The response.
    X : array_like, dict of columns or data frame, optional
        The regressors, with a row for each case.
    prior_mean : float or array_like
        :math:`\beta_0`, with the intercept first.
    prior_cov : float or array_like, optional
        :math:`B_0`: one variance, a variance for each coefficient, or a matrix.
        Without it the prior on :math:`\beta` is flat.
    shape, rate : float
        :math:`a` and :math:`b`.
    intercept : bool
        Whether to put a column of ones before `X`.

    Attributes
    ----------
    y, X : ndarray
        The data, with the column of ones if there is one.
    names : list of str
        The name of each coefficient.

    Raises
    ------
    ValueError
        If a value is missing, or the posterior is improper because columns are
        collinear or the fit is exact.

    Examples
    --------
    >>> model = Model([1, 3, 2, 5, 4, 7, 6], {"day": range(7)})
    >>> model.names, model.exact().mean["beta"].round(3)
    (['intercept', 'day'], array([1.321, 0.893]))
    """

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        prior_mean: ArrayLike = 0.0,
        prior_cov: ArrayLike | None = None,
        shape: float = 0.0,
        rate: float = 0.0,
        intercept: bool = True,
    ) -> None:
        super().__init__(y, X, prior_mean, prior_cov, shape, rate, intercept)
        # With beta = prior_mean + basis @ g, the prior precision of g is p I and the
        # sum of squares is floor + sum((c - s g)^2). The g_j are then independent
        # given sigma^2, and a sweep neither reads the data nor factorises a matrix.
        k = len(self.names)
        table = np.column_stack([self.X, self.y - self.X @ self._mean])
        padded = np.vstack([table, np.zeros((k + 1, k + 1))])  # in case n <= k
        R = np.asarray(np.linalg.qr(padded, mode="r"))
        self._R, self._r, self._floor = R[:k, :k], R[:k, k], R[k, k] ** 2
        if self._factor is None:
            self._p, self._s, self._c = 0.0, np.ones(k), self._r
            self._basis = np.linalg.inv(self._R)
        else:
            U, s, Vt = np.linalg.svd(self._R @ self._factor)
            self._p, self._s, self._c = 1.0, s, self._r @ U
            self._basis = self._factor @ Vt.T

    def _given(self, sigma2: Array) -> tuple[Array, Array]:
        """Return the mean and variance of g, a row for each error variance."""
        total = self._s**2 + self._p * sigma2[:, None]
        return self._s * self._c / total, sigma2[:, None] / total

    def gibbs(self) -> Gibbs:
        r"""The two-block sampler.

        With :math:`B_1^{-1} = B_0^{-1} + X^\top X/\sigma^2`, the full conditionals are
        :math:`\mathrm{N}(B_1 (B_0^{-1} \beta_0 + X^\top y/\sigma^2), B_1)` and
        :math:`\mathrm{IG}(a + n/2, b + \lVert y - X\beta \rVert^2/2)`.
        """

        def draw_beta(p: Blocks, rng: np.random.Generator) -> Array:
            mean, variance = self._given(p["sigma2"])
            g = mean + np.sqrt(variance) * rng.standard_normal(mean.shape)
            return self._mean + g @ self._basis.T

        def draw_sigma2(p: Blocks, rng: np.random.Generator) -> Array:
            gap = self._r - (p["beta"] - self._mean) @ self._R.T
            rate = self._rate + (self._floor + np.einsum("ij,ij->i", gap, gap)) / 2
            return rate / rng.standard_gamma(self._shape + len(self.y) / 2, rate.shape)

        return Gibbs({"beta": draw_beta, "sigma2": draw_sigma2}, vectorized=True)

    def _log_marginal(self, log_sigma2: Array) -> Array:
        sigma2 = np.exp(log_sigma2)
        total = self._s**2 + self._p * sigma2[:, None]
        terms = np.log(total) + self._p * self._c**2 / total
        power = self._shape + (len(self.y) - len(self.names)) / 2
        rate = self._rate + self._floor / 2
        return -power * log_sigma2 - rate / sigma2 - terms.sum(axis=1) / 2

    def exact(self) -> Exact:
        r"""Posterior means and standard deviations, as the dicts ``mean`` and ``sd``.

        The coefficients integrate out, which leaves a quadrature over
        :math:`\log \sigma^2` however many there are.
        """
        self._check_moments()
        centre = np.log(self._spread)
        target = Target(lambda u: self._log_marginal(centre + u), vectorized=True)
        rule = integrate(target, (-100, 100))
        sigma2 = np.exp(centre + rule.nodes)
        mean, variance = self._given(sigma2)
        beta = self._mean + mean @ self._basis.T, variance @ self._basis.T**2
        return mixed(rule.weights, beta=beta, sigma2=(sigma2, 0))
