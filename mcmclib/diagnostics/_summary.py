"""The columns of a summary table, computed together so that they share work."""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.diagnostics._autocorrelation import effective_size
from mcmclib.diagnostics._chains import DEGENERATE, blocks, by_variable, faults
from mcmclib.diagnostics._ess import sd_and_error, tail_size
from mcmclib.diagnostics._ranks import normal_scores, pool, quantile, split
from mcmclib.diagnostics._rhat import rank_rhat

KEYS = ("mean", "sd", "mcse_mean", "q5", "q50", "q95", "ess_bulk", "ess_tail", "rhat")


def columns(x: Array) -> tuple[dict[str, Array], list[str | None]]:
    """Summarise a (chain, draw, variable) array, without warnings.

    Returns the columns, and for each variable the reason why some of its entries
    are NaN, or None.
    """
    k = x.shape[2]
    table = {key: np.full(k, np.nan) for key in KEYS}
    reasons = np.full(k, None, dtype=object)
    for block in blocks(x):
        y = by_variable(x[:, :, block])
        reasons[block] = faults(y)
        with np.errstate(all="ignore"):
            _fill({key: table[key][block] for key in KEYS}, y, reasons[block])
    undefined = np.isnan([table[key] for key in KEYS]).any(axis=0)
    reasons[undefined & ~reasons.astype(bool)] = DEGENERATE
    return table, list(reasons)


def _fill(table: dict[str, Array], y: Array, reasons: Array) -> None:
    """Write one block's results into views of the columns."""
    ordered = np.sort(pool(y))
    table["mean"][:] = ordered.mean(axis=1)
    has_nan = np.isnan(ordered[:, -1])
    for key, prob in ("q5", 0.05), ("q50", 0.5), ("q95", 0.95):
        table[key][:] = np.where(has_nan, np.nan, quantile(ordered, prob))

    sound = ~reasons.astype(bool)
    if not sound.all():
        if ordered.shape[1] > 1:
            # Subtracting one draw makes the sd of a constant exactly zero.
            table["sd"][:] = (ordered - ordered[:, :1]).std(axis=1, ddof=1)
        y, ordered = y[sound], ordered[sound]
    if sound.any():
        scores = normal_scores(split(y))
        table["sd"][sound], table["mcse_mean"][sound] = sd_and_error(y)
        table["ess_bulk"][sound] = effective_size(scores)
        table["ess_tail"][sound] = tail_size(y, ordered)
        table["rhat"][sound] = rank_rhat(y, scores, table["q50"][sound])
