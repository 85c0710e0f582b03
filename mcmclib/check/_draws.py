"""Are these independent draws from the target? (chapter 14)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcmclib._arguments import Seed, count
from mcmclib.check._calls import as_points, exact_sampler, guarded, reported
from mcmclib.check._compare import Comparison, check_size, outside_support
from mcmclib.check._dependence import dependence
from mcmclib.check._verdict import Finding, Verdict, decide, either
from mcmclib.check._wording import SPREAD

_CAUSES = {
    "shifted": "a wrong sign, constant or parameter; a rate given where NumPy wants a "
    "scale",
    "too narrow": f"{SPREAD}; a lost constant factor; tails that are cut off",
    "too wide": f"{SPREAD}; a lost constant factor; values kept that should not be",
    "wrong shape": "a slip in a formula; clipping in place of truncating; one random "
    "number used twice",
    "joint": "entries drawn apart that should depend on each other, or the reverse; a "
    "matrix transposed; one random number used twice",
}


def draws(
    sampler: Callable[[int, np.random.Generator], Any],
    exact: Any,
    *,
    size: int = 20_000,
    false_alarm: float = 1e-4,
    rng: Seed = None,
) -> Verdict:
    r"""Check that a function returns independent draws from :math:`\pi`.

    The draws are compared with exact ones, in each entry and jointly. They are
    also tested for dependence at every lag, and for values that recur too often.

    Parameters
    ----------
    sampler : callable
        ``sampler(n, rng)`` returns n draws, as an array or a dict of arrays with
        the draw axis first.
    exact : SciPy distribution or callable
        The target, or a function like `sampler` that is known to be right.
    size : int
        The number of draws. A borderline result is retested on four times as many.
    false_alarm : float
        A bound on the probability that a correct sampler fails.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def inversion(n, rng):
    ...     return -np.log(rng.random(n)) / 2
    >>> mc.check.draws(inversion, stats.expon(scale=1 / 2), rng=1).passed
    True
    >>> mc.check.draws(inversion, stats.expon(scale=2), rng=1).problem
    'shifted'
    """
    call, draw = guarded("sampler", sampler), exact_sampler("exact", exact)
    stream = np.random.default_rng(rng)

    def trial(n: int) -> Finding:
        check_size("size", n, draw)
        with reported():
            sample = as_points(call(n, stream), n, call.__name__)
        comparison = Comparison(sample, draw, stream)
        if impossible := outside_support(comparison, exact):
            return impossible
        law = comparison.law(_CAUSES)
        return either(law, dependence(comparison, law, stream))

    success = "{} draws show no sign of a wrong law or of dependence."
    return decide(trial, count("size", size, minimum=100), false_alarm, success)
