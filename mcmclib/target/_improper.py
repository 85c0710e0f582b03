"""A search for directions in which a target never falls away (chapter 16).

Along such a direction a trajectory never turns, and each step of NUTS would run to
its greatest depth. Finding none does not prove that the target is proper.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import State
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient import Gradient
from mcmclib.target._gradient_check import nearby


@np.errstate(all="ignore")
def check_rays(
    coordinates: Coordinates, z: Array, state: State, rays: Array, reach: float = 1e20
) -> None:
    """Raise an error if the density is still high and level at z + reach * ray."""
    rays = rays[rays.any(axis=1)]
    limits = (coordinates.reach / np.abs(rays)).min(axis=1)
    ends = rays * np.minimum(reach, limits)[:, None]
    start = coordinates.around(state, z[None])[0]
    if not abs(start) < 1e9:  # Rounding would hide a fall.
        return
    levels = np.full(len(ends), start)
    try:
        # Going out by stages spares a proper target the absurd points.
        for fraction in [*np.geomspace(100 / reach, 0.5, 6), 1.0]:
            before, levels = levels, coordinates.around(state, z + fraction * ends)
            high = levels > start - 20
            ends, before, levels = ends[high], before[high], levels[high]
            if not high.any():
                return
    except (ArithmeticError, ValueError):  # The function does not reach so far.
        return
    for end in ends[levels > before - 1e-3]:
        share = np.abs(end / (np.abs(rays).max(axis=0) + 1e-300))
        entries = np.flatnonzero(share > 1e-3 * share.max())[:5]
        names = ", ".join(dict.fromkeys(map(coordinates.name, entries)))
        raise ValueError(
            f"The target appears to be improper: its density does not fall along a "
            f"line that moves {names}, however far. Give these a proper prior or "
            "bounds, and check that the data identify them."
        )


def check_proper(
    gradient: Gradient, state: State, widths: Array, rng: np.random.Generator
) -> None:
    """Look along each axis, and along any ridge, from a point near the first chain."""
    coordinates, d = gradient.coordinates, len(widths)
    ridges = 1 < d <= 200
    twins = state.take(np.zeros(d + 3 if ridges else 1, dtype=int))
    z, twins = nearby(coordinates, twins, widths, rng)
    for first in range(0, d, 128):
        axes = np.eye(min(128, d - first), d, first) * widths
        check_rays(coordinates, z[0], twins, np.vstack([axes, -axes]))
    if ridges and np.isfinite(slopes := gradient.at(z, twins) * widths).all():
        # A ridge, as from collinear regressors, is orthogonal to every gradient.
        ray = np.linalg.svd(slopes, full_matrices=False)[2][-1]
        ray = np.where(np.abs(ray) > 1e-8, ray, 0)
        reach = 1e6 if gradient.target.grad is not None else 1e4
        check_rays(coordinates, z[0], twins, ray[None] * widths, reach)
