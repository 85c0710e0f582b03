"""ABC by sequential importance sampling of a population (chapter 19)."""

import warnings
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count
from mcmclib.abc._population import (
    Distance,
    DrawPrior,
    Population,
    Search,
    Simulate,
    checked_tolerance,
    gap_function,
)
from mcmclib.importance import resample
from mcmclib.importance._rounding import check_rounding
from mcmclib.kernel import State
from mcmclib.sampling._starts import prior_target
from mcmclib.target._coordinates import Coordinates

#: Proposals are Student t: normal ones leave a few draws in the tails heavily weighted.
_DF = 4
#: A weight takes an operation for each centre, which no simulation pays for.
_MOST_CENTRES = 5000


def smc(
    simulate: Simulate,
    observed: ArrayLike,
    prior: Any,
    tolerance: float,
    *,
    size: int = 1000,
    distance: Distance = None,
    draw_prior: DrawPrior = None,
    vectorized: bool = False,
    max_simulations: int = 1_000_000,
    rng: Seed = None,
) -> Population:
    r"""Reach a small tolerance by stages, each proposing near the last one's draws.

    A stage lowers the tolerance to the median of the last distances. It proposes
    from :math:`q = \sum_j W_j t_4(\theta_j, \Sigma)`, where :math:`\Sigma`
    is the covariance of the last draws, and gives what it accepts the weight
    :math:`p/q`. Given the stage before, the draws are independent.

    Parameters
    ----------
    simulate, observed, prior, tolerance, distance, draw_prior, vectorized, rng
        As in `rejection`. The prior must be continuous. If it has `bounds` or
        `constraints`, or is SciPy's ``dirichlet`` or ``wishart``, the proposals are
        made on the free scale on which `RandomWalk` would walk.
    size : int
        The number of draws at each stage. If it is above 5000, the next stage's
        centres :math:`\theta_j` are 5000 of them, chosen by resampling.
    max_simulations : int
        The budget. If it runs out, the last complete stage is returned with a
        warning. It also runs out once the prior has ruled out ten times as many
        proposals.

    Returns
    -------
    Population

    Examples
    --------
    An observation 3 from N(theta, 1), under a N(0, 1) prior, has posterior mean 1.5:

    >>> from scipy import stats
    >>> found = smc(lambda theta, rng: rng.normal(theta), 3.0, stats.norm(), 0.1,
    ...             vectorized=True, rng=1)
    >>> bool(abs(found.mean().value - 1.5) < 0.15)
    True
    """
    tolerance, size = checked_tolerance(tolerance), count("size", size, 2)
    gap = gap_function(simulate, observed, distance, vectorized)
    search = Search(gap, vectorized, max_simulations, rng)
    last = search.from_prior(prior, draw_prior, np.inf, size)
    check_rounding("prior", prior, x := last.points)
    target = prior_target(prior, state := State({"x": x}, plain=True))
    # A count stored beside a real parameter has become a float.
    whole = np.all(x % 1 == 0, axis=0) & np.any(x != x[0], axis=0)
    if target.discrete or x.dtype.kind != "f" or whole.any():
        raise ValueError(
            "smc needs a continuous prior, but a parameter takes only whole numbers. "
            "Use rejection or MCMC."
        )
    free = Coordinates.start(target, state)[0]
    while last.tolerance > tolerance:
        # Discrete distances can have their median at the limit, which must still fall.
        below = last.distances[last.distances < last.tolerance]
        limit = min(np.median(last.distances), below.max(initial=tolerance))
        following = _next_population(last, free, max(limit, tolerance), size, search)
        if following is None:
            warnings.warn(
                f"max_simulations ran out at a tolerance of {last.tolerance:.3g}, "
                f"short of {tolerance:g}, and that stage is returned. Raise one of "
                "them, or use fewer summaries.",
                stacklevel=2,
            )
            break
        last = following
    return last


def _next_population(
    last: Population, free: Coordinates, tolerance: float, size: int, search: Search
) -> Population | None:
    """Propose near the last draws, accept, and weight; None if the budget ends."""
    state = State({"x": last.points}, plain=True)
    centres, w, rng = free.free(state), last.weights, search.rng
    mean = w @ centres
    try:
        root = np.linalg.cholesky((w * (centres - mean).T) @ (centres - mean)).T
    except np.linalg.LinAlgError:
        raise ValueError(
            "The draws do not vary in every direction. Use a larger size, and leave "
            "out any parameter that is fixed or is determined by the others."
        ) from None

    if len(w) > _MOST_CENTRES:
        centres = centres[resample(last.log_weights, _MOST_CENTRES, rng=rng)]
        w = np.full(_MOST_CENTRES, 1 / _MOST_CENTRES)

    def propose(n: int) -> Array:
        noise = rng.standard_normal((n, len(root))) @ root
        noise /= np.sqrt(rng.chisquare(_DF, (n, 1)) / _DF)
        z = centres[rng.choice(len(w), n, p=w)] + noise
        with np.errstate(all="ignore"):  # A map may overflow far in the tails.
            proposed, log_p = free.visit(state, z)
        return proposed.point[log_p > -np.inf]

    points, distances = search.accept(propose, tolerance, size)
    if len(points) < size:
        return None
    from scipy.spatial.distance import cdist  # slow to import

    whiten = np.linalg.inv(root)
    z, log_p = free.current(State({"x": points}, plain=True))
    new, old = (z - mean) @ whiten, (centres - mean) @ whiten
    power = -(_DF + len(root)) / 2
    q = [
        (1 + cdist(part, old, "sqeuclidean") / _DF) ** power @ w
        for part in np.array_split(new, size // 200 + 1)
    ]
    log_weights = log_p - np.log(np.concatenate(q))
    return Population(points, log_weights, distances, tolerance, search.spent)
