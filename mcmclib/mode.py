"""The mode of a target, and the normal approximation there (chapters 1 and 8)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from mcmclib._arguments import Array, fits, positive
from mcmclib.kernel import State
from mcmclib.kernel._state import stacked
from mcmclib.target import as_target
from mcmclib.target._coordinates import Coordinates

__all__ = ["NormalApproximation", "normal_approximation"]

#: With more rounding error than this in log f, no step gives the curvature to 1%.
_MOST_NOISE = 4e-3


@dataclass(frozen=True)
class NormalApproximation:
    r"""The law :math:`\mathrm{N}(\hat x, H^{-1})` from `normal_approximation`.

    Attributes
    ----------
    mode : ndarray, shape (d,)
        The maximiser :math:`\hat x` of :math:`\log f`.
    cov : ndarray, shape (d, d)
        The inverse of :math:`H = -\nabla^2 \log f(\hat x)`.
    log_normalizer : float
        Laplace's approximation to :math:`\log Z`, namely
        :math:`\log f(\hat x) + \frac{d}{2} \log 2\pi - \frac12 \log \det H`.

    Examples
    --------
    >>> fit = normal_approximation(lambda x: -((x - 3) ** 2) / 8, init=0.0)
    >>> fit.sd.round(4)
    array([2.])
    >>> fit.student_t(df=4).loc.round(4)
    array([3.])
    """

    mode: Array
    cov: Array
    log_normalizer: float

    @property
    def sd(self) -> Array:
        """The standard deviation of each coordinate."""
        return np.sqrt(np.diag(self.cov))

    def student_t(self, df: float = 5) -> Any:
        """Return SciPy's multivariate t with this centre and scale matrix."""
        from scipy import stats  # Slow to import, and samplers do not need it.

        return stats.multivariate_t(self.mode, self.cov, df=float(positive("df", df)))


def normal_approximation(target: Any, init: Any) -> NormalApproximation:
    r"""Find a mode of the target and the normal law with the same curvature there.

    Expanding :math:`\log f` to second order about its mode :math:`\hat x` gives
    :math:`\pi \approx \mathrm{N}(\hat x, H^{-1})`, with
    :math:`H = -\nabla^2 \log f(\hat x)`. Derivatives are taken by differences,
    whose steps allow for the rounding error that is found in :math:`\log f`. If that
    is too large, as in a long sum in float32, an error says so.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density. If it has bounds, the result describes the log or logit
        of the bounded entries, which is the scale on which `RandomWalk` steps.
        With constraints it is likewise in the walk's free coordinates, which may be
        fewer than the entries. `log_normalizer` is still that of the target.
    init : float, array_like or dict
        Where the search starts. Blocks are joined, in order, into one vector.

    Returns
    -------
    NormalApproximation

    Examples
    --------
    The Gamma(5, 2) density has its mode at 2, with curvature 1:

    >>> fit = normal_approximation(lambda x: 4 * np.log(x) - 2 * x, init=1.0)
    >>> fit.mode.round(4), fit.cov.round(4)
    (array([2.]), array([[1.]]))
    """
    with np.errstate(all="ignore"):
        return fit_normal(*Coordinates.start(as_target(target), stacked([init])))


