"""Estimates of a metric from warm-up (chapter 16).

The default uses gradients as well as draws. For a normal target with covariance S, the
gradient at x is -inv(S) (x - mean), so S Cov(gradients) S = Cov(draws) holds for any
set of points, however few or badly mixed. For any other target, the S that solves it
is the one that leaves the least Fisher divergence from a standard normal. The idea is
that of nutpie (Seyboldt, Carlson and Carpenter).

Here `x` and `g` hold centred draws and gradients, a row for each.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernels.hamiltonian._metric import LowRank, Metric

#: Up to this dimension any direction may be stretched; beyond it, at most `_RANK`.
_WHOLE, _RANK = 200, 50


def from_gradients(x: Array, g: Array, old: Metric, slack: float) -> Metric:
    """Return scales for the entries, and for any directions that need their own."""
    with np.errstate(all="ignore"):
        variances = _balanced(x, g, slack)
    if not np.all(np.isfinite(variances) & (variances > 0)):
        return old  # The chains have not moved.
    sd = np.sqrt(variances)
    x, g, half = x / sd, g * sd, len(x) // 2
    if len(sd) == 1 or half < 2:
        return Metric(variances)
    # One half of the draws suggests directions, and the other half measures them. So
    # a direction that was only noise is found to need no scale of its own.
    directions = _directions(x[:half], g[:half])
    x, g = x[half:], g[half:]
    stretch = _balanced(x @ directions, g @ directions, slack)
    if len(sd) > _WHOLE:
        # One strong direction inflates every entry's scale: measure the rest afresh.
        x, g = ((a - (a @ directions) @ directions.T).reshape(-1, 1) for a in (x, g))
        rest = _balanced(x, g, slack).item()
        if abs(np.log(rest)) > 0.2:
            sd, stretch = sd * np.sqrt(rest), stretch / rest
    sizes = np.abs(np.log(stretch))
    # A stretch is kept if it is large enough to pay, and is well beyond its error.
    chosen = np.flatnonzero(np.isfinite(sizes) & (sizes > 0.2 + 5 / np.sqrt(half)))
    if not chosen.size:
        return Metric(sd**2)
    return LowRank(sd, directions[:, chosen], stretch[chosen])


def _balanced(x: Array, g: Array, slack: float) -> Array:
    """Solve the equation for each column alone: sd(x) / sd(g).

    In equilibrium sd(x) sd(g) is at least 1. Holding it above 1 / slack keeps a
    stretch where the gradient is constant from passing for an infinite width.
    """
    spread, slope = (np.sqrt(np.square(a).mean(axis=0)) for a in (x, g))
    return spread / np.maximum(slope, 1 / (slack * spread))


def _directions(x: Array, g: Array) -> Array:
    """Return the eigenvectors of the S that solves S (g'g) S = x'x."""
    if x.shape[1] <= _WHOLE:
        basis = np.eye(x.shape[1])
    else:  # Where the scale is right, g = -x. Look only where that fails most.
        misfit = (x + g)[:: -(-len(x) // _WHOLE)]
        basis = np.linalg.svd(misfit, full_matrices=False)[2][:_RANK].T
    root_x, root_g = (_root(a @ basis) for a in (x, g))
    # S = A inv(B) for the two roots, once one is turned to face the other.
    left, values, _ = np.linalg.svd(root_g @ root_x.T)
    factor = np.linalg.solve(root_g, left * np.sqrt(values))
    return basis @ np.linalg.svd(factor)[0]


def _root(a: Array) -> Array:
    """Return a square R with R'R = a'a, plus a little to make it invertible."""
    ridge = 1e-6 * (np.linalg.norm(a) or 1.0) * np.eye(a.shape[1])
    return np.asarray(np.linalg.qr(np.vstack([a, ridge]), mode="r"))


def from_draws(x: Array, old: Metric, dense: bool) -> Metric:
    """Return the draws' covariance or variances, drawn a little towards the old ones.

    Shrinking towards a fixed matrix would spoil a target on a very different scale.
    """
    (n, d), variances = x.shape, np.square(x).mean(axis=0)
    if n < 10 or not np.all(
        np.isfinite(variances) & (variances > (1e-8 * old.sd) ** 2)
    ):
        return old  # The chains have hardly moved.
    if not dense:
        return Metric(old.cov * (variances / old.cov) ** (n / (n + 5)))
    # In the frame where the old metric is the identity, damp the correlations. What
    # is lost in one window is recovered in the next, and the result is never singular.
    whiten = old.whiten if old.dense else np.diag(1 / old.sd)
    root = old.velocity(whiten)
    spread = np.square(x @ whiten.T).mean(axis=0)
    cov = (x.T @ x + d * (root.T * spread) @ root) / (n + d)
    try:
        return Metric((cov + cov.T) / 2)
    except np.linalg.LinAlgError:  # A correlation is 1 to within rounding.
        return old
