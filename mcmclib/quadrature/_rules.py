"""Product rules with a fixed number of nodes (chapter 1)."""

from collections.abc import Callable, Sequence
from functools import reduce
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, cholesky, count, fits, function, numbers
from mcmclib._special import logsumexp, roots_hermitenorm
from mcmclib.kernel import State
from mcmclib.kernel._vectorized import VECTORIZED_HINT, rows_agree
from mcmclib.target import as_target

MOST_NODES = 20_000_000


class Rule:
    r"""A target replaced by probabilities on finitely many nodes.

    A rule with nodes :math:`x_i` and coefficients :math:`c_i` takes
    :math:`Z \approx \sum c_i f(x_i)` and gives node :math:`i` the probability
    :math:`c_i f(x_i) / Z`. `simpson` and `gauss_hermite` return one.

    Attributes
    ----------
    nodes : ndarray
        Shape ``(n,)`` for a scalar target, and otherwise ``(n, d)``.
    weights : ndarray
        The probabilities of the nodes.
    log_normalizer : float
        The logarithm of :math:`Z = \int f`.

    Examples
    --------
    >>> rule = simpson(lambda x: 0.0, (0, 6), nodes=3)
    >>> rule.nodes, (6 * rule.weights).round(6)
    (array([0., 3., 6.]), array([1., 4., 1.]))
    """

    def __init__(self, target: Any, nodes: Array, log_coefficients: Array) -> None:
        log_f = _log_density(target, nodes)
        self._undefined = np.isnan(log_f)
        log_f = np.where(self._undefined, -np.inf, log_f)
        if log_f.max() == -np.inf:
            raise ValueError(
                "The log density is -inf or NaN at every node. Give bounds that fit "
                "the support of the target."
            )
        log_mass = log_f - log_f.max() + log_coefficients
        log_total = logsumexp(log_mass)
        self.nodes = nodes
        self.weights = np.exp(log_mass - log_total)
        self.log_normalizer = float(log_total + log_f.max())

    def _refuse_nan(self, where: Array | bool = True) -> Self:
        if (bad := self._undefined & where).any():
            raise ValueError(
                f"The log density is nan at {self.nodes[bad.argmax()]}. Keep the "
                "bounds within the support, or return -inf outside it."
            )
        return self

    def expect(self, h: Callable[[Array], ArrayLike]) -> Array:
        """Return the expectation of `h`, which takes all nodes at once, a row each."""
        used = self.weights > 0
        values = numbers("The value of h", function("h", h)(self.nodes[used]))
        if values.shape[:1] != (used.sum(),):
            raise ValueError(
                f"h was given {used.sum()} points and returned shape {values.shape}. "
                "It must return a value for each row: write x[:, 0], not x[0]."
            )
        if not np.isfinite(values).all():
            raise ValueError("h must be finite wherever the target is positive.")
        if _mixes_rows(h, self.nodes[used]):
            raise ValueError(
                "The value of h at one point changes with the other points. It takes "
                "them all at once, a row each: write sum(axis=-1) for sum()."
            )
        return self._sum(values, used)[()]

    def _sum(self, values: Array, used: Array) -> Array:
        return np.tensordot(self.weights[used], values, axes=1)

    @property
    def mean(self) -> Array:
        """The mean of each coordinate."""
        return self.expect(lambda x: x)

    @property
    def sd(self) -> Array:
        """The standard deviation of each coordinate."""
        mean = self.mean
        return np.sqrt(self.expect(lambda x: (x - mean) ** 2))

    @property
    def cov(self) -> Array:
        """The covariance matrix."""
        fits(
            f"The products of coordinates at {len(self.nodes):,} nodes",
            2 * 8 * self.nodes.size * self.nodes[0].size,
            "Use fewer nodes, or find the entries one at a time with expect().",
        )
        mean = self.mean

        def products(x: Array) -> Array:
            centred = (x - mean).reshape(len(x), -1)
            return centred[:, :, None] * centred[:, None, :]

        return self.expect(products)

    def __repr__(self) -> str:
        return (
            f"<{type(self).__name__}: {len(self.nodes):,} nodes, "
            f"log_normalizer={self.log_normalizer:.8g}>"
        )


def simpson(target: Any, bounds: ArrayLike, nodes: int = 101) -> Rule:
    r"""Simpson's rule on a box.

    Along an axis with spacing :math:`\delta` the coefficients are
    :math:`(1, 4, 2, 4, \dots, 4, 1)\,\delta/3`, and the error is
    :math:`O(\delta^4)` for a smooth target. Mass outside the box is ignored.

    Parameters
    ----------
    target : callable, frozen distribution or Target
        The log density, up to a constant.
    bounds : array_like
        ``(low, high)`` for a scalar target, or one such pair for each coordinate.
    nodes : int
        The number of nodes on each axis, which must be odd.

    Returns
    -------
    Rule

    Examples
    --------
    >>> rule = simpson(lambda x: 2 * np.log(x), (0, 2), nodes=3)
    >>> print(round(rule.mean, 12))
    1.5
    """
    box, scalar = checked_bounds(bounds)
    if not np.isfinite(box).all():
        raise ValueError("Simpson's rule needs finite bounds; integrate() does not.")
    nodes = count("nodes", nodes, minimum=3)
    if nodes % 2 == 0:
        raise ValueError(f"nodes must be odd for Simpson's rule, not {nodes}.")
    _refuse_huge(nodes, len(box))
    pattern = np.where(np.arange(nodes) % 2, 4.0, 2.0)
    pattern[[0, -1]] = 1
    grid, log_coefficients = product(
        [np.linspace(low, high, nodes) for low, high in box],
        [np.log(pattern * (high - low) / (nodes - 1) / 3) for low, high in box],
    )
    return Rule(target, grid[:, 0] if scalar else grid, log_coefficients)._refuse_nan()