def fit_normal(
    coordinates: Coordinates, state: State, budget: float = np.inf
) -> NormalApproximation:
    """Approximate the target in free coordinates, starting from the first chain."""

    def log_f(rows: Array) -> Array:
        nonlocal budget
        if (budget := budget - len(rows)) < 0:
            raise ValueError("The search for a mode ran out of evaluations.")
        return coordinates.around(state, rows)

    d = coordinates.size
    fits(
        f"The {d:,} by {d:,} matrices of a normal approximation",
        8 * 8 * d**2,
        "Approximate a smaller block of the parameters, or sample with NUTS.",
    )
    state = state.take(np.array([0]))
    z = coordinates.free(state)[0]
    axes = np.diag(coordinates.widths(state))
    start = z, 4 * axes
    noise = 0.0
    # Differences are accurate only in units of the target's own spread. That is
    # not known until the mode is, so each round measures along the last one's axes.
    for _ in range(8):
        z = _climb(log_f, z, axes, _step(noise, 1e-4))
        noise = _noise(log_f, z, axes / 4)  # Further out, shape might pass for noise.
        h = _step(noise, 2e-3)
        curvature = _curvature(log_f, z, axes, h)
        if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature)[0] <= 0:
            here = coordinates.moved(state, z[None], log_f(z[None]))
            axes = np.diag(coordinates.widths(here))
            continue
        values, vectors = np.linalg.eigh(curvature)
        axes = (vectors / np.sqrt(values)).T @ axes
        slope = _slope(log_f, z, axes, _step(noise, 1e-4))
        # At a corner, or in rounding error, a longer step finds another curvature.
        bend = 2 * log_f(z[None]) - log_f(z + 4 * h * axes) - log_f(z - 4 * h * axes)
        ratios = np.append(values, bend / (4 * h) ** 2)
        settled = np.abs(np.log(ratios)).max() < 0.05 and np.abs(slope).max() < h / 2
        if settled and noise <= _MOST_NOISE:
            z = z + slope @ axes  # A last Newton step.
            volume = d / 2 * np.log(2 * np.pi) + np.linalg.slogdet(axes)[1]
            return NormalApproximation(
                z, axes.T @ axes, float(log_f(z[None])[0] + volume)
            )
    # A search that runs off to infinity ends in rounding error, but starts in none.
    noise = min(_noise(log_f, *start), _noise(log_f, z, 4 * axes))
    if noise > 1e-4:
        raise ValueError(
            f"The log density jitters by about {noise:.1g} between nearby points, "
            "which hides its curvature. If that is lost precision, compute it in "
            "float64, not float32, centre the data and drop any huge constant. If "
            "it is random, or full of corners, it has no normal approximation."
        )
    raise ValueError(
        "Found no smooth interior mode. The target may be improper, flat in some "
        "direction, or highest at an edge or a corner. Declare any bounds with "
        "Target(..., bounds=...), or try another init."
    )


def _climb(log_f: Callable[[Array], Array], z: Array, axes: Array, h: float) -> Array:
    from scipy.optimize import minimize

    def loss(u: Array) -> float:
        value = log_f((z + u @ axes)[None])[0]
        return -value if np.isfinite(value) else np.inf

    def gradient(u: Array) -> Array:
        return -np.nan_to_num(_slope(log_f, z + u @ axes, axes, h), posinf=0, neginf=0)

    found = minimize(loss, np.zeros(len(z)), jac=gradient, method="BFGS")
    return z + found.x @ axes if found.fun <= loss(np.zeros(len(z))) else z


def _slope(log_f: Callable[[Array], Array], z: Array, axes: Array, h: float) -> Array:
    """Central differences along the rows of `axes`."""
    return (log_f(z + h * axes) - log_f(z - h * axes)) / (2 * h)


def _curvature(
    log_f: Callable[[Array], Array], z: Array, axes: Array, h: float
) -> Array:
    """Minus the Hessian along the rows of `axes`, by central differences."""
    rows = [
        log_f(z + h * (a - axes))
        + log_f(z - h * (a - axes))
        - log_f(z + h * (a + axes))
        - log_f(z - h * (a + axes))
        for a in axes
    ]
    return np.array(rows) / (4 * h**2)


def _noise(log_f: Callable[[Array], Array], z: Array, axes: Array) -> float:
    """Estimate the standard deviation of the rounding error in log f near z.

    Eighth differences along a line remove all that is smooth, and leave errors with
    a median size of 76 times their sd. The median ignores a lone corner or edge.
    """
    # With a spacing of 1/16, a normal's values could all be exact in binary.
    line = np.outer(np.linspace(-0.93, 0.93, 33), axes.sum(axis=0) / np.sqrt(len(z)))
    try:
        sizes = np.abs(np.diff(log_f(z + line), n=8))
    except (ArithmeticError, ValueError):  # The function does not reach so far.
        return 0.0
    sizes = sizes[np.isfinite(sizes)]
    return float(np.median(sizes)) / 76 if sizes.size else 0.0


def _step(noise: float, least: float) -> float:
    """Return a step at which rounding changes a curvature by about 0.2%."""
    return float(np.clip(np.sqrt(300 * noise), least, 0.5))
