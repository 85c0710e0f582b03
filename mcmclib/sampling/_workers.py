"""Opening a pool of workers, and handing it a list of independent calls.

`using` opens a pool for the length of a run, and code deep inside the run finds it
in `WORKERS`. A worker sees no pool, so work is never shared out twice.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from mcmclib._arguments import count
from mcmclib.kernel._contract import WORKERS

if TYPE_CHECKING:
    from mcmclib.sampling._pool import Pool as Pool
else:  # The real one loads joblib, which is slow, and which most runs do not need.
    Pool = Any


@contextmanager
def using(workers: int) -> Iterator[Pool | None]:
    """Make a pool of this many workers the active one; a single worker needs none."""
    if count("workers", workers, minimum=-1) == 0:
        raise ValueError("workers must be at least 1, or -1 for every core; not 0.")
    pool = None
    if workers != 1:
        from mcmclib.sampling._pool import Pool

        pool = Pool(int(workers))
    token = WORKERS.set(pool)
    try:
        yield pool
    finally:
        WORKERS.reset(token)
        if pool is not None:
            pool.close()


def farm_out(
    function: Callable[[Any], Any],
    items: Sequence[Any],
    workers: int,
    results: list[Any],
) -> None:
    """Append the result for each item to an empty list, which outlasts an error."""
    with using(workers) as pool:
        if pool is not None and len(items) > 1:
            pool.extend(results, function, items)
    with using(1):  # whatever the workers have not done
        for item in items[len(results) :]:
            results.append(function(item))


def forget_partial(error: BaseException) -> None:
    """Drop an inner run's results so far, and the note that points to them."""
    notes = getattr(error, "__notes__", [])
    if ours := [note for note in notes if "sys.last_value.partial" in note]:
        vars(error).pop("partial", None)
        notes[:] = [note for note in notes if note not in ours]
