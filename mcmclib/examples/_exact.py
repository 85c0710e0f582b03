"""The form in which an example gives its exact answer, and ways to compute it."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from mcmclib._arguments import Array, count, fits
from mcmclib.mode import normal_approximation
from mcmclib.quadrature import integrate
from mcmclib.target import Target


class Exact(NamedTuple):
    """Posterior moments found without simulation.

    Attributes
    ----------
    mean, sd : dict
        The mean and standard deviation of each block, named as in the draws.

    Examples
    --------
    >>> from mcmclib.examples import pumps
    >>> mean, sd = pumps.exact()
    >>> print(f"{mean['beta']:.2f} {sd['beta']:.2f}")
    2.47 0.71
    """

    mean: dict[str, Any]
    sd: dict[str, Any]


def draw_count(size: int, entries: int) -> int:
    """Return `size`, if there is room to make so many draws of so many numbers."""
    size = count("size", size)
    fits(f"{size:,} draws", 3 * 8 * size * entries, "Take fewer at a time.")
    return size


def mixed(weights: Array, **blocks: tuple[Any, Any]) -> Exact:
    """Combine each block's mean and variance given each node of a quadrature rule."""
    mean = {name: weights @ given for name, (given, _) in blocks.items()}
    sd = {
        name: np.sqrt(weights @ (variance + (given - mean[name]) ** 2))
        for name, (given, variance) in blocks.items()
    }
    return Exact(mean, sd)


def nodes(target: Target, start: Array) -> tuple[Array, Array]:
    """Return quadrature nodes and weights for a smooth target on up to three axes."""
    if len(start) > 3:
        raise ValueError(
            f"Exact quadrature handles up to three parameters, and this model has "
            f"{len(start)}. If the posterior is close to normal, pass model.target to "
            "mcmclib.quadrature.gauss_hermite."
        )
    # A product rule needs few nodes once the axes are uncorrelated.
    fit = normal_approximation(target, start)
    root = np.linalg.cholesky(fit.cov).T
    standard = Target(
        lambda u: target.log_density_at(fit.mode + u @ root), vectorized=True
    )
    rule = integrate(standard, [(-np.inf, np.inf)] * len(start), tolerance=1e-6)
    used = rule.weights > 0
    return fit.mode + rule.nodes[used] @ root, rule.weights[used]


def in_pieces(log_density: Callable[[Array], Array], cases: int) -> Target:
    """Make a target that never holds a table of all its points by all the cases."""
    size = max(1, 100_000 // cases)

    def pieces(points: Array) -> Array:
        rows = np.atleast_2d(points)
        values = [log_density(rows[i : i + size]) for i in range(0, len(rows), size)]
        return np.concatenate(values).reshape(np.shape(points)[:-1])

    return Target(pieces, vectorized=True)
