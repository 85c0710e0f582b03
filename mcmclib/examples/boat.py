"""A black-and-white picture of a sailing boat, to be restored (chapters 11 and 20).

It is drawn from a few inequalities, so it comes in any size. It has broad shapes,
sharp corners and a thin mast, which a smoothing prior treats very differently.

Examples
--------
>>> from mcmclib.spatial import Potts
>>> observed = noisy(p=0.7, side=64, rng=1)
>>> print(f"{np.mean(observed == image(64)):.1f}")
0.7
>>> posterior = Potts((64, 64), beta=0.5, neighbours=8).posterior(observed, p=0.7)
"""

import numpy as np

from mcmclib._arguments import Array, Seed, count, fits, number_in

__all__ = ["image", "noisy"]


def image(side: int = 64) -> Array:
    """Return the square picture, with 1 for ink and the top row first.

    Examples
    --------
    >>> image(32).shape
    (32, 32)
    """
    side = count("side", side)
    fits(f"{side:,} by {side:,} pixels", 5 * 8 * side**2, "Take a shorter side.")
    centres = (np.arange(side) + 0.5) / side
    x, y = np.meshgrid(centres, centres[::-1])
    hull = (y > 0.08) & (y < 0.25) & (np.abs(x - 0.5) < 0.22 + 0.85 * y)
    mast = (y > 0.2) & (y < 0.95) & (x > 0.5) & (x < 0.53)
    mainsail = (y > 0.35) & (x > 0.5) & (y < 0.95 - 1.45 * (x - 0.53))
    jib = (y > 0.35) & (x < 0.4) & (y < 0.35 + 1.35 * (x - 0.08))
    sun = np.hypot(x - 0.16, y - 0.84) < 0.11
    return (hull | mast | (mainsail & (y < 0.95)) | jib | sun).astype(np.int8)


def noisy(p: float = 0.7, side: int = 64, *, rng: Seed = None) -> Array:
    """Return the picture with each pixel right with probability `p`, independently.

    Examples
    --------
    >>> np.array_equal(noisy(p=0), 1 - image())
    True
    """
    p, truth = number_in("p", p, 0, 1), image(side)
    return truth ^ (np.random.default_rng(rng).random(truth.shape) >= p)
