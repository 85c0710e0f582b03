"""The steps of one chain of a `OneChainKernel`, here or in a worker."""

from functools import partial
from typing import Any, NamedTuple

from mcmclib._arguments import Array
from mcmclib.kernel import Mark, Record, State
from mcmclib.kernels.one_chain import OneChainKernel, generator, joined


class _Position(NamedTuple):
    among_keys: int


class Keys:
    """A state's keys, some known by their identity, which a pickle would lose.

    They travel with the kernel, and a state that travels refers to them by position.
    """

    def __init__(self, kernel: OneChainKernel, state: State) -> None:
        self._keys = [kernel, *state.cache, *state.hidden]

    def hide(self, state: State) -> State:
        """Replace each key by its position."""
        return _rekeyed(state, {k: _Position(i) for i, k in enumerate(self._keys)})

    def restore(self, state: State) -> State:
        """Replace each position by its key."""
        return _rekeyed(state, {_Position(i): k for i, k in enumerate(self._keys)})


def _rekeyed(state: State, keys: dict[Any, Any]) -> State:
    cache, hidden = (
        {keys.get(key, key): value for key, value in part.items()}
        for part in (state.cache, state.hidden)
    )
    return State(state.blocks, state.plain, cache, hidden)


def _listed(marks: list[Mark], chain: int) -> list[Mark]:
    return marks


def take_steps(
    kernel: OneChainKernel, job: tuple[State, Array]
) -> list[tuple[State, Record]]:
    """Take a step for each seed."""
    state, seeds = job
    if len(seeds) == 1:
        return [kernel.step_one(state, generator(seeds[0]))]
    steps = []
    for seed in seeds:
        after, record = kernel.step_one(state, generator(seed))
        # No one sees the marks of steps taken in advance, and they hold whole paths.
        steps.append((after, record._replace(marks=partial(_listed, []))))
        state = joined(steps[-1:])[0].take(0)  # as if it had rejoined the others
    return steps


def take_steps_away(
    kernel: OneChainKernel, keys: Keys, job: tuple[State, Array]
) -> list[tuple[State, Record]]:
    """Take the steps in a worker, and return nothing that refers to its kernel."""
    return [
        (keys.hide(after), record._replace(marks=partial(_listed, record.marks(0))))
        for after, record in take_steps(kernel, (keys.restore(job[0]), job[1]))
    ]
