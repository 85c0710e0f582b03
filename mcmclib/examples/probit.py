"""Probit regression by data augmentation and parameter expansion (chapter 10).

Examples
--------
>>> import mcmclib as mc
>>> model = budworms()
>>> draws = mc.sample(model.gibbs("marginal"), model.init, chains=20, rng=1)
>>> print(draws["beta"].mean(axis=(0, 1)).round(1))
[0.2 0.8]
>>> print(doses[-1], killed[-1], len(mroz["inlf"]))
32.0 20.0 753
"""

from collections.abc import Sequence
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import log_ndtr

from mcmclib._arguments import Array, one_of, positive
from mcmclib.examples._columns import INTERCEPT, check_rank, design, prior_factor
from mcmclib.examples._data import load
from mcmclib.examples._exact import Exact, in_pieces, mixed, nodes
from mcmclib.kernel import Kernel, Record, State
from mcmclib.target import Target
from mcmclib.variates import truncated_normal

__all__ = ["Model", "budworms", "doses", "killed", "labour_force", "mroz"]

Expansion: TypeAlias = Literal["conditional", "collapsed", "marginal"] | None

_table = load("budworms")
#: The six doses of insecticide given to tobacco budworms.
doses = _table["dose"]
#: How many of twenty moths each dose killed.
killed = _table["killed"]
#: Mroz's 753 married women, as a dict of the columns ``inlf`` (in the labour
#: force), ``nwifeinc``, ``educ``, ``exper``, ``age``, ``kidslt6`` and ``kidsge6``.
mroz = load("mroz")


def _separated(rows: Array) -> bool:
    """Tell whether some b other than 0 has rows @ b >= 0, by linear programming."""
    from scipy.optimize import linprog  # slow to import

    Q = np.linalg.qr(rows)[0] * np.sqrt(len(rows))
    best = linprog(-Q.sum(axis=0), A_ub=-Q, b_ub=np.zeros(len(Q)), bounds=(-1, 1))
    # Scaled to the edge of the box, a solution has sum(Q @ b) >= |Q @ b| >= 1.
    return bool(best.fun < -0.5)


def _check_overlap(rows: Array, names: Sequence[str]) -> None:
    if not _separated(rows):
        return
    needed = list(range(len(names)))
    for j in reversed(range(len(names))):
        rest = [i for i in needed if i != j]
        if rest and _separated(rows[:, rest]):
            needed = rest
    culprits = [names[j] for j in needed if names[j] != INTERCEPT]
    cause = (
        f"a threshold on {' and '.join(map(repr, culprits))}"
        f"{' combined' * (len(culprits) > 1)} has no 0 on one side, no 1 on the other"
        if culprits
        else "y takes only one value"
    )
    raise ValueError(
        f"The data are separated: {cause}. The likelihood does not fall as the "
        "coefficients grow in that direction, so under a flat prior the posterior is "
        "improper. Give a proper prior with prior_cov."
    )


class _Augmentation(Kernel):
    """One sweep: the latent variables, a change of scale if any, the coefficients."""

    def __init__(
        self, rows: Array, Q: Array, R: Array, expansion: Expansion, shape: float
    ) -> None:
        self._rows, self._Q, self._R = rows, Q, R
        self._basis = np.linalg.inv(R)
        self._expansion, self._shape = expansion, shape

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        beta, k = state.blocks.get("beta"), len(self._R)
        if beta is None or beta.shape[1:] != (k,) or not np.isfinite(beta).all():
            raise ValueError(f'init must be {{"beta": {k} numbers}}, like model.init.')
        if self._expansion in ("conditional", "collapsed"):
            state = state.hiding({self: rng.standard_gamma(self._shape, state.chains)})
        return state

    def _latents(self, beta: Array, rng: np.random.Generator) -> Array:
        """Draw the latent variables, each multiplied by the sign that it must have."""
        mean = beta @ self._rows.T
        z = rng.standard_normal(mean.shape)
        z += mean
        # One round of rejection settles most of them, and is cheaper than inversion.
        again = np.flatnonzero(z < 0)
        z.reshape(-1)[again] = truncated_normal(0, np.inf, mean.take(again), rng=rng)
        return z

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        beta = state.blocks["beta"]
        z = self._latents(beta, rng)
        fit = z @ self._Q  # R times the conditional mean of beta
        if self._expansion is not None:
            shape = self._shape + z.shape[1] / 2
            squares = np.einsum("ij,ij->i", z, z) - np.einsum("ij,ij->i", fit, fit)
            if self._expansion == "conditional":
                shape += len(self._R) / 2
                squares += np.sum((fit - beta @ self._R.T) ** 2, axis=1)
            # `precision` is 1 / sigma^2, and `ratio` its new value over its old.
            if self._expansion == "marginal":
                precision = rng.standard_gamma(self._shape, len(z))
            else:
                precision = state.hidden[self]
            ratio = rng.standard_gamma(shape, len(z)) / (precision + squares / 2)
            if self._expansion != "marginal":
                state = state.hiding({self: precision * ratio})
            fit *= np.sqrt(ratio)[:, None]
        beta = (fit + rng.standard_normal(fit.shape)) @ self._basis.T
        return state.moved({"beta": beta}), Record({})


