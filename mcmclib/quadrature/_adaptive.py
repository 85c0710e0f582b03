"""Quadrature that places its own nodes and checks its own error (chapter 1)."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, numbers, positive
from mcmclib.quadrature._axis import Axis
from mcmclib.quadrature._rules import Rule, checked_bounds, product
from mcmclib.target import as_target

# Nodes on each axis, by dimension: the first size finds the mass, the rest refine.
SIZES = {1: (1025, 4097, 16385), 2: (65, 129, 257, 513, 1025), 3: (33, 65, 97, 161)}
MOST_SEARCHES = 150


class Integral(Rule):
    """A `Rule` made by `integrate`, with an error estimate and marginals.

    Attributes
    ----------
    error : float
        A cautious estimate of the error in ``log_normalizer``: what changes when
        every other node of an axis is dropped, and the mass at the edge of the grid.

    Examples
    --------
    >>> normal = integrate(lambda x: -(x**2) / 2, (-np.inf, np.inf))
    >>> print(f"{normal.quantile(0.975):.4f}", normal.error < 1e-8)
    1.9600 True
    >>> print(f"{normal.pdf(0.0):.4f}")
    0.3989
    """

    def __init__(
        self,
        target: Any,
        axes: Sequence[Axis],
        size: int,
        scalar: bool,
        tolerance: float,
    ) -> None:
        self._axes, self._tolerance = axes, tolerance
        self._grids = [axis.grid(size) for axis in axes]
        xs, log_coefficients = [], []
        for axis, t in zip(axes, self._grids, strict=True):
            x, log_slope = axis.to_x(t)
            xs.append(x)
            log_coefficients.append(log_slope + np.log(t[1] - t[0]))
        nodes, combined = product(xs, log_coefficients)
        super().__init__(target, nodes[:, 0] if scalar else nodes, combined)
        self._shape = (size,) * len(axes)
        self.error = self._error(self.weights)

    def _margins(self, terms: Array) -> list[Array]:
        cube = terms.reshape(self._shape)
        every = set(range(cube.ndim))
        return [cube.sum(axis=tuple(every - {j})) for j in range(cube.ndim)]

    def _beside_mass(self) -> Array:
        """Mark the nodes at which NaN cannot be put down to overflow in a far tail."""
        from scipy.ndimage import binary_dilation  # slow to import

        return binary_dilation(self.weights.reshape(self._shape) > 1e-14).ravel()

    def _at_edge(self, terms: Array) -> float:
        pairs = zip(self._margins(terms), self._grids, strict=True)
        return max((abs(m[0]) + abs(m[-1])) / (t[1] - t[0]) for m, t in pairs)

    def _error(self, terms: Array) -> float:
        # The last of these alternates like a chessboard, and so catches a ridge along
        # a diagonal, which no single axis can see.
        sums = [*self._margins(terms), terms]
        change = max(abs(s[::2].sum() - s[1::2].sum()) for s in sums)
        return float(change + self._at_edge(terms))

    def _sum(self, values: Array, used: Array) -> Array:
        terms = np.zeros_like(self.weights)
        for column in values.reshape(len(values), -1).T:
            terms[used] = self.weights[used] * column
            error, size = self._error(terms), np.abs(terms).sum()
            if error > 1000 * max(self._tolerance, self.error) * size:
                warnings.warn(
                    f"This expectation may be wrong by a fraction {error / size:.1g}: "
                    "h is not smooth, or has no finite mean. For a probability, use "
                    "cdf() or integrate over the region.",
                    stacklevel=3,
                )
                break
        return super()._sum(values, used)

    def _marginal(self, index: int) -> tuple[Axis, Array, Any]:
        """Return a coordinate's axis, its grid in t, and the density of t."""
        from scipy.interpolate import make_interp_spline  # slow to import

        if count("index", index, minimum=0) >= len(self._axes):
            raise ValueError(f"index must be below {len(self._axes)}, not {index}.")
        t, mass = self._grids[index], self._margins(self.weights)[index]
        return self._axes[index], t, make_interp_spline(t, mass / (t[1] - t[0]), k=7)

    def pdf(self, x: ArrayLike, *, index: int = 0) -> Array:
        """Return the marginal density of coordinate `index`; zero on a bound."""
        axis, grid, density = self._marginal(index)
        t = axis.to_t(numbers("x", x))
        inside = np.clip(t, grid[0], grid[-1])
        value = np.maximum(density(inside), 0) * np.exp(-axis.to_x(inside)[1])
        return value * (t == inside)

    def cdf(self, x: ArrayLike, *, index: int = 0) -> Array:
        """Return the marginal distribution function of coordinate `index`."""
        axis, grid, density = self._marginal(index)
        t = np.clip(axis.to_t(numbers("x", x)), grid[0], grid[-1])
        area = density.antiderivative()
        return np.clip(area(t) / area(grid[-1]), 0, 1)

    def quantile(self, p: ArrayLike, *, index: int = 0) -> Array:
        """Return marginal quantiles of coordinate `index`."""
        level = numbers("p", p)
        if not ((level > 0) & (level < 1)).all():
            raise ValueError(f"p must lie strictly between 0 and 1, not {p!r}.")
        axis, grid, density = self._marginal(index)
        area = density.antiderivative()
        t, step = np.full(level.shape, grid[0]), grid[-1] - grid[0]
        for _ in range(52):  # bisection, one binary digit at a time
            step /= 2
            t = t + step * (area(t + step) < level * area(grid[-1]))
        return axis.to_x(t)[0][()]


