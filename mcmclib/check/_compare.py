"""Do these draws follow the target, and if not, what is off? (chapter 14)."""

import copy
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np

from mcmclib._arguments import Array, fits
from mcmclib._special import ndtr
from mcmclib.check._calls import entry_names, table
from mcmclib.check._regions import SINGLE, Regions, counts
from mcmclib.check._tails import at_most, two_samples
from mcmclib.check._verdict import Finding, Picture
from mcmclib.check._wording import joint_problem, margin_figures, margin_problem, pile
from mcmclib.kernel import Point
from mcmclib.kernel._state import as_blocks

#: Exact draws cost little beside steps, so this many are made for each chain.
REFERENCE = 5
#: A comparison takes about this many bytes for each entry of each draw,
_BYTES = 280
#: and this many draws are made beforehand to count the entries.
_PROBE = 17
#: A move changes an entry's rank by this share of the target,
_MOVE = 0.005
#: and a chain is stuck if it moves less than this often, beside independent draws.
_RARELY = 0.02


def check_size(
    name: str, n: int, draw: Callable[[int, np.random.Generator], Point]
) -> None:
    """Refuse a comparison of n draws that would not fit in memory."""
    # A stream of its own leaves the check's random numbers as they were.
    probe = as_blocks(draw(_PROBE, np.random.default_rng(0)))
    entries = sum(block[0].size for block in probe.values())
    fits(
        f"{n:,} draws of size {entries:,}, and the exact ones beside them,",
        _BYTES * entries * max(n, 500),
        f"Lower {name}, or check a smaller model.",
    )


