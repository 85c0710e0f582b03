"""What a summary says, in words, when a run looks wrong."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from mcmclib._arguments import Array
from mcmclib.diagnostics._chains import faults
from mcmclib.summary._causes import cause, ridge
from mcmclib.summary._names import families, first_few, listed, unit_diagonal
from mcmclib.summary._short_chains import objections

_SLOW = (
    "The chains seem only to be mixing slowly. Look at the traces, and run longer "
    "with more warm-up."
)


def about_variables(
    scalars: Mapping[str, Array],
    table: Mapping[str, Array],
    reasons: Sequence[str | None],
    stats: Mapping[str, Array],
) -> Iterator[str]:
    """Comment on R-hat, effective sample sizes, and diagnostics that are undefined."""
    names = list(scalars)
    free = np.array([not unit_diagonal(name, x) for name, x in scalars.items()])
    rhat, ess = table["rhat"], np.fmin(table["ess_bulk"], table["ess_tail"])
    high, low = free & (rhat > 1.01), free & (ess < 400)
    suspects = _worst(scalars, high | low, table["ess_bulk"])
    if high.any() and "nested_rhat" in table:
        chosen = {names[i]: scalars[names[i]] for i in np.flatnonzero(high)}
        failed, why = objections(chosen, _log_density(stats))
        high = np.isin(names, failed)
    elif high.any():
        why = cause(suspects, _log_density(stats)) or _SLOW
    if high.any():
        yield (
            f"R-hat is above 1.01 for {listed(names, high)} (at worst "
            f"{rhat[high].max():.3f}): the chains disagree, so the estimates cannot be "
            f"trusted yet. {why}"
        )
    if low.any():
        remedy = "See the advice on R-hat." if high.any() and why != _SLOW else None
        yield (
            f"The effective sample size (ESS) is below 400 for {listed(names, low)} "
            f"(at worst {ess[low].min():.0f}), too low to trust the error estimates. "
            + (remedy or ridge(suspects) or "Take more draws, or improve the kernel.")
        )
    for reason in dict.fromkeys(filter(None, reasons)):
        if np.any(affected := free & [r == reason for r in reasons]):
            yield f"Diagnostics are undefined for {listed(names, affected)}: {reason}."


def _worst(scalars: Mapping[str, Array], chosen: Array, ess: Array) -> dict[str, Array]:
    """Pick a few of the chosen rows from each variable, lowest ESS first."""
    names = list(scalars)
    order = [row for row in np.argsort(ess).tolist() if chosen[row]]
    picked = {row for rows in families(names, order).values() for row in rows[:10]}
    best = [names[row] for row in order if row in picked][:50]
    return {name: scalars[name] for name in best}


def _log_density(stats: Mapping[str, Array]) -> Array | None:
    """Return the draws' log density, under our name or Stan's, if it is of use."""
    values = stats.get("log_density", stats.get("lp__"))
    if values is None or values.ndim != 2 or faults(values[None])[0]:
        return None
    return values


def _acceptance(accepted: Array, of: str) -> Iterator[str]:
    tries = np.isfinite(accepted).reshape(len(accepted), -1).sum(axis=1)
    moves = (accepted == 1).reshape(len(accepted), -1).sum(axis=1)
    remedy = "Take smaller steps, or use a proposal closer to the target."
    stuck = (moves == 0) & (tries >= 100)
    if tries.any() and not moves.any():
        yield f"No proposal{of} was accepted. {remedy}"
    elif stuck.any():
        chains = first_few(np.flatnonzero(stuck))
        yield f"No proposal{of} was accepted in chain {chains}. {remedy}"
    elif moves.sum() < 0.02 * tries.sum():
        rate = moves.sum() / tries.sum()
        yield f"Only {rate:.1%} of proposals{of} were accepted. {remedy}"


def _energy(energy: Array, of: str) -> Iterator[str]:
    if energy.shape[1] < 100 or not np.isfinite(energy).all():
        return
    with np.errstate(all="ignore"):
        fraction = np.square(np.diff(energy)).mean(axis=1) / energy.var(axis=1)
    if np.any(fraction < 0.3):
        yield (
            f"The energy{of} changes slowly (E-BFMI {np.nanmin(fraction):.2f}, below "
            "0.3), so the tails may be unexplored. Reparameterise the model."
        )


def about_sampler(stats: Mapping[str, Array]) -> Iterator[str]:
    """Comment on the kernel's stats, including those of kernels within it."""
    for key, values in stats.items():
        label, _, name = key.rpartition(".")
        of = f" of kernel {label!r}" if label else ""
        if name == "accepted":
            yield from _acceptance(values, of)
        elif name == "energy":
            yield from _energy(values, of)
        elif name == "holding_time":
            yield (
                "These draws must be weighted by their holding times, which this "
                "table ignores. Use mcmclib.jump.summary."
            )
        elif name == "log_weight":
            yield (
                "These draws carry weights, which this table ignores, so it does not "
                "describe the target. Use mcmclib.tempering.weighted_mean with the "
                f"stat {key!r}."
            )
        elif name == "diverging" and (events := np.count_nonzero(values == 1)):
            yield (
                f"{events} of {values.size} transitions{of} were divergent, so the "
                "draws may miss part of the target. Reparameterise (non-centre a "
                "hierarchy), or raise the acceptance goal to get a smaller step size."
            )
        elif name == "hit_max_depth" and (events := np.count_nonzero(values == 1)):
            yield (
                f"{events} of {values.size} trajectories{of} stopped at the maximum "
                "tree depth, which is slow but not wrong. Raise max_depth, or shorten "
                "the paths: let the metric learn scales and correlations in a longer "
                "warm-up, or reparameterise."
            )
