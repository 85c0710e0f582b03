"""Laws so vague that floating point cannot hold their own draws."""

from typing import Any

import numpy as np

from mcmclib.kernel import Point
from mcmclib.kernel._state import as_blocks, describe, select
from mcmclib.target import as_target


@np.errstate(all="ignore")
def check_rounding(role: str, law: Any, points: Point) -> None:
    """Refuse draws that have rounded to a limit, where the law has no density."""
    target = as_target(law)
    suspect: Any = False
    for name, block in as_blocks(points).items():
        if block.dtype.kind == "f":
            ends = law.support() if hasattr(law, "support") else ()
            at_limit = np.abs(block) < np.finfo(float).tiny
            for limit in 1, np.inf, -np.inf, *ends, *target.bounds.get(name, ()):
                at_limit |= np.isin(block, limit)
            suspect = suspect | at_limit.reshape(len(block), -1).any(axis=1)
    if not (rows := np.flatnonzero(suspect)).size:
        return
    try:
        rows = rows[~np.isfinite(target.log_density_at(select(points, rows)))]
    except ValueError as error:  # SciPy's Dirichlet refuses a zero, and Target +inf.
        if not any(sign in str(error) for sign in ("+inf", "greater than zero")):
            raise
    if rows.size:
        raise ValueError(
            f"{rows.size:,} of {len(suspect):,} draws from the {role} have rounded to "
            f"a limit of its range (such as {describe(select(points, rows[0]))}). A "
            "very vague law puts mass too near a limit for floating point, and bounds "
            f"cannot help. Choose a less vague {role}, or write the model on the log "
            "or logit scale: if x is Gamma(a, rate b), log(x) is "
            "stats.loggamma(a, loc=-np.log(b))."
        )