class Model:
    r"""The binary regression :math:`\Pr(y_i = 1) = \Phi(x_i^\top \beta)`.

    The prior is flat or :math:`\mathrm{N}(0, B_0)`. The one block is ``"beta"``.

    Parameters
    ----------
    y : array_like or data frame column
        The response, as 0 and 1 or as booleans.
    X, prior_cov, intercept
        As in `mcmclib.examples.regression.Model`.

    Attributes
    ----------
    y, X : ndarray
        The data, with the column of ones if there is one.
    names : list of str
        The name of each coefficient.

    Raises
    ------
    ValueError
        If a value is missing, or the prior is flat and the posterior improper
        because the columns are collinear or separate the two responses.

    Examples
    --------
    >>> Model([0, 0, 1, 1], {"dose": [1, 2, 3, 4]})
    Traceback (most recent call last):
    ValueError: The data are separated: a threshold on 'dose' has no 0 on one side...
    """

    def __init__(
        self,
        y: Any,
        X: Any = None,
        *,
        prior_cov: ArrayLike | None = None,
        intercept: bool = True,
    ) -> None:
        self.y, self.X, self.names = design(y, X, intercept)
        if (other := np.setdiff1d(self.y, (0, 1))).size:
            raise ValueError(
                f"y must hold only 0 and 1, but has {other[0]:g}. "
                "Recode it, and give grouped data a row for each trial."
            )
        factor = prior_factor(prior_cov, self.names)
        check_rank(self.X, self.names, flat=factor is None, stacklevel=3)
        # With these signs the likelihood is the product of Phi(rows @ beta).
        self._rows = (2 * self.y - 1)[:, None] * self.X
        self._distinct, self._counts = np.unique(self._rows, axis=0, return_counts=True)
        if factor is None:
            _check_overlap(self._distinct, self.names)
        #: Its cross product is the prior precision.
        self._root = self.X[:0] if factor is None else np.linalg.inv(factor)

    @property
    def init(self) -> dict[str, Any]:
        """A start for the sampler, with every coefficient zero."""
        return {"beta": np.zeros(len(self.names))}

    def gibbs(self, expansion: Expansion = None, *, shape: float = 1.0) -> Kernel:
        r"""The sampler that alternates latent variables and coefficients.

        It draws :math:`z_i \sim \mathrm{N}(x_i^\top \beta, 1)`, positive exactly when
        :math:`y_i = 1`, and then :math:`\beta` as in a regression of :math:`z` on
        :math:`X`. Parameter expansion multiplies both by a scale :math:`\sigma` that
        the data do not identify. The draws are always of the identified
        :math:`\beta`; neither :math:`z` nor :math:`\sigma` is stored.

        Parameters
        ----------
        expansion : {None, "conditional", "collapsed", "marginal"}
            How :math:`\sigma` is updated: not at all; from its full conditional;
            with the coefficients integrated out; or likewise, after a fresh draw
            from its prior that precedes the latent variables. Prefer the last: the
            other two remember the scale, and can be slow to forget a poor start.
        shape : float
            :math:`a` in the working prior :math:`\sigma^2 \sim \mathrm{IG}(a, 1)`. It
            does not change the posterior. A small value lets the scale move freely.
        """
        one_of("expansion", expansion, None, "conditional", "collapsed", "marginal")
        Q, R = np.linalg.qr(np.vstack([self._rows, self._root]))
        shape = float(positive("shape", shape))
        return _Augmentation(self._rows, Q[: len(self.y)], R, expansion, shape)

    def _log_posterior(self, beta: Array) -> Array:
        prior = np.sum((beta @ self._root.T) ** 2, axis=1) / 2
        return log_ndtr(beta @ self._distinct.T) @ self._counts - prior

    @property
    def target(self) -> Target:
        r"""The posterior of the plain array :math:`\beta`."""
        return in_pieces(self._log_posterior, len(self._counts))

    def exact(self) -> Exact:
        """Posterior means and standard deviations, as the dicts ``mean`` and ``sd``.

        They come from a quadrature of `target`, so there may be at most three
        coefficients.
        """
        beta, weights = nodes(self.target, self.init["beta"])
        return mixed(weights, beta=(beta, 0))


def budworms() -> Model:
    r"""The 120 moths, with the centred :math:`\log_2` dose as regressor.

    Examples
    --------
    >>> print(budworms().exact().mean["beta"].round(5))
    [0.20174 0.75352]
    """
    x, exposed = np.log2(doses), _table["exposed"].astype(int)
    y = np.concatenate([np.arange(n) < k for n, k in zip(exposed, killed, strict=True)])
    return Model(y, {"log2_dose": np.repeat(x - x.mean(), exposed)})


def labour_force() -> Model:
    """Whether each of Mroz's women worked, on the other columns and experience squared.

    Examples
    --------
    >>> labour_force().X.shape
    (753, 8)
    """
    X = {name: values for name, values in mroz.items() if name != "inlf"}
    return Model(mroz["inlf"], X | {"expersq": mroz["exper"] ** 2})
