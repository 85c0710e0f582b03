"""The rules of every comparison: how a run is timed, scored and reported."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
#: Takes a seed, does the work once, and returns a rate: more is better.
Side = Callable[[int], float]


class Missing(Exception):
    """A peer is not installed; the text says how to get it."""


class Wrong(Exception):
    """A run gave the wrong answer, so its speed does not count."""


class Row(NamedTuple):
    """One comparison. Rows that share a side share its runs."""

    work: str
    against: str
    unit: str
    ours: Side
    theirs: Side


def timed(work: Callable[..., Any], *args: Any, **options: Any) -> tuple[Any, float]:
    """Return the result of a call, and the seconds it took by the wall clock."""
    start = time.perf_counter()
    result = work(*args, **options)
    return result, time.perf_counter() - start


def require_near(estimate: Any, exact: Any, error: Any) -> None:
    """Disqualify a run that is more than five standard errors from the answer."""
    distance = np.max(np.abs(estimate - exact) / error)
    if not distance <= 5:
        raise Wrong(f"a mean is {distance:.1f} standard errors from the exact answer")


def smallest_ess(draws: Array, mean: Array) -> float:
    """Check the means of (chain, draw, entry) draws; return ArviZ's least bulk ESS."""
    import arviz

    entries = [np.ascontiguousarray(x, float) for x in np.moveaxis(draws, -1, 0)]
    ess = np.array([arviz.ess(x, method="bulk") for x in entries])
    means, sds = np.transpose([(x.mean(), x.std()) for x in entries])
    require_near(means, mean, sds / np.sqrt(ess))
    return float(ess.min())


def figure(value: float) -> str:
    """Write a number to three significant figures, with no exponent."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if rounded >= 100 else f"{rounded:g}"


def line(*cells: object) -> str:
    """Write a row of a Markdown table."""
    return "| " + " | ".join(map(str, cells)) + " |"


def heading(*cells: str) -> str:
    """Write the head of a Markdown table."""
    return f"\n{line(*cells)}\n|{'---|' * len(cells)}"


def spread(ratios: Iterable[float]) -> str:
    """Write the median of some ratios, and their range."""
    low, middle, high = np.quantile(list(ratios), [0, 0.5, 1])
    return f"**{figure(middle)}×** ({figure(low)}–{figure(high)})"


def _report(row: Row, rates: Mapping[Side, Mapping[int, float]], repeats: int) -> str:
    ours, theirs = rates[row.ours], rates[row.theirs]
    ratios = [ours[seed] / theirs[seed] for seed in ours if seed in theirs]
    if not ratios:
        return line(row.work, row.against, row.unit, "", "", "no run counted")
    medians = [figure(np.median(list(side.values()))) for side in (ours, theirs)]
    ratio = spread(ratios)
    if len(ratios) < repeats:
        ratio += f", from {len(ratios)} of {repeats} runs"
    return line(row.work, row.against, row.unit, *medians, ratio)


def compare(rows: list[Row], repeats: int) -> Iterator[str]:
    """Run the sides in turn, so that a drift in the machine's speed affects all."""
    rates: dict[Side, dict[int, float]] = {
        side: {} for row in rows for side in (row.ours, row.theirs)
    }
    missing: dict[Side, str] = {}
    wrong = []
    for seed in range(repeats):
        for side in rates:
            try:
                if side not in missing:
                    rates[side][seed] = side(seed)
            except (Missing, ModuleNotFoundError) as error:
                missing[side] = f"skipped: {error}"
            except Wrong as error:
                wrong.append((side, f"seed {seed} does not count: {error}"))
    for row in rows:
        if reason := missing.get(row.theirs) or missing.get(row.ours):
            yield line(row.work, row.against, row.unit, "", "", reason)
        else:
            yield _report(row, rates, repeats)
        for side, reason in wrong:
            if side in (row.ours, row.theirs):
                who = "mcmclib" if side is row.ours else row.against
                yield line("", who, "", "", "", reason)
