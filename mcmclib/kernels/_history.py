"""The recent warm-up draws of all chains, from which a kernel learns (chapter 8).

The distance between two modes is no part of the spread of either. So chains are pooled
only if no deep valley lies between them, and each group is measured from its own mean.
A chain in a mode far below the rest is a stray, and tuning leaves it out.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Record, State
from mcmclib.target._coordinates import Coordinates

#: The stat by which a mixture tells `tune` which chains a kernel has moved.
CHAINS = "chains"
#: More chains, or more rows, would add memory and not accuracy.
_MOST_CHAINS, _MOST_ROWS = 256, 4096
#: A valley this far below both chains' log densities parts them.
_VALLEY = 5.0


class History:
    """Keeps an even selection of the steps that it is given."""

    def __init__(self, coordinates: Coordinates, chains: int) -> None:
        self._coordinates, self.chains = coordinates, chains
        #: The progress of each step, and its chains, log densities and values.
        self._steps: list[tuple[int, list[Array]]] = []
        self._seen, self._stride = 0, 1
        # The last entry of these stands for any chain whose identity is not known.
        self._group = np.arange(chains + 1)
        self._stray = np.zeros(chains + 1, bool)

    def _which(self, record: Record) -> Array:
        if CHAINS in record.stats:
            return record.stats[CHAINS]
        size = len(record.stats["accept_prob"])
        return np.arange(size) if size == self.chains else np.full(size, self.chains)

    def accept_probs(self, record: Record) -> Array:
        """Return a step's acceptance probabilities, without those of stray chains."""
        return record.stats["accept_prob"][~self._stray[self._which(record)]]

    def add(self, progress: int, record: Record, log_f: Array, *values: Array) -> None:
        """Take in one step: its log densities, and arrays with a row for each chain."""
        self._seen += 1
        if self._seen % self._stride == 0:
            parts = (self._which(record), log_f, *values)
            self._steps.append((progress, [part[:_MOST_CHAINS] for part in parts]))
            if len(self._steps) * min(len(log_f), _MOST_CHAINS) > _MOST_ROWS:
                self._steps, self._stride = self._steps[::2], 2 * self._stride

    def forget(self, progress: float) -> None:
        """Drop the steps up to `progress`."""
        self._steps = [step for step in self._steps if step[0] > progress]

    def since(self, progress: float, state: State, record: Record) -> list[Array]:
        """Forget the steps up to `progress`, and return the rest, chain after chain.

        The rows are centred, so their mean square estimates a variance. With too few
        for that, the list is empty. `state` and `record` are those of the last step.
        """
        self.forget(progress)
        if len(self._steps) < 2:
            return []
        columns = zip(*(parts for _, parts in self._steps), strict=True)
        chain, log_f, *values = map(np.concatenate, columns)
        self._find_groups(state, self._which(record)[:_MOST_CHAINS])
        self._find_strays(chain, log_f)
        rows = np.flatnonzero(~self._stray[chain])
        rows = rows[np.lexsort((chain[rows], self._group[chain[rows]]))]
        counts = np.unique(self._group[chain[rows]], return_counts=True)[1]
        return [_centred(x[rows], counts) for x in values if len(rows) > len(counts)]

    def _find_groups(self, state: State, chains: Array) -> None:
        """Let the highest chain that is left gather all those that it can see."""
        z, log_f = self._coordinates.current(state)
        left = np.argsort(-log_f[: len(chains)])
        self._group[chains] = chains
        for _ in range(8):
            if len(left) < 2:
                break
            top, rest = left[0], left[1:]
            lowest, fixed = np.full(len(rest), np.inf), state.take(left[:1])
            for share in (0.25, 0.5, 0.75):
                between = z[top] + share * (z[rest] - z[top])
                lowest = np.minimum(lowest, self._coordinates.around(fixed, between))
            joins = lowest > log_f[rest] - _VALLEY
            self._group[chains[rest[joins]]] = chains[top]
            left = rest[~joins]

    def _find_strays(self, chain: Array, log_f: Array) -> None:
        if not self._coordinates.selection.whole:
            return  # Each chain has its own conditional, with a level of its own.
        names, index, counts = np.unique(chain, return_inverse=True, return_counts=True)
        level = np.bincount(index, log_f) / counts
        spread = np.sqrt(np.bincount(index, (log_f - level[index]) ** 2) / counts)
        middle = np.argsort(level)[len(level) // 2]
        margin = 3 + 3 * np.median(spread)
        low = level < level[middle] - margin
        # The rise over the window, by least squares.
        time = np.linspace(-1, 1, len(chain))
        rise = 6 * np.bincount(index, time * (log_f - level[index])) / counts
        settled = (self._group[names] != self._group[names[middle]]) & (rise < margin)
        # One on its way in needs a step that suits it. But among many chains it could
        # not sway the step, and would only spoil the shape.
        self._stray[names] = low & (settled | (low.mean() < 0.1))


def _centred(x: Array, counts: Array) -> Array:
    """Take off the mean of each run of rows, allowing for the freedom that it uses."""
    first = counts.cumsum() - counts
    x = x - x[first].repeat(counts, axis=0)  # Exactly zero, if they never moved.
    means = np.add.reduceat(x, first) / counts[:, None]
    return (x - means.repeat(counts, axis=0)) / np.sqrt(1 - len(counts) / len(x))
