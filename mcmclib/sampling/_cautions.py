"""What a user is told about a run: before it starts, if that is possible."""

import warnings
from collections.abc import Iterator, Mapping

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import Kernel, State
from mcmclib.kernels.combine import Combination
from mcmclib.kernels.hamiltonian._base import Hamiltonian
from mcmclib.target import Target

_NO_GRADIENT = (
    "No gradient was given, so finite differences will be used, at two evaluations of "
    "the log density for each entry. For speed, pass Target(log_density, grad=...)."
)


def _parts(kernel: Kernel) -> Iterator[Kernel]:
    """List a kernel, and all the kernels within it."""
    yield kernel
    for member in kernel._members():
        yield from _parts(member)


def targets(kernel: Kernel) -> list[Target]:
    """List the targets of a kernel and of all those within it."""
    found = (getattr(part, "target", None) for part in _parts(kernel))
    return list(dict.fromkeys(t for t in found if isinstance(t, Target)))


def users_functions(kernel: Kernel) -> list[object]:
    """List the user's own callables, whose data a copy of the kernel must share."""
    held = [value for part in _parts(kernel) for value in vars(part).values()]
    return [target.key for target in targets(kernel)] + [
        value
        for value in held
        if callable(value) and not isinstance(getattr(value, "__self__", value), Kernel)
    ]


def updates(kernel: Kernel) -> list[Kernel]:
    """List the kernels that a cycle, a mixture or a Gibbs sampler comes down to."""
    if not isinstance(kernel, Combination):
        return [kernel]
    return [one for member in kernel._members() for one in updates(member)]


def caution(kernel: Kernel, state: State) -> None:
    """Warn of all that can be known from a started kernel and its first state."""
    for text in dict.fromkeys(_before_a_run(kernel, state)):
        warnings.warn(text, stacklevel=3)


def _before_a_run(kernel: Kernel, state: State) -> Iterator[str]:
    """Say what will make the run slow, or other than it was meant to be."""
    if any(
        isinstance(k, Hamiltonian) and k.target.grad is None for k in _parts(kernel)
    ):
        yield _NO_GRADIENT
    if isinstance(kernel, Combination) and (left := _never_moved(kernel, state)):
        yield (
            f"No update moves {', '.join(left[:5])}, which will stay as in init. Add "
            "an update for each, or make a constant of it and take it out of init."
        )
    whole = {n: b for n, b in state.blocks.items() if b.dtype.kind in "iu"}
    for name, low, high in _bounded(kernel, whole):
        yield from _open_limits(name, low, high)


def _never_moved(kernel: Kernel, state: State) -> list[str]:
    moved = {name: np.zeros(b[0].size, bool) for name, b in state.blocks.items()}
    for update in updates(kernel):
        for name in moved.keys() & (update.names or moved):
            moved[name][slice(None) if update.index is None else list(update.index)] = 1
    return [
        f"entries {np.flatnonzero(~m)[:5].tolist()} of {n!r}" if m.any() else repr(n)
        for n, m in moved.items()
        if not m.all()
    ]


def _bounded(
    kernel: Kernel, values: Mapping[str, Array]
) -> Iterator[tuple[str, Array, Array]]:
    for target in targets(kernel):
        yield from ((n, *ends) for n, ends in target.bounds.items() if n in values)


def _open_limits(name: str, low: Array, high: Array) -> Iterator[str]:
    limits = np.unique([low, high])
    if (lost := limits[limits % 1 == 0]).size:
        yield (
            f"{name!r} takes whole values, and its bounds are open, so it can never be "
            f"{' or '.join(f'{v:.0f}' for v in lost[:4])}. Put each limit between two "
            "values, as in bounds=(-0.5, 3.5) for 0, 1, 2 and 3."
        )


def about_draws(kernel: Kernel, values: Mapping[str, Array]) -> Iterator[str]:
    """Report bounds that have cost the draws some values, or some digits."""
    for name, low, high in _bounded(kernel, values):
        x = values[name]
        if x.dtype.kind != "f" or x.shape[1] < 2:
            continue
        # The spacing of an infinite bound is NaN, which no draw is near.
        below, above = np.spacing(abs(low)), np.spacing(abs(high))
        near = (x < low + 1e3 * below) | (x > high - 1e3 * above)
        # A mapped draw is a limit plus a distance, so it has that limit's rounding.
        rounding, spread = np.where(np.isnan(below), above, below), x.std(axis=(0, 1))
        if np.count_nonzero(near) > 1e-3 * x.size:
            yield (
                f"Some draws of {name!r} are within rounding error of a bound. The "
                "mass closer still is out of reach, so the estimates are biased. "
                "Write the density on the log or logit scale yourself."
            )
        elif np.any(rounding > np.maximum(0.01 * spread, 1e-9)):
            yield (
                f"A bound of {name!r} is so far away that the draws have lost their "
                "digits to rounding. Write None for no bound."
            )
        elif not np.any(x % 1) and spread.any():
            yield from _open_limits(name, low, high)
