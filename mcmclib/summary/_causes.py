"""Why chains disagree: one is stuck, or there are modes, a ridge or a drift.

Each test looks at ``(chain, draw)`` arrays, and returns a diagnosis with its remedy,
or None. They are rules of thumb, asked only about a run that has already failed.
"""

from collections.abc import Iterable, Mapping

import numpy as np

from mcmclib._arguments import Array
from mcmclib.diagnostics._autocorrelation import effective_size
from mcmclib.diagnostics._chains import MIN_DRAWS, standardise
from mcmclib.diagnostics._ranks import normal_scores, split
from mcmclib.summary._names import first_few

#: The name under which the log density joins the variables.
HEIGHT = "the log density"
LONGER_WARMUP = "Run with a longer warm-up, or start nearer the centre of the target."


def many_and_short(chains: int, draws: int) -> bool:
    """Tell whether chains are too short to judge alone, and enough to judge at all."""
    return chains >= 64 and MIN_DRAWS <= draws <= 200


def cause(suspects: Mapping[str, Array], log_density: Array | None) -> str | None:
    """Give the first diagnosis that fits some variables, listed worst first."""
    every = {**suspects} if log_density is None else {**suspects, HEIGHT: log_density}
    return (
        _first(stuck(name, x) for name, x in suspects.items())
        or _first(modes(name, x, log_density) for name, x in every.items())
        or ridge(suspects)
        or _first(drift(name, x) for name, x in every.items())
    )


def _first(diagnoses: Iterable[str | None]) -> str | None:
    return next(filter(None, diagnoses), None)


def _chains(chosen: Array) -> str:
    """Name some chains, with a verb."""
    numbers = np.flatnonzero(chosen)
    if len(numbers) == 1:
        return f"Chain {numbers[0]} is"
    return f"Chains {first_few(numbers)} are"


def _size(x: Array) -> float:
    """Return the ESS of one variable."""
    return effective_size(split(standardise(x[None])[0]))[0]


def stuck(name: str, x: Array) -> str | None:
    """Find chains that stand still for far longer than rejections explain."""
    if np.all(x % 1 == 0):  # A discrete variable may well keep its value.
        return None
    n, moved = x.shape[1], np.diff(x) != 0
    steps = np.arange(1, n)
    stay = 1 + np.max(steps - np.maximum.accumulate(steps * moved, axis=1), axis=1)
    # The chance of a move, as the livelier chains show it outside their longest stay.
    rate = np.quantile(moved.sum(axis=1) / (n - stay + 1), 0.75, method="higher")
    chosen = (stay >= n / 5) & (stay * rate > 25)
    if not chosen.any():
        return None
    worst = stay.argmax()
    which = f" of chain {worst}" if chosen.sum() > 1 else ""
    return (
        f"{_chains(chosen)} stuck: {name} keeps one value for {stay[worst]} of the "
        f"{n} draws{which}. The proposals do not suit the target there. Look at where "
        "that is, and take smaller steps, give an independence proposal heavier "
        "tails, or reparameterise."
    )


