"""Accept–reject sampling and the ratio of uniforms (chapter 3)."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, finite_number, function, numbers
from mcmclib.estimates._room import check_room
from mcmclib.target._scipy_laws import (
    batched_log_density,
    can_draw,
    from_scipy,
    is_distribution,
)
from mcmclib.variates._common import finite, open_uniform

ROUNDING = 1e-9  # A target may touch its envelope, and so pass it by this much.


@dataclass(frozen=True)
class RejectionSample:
    """Independent draws, and the number of proposals that they took.

    Attributes
    ----------
    points : numpy.ndarray
        The accepted proposals, along the first axis.
    proposals : int
        How many were made, up to and including the last one accepted.

    Examples
    --------
    >>> RejectionSample(np.zeros(3), proposals=4).acceptance_rate
    0.75
    """

    points: Array
    proposals: int

    @property
    def acceptance_rate(self) -> float:
        """The fraction of proposals that were accepted."""
        return len(self.points) / self.proposals


def accept_reject(
    log_density: Callable[[Array], ArrayLike],
    source: Any,
    log_bound: float,
    size: int,
    *,
    max_proposals: int | None = None,
    rng: Seed = None,
) -> RejectionSample:
    r"""Draw from :math:`\pi = f/Z` by thinning draws from a source :math:`q`.

    Given :math:`f \le Mq` everywhere, a proposal :math:`X \sim q` is kept with
    probability :math:`f(X) / \{Mq(X)\}`. The acceptance rate is :math:`Z/M`.

    Parameters
    ----------
    log_density : callable
        Maps an array of points, along its first axis, to :math:`\log f` at each.
    source : scipy.stats distribution
        Or any object with methods ``rvs(size=, random_state=)`` and ``logpdf``
        (or ``logpmf``). Its support must contain the target's.
    log_bound : float
        :math:`\log M`, an upper bound on :math:`\log f - \log q`.
    size : int
        The number of draws.
    max_proposals : int, optional
        When to give up. By default, after a million plus 1000 for each draw.
    rng : int or numpy.random.Generator, optional
        Seed or generator.

    Returns
    -------
    RejectionSample
        The draws and their cost.

    Raises
    ------
    ValueError
        If the target exceeds the envelope at a proposal, or too few proposals
        are accepted. The bound cannot be checked where no proposal falls.

    Examples
    --------
    The standard normal from a Laplace source, for which :math:`M = 2\sqrt{e}`:

    >>> from scipy import stats
    >>> run = accept_reject(
    ...     lambda x: -x**2 / 2, stats.laplace(), np.log(2) + 0.5, 50_000, rng=1
    ... )
    >>> round(run.acceptance_rate, 2)
    0.76
    """
    function("log_density", log_density)
    if not (can_draw(source) and is_distribution(source)):
        raise TypeError(
            "source must be a frozen scipy.stats distribution, such as "
            f"scipy.stats.t(4), not {source!r:.80}."
        )
    log_source = batched_log_density(source)[0]
    log_bound = finite_number("log_bound", log_bound)
    rng = np.random.default_rng(rng)

    def propose(n: int) -> tuple[Array, Array]:
        x = np.asarray(from_scipy(source, n, rng))
        log_ratio = _evaluate("log_density", log_density, x)
        log_ratio -= _evaluate("source.logpdf", log_source, x)
        worst = np.argmax(log_ratio)
        if not log_ratio[worst] <= log_bound + ROUNDING + 1e-14 * abs(log_bound):
            raise ValueError(
                f"The target exceeds the envelope at x = {x[worst]}, where log f - "
                f"log q is {log_ratio[worst]:.10g} and log_bound is {log_bound:.10g}. "
                "Raise log_bound; if f/q is unbounded, use a heavier-tailed source."
            )
        return x, np.log(open_uniform((n,), rng)) <= log_ratio - log_bound

    return _collect(propose, size, max_proposals)


def ratio_of_uniforms(
    log_density: Callable[[Array], ArrayLike],
    mode: float,
    v_bounds: tuple[float, float],
    size: int,
    *,
    max_proposals: int | None = None,
    rng: Seed = None,
) -> RejectionSample:
    r"""Draw one variable as :math:`m + V/U`, with (U, V) uniform on a region.

    With :math:`m` the mode and :math:`g = f/f(m)`, the region is
    :math:`\{(u, v) : 0 < u \le \sqrt{g(m + v/u)}\}`. Points are proposed from
    the rectangle :math:`(0, 1] \times [v_-, v_+]`, which must contain it.

    Parameters
    ----------
    log_density : callable
        Maps an array of points to :math:`\log f` at each, up to a constant. It
        must return ``-inf`` outside the support.
    mode : float
        Where the density is greatest.
    v_bounds : (float, float)
        A lower and an upper bound on :math:`(x - m) \sqrt{g(x)}`. They exist if
        the tails fall at least as fast as :math:`1/x^2`.
    size, max_proposals, rng
        As for `accept_reject`.

    Returns
    -------
    RejectionSample
        The draws and their cost.

    Raises
    ------
    ValueError
        If a proposal shows that the region leaves the rectangle, or too few
        proposals are accepted.

    Examples
    --------
    For the Cauchy law the region is a half disc, so the rate is :math:`\pi/4`.

    >>> run = ratio_of_uniforms(lambda x: -np.log1p(x**2), 0, (-1, 1), 10_000, rng=1)
    >>> round(run.acceptance_rate, 1)
    0.8
    """
    function("log_density", log_density)
    mode, bounds = finite_number("mode", mode), finite("v_bounds", v_bounds)
    if bounds.shape != (2,) or not bounds[0] <= 0 <= bounds[1] or not bounds.any():
        raise ValueError(
            "v_bounds must be a pair (lower, upper) with lower <= 0 <= upper and "
            f"lower < upper, not {bounds.tolist()}."
        )
    lower, upper = bounds
    peak = _evaluate("log_density", log_density, np.full(2, mode))[0]
    if not np.isfinite(peak):
        raise ValueError(f"log_density must be finite at mode = {mode}, not {peak}.")
    slack = 1 + ROUNDING + 1e-14 * abs(peak)
    rng = np.random.default_rng(rng)

    def propose(n: int) -> tuple[Array, Array]:
        u = open_uniform((n,), rng)
        ratio = rng.uniform(lower, upper, n) / u
        x = mode + ratio
        log_g = _evaluate("log_density", log_density, x) - peak
        if log_g.max() > np.log(slack):
            raise ValueError(
                f"The density is higher at x = {x[log_g.argmax()]} than at "
                f"mode = {mode}. Pass the point where it is greatest."
            )
        u_edge = np.exp(log_g / 2)
        v_edge = ratio * u_edge
        beyond = np.maximum(v_edge - slack * upper, slack * lower - v_edge)
        if beyond.max() > 0:
            worst = beyond.argmax()
            raise ValueError(
                f"The region reaches v = {v_edge[worst]:.10g} at x = {x[worst]}, "
                f"outside v_bounds = ({lower:.10g}, {upper:.10g}). Widen them; no "
                "bounds will do if the tails are heavier than 1/x**2."
            )
        return x, u <= u_edge

    return _collect(propose, size, max_proposals)


def _collect(
    propose: Callable[[int], tuple[Array, Array]], size: int, max_proposals: int | None
) -> RejectionSample:
    """Propose in batches until `size` are accepted or the budget is spent."""
    size = count("size", size)
    budget = 10**6 + 1000 * size if max_proposals is None else max_proposals
    budget = count("max_proposals", budget, minimum=size)
    kept, accepted, proposals = [], 0, 0
    while accepted < size:
        if proposals >= budget:
            raise ValueError(
                f"Only {accepted} of {proposals:,} proposals were accepted, and "
                f"{size} are needed. Check that the proposals reach the target's "
                "support and that the bound is tight, or raise max_proposals."
            )
        expected = (size - accepted) * (proposals + 1) // (accepted + 1)
        x, keep = propose(min(expected + 256, 2**15))
        check_room(size, x[0].size, copies=2)
        keep = keep[: budget - proposals]
        chosen = np.flatnonzero(keep)[: size - accepted]
        kept.append(x[chosen])
        accepted += len(chosen)
        proposals += int(chosen[-1]) + 1 if accepted == size else len(keep)
    return RejectionSample(np.concatenate(kept), proposals)


def _evaluate(name: str, log_density: Callable[[Array], ArrayLike], x: Array) -> Array:
    """Return a log density's value at each of a batch of points."""
    values = numbers(f"The result of {name}", log_density(x.copy()))
    if values.shape != (len(x),):
        raise ValueError(
            f"{name} must return one value for each point, but turned shape "
            f"{x.shape} into {values.shape}. Points lie along the first axis, so "
            "sum over coordinates or data with axis=-1."
        )
    if np.isnan(values).any():
        raise ValueError(
            f"{name} is NaN at x = {x[np.isnan(values)][0]}. Return -inf outside "
            "the support."
        )
    return values
