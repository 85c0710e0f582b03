"""Cycles and mixtures of kernels (chapter 9)."""

import copy
from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, numbers
from mcmclib.kernel import Kernel, Mark, Record, State
from mcmclib.kernel._state import select
from mcmclib.kernels._history import CHAINS

__all__ = ["Cycle", "Mixture"]


class Turns:
    """Lets kernels act on a state in turn, and gathers their records into one."""

    def __init__(self, state: State, rng: np.random.Generator) -> None:
        self.state, self._rng = state, rng
        self.stats: dict[str, Array] = {}
        #: Each turn's label, its chains (None for all), two states and record.
        self.taken: list[tuple[str, Array | None, State, State, Record]] = []

    def apply(self, label: str, kernel: Kernel) -> None:
        """Apply a kernel to every chain."""
        after, record = kernel.step(self.state, self._rng)
        self.taken.append((label, None, self.state, after, record))
        self.state = after
        for name, value in record.stats.items():
            self.stats[f"{label}.{name}"] = value

    def apply_one_of(self, kernels: Mapping[str, Kernel], choice: Array) -> None:
        """Apply to each chain the kernel at its own position in `kernels`."""
        self.stats["choice"] = choice
        for position, (label, kernel) in enumerate(kernels.items()):
            if (rows := np.flatnonzero(choice == position)).size:
                self.apply_to(label, kernel, rows, self.state.take(rows), f"{label}.")

    def apply_to(
        self, label: str, kernel: Kernel, rows: Array, before: State, prefix: str = ""
    ) -> None:
        """Apply a kernel to some chains, whose state is `before`."""
        after, record = kernel.step(before, self._rng)
        self.taken.append((label, rows, before, after, record))
        self.state = self.state.put(rows, after)
        for name, value in record.stats.items():
            if (name := prefix + name) not in self.stats:
                self.stats[name] = np.full(
                    (self.state.chains, *value.shape[1:]), np.nan
                )
            self.stats[name][rows] = value

    def marks(self, chain: int) -> list[Mark]:
        """List what each kernel that ran did to one chain."""
        marks = []
        for _, rows, before, after, record in self.taken:
            if rows is None or chain in rows:
                row = chain if rows is None else int(np.searchsorted(rows, chain))
                ends = [select(before.blocks, row), select(after.blocks, row)]
                marks += record.marks(row) or [Mark("move", ends)]
        return marks

    def result(self) -> tuple[State, Record]:
        """Return the turns as one step."""
        return self.state, Record(self.stats, None, self.marks, self.taken)


class Combination(Kernel):
    """What cycles and mixtures share: labelled kernels, each tuned on its own."""

    def __init__(self, kernels: Sequence[Kernel] | Mapping[str, Kernel]) -> None:
        if isinstance(kernels, Kernel):
            raise TypeError("Give the kernels as one list, or as a dict with labels.")
        pairs = kernels.items() if isinstance(kernels, Mapping) else enumerate(kernels)
        self.kernels = {str(label): kernel for label, kernel in pairs}
        if not self.kernels:
            raise ValueError("kernels must hold at least one kernel.")
        for label, kernel in self.kernels.items():
            if not isinstance(kernel, Kernel):
                raise TypeError(
                    f"kernels[{label}] is not a kernel. Wrap a function step(x, rng) "
                    "in Step, and a log density in a kernel such as RandomWalk."
                )

    def on(self, *names: str, index: int | Sequence[int] | None = None) -> Self:
        combination = copy.copy(self)
        combination.kernels = {}
        for label, kernel in self.kernels.items():
            if names and not set(kernel.names) <= set(names):
                raise ValueError(
                    f"Kernel {label} moves {kernel.names}, which is outside {names}."
                )
            if index is not None and kernel.index is not None:
                raise ValueError(f"Kernel {label} already has an index of its own.")
            combination.kernels[label] = kernel.on(*kernel.names or names, index=index)
        return combination

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        started = {}
        for label, kernel in self.kernels.items():
            started[label], state = kernel.start(state, warmup, rng)
        self.kernels = started
        return state

    def tune(self, state: State, record: Record, progress: int) -> None:
        chains = record.stats.get(CHAINS, np.arange(state.chains))
        for label, rows, _, after, part in record.detail:
            if rows is not None or CHAINS in record.stats:
                which = chains if rows is None else chains[rows]
                part = part._replace(stats={**part.stats, CHAINS: which})
            self.kernels[label].tune(after, part, progress)

    def freeze(self) -> None:
        for kernel in self.kernels.values():
            kernel.freeze()

    def _members(self) -> list[Kernel]:
        return list(self.kernels.values())

    def notes(self) -> list[str]:
        notes = [note for kernel in self.kernels.values() for note in kernel.notes()]
        return list(dict.fromkeys(notes))


class Cycle(Combination):
    r"""Apply kernels one after another: :math:`P = P_1 P_2 \cdots P_k`.

    If each kernel preserves :math:`\pi` then so does the cycle, though it is not
    in general reversible.

    Parameters
    ----------
    kernels : list or dict of Kernel
        Their stats are named ``"label.accepted"`` and so on, where the label is
        the key in the dict or the position in the list.

    Examples
    --------
    Single-component Metropolis:

    >>> import mcmclib as mc
    >>> walk = mc.RandomWalk(lambda x: -x @ x / 2, scale=2.0)
    >>> sweep = mc.Cycle([walk.on(index=0), walk.on(index=1)])
    >>> draws = mc.sample(sweep, init=[0.0, 0.0], rng=1)
    >>> print(f"{draws.stats['1.accepted'].mean():.1f}")
    0.5
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        turns = Turns(state, rng)
        for label, kernel in self.kernels.items():
            turns.apply(label, kernel)
        return turns.result()


class Mixture(Combination):
    r"""Apply one kernel chosen at random: :math:`P = \sum_i p_i P_i`.

    Each chain makes its own choice. If each kernel preserves :math:`\pi`, or is
    reversible for it, then the same holds for the mixture.

    Parameters
    ----------
    kernels : list or dict of Kernel
        Their stats are labelled as in `Cycle`, and are NaN at the steps where
        another kernel ran. The stat ``"choice"`` is the position of the one that did.
    weights : array_like, optional
        Proportional to the probabilities :math:`p_i`; equal by default.

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> small, large = (mc.RandomWalk(stats.norm(), scale=s) for s in (1, 10))
    >>> kernel = mc.Mixture([small, large], weights=[0.8, 0.2])
    >>> draws = mc.sample(kernel, init=0.0, warmup=0, rng=1)
    >>> print(f"{draws.stats['choice'].mean():.1f}")
    0.2
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        turns = Turns(state, rng)
        choice = np.searchsorted(self._edges, rng.random(state.chains), side="right")
        turns.apply_one_of(self.kernels, choice)
        return turns.result()

    # What follows checks the input.

    def __init__(
        self,
        kernels: Sequence[Kernel] | Mapping[str, Kernel],
        weights: ArrayLike | None = None,
    ) -> None:
        super().__init__(kernels)
        size = len(self.kernels)
        p = np.ones(size) if weights is None else numbers("weights", weights)
        if p.shape != (size,) or not (np.all(p >= 0) and 0 < p.sum() < np.inf):
            raise ValueError(
                f"weights must be {size} non-negative numbers, not all zero."
            )
        self._edges = np.cumsum(p)[:-1] / p.sum()
