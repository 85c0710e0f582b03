"""Independent repeats of a random experiment, on one core or many (chapter 14)."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from mcmclib import _arguments
from mcmclib._arguments import Seed, count, fits
from mcmclib.sampling._workers import farm_out, forget_partial

__all__ = ["replicate"]

T = TypeVar("T")


def replicate(
    function: Callable[[np.random.Generator], T],
    repeats: int,
    *,
    workers: int = 1,
    rng: Seed = None,
) -> list[T]:
    r"""Return independent results of ``function(rng)``.

    Each call has a generator of its own, spawned from `rng`. So result :math:`i`
    depends neither on `workers` nor on `repeats`, provided that `function` takes all
    its randomness from that generator and keeps nothing from one call to the next.

    After an error or an interrupt, the exception's attribute ``partial`` lists the
    results so far, if there are any. In a notebook, use ``sys.last_value.partial``.

    Parameters
    ----------
    function : callable
        Takes a generator and carries out the experiment once. It may be a lambda,
        or be defined in a notebook.
    repeats : int
        The number of replications.
    workers : int
        The number of processes, or -1 for one on each core. Inside
        ``joblib.parallel_config(backend="dask")``, -1 uses the whole cluster.
        A worker's warnings and errors are raised again here. If `function` draws on
        a generator of its own, which each worker would copy, a warning says so and
        the work stays in this process. The functions of ``np.random``, and SciPy's
        ``rvs`` with no `random_state`, give independent numbers in each worker, but
        no seed set here will reproduce them.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    list

    Examples
    --------
    The coverage of a 95% normal interval from five observations, which is 0.878:

    >>> def covers(rng):
    ...     x = rng.standard_normal(5)
    ...     return abs(x.mean()) < 1.96 * x.std(ddof=1) / np.sqrt(5)
    >>> print(f"{np.mean(replicate(covers, 2000, rng=1)):.1f}")
    0.9
    """
    _arguments.function("function", function)
    repeats = count("repeats", repeats)
    fits(f"{repeats:,} results", 32 * repeats, "Ask for fewer repeats.")
    entropy = np.random.default_rng(rng).integers(2**63, size=4).tolist()

    def once(i: int) -> T:
        stream = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(i,)))
        try:
            return function(stream)
        except Exception as error:
            forget_partial(error)
            error.add_note(f"Raised by function(rng) in replication {i}.")
            raise

    results: list[T] = []
    try:
        farm_out(once, range(repeats), workers, results)
    except (Exception, KeyboardInterrupt) as error:
        if results:
            vars(error)["partial"] = results
            error.add_note(
                f"The {len(results)} results so far are in this error's attribute "
                "`partial`: in a notebook, sys.last_value.partial."
            )
        raise
    return results
