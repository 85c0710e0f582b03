"""The comparison of a user's gradient with finite differences (chapters 14, 16)."""

from typing import NamedTuple

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import State
from mcmclib.kernel._state import describe, position_only, select
from mcmclib.kernel._vectorized import probe_rows
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient import Gradient, differences, precision

#: Steps of the differences, as fractions of the target's width.
_STEPS = 2.0 ** -np.array([4, 7, 10, 13])


class Comparison(NamedTuple):
    """Derivatives on the user's scale, with axes (point, entry), and the verdict."""

    given: Array
    numerical: Array
    wrong: Array
    message: str | None


def nearby(
    coordinates: Coordinates, state: State, widths: Array, rng: np.random.Generator
) -> tuple[Array, State]:
    """Return a random z near each chain's, and the state that goes with it.

    A start is often special: at zero, a wrong sign is invisible and a kink is likely.
    """
    z = coordinates.free(state)
    state, offsets = position_only(state), widths * rng.standard_normal(z.shape)
    logs = np.isfinite(coordinates.reach)  # Far out on these, x underflows.
    offsets[:, logs] /= np.maximum(widths[logs], 1)
    for _ in range(20):
        outside = ~np.isfinite(coordinates.log_density(z + offsets, state))
        if not outside.any():
            break
        offsets[outside] *= -0.5
    offsets[outside] = 0
    return z + offsets, state


def compare_gradient(
    coordinates: Coordinates, state: State, widths: Array, rng: np.random.Generator
) -> Comparison:
    """Compare the target's `grad` with differences, at a few points near `state`.

    No one step suits every function, so several are tried, each with an estimate of
    its own truncation and rounding error. An entry is wrong only if it lies outside
    all their margins. `widths` is the result of `Coordinates.widths`.
    """
    z, state = nearby(coordinates, state.take(probe_rows(state)), widths, rng)
    given = Gradient(coordinates).at(z, state)
    rounding = precision(coordinates, z, state)
    if coordinates.size > 200:  # Each point costs eight evaluations an entry.
        z, given, state = z[:1], given[:1], state.take(np.arange(1))
    h = _STEPS[:, None] * widths
    estimates = np.array([differences(coordinates, z, state, step) for step in h])
    log_f = coordinates.log_density(z, state)[:, None]
    noise = rounding * (np.abs(log_f) + np.abs(z * estimates[1:])) / h[1:, None]
    errors = np.abs(np.diff(estimates, axis=0)) + noise
    estimates = estimates[1:]
    margins = 4 * errors + 1e-5 * np.abs(estimates) + 1e-3 / widths
    usable = np.isfinite(margins)
    agrees = usable & (np.abs(given - estimates) <= margins)
    wrong = usable.any(axis=0) & ~agrees.any(axis=0)
    best = np.argmin(np.where(usable, errors, np.inf), axis=0)
    numerical = np.take_along_axis(estimates, best[None], axis=0)[0]
    if (transform := coordinates.transform) is not None:
        # Undo the chain rule. In a constrained block, only the Jacobian's part can go.
        ones = np.ones((len(z), coordinates.selection.size))
        shift = transform.free_gradient(z, 0 * ones)
        slope = np.where(
            transform.entrywise, transform.free_gradient(z, ones) - shift, 1
        )
        given, numerical = (given - shift) / slope, (numerical - shift) / slope
    if not wrong.any():
        return Comparison(given, numerical, wrong, None)
    row, entry = np.argwhere(wrong)[0]
    names = list(dict.fromkeys(map(coordinates.name, np.flatnonzero(wrong.any(0)))))
    name = coordinates.name(entry)
    if name in coordinates.target.constraints:
        name = f"the slope along one direction within {name}"
    point = select(state.moved(coordinates.blocks(z, state)).point, row)
    message = (
        f"grad does not match the log density in {', '.join(names[:5])}"
        f"{' and others' if len(names) > 5 else ''}. At {describe(point)} it gives "
        f"{given[row, entry]:.6g} for {name}, but "
        f"finite differences give {numerical[row, entry]:.6g}. It must be the gradient "
        "of the log density itself, on the original scale: look for a wrong sign or "
        "a missing term. "
        + ("It must not mix the chains." * coordinates.target.vectorized)
    )
    return Comparison(given, numerical, wrong, message.strip())