def gauss_hermite(
    target: Any, mean: ArrayLike, cov: ArrayLike, nodes: int = 15
) -> Rule:
    r"""Gauss–Hermite quadrature about a normal distribution.

    With :math:`n` nodes on each axis the rule is exact when the integrand is the
    :math:`\mathrm{N}(\text{mean}, \text{cov})` density times a polynomial of
    degree below :math:`2n`. One node at the mode gives Laplace's approximation.

    Parameters
    ----------
    target : callable, frozen distribution or Target
        The log density, up to a constant.
    mean, cov : array_like
        A normal distribution that resembles the target.
    nodes : int
        The number :math:`n` of nodes on each axis.

    Returns
    -------
    Rule

    Examples
    --------
    >>> rule = gauss_hermite(lambda x: -x**2 / 2, mean=0, cov=1, nodes=3)
    >>> print(round(rule.expect(lambda x: x**4), 12))
    3.0
    """
    centre, factor = numbers("mean", mean), cholesky("cov", cov)
    d = len(factor)
    if centre.ndim > 1 or centre.size != d or not np.isfinite(centre).all():
        raise ValueError(
            f"mean must be {d} finite number(s) to match cov, not {mean!r}."
        )
    nodes = count("nodes", nodes)
    _refuse_huge(nodes, d)
    z, coefficients = roots_hermitenorm(nodes)
    z, coefficients = z[coefficients > 0], coefficients[coefficients > 0]
    standard, log_coefficients = product([z] * d, [np.log(coefficients) + z**2 / 2] * d)
    grid = (centre + standard @ factor.T).reshape(-1, *centre.shape)
    log_volume = np.log(np.diag(factor)).sum()
    return Rule(target, grid, log_coefficients + log_volume)._refuse_nan()


def checked_bounds(bounds: ArrayLike) -> tuple[Array, bool]:
    """Return a (low, high) row for each axis, and whether a point is a scalar."""
    box = numbers("bounds", bounds)
    if box.ndim not in (1, 2) or box.shape[-1] != 2 or box.size == 0:
        raise ValueError(
            f"bounds must be (low, high) or a list of such pairs, not {bounds!r}."
        )
    box = np.where(
        np.equal(np.array(bounds, object), np.array(None)), [-np.inf, np.inf], box
    )
    if not (box[..., 0] < box[..., 1]).all():
        raise ValueError(f"bounds must have low < high, not {bounds!r}.")
    return np.atleast_2d(box), box.ndim == 1


def product(
    nodes: Sequence[Array], log_coefficients: Sequence[Array]
) -> tuple[Array, Array]:
    """Combine a rule for each axis into a rule for the whole space."""
    grid = np.stack(np.meshgrid(*nodes, indexing="ij", copy=False), axis=-1)
    return grid.reshape(-1, len(nodes)), reduce(np.add.outer, log_coefficients).ravel()


@np.errstate(all="ignore")  # far nodes may overflow on the way to -inf
def _log_density(target: Any, nodes: Array) -> Array:
    target = as_target(target)
    if target.discrete:
        raise ValueError("The target is discrete: sum over its values instead.")
    if target.constraints:
        raise ValueError(
            "Quadrature covers a box, so it cannot honour the target's constraints. "
            "Write the density, with its Jacobian, in variables that each have their "
            "own range, or use mcmclib.sample."
        )
    try:
        log_f = target.log_density_at(nodes)
    except OverflowError as error:
        raise ValueError(
            "The log density overflowed at a node far in the tails. Write it with "
            "NumPy's functions, not the math module's, or give finite bounds."
        ) from error
    if target.vectorized and _mixes_rows(target.log_density_at, nodes):
        raise ValueError(
            "The log density of one node changes with the other nodes. "
            + VECTORIZED_HINT
        )
    return log_f


def _mixes_rows(f: Callable[[Any], ArrayLike], nodes: Array) -> bool:
    """Tell whether a few central nodes get other values together than one at a time."""
    rows = np.unique(len(nodes) * np.array([7, 8, 10]) // 17)
    probe = State({"x": nodes[rows]}, plain=True)
    try:
        return not rows_agree(lambda s: np.array(f(s.point), float, ndmin=1), probe)
    except (IndexError, ValueError):  # It uses an array made for all the nodes.
        return False


def _refuse_huge(nodes: int, dimension: int) -> None:
    if nodes**dimension > MOST_NODES:
        raise ValueError(
            f"The grid would have {nodes}^{dimension} nodes, and the limit is "
            f"{MOST_NODES:,}. Use fewer nodes, or simulate."
        )
    fits(
        f"{nodes}^{dimension} nodes",
        4 * 8 * nodes**dimension * dimension,
        "Use fewer nodes, or simulate.",
    )
