"""The columns of a summary table, computed together so that they share work."""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.diagnostics._autocorrelation import effective_size
from mcmclib.diagnostics._chains import (
    DEGENERATE,
    blocks,
    by_variable,
    constant,
    faults,
)
from mcmclib.diagnostics._ess import sd_and_error, tail_size
from mcmclib.diagnostics._ranks import normal_scores, pool, quantile, split
from mcmclib.diagnostics._rhat import rank_rhat


def columns(x: Array, level: float = 0.9) -> tuple[dict[str, Array], list[str | None]]:
    """Summarise a (chain, draw, variable) array, without warnings.

    Returns the columns, and for each variable the reason why some of its entries
    are NaN, or None.
    """
    k = x.shape[2]
    ends = np.round([(1 - level) / 2, 0.5, (1 + level) / 2], 14)
    quantiles = {f"q{100 * p:.12g}": p for p in ends}
    keys = ["mean", "sd", "mcse_mean", *quantiles, "ess_bulk", "ess_tail", "rhat"]
    table = {key: np.full(k, np.nan) for key in keys}
    reasons = np.full(k, None, dtype=object)
    for block in blocks(x):
        y = by_variable(x[:, :, block])
        reasons[block] = faults(y)
        with np.errstate(all="ignore"):
            _fill(
                {key: table[key][block] for key in keys}, y, reasons[block], quantiles
            )
    undefined = np.isnan(list(table.values())).any(axis=0)
    reasons[undefined & ~reasons.astype(bool)] = DEGENERATE
    return table, list(reasons)


def _fill(
    table: dict[str, Array], y: Array, reasons: Array, quantiles: dict[str, float]
) -> None:
    """Write one block's results into views of the columns."""
    ordered = np.sort(pool(y))
    table["mean"][:] = ordered.mean(axis=1)
    has_nan = np.isnan(ordered[:, -1])
    for key, prob in quantiles.items():
        table[key][:] = np.where(has_nan, np.nan, quantile(ordered, prob))

    sound = ~reasons.astype(bool)
    if not sound.all():
        if ordered.shape[1] > 1:
            varies = ~constant(ordered[:, 0], ordered[:, -1])
            table["sd"][:] = varies * ordered.std(axis=1, ddof=1)
        y, ordered = y[sound], ordered[sound]
    if sound.any():
        scores = normal_scores(split(y))
        table["sd"][sound], table["mcse_mean"][sound] = sd_and_error(y)
        table["ess_bulk"][sound] = effective_size(scores)
        table["ess_tail"][sound] = tail_size(y, ordered)
        table["rhat"][sound] = rank_rhat(y, scores, table["q50"][sound])
