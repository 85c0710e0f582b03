"""A search for tails too heavy to integrate (chapters 15 and 17).

Finding none does not prove that the target is proper.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernel import State
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient import Gradient
from mcmclib.target._gradient_check import nearby
from mcmclib.target._improper import check_proper, check_rays


def _check_decay(coordinates: Coordinates, z: Array, state: State, rays: Array) -> None:
    """Raise an error if the density falls no faster than 1/r along an axis."""
    masses = coordinates.around(state, z[None]) - 20
    if not abs(masses[0]) < 1e9:  # Rounding would hide a fall.
        return
    for r in np.geomspace(1e2, 1e22, 6):
        try:
            # The mass between r and 2r is about r times the density there.
            before, masses = masses, coordinates.around(state, z + r * rays) + np.log(r)
        except (ArithmeticError, ValueError):  # The function does not reach so far.
            return
        heavy = masses > before - (1e-3 if r > 1e7 else 5)
        rays, masses = rays[heavy], masses[heavy]
        if not heavy.any():
            return
    name = coordinates.name(np.argmax(rays[0] != 0))
    raise ValueError(
        f"The target appears to be improper: its density falls no faster than "
        f"1/|{name}|, so it has no integral. Give {name} a proper prior or bounds."
    )


def check_outwards(coordinates: Coordinates, state: State) -> None:
    """Look straight away from the origin, through the first chain's point.

    If a regression's data are separated, the level directions form a cone that need
    not contain an axis. A chain soon finds it, and then this ray lies inside.
    """
    first = state.take(np.zeros(1, dtype=int))
    z = coordinates.current(first)[0]
    # A bounded entry would cut the ray short, perhaps while it is still climbing.
    ray = np.where(np.isfinite(coordinates.reach), 0, z)
    if ray.any():
        check_rays(coordinates, z[0], first, ray / np.abs(ray).max())


def check_tails(
    coordinates: Coordinates, state: State, widths: Array, rng: np.random.Generator
) -> None:
    """Look along each axis, and any ridge, from a point near the first chain."""
    first = state.take(np.zeros(1, dtype=int))
    z, first = nearby(coordinates, first, widths, rng)
    gradient, d = Gradient(coordinates), len(widths)
    gradient.h = 1e-5 * widths
    # On a plateau, such as a uniform law, every direction would pass for a ridge.
    sloping = np.all(np.abs(gradient.at(z, first)) > 0)
    if sloping:
        check_proper(gradient, state, widths, rng)
    for start in range(0, d, 128):
        axes = np.eye(min(128, d - start), d, start) * widths
        rays = np.vstack([axes, -axes])
        if not sloping:
            check_rays(coordinates, z[0], first, rays)
        _check_decay(coordinates, z[0], first, rays)
