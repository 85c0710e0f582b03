"""What a kernel must do, and what it reports of a step (chapters 6 and 8)."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextvars import ContextVar
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel._state import Blocks, State


class Mark(NamedTuple):
    """One thing that a chain did during a step, for an animation to draw.

    Attributes
    ----------
    kind : str
        ``"accepted"`` or ``"rejected"``: a proposal, from the first point to the
        last. ``"move"``: likewise, with no accept step. ``"path"``: a curve
        through the points, such as a leapfrog trajectory. ``"interval"``: a
        bracket between two points. ``"miss"``: points tried and discarded.
    points : list of dict
        Positions of the one chain, each a dict of blocks.

    Examples
    --------
    >>> Mark("move", [{"x": np.zeros(2)}, {"x": np.ones(2)}]).kind
    'move'
    """

    kind: Literal["accepted", "rejected", "move", "path", "interval", "miss"]
    points: list[Blocks]


def _no_marks(chain: int) -> list[Mark]:
    return []


class Record(NamedTuple):
    """What happened in one step.

    Attributes
    ----------
    stats : dict of ndarray
        Arrays of shape ``(chain, ...)``, which become `Draws.stats`. The driver
        and the summary look for ``"accepted"``, ``"diverging"`` and ``"invalid"``
        (the log density was NaN at a proposal). Tuning uses ``"accept_prob"``.
    proposal : dict of ndarray or None
        The proposed position of every chain, accepted or not.
    marks : callable
        Given a chain's index, lists its `Mark` objects in order. It is a function
        so that a run which is not animated pays nothing for them.
    detail : object
        Anything else that the kernel's own `tune` needs.

    Examples
    --------
    >>> Record({"accepted": np.array([True, False])}).marks(0)
    []
    """

    stats: dict[str, Array]
    proposal: Blocks | None = None
    marks: Callable[[int], list[Mark]] = _no_marks
    detail: Any = None


class Kernel(ABC):
    r"""One step of a Markov chain, :math:`X_{n+1} \sim P(X_n, \cdot)`.

    A subclass must define `step`. It may define `prepare` to check the start and
    set itself up, and `tune` and `freeze` to adapt during warm-up. They work on a
    copy private to one run, so a kernel can be reused with the same result.
    Tuning is shared by the chains, which lets `step` take any subset of them. If
    the kernel keeps a `Target` as `target`, a run warns of draws pressed on a bound.

    Examples
    --------
    An autoregression that preserves the standard normal distribution:

    >>> import mcmclib as mc
    >>> class Autoregression(mc.Kernel):
    ...     def step(self, state, rng):
    ...         x = 0.6 * state.point + 0.8 * rng.standard_normal(state.chains)
    ...         return state.moved({"x": x}), mc.Record({})
    >>> draws = mc.sample(Autoregression(), init=0.0, rng=1)
    >>> print(f"{draws['x'].std():.1f}")
    1.0

    To take steps by hand, call `start` and then `step`:

    >>> rng = np.random.default_rng(1)
    >>> first = mc.State({"x": np.zeros(3)}, plain=True)
    >>> kernel, state = Autoregression().start(first, 0, rng)
    >>> kernel.step(state, rng)[0].chains
    3
    """

    #: Whether `step` confines itself to `names` and `index`.
    restrictable: bool = False
    #: The blocks that the kernel moves; none named means all.
    names: tuple[str, ...] = ()
    #: The flat positions that it moves within its one block; None means all.
    index: tuple[int, ...] | None = None

    @abstractmethod
    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        """Advance every chain by one step, changing neither `state` nor `self`."""

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        """Check the start, set up for a run, and return the state to start from.

        Attributes must be assigned here, not changed in place: their values are
        shared with the kernel that the user holds.
        """
        return state

    def tune(self, state: State, record: Record, progress: int) -> None:  # noqa: B027
        """Adapt after a warm-up step.

        `progress` runs from 1 to `warmup`. Inside a mixture it skips the steps at
        which no chain chose this kernel, and `state` holds only those that did.
        """

    def freeze(self) -> None:  # noqa: B027
        """Settle the tuning; called once, when warm-up ends."""

    def notes(self) -> list[str]:
        """List what the user should be told after a run, such as failed tuning."""
        return []

    def _members(self) -> list["Kernel"]:
        """List the kernels that this one combines."""
        return []

    def start(
        self, state: State, warmup: int, rng: np.random.Generator
    ) -> tuple[Self, State]:
        """Return a prepared copy of the kernel for one run, and its first state."""
        kernel = copy.copy(self)
        return kernel, kernel.prepare(state, warmup, rng)

    def on(self, *names: str, index: int | Sequence[int] | None = None) -> Self:
        """Return this kernel restricted to some blocks, with the rest held fixed.

        The kernel's functions still receive the whole point, so its target can be
        the joint density or any function with the same full conditional.

        Parameters
        ----------
        *names : str
            The blocks to move. They may be left out if `init` is a plain array.
        index : int or sequence of int, optional
            Move only these entries of a single block, counted in C order.

        Examples
        --------
        >>> import mcmclib as mc
        >>> first = mc.RandomWalk(lambda x: -x @ x / 2, scale=1.0).on(index=0)
        >>> mc.sample(first, init=[0.0, 7.0], rng=1)["x"][0, -1, 1].item()
        7.0
        """
        if not self.restrictable:
            raise TypeError(
                f"{type(self).__name__} chooses for itself what it moves, so it "
                "cannot be restricted to a block. A kernel of your own that honours "
                "`names` and `index` says so with restrictable = True."
            )
        if not all(isinstance(name, str) for name in names):
            raise TypeError(
                'Name blocks with strings, as in on("a", "b"), and entries of an '
                "array with on(index=0)."
            )
        if len(set(names)) < len(names):
            raise ValueError(f"A block is named twice in {names}.")
        kernel = copy.copy(self)
        kernel.names = names or self.names
        if index is not None:
            entries = np.ravel(index)
            if entries.size == 0 or entries.dtype.kind not in "iu":
                raise TypeError(f"index must be one or more integers, not {index!r}.")
            kernel.index = tuple(entries.tolist())
        return kernel


#: The worker processes of the run in progress, if it has any. The driver sets them.
WORKERS: ContextVar[Any] = ContextVar("workers", default=None)


def tune_on(
    pilots: State, kernel: Kernel, steps: int, rng: np.random.Generator
) -> None:
    """Warm a started kernel up on chains that are then thrown away."""
    for progress in range(1, steps + 1):
        pilots, record = kernel.step(pilots, rng)
        kernel.tune(pilots, record, progress)
    kernel.freeze()
