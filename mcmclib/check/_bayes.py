"""Checks of a posterior sampler that need no exact posterior (chapter 14).

Both rest on one fact: if theta is drawn from the prior and y given theta, then
theta is an exact draw from the posterior given y.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import Array, Seed, count
from mcmclib.check._calls import (
    as_points,
    entry_names,
    exact_sampler,
    guarded,
    reported,
    table,
)
from mcmclib.check._compare import Comparison, check_size
from mcmclib.check._kernel import invariance
from mcmclib.check._regions import LEVELS, counts
from mcmclib.check._tails import at_least, at_most
from mcmclib.check._verdict import Fault, Finding, Verdict, decide
from mcmclib.check._wording import SPREAD
from mcmclib.draws import Draws
from mcmclib.kernel import Blocks, Point
from mcmclib.kernel._state import as_blocks, each
from mcmclib.sampling._workers import farm_out

_MISMATCH = "a prior or likelihood that differs between the sampler and the simulator"
_CAUSES = {
    "shifted": f"{_MISMATCH}; a rate given where NumPy wants a scale; a wrong count in "
    "a parameter; a missing Jacobian, if the step changes variables",
    "too narrow": f"{_MISMATCH}; {SPREAD}; an estimate plugged in for a draw",
    "too wide": f"{_MISMATCH}; {SPREAD}; a prior term left out",
    "wrong shape": f"{_MISMATCH}; a missing Hastings term, if there is a proposal",
    "joint": "a sampler that ignores some of the data; updating every block from the "
    f"old values, where each must see the newest; {_MISMATCH}",
}


def _named(points: Point, name: str) -> Blocks:
    return dict(points) if isinstance(points, dict) else {name: points}


def _for_each(
    call: Callable[..., Any], vectorized: bool, n: int, *arguments: Any
) -> Point:
    """Apply a function to n cases, and stack the results; a generator is shared."""
    with reported():
        if vectorized:
            return as_points(call(*arguments), n, call.__name__)
        columns = [
            [a] * n if isinstance(a, np.random.Generator) else each(a)
            for a in arguments
        ]
        results: Any = [call(*case) for case in zip(*columns, strict=True)]
        if isinstance(results[0], Mapping):
            results = {key: [one[key] for one in results] for key in results[0]}
        return as_points(results, n, call.__name__)


def _like(new: Point, old: Point, source: str) -> Point:
    """Return new parameters, which must have the form of the old."""

    def form(points: Point) -> Any:
        if isinstance(points, dict):
            return {name: form(value) for name, value in points.items()}
        return points.shape[1:]

    if form(new) != form(old):
        raise Fault(
            f"{source} returned parameters of shape {form(new)}, but the prior's have "
            f"shape {form(old)}."
        )
    return new


def joint_distribution(
    step: Callable[[Point, Point, np.random.Generator], Any],
    prior: Any,
    simulate: Callable[[Point, np.random.Generator], Any],
    *,
    statistic: Callable[[Point, Point], Any] | None = None,
    chains: int = 4000,
    steps: int = 5,
    vectorized: bool = False,
    partial: bool = False,
    false_alarm: float = 1e-4,
    rng: Seed = None,
) -> Verdict:
    r"""Check a posterior kernel by Geweke's joint-distribution test.

    Drawing :math:`y \sim p(y \mid \theta)` and then updating :math:`\theta` by a
    kernel that preserves :math:`p(\theta \mid y)` leaves :math:`p(\theta, y)`
    invariant. Geweke ran one long chain of such steps. Here many short ones start
    from exact draws and are judged as in `kernel`, so slow mixing cannot cause a
    false alarm. The test is sharpest with a few observations and a moderate prior.

    Parameters
    ----------
    step : callable
        ``step(theta, y, rng)`` returns the next parameters given the data.
    prior : SciPy distribution or callable
        A proper prior, or a function ``prior(n, rng)`` that returns n draws from it.
    simulate : callable
        ``simulate(theta, rng)`` returns data of a fixed shape. Parameters and data
        may each be a number, an array or a dict.
    statistic : callable, optional
        ``statistic(theta, y)`` is a further quantity to compare, such as the log
        likelihood.
    chains, steps : int
        The number of chains, and of steps in each.
    vectorized : bool
        Whether `step`, `simulate` and `statistic` take all chains at once.
    partial : bool
        Whether `step` is meant to move only some of the parameters.
    false_alarm : float
        A bound on the probability that correct code fails, as in `kernel`.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def simulate(theta, rng):
    ...     return rng.poisson(theta)
    >>> def step(theta, y, rng):
    ...     return rng.gamma(3 + y, 1 / 2)
    >>> mc.check.joint_distribution(
    ...     step, stats.gamma(3), simulate, vectorized=True, rng=1
    ... ).passed
    True
    """
    update, observe = guarded("step", step), guarded("simulate", simulate)
    extra = None if statistic is None else guarded("statistic", statistic)
    draw_prior, steps = exact_sampler("prior", prior), count("steps", steps)
    stream = np.random.default_rng(rng)

    def together(theta: Point, y: Point, n: int) -> Blocks:
        parts = [_named(theta, "theta"), _named(y, "y")]
        if extra is not None:
            parts.append(_named(_for_each(extra, vectorized, n, theta, y), "statistic"))
        blocks = {name: value for part in parts for name, value in part.items()}
        if len(blocks) < sum(map(len, parts)):
            raise ValueError(
                "The parameters, data and statistic need different names, but have "
                f"{[list(part) for part in parts]}. Return dicts that rename them."
            )
        return blocks

    def draw(n: int, rng: np.random.Generator) -> Blocks:
        theta = draw_prior(n, rng)
        return together(theta, _for_each(observe, vectorized, n, theta, rng), n)

    def trial(n: int) -> Finding:
        check_size("chains", n, draw)
        theta = draw_prior(n, stream)
        for done in range(steps):
            y = _for_each(observe, vectorized, n, theta, stream)
            if not done:
                start = together(theta, y, n)
            # The update comes last: new data would erase a faulty link to the old.
            new = _for_each(update, vectorized, n, theta, y, stream)
            theta = _like(new, theta, update.__name__)
            if not done:
                first = together(theta, y, n)
        comparison = Comparison(together(theta, y, n), draw, stream)
        entries = len(entry_names(as_blocks(theta)))
        return invariance(comparison, start, first, entries, partial, _CAUSES, stream)

    success = "{} chains show no sign of leaving the joint law of parameters and data."
    return decide(trial, count("chains", chains, minimum=100), false_alarm, success)


def _uniformity(u: Array, names: list[str]) -> Finding:
    """Test that each row of ranks is uniform, by binomial counts."""
    n, cuts = u.shape[1], LEVELS[2:-2]
    seen = np.array([[counts(v, cuts), counts(np.abs(2 * v - 1), cuts)] for v in u])
    p = np.minimum(at_most(seen, n, cuts), at_least(seen, n, cuts))
    entry = int(np.argmin(p.min(axis=(1, 2))))
    name, ranks = names[entry], u[entry]
    above, tails = np.mean(ranks > 0.5), np.mean(np.abs(ranks - 0.5) > 0.4)
    if abs(above - 0.5) / 0.5 > abs(tails - 0.2) / 0.4:  # In standard deviations.
        problem = "shifted"
        detail = (
            f"The draws of {name} are too {'low' if above > 0.5 else 'high'}: the true "
            f"value was above their median in {above:.0%} of {n} data sets, not 50%."
        )
    else:
        problem = "too narrow" if tails > 0.2 else "too wide"
        detail = (
            f"The draws of {name} are {problem}: their central 80% held the true "
            f"value in {1 - tails:.0%} of {n} data sets."
        )
    causes = _CAUSES["joint" if name.startswith("statistic") else problem]
    causes += "; a chain that has not converged, or is not thinned enough"
    picture = ("ranks", name, ranks)
    return Finding(min(2 * p.size * p.min(), 1.0), problem, detail, causes, picture)


def calibration(
    posterior: Callable[[Point, np.random.Generator], Any],
    prior: Any,
    simulate: Callable[[Point, np.random.Generator], Any],
    *,
    statistic: Callable[[Point, Point], Any] | None = None,
    repeats: int = 500,
    false_alarm: float = 1e-4,
    workers: int = 1,
    rng: Seed = None,
) -> Verdict:
    r"""Check a whole posterior computation by simulation-based calibration.

    Draw :math:`\theta` from the prior, :math:`y` given :math:`\theta`, and then
    :math:`L` independent posterior draws given :math:`y`. The rank of :math:`\theta`
    among them, with ties broken at random, is uniform on :math:`0, \dots, L`.

    Parameters
    ----------
    posterior : callable
        ``posterior(y, rng)`` returns posterior draws: an array or a dict of arrays
        with the draw axis first, or the result of `sample`. Ten or twenty are
        enough, but they must be independent, so thin a chain well.
    prior, simulate
        The model, as in `joint_distribution`.
    statistic : callable, optional
        ``statistic(theta, y)`` is a further quantity to rank. Pass the log
        likelihood: without it, returning draws from the prior would pass.
    repeats : int
        The number of data sets. A borderline result is retested on four times as
        many.
    false_alarm : float
        A bound on the probability of failing, for independent posterior draws.
    workers : int
        The number of processes that share the data sets, as in `mcmclib.replicate`.
        The verdict does not depend on it.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def simulate(theta, rng):
    ...     return rng.normal(theta)
    >>> def posterior(y, rng):
    ...     return rng.normal(y / 2, 1 / 2, size=19)  # the variance is 1 / 2
    >>> mc.check.calibration(posterior, stats.norm(), simulate, rng=1).problem
    'too narrow'
    """
    fit, observe = guarded("posterior", posterior), guarded("simulate", simulate)
    extra = None if statistic is None else guarded("statistic", statistic)
    draw_prior, stream = exact_sampler("prior", prior), np.random.default_rng(rng)

    def quantities(truth: Point, y: Point, rng: np.random.Generator) -> Blocks:
        """Stack the true parameters on their posterior draws."""
        result = fit(y, rng)
        if isinstance(result, Draws):
            flat = {k: v.reshape(-1, *v.shape[2:]) for k, v in result.items()}
            result = flat if isinstance(truth, dict) else flat.get("x", flat)
        found = as_points(result, None, fit.__name__)
        if isinstance(truth, dict):
            first: Point = {name: value[None] for name, value in truth.items()}
            _like(found, first, fit.__name__)
            both: Point = {k: np.concatenate([v, found[k]]) for k, v in first.items()}
        else:
            both = np.concatenate(
                [truth[None], _like(found, truth[None], fit.__name__)]
            )
        blocks = _named(both, "theta")
        if extra is not None:
            values = [extra(theta, y) for theta in each(both)]
            blocks["statistic"] = as_points(values, None, "statistic", finite=False)
        return blocks

    def ranked(case: tuple[Point, Point, int]) -> tuple[Array, list[str]]:
        truth, y, seed = case
        rng = np.random.default_rng(seed)
        with reported():
            blocks = quantities(truth, y, rng)
            x = table(blocks, blocks)
        if np.isnan(x).any():
            raise Fault("statistic returned nan, which has no rank.")
        below, ties = np.sum(x < x[:, :1], 1), np.sum(x == x[:, :1], 1)
        # Spreading a rank over its ties makes it exactly uniform on (0, 1).
        return (below + ties * rng.random(len(x))) / x.shape[1], entry_names(blocks)

    def trial(n: int) -> Finding:
        check_size("repeats", n, draw_prior)
        theta = draw_prior(n, stream)
        data = _for_each(observe, False, n, theta, stream)
        seeds = stream.integers(2**63, size=n).tolist()
        cases = list(zip(each(theta), each(data), seeds, strict=True))
        results: list[tuple[Array, list[str]]] = []
        farm_out(ranked, cases, workers, results)
        ranks, names = zip(*results, strict=True)
        return _uniformity(np.transpose(ranks), names[0])

    success = "The ranks of the true values in {} data sets look uniform."
    return decide(trial, count("repeats", repeats, minimum=50), false_alarm, success)
