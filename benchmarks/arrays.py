"""Work on large arrays: a summary table, and truncated normal variates."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import stats

import mcmclib as mc
from benchmarks.measure import Array, Row, require_near, timed

VARIABLES, VARIATES = 1000, 1_000_000


def _draws(seed: int) -> dict[str, Array]:
    return {"x": np.random.default_rng(seed).standard_normal((4, 1000, VARIABLES))}


def our_summary(seed: int) -> float:
    """Summarise independent normal draws."""
    draws = _draws(seed)
    table, seconds = timed(lambda: mc.Draws(draws).summary())
    require_near(table.columns["mean"], draws["x"].mean(axis=(0, 1)), 1e-12)
    return VARIABLES / seconds


def arviz_summary(seed: int) -> float:
    """Do likewise with ArviZ, which uses Numba where it can."""
    import arviz

    draws = _draws(seed)
    arviz.summary({"x": draws["x"][..., :2]})  # Compiles it.
    table, seconds = timed(arviz.summary, draws, round_to="none")
    require_near(table["mean"].to_numpy(), draws["x"].mean(axis=(0, 1)), 1e-12)
    return VARIABLES / seconds


def _scipy(low: Array, high: Array, rng: np.random.Generator) -> Array:
    return stats.truncnorm.rvs(low, high, random_state=rng)


def truncated(draw: Callable[..., Array], width: float, seed: int) -> float:
    """Draw standard normals on intervals whose lower ends are standard normal."""
    rng = np.random.default_rng(seed)
    low = rng.standard_normal(VARIATES)
    x, seconds = timed(draw, low, low + width, rng=rng)
    above, beyond = stats.norm.sf(low), stats.norm.sf(low + width)
    uniform = (stats.norm.sf(x) - beyond) / (above - beyond)
    require_near(uniform.mean(), 0.5, (12 * VARIATES) ** -0.5)
    return VARIATES / seconds


def _truncated_row(work: str, width: float) -> Row:
    ours, theirs = (
        partial(truncated, draw, width)
        for draw in (mc.variates.truncated_normal, _scipy)
    )
    return Row(work, "`scipy.stats.truncnorm`", "draws/s", ours, theirs)


_SUMMARY = "Summary of 4 × 1,000 × 1,000 draws"
ROWS = [
    Row(_SUMMARY, "ArviZ", "variables/s", our_summary, arviz_summary),
    _truncated_row("A million truncated normals, a bound each", np.inf),
    _truncated_row("A million truncated normals, two bounds each", 1.0),
]
