"""Log densities and draws from `scipy.stats`, in either of its interfaces.

A frozen distribution, such as ``stats.norm()``, has ``rvs``, ``ppf`` and ``sf``. One
of the newer kind, such as ``stats.Normal()``, has ``sample``, ``icdf`` and ``ccdf``.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

#: The laws that live on a constrained set. They take a batch along the last axis.
_CONSTRAINED = {
    "dirichlet_frozen": "simplex",
    "wishart_frozen": "covariance",
    "invwishart_frozen": "covariance",
}


def constraint_of(distribution: Any) -> str | None:
    """Return the constraint that a SciPy distribution's draws meet, if any."""
    return _CONSTRAINED.get(type(distribution).__name__)


def is_distribution(value: Any) -> bool:
    """Tell whether `value` has a log density in the manner of `scipy.stats`."""
    return hasattr(value, "logpdf") or hasattr(value, "logpmf")


def is_discrete(given: Any) -> bool:
    """Recognise a univariate discrete law, in either of SciPy's interfaces."""
    return hasattr(getattr(given, "dist", None), "pmf") or any(
        kind.__name__ == "DiscreteDistribution" for kind in type(given).__mro__
    )


def batched_log_density(distribution: Any) -> tuple[Callable[[Any], Any], bool]:
    """Return the log density of a SciPy distribution, and whether it is vectorised."""
    if isinstance(distribution, type):
        raise TypeError(
            "A family of distributions was given in place of one distribution. Call "
            "it with its parameters, as in stats.Normal(mu=0, sigma=1)."
        )
    mass = is_discrete(distribution) or not hasattr(distribution, "logpdf")
    method = distribution.logpmf if mass else distribution.logpdf
    univariate = hasattr(distribution, "support")
    kind = type(distribution).__name__
    normal_or_t = kind.startswith(("multivariate_normal", "multivariate_t"))
    constraint = constraint_of(distribution)

    def log_density(x: Any) -> Any:
        if isinstance(x, dict):
            if len(x) > 1:
                raise TypeError(
                    "A SciPy distribution describes one array, but the point has "
                    f"the blocks {list(x)}. Write a function of the dict."
                )
            (x,) = x.values()
        if univariate:
            # The extra axis keeps array parameters from lining up with the chains.
            values = method(x if x.ndim > 1 else x[:, None])
            if values.size != x.size:
                raise ValueError(
                    f"The distribution has array parameters, but a point has shape "
                    f"{x.shape[1:]}. Give init one entry for each."
                )
            return values.reshape(len(x), -1).sum(axis=1)
        if normal_or_t:
            if x[0].size != distribution.dim:
                raise ValueError(
                    f"The distribution has dimension {distribution.dim}, but a point "
                    f"has shape {x.shape[1:]}."
                )
            return np.reshape(method(x.reshape(len(x), -1)), -1)
        if constraint is None:
            return method(x)
        try:
            return np.reshape(method(np.moveaxis(x, 0, -1)), -1)
        except ValueError as error:
            error.add_note(
                f"To keep a chain where this law lives, give it as Target(law, "
                f"constraints={constraint!r})."
            )
            raise

    return log_density, univariate or normal_or_t or constraint is not None


def can_draw(value: Any) -> bool:
    """Tell whether `from_scipy` can draw from `value`."""
    newer = hasattr(value, "sample") and hasattr(value, "icdf")
    return (hasattr(value, "rvs") or newer) and not isinstance(value, type)


def from_scipy(
    distribution: Any, size: int, rng: np.random.Generator, shape: tuple[int, ...] = ()
) -> Any:
    """Draw from a SciPy distribution, with the draw axis first.

    A univariate law fills `shape`, or else the shape of its parameters.
    """
    if not hasattr(distribution, "support"):
        return distribution.rvs(size=size, random_state=rng)
    parameters = np.shape(distribution.support()[0])
    full = (size, *(shape or parameters))
    if hasattr(distribution, "rvs"):
        return distribution.rvs(size=full if full[1:] else size, random_state=rng)
    # The newer kind appends its parameters' axes, and gives counts as floats.
    leading = full[: -len(parameters)] if math.prod(parameters) > 1 else full
    points = distribution.sample(leading, rng=rng).reshape(full)
    return points.astype(int) if is_discrete(distribution) else points