def _valley(x: Array) -> float | None:
    """Find a value that the chains seldom cross, though they cross those around it."""
    m, n = x.shape
    pieces = min(max(n // 10, 1), 60)
    ordered = np.sort(x[:, n % pieces :].reshape(m * pieces, -1))
    trim = ordered.shape[1] // 20
    low, high = np.sort(ordered[:, trim]), np.sort(ordered[:, -1 - trim])
    ends = np.unique([low, high])
    cuts = ends[:-1] + np.diff(ends) / 2
    crossing = np.searchsorted(low, cuts) - np.searchsorted(high, cuts)
    left, right = (np.maximum.accumulate(c) for c in (crossing, crossing[::-1]))
    depth = np.minimum(left, right[::-1]) - 5 * crossing
    # Chains that hardly move leave gaps everywhere.
    found = np.any(depth >= 10) and crossing.max() > 0.05 * len(ordered)
    return cuts[depth.argmax()] if found else None


def modes(name: str, x: Array, log_density: Array | None) -> str | None:
    """Find chains that have settled on opposite sides of a valley."""
    if (cut := _valley(x)) is None:
        return None
    above = x > cut
    apart = above if above.mean() <= 0.5 else ~above
    # Slow chains lie apart too, as do trips into a tail, but they do not mix there.
    if not (many_and_short(*x.shape) or (_mixes(x, above) and _mixes(x, ~above))):
        return None
    lower = 0.0
    if log_density is not None:
        heights = np.array([log_density[side].mean() for side in (apart, ~apart)])
        noise = max(log_density[side].std() for side in (apart, ~apart))
        if np.ptp(heights) > max(5, 3 * noise):
            lower, apart = np.ptp(heights), apart if heights.argmax() else ~apart
    share = apart.mean(axis=1)
    chosen = share >= min(0.05, share.max())
    when = "" if np.all(share[chosen] > 0.95) else ", for some or all of the run,"
    here, there = _distinct(np.median(x[apart]), np.median(x[~apart]))
    found = (
        f"{_chains(chosen)}{when} in a different mode: {name} is near {here} there, "
        f"and near {there} elsewhere. "
    )
    if not lower:
        return found + (
            "Chains seldom cross between modes, so a longer run is unlikely to weigh "
            "them correctly. Try ParallelTempering; or, if the modes differ only by a "
            "swap of labels, put the components in order."
        )
    rest = np.flatnonzero(~chosen).tolist()
    kept = f"draws.select(chains={rest})" if 0 < len(rest) <= 8 else "draws.select"
    return found + (
        f"Its log density is lower by about {lower:.0f}. If it is a minor mode, leave "
        f"it out with {kept}, or start elsewhere. But a low density need not mean a "
        "low mass, since a mode can be wide: ParallelTempering can weigh the modes."
    )


def _mixes(x: Array, side: Array) -> bool:
    """Tell whether each visit to one side is worth ten independent draws or so."""
    visits = [row[kept] for row, kept in zip(x, side, strict=True) if kept.sum() >= 20]
    centred = [visit - visit.mean() for visit in visits]
    return bool(visits) and _size(np.concatenate(centred)[None]) > 10 * len(visits)


def _distinct(a: float, b: float) -> tuple[str, str]:
    """Write two numbers with digits enough to show their difference."""
    decimals = 2 - int(np.floor(np.log10(abs(a - b) or 1)))
    return f"{round(a, decimals) + 0:.15g}", f"{round(b, decimals) + 0:.15g}"


def ridge(suspects: Mapping[str, Array]) -> str | None:
    """Find two correlated variables that mix faster across their line than along."""
    names, y = list(suspects), standardise(np.array(list(suspects.values())))[0]
    k, _, n = y.shape
    if k < 2 or n < 40:
        return None
    late = y[:, :, n // 2 :]
    # Chains that drift or lie apart look correlated too, but their steps do not.
    steps = late[:, :, n // 40 :] - late[:, :, : -(n // 40)]
    local = np.corrcoef((steps - steps.mean(axis=2, keepdims=True)).reshape(k, -1))
    overall = np.corrcoef(y.reshape(k, -1))
    close = np.triu((np.abs(overall) > 0.9) & (local * np.sign(overall) > 0.5), 1)
    for i, j in sorted(np.argwhere(close), key=lambda p: -abs(overall[*p]))[:20]:
        a, b = normal_scores(np.array([late[i], np.sign(overall[i, j]) * late[j]]))
        # Equal ranks mean that one is a function of the other, as S[1,0] is of S[0,1].
        if np.mean(a == b) < 0.9 and _size(a - b) > 4 * _size(a + b):
            r, first, second = overall[i, j], *sorted([names[i], names[j]])
            digits = min(6, 2 + int(-np.log10(max(1 - abs(r), 1e-9))))
            return (
                f"The chains crawl along a ridge: {first} and {second} have a "
                f"correlation of {r:.{digits}f}. Move them together, with a kernel "
                "that learns correlations (NUTS, or RandomWalk with no scale given), "
                "or reparameterise, as by centring a predictor."
            )
    return None


def drift(name: str, x: Array) -> str | None:
    """Find chains that keep moving one way, or that begin far from where all end."""
    m, n = x.shape
    if n < 40:
        return None
    y = standardise(x[None])[0][0]
    means = y[:, n % 20 :].reshape(m, 20, -1).mean(axis=2)
    steps, late = np.diff(means), y[:, n // 2 :]
    steady = np.abs(steps.mean(axis=1)) > 1.4 * steps.std(axis=1, ddof=1)
    # Leave room for the long tails that a settled chain may visit.
    low, high = np.quantile(late, [0.01, 0.99])
    far = np.abs(means[:, 0] - (low + high) / 2) > 2 * (high - low)
    if not np.any(chosen := steady | far) or low == high:
        return None
    worst = np.argmax(chosen * np.abs(means[:, -1] - means[:, 0]))
    start, end = x[worst, : n // 20].mean(), x[worst, -(n // 20) :].mean()
    which = f" in chain {worst}" if chosen.sum() > 1 else ""
    return (
        "{} still drifting after warm-up: {} goes from about {} to {}{}. ".format(
            _chains(chosen), name, *_distinct(start, end), which
        )
        + LONGER_WARMUP
    )