def integrate(target: Any, bounds: ArrayLike, *, tolerance: float = 1e-8) -> Integral:
    r"""Find a target's normalising constant, expectations and marginals.

    Each axis is mapped to the real line and stretched by :math:`\sinh` about the
    bulk of the target. The trapezoidal rule, whose error on such a smooth and fast
    decaying integrand falls exponentially, is then refined until it meets `tolerance`.
    All sums are scaled, so the log density may be as large or small as it likes.

    Parameters
    ----------
    target : callable, frozen distribution or Target
        The log density, up to a constant, of one to three variables. It must be
        smooth inside the bounds, though it may be infinite at them. Beyond one
        dimension a vectorised `Target` is much faster.
    bounds : array_like
        ``(low, high)`` for a scalar target, or one such pair for each coordinate.
        A bound may be infinite, or None, which means the same.
    tolerance : float
        The relative error allowed in the normalising constant.

    Returns
    -------
    Integral
        With ``log_normalizer``, ``mean``, ``sd``, ``cov`` and ``expect(h)``, and
        ``pdf``, ``cdf`` and ``quantile`` for each coordinate.

    Warns
    -----
    UserWarning
        If the finest grid does not meet `tolerance`.

    Notes
    -----
    No rule can see a mode that lies between or beyond its nodes. The search starts
    within about 1000 of the origin, or of a single bound, and follows the mass from
    there. If the modes are far apart for their widths, integrate each separately.

    Examples
    --------
    >>> gamma = integrate(lambda x: 2 * np.log(x) - x, (0, np.inf))
    >>> print(f"{np.exp(gamma.log_normalizer):.8f} {gamma.mean:.8f}")
    2.00000000 3.00000000
    >>> print(f"{gamma.cdf(1.0):.6f}")
    0.080301
    """
    box, scalar = checked_bounds(bounds)
    if len(box) not in SIZES:
        raise ValueError(
            f"integrate handles up to 3 dimensions, not {len(box)}. Integrate some "
            "variables out by hand, or simulate."
        )
    target, tolerance = as_target(target), float(positive("tolerance", tolerance))
    coarse, *finer = SIZES[len(box)]

    axes = [Axis.start(low, high) for low, high in box]
    for _ in range(MOST_SEARCHES):
        result = Integral(target, axes, coarse, scalar, tolerance)
        margins = result._margins(result.weights)
        fits = [axis.refit(m) for axis, m in zip(axes, margins, strict=True)]
        axes = [axis for axis, _ in fits]
        if all(settled for _, settled in fits):
            break

    for size in finer:
        result = Integral(target, axes, size, scalar, tolerance)
        result._refuse_nan(result._beside_mass())
        if result.error <= tolerance:
            return result
    if result._at_edge(result.weights) > 0.01:
        raise ValueError(
            "The integral does not converge: its mass piles up at a bound or at "
            "infinity. Check that the target is proper."
        )
    warnings.warn(
        f"The integral may be wrong by a fraction {result.error:.1g}, above "
        f"tolerance={tolerance:g}. Put bounds at any jump or kink of the density, and "
        "reparametrise if its mass lies along a narrow ridge. If it has lost "
        "precision, as in float32, compute it in float64 or raise the tolerance.",
        stacklevel=2,
    )
    return result