class Comparison:
    """A sample beside fresh exact draws, as tables and as normal scores."""

    def __init__(
        self,
        sample: Point,
        draw: Callable[[int, np.random.Generator], Point],
        rng: np.random.Generator,
        names: list[str] | None = None,
    ) -> None:
        n = len(next(iter(as_blocks(sample).values())))
        pilot = as_blocks(draw(min(max(n, 500), 2000), rng))
        self.like = {k: v for k, v in pilot.items() if names is None or k in names}
        self.like = self.like or pilot
        self.names = entry_names(self.like)
        self.regions = Regions(table(pilot, self.like))
        self.x = table(sample, self.like)
        self.exact = table(draw(REFERENCE * n, rng), self.like)
        self.z = self.regions.scores(self.x)
        self.exact_z = self.regions.scores(self.exact)
        views = zip(self.regions.views(self.exact_z), self.regions.cuts, strict=True)
        self._exact_counts = np.concatenate([counts(v, cuts) for (_, v), cuts in views])

    def of(self, sample: Point) -> Self:
        """Set another sample of the same size beside the same exact draws."""
        other = copy.copy(self)
        other.x = table(sample, self.like)
        other.z = self.regions.scores(other.x)
        return other

    def law(self, causes: Mapping[str, str], start: Array | None = None) -> Finding:
        """Count the sample and the exact draws in every region.

        Given the scores of exact starts, also count the chains that left and that
        entered each region. The two are equally likely if the target is invariant,
        however strongly a chain's end depends on its start.
        """
        regions, n = self.regions, self.z.shape[1]
        sample, flows = [], []
        before = regions.views(self.z if start is None else start)
        for cuts, (_, ends) in zip(regions.cuts, regions.views(self.z), strict=True):
            sample.append(counts(ends, cuts))
            if start is not None:
                starts = next(before)[1]
                stayed = counts(np.maximum(starts, ends), cuts)
                flows.append([counts(starts, cuts) - stayed, sample[-1] - stayed])
        a, b = np.concatenate(sample), self._exact_counts
        view = np.repeat(np.arange(len(sample)), [len(c) for c in regions.cuts])
        p = np.ones(len(a))
        if flows:
            left, entered = np.hstack(flows)
            p = at_most(np.minimum(left, entered), left + entered, 0.5)
        margins = np.count_nonzero(view < 2 * len(self.names))
        for part in (slice(0, margins), slice(margins, len(a))):
            if len(a[part]):
                tail, i = two_samples(a[part], n, b[part], REFERENCE * n)
                p[part][i] = min(p[part][i], tail)
        p *= len(p) * (4 if flows else 2)  # Bonferroni, over both tails of each test.
        # A faulty margin also disturbs the joint views, so it is reported first.
        worst = np.argmin(p[:margins] if p[:margins].min() < 1e-3 else p)
        problem, detail, picture = self._describe(regions.labels[view[worst]])
        kind = problem if problem in causes else "joint"
        return Finding(min(p.min(), 1.0), problem, detail, causes[kind], picture)

    def histogram(self, entry: int) -> Picture:
        """Describe the picture of one entry."""
        ours, theirs = self.x[entry].copy(), self.exact[entry].copy()
        return "margin", self.names[entry], ours, theirs

    def _describe(self, entries: tuple[int, ...]) -> tuple[str, str, Picture]:
        """Word the fault seen in a view of these entries, and choose its picture."""
        if len(entries) == 1:
            (i,) = entries
            cuts = self.regions.cuts[2 * i]
            problem, phrase = margin_problem(self.z[i], self.exact_z[i], cuts)
            if figures := pile(self.x[i], self.exact[i]):
                problem, phrase = "wrong shape", "has the wrong shape"
            else:
                figures = margin_figures(self.x[i], self.exact[i])
            return problem, f"{self.names[i]} {phrase}: {figures}.", self.histogram(i)
        problem, detail, pair = joint_problem(self.z, self.exact_z, self.names, entries)
        shown = (x[list(pair), :1000] for x in (self.x, self.exact))
        return problem, detail, ("pair", *(self.names[i] for i in pair), *shown)

    def movement(
        self,
        start: Array,
        early: Array,
        entries: int,
        partial: bool,
        rng: np.random.Generator,
    ) -> Finding:
        """Test that each of the first entries moves, or if `partial` that any does.

        A periodic chain may end at its start, so the scores after one step, `early`,
        count too. Each chain is paired with an independent draw that counts as a move
        only one time in fifty, and the sign test asks whether the chains do worse.
        """
        u, n = ndtr(start[:entries]), start.shape[1]

        def away(z: Array) -> Array:
            return np.abs(ndtr(z[:entries, :n]) - u) > _MOVE

        moved, could = away(early) | away(self.z), away(self.exact_z)
        if partial:
            moved, could = (np.atleast_2d(x.any(axis=0)) for x in (moved, could))
        rival = could & (rng.random(n) < _RARELY)
        wins = np.sum(moved & ~rival, axis=1)
        p = at_most(wins, np.sum(moved != rival, axis=1), 0.5)
        i = int(np.argmin(p))
        name = self.names[i]
        return Finding(
            min(len(p) * p[i], 1.0),
            "stuck",
            f"{'The state' if partial else name} moved appreciably in "
            f"{moved[i].mean():.1%} of the chains.",
            "returning the old point; an entry that is never updated; a comparison "
            "with NaN, which is always false; moves far too small, or nearly always "
            "refused. (If the kernel is meant to be this slow, or to move only some "
            "entries, the check itself needs more steps, or partial=True)",
            ("moves", name, u[i, :1000], ndtr(self.z[i, :1000])),
        )


def outside_support(comparison: Comparison, exact: Any) -> Finding | None:
    """Find a value that a SciPy distribution cannot take: one is proof enough."""
    if not hasattr(exact, "support"):
        return None
    low, high = (np.reshape(end, (-1, 1)) for end in exact.support())
    x = comparison.x
    slack = SINGLE * np.abs(x)
    outside = (x + slack < low) | (x - slack > high)
    if not outside.any():
        return None
    entry, draw = np.argwhere(outside)[0]
    return Finding(
        0.0,
        "outside the support",
        f"{comparison.names[entry]} took impossible values, such as "
        f"{x[entry, draw]:.4g}, in {np.sum(outside[entry])} of {x.shape[1]} draws.",
        "a bound that is not enforced; a wrong sign or offset; a transformation that "
        "was not undone",
        comparison.histogram(entry),
        certain=True,
    )
