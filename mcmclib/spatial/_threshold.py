"""The checkerboard sweep for two colours, as a threshold rule (chapters 11 and 20).

With beta >= 0, a pixel's uniform fixes how many neighbours of colour 1 it needs in
order to take colour 1. This form is plainly monotone, which coupling from the past
requires, and once the thresholds are found it works on single bytes, which is fast.
"""

import numpy as np

from mcmclib._arguments import Array, fits
from mcmclib._special import expit
from mcmclib.spatial._lattice import OFFSETS, lattice
from mcmclib.spatial._potts import Potts


def _framed(images: Array) -> Array:
    """Surround each image with zeros."""
    *lead, rows, columns = images.shape
    framed = np.zeros((*lead, rows + 2, columns + 2), dtype=np.int8)
    framed[..., 1:-1, 1:-1] = images
    return framed


class ThresholdSweep:
    """A sweep as a function of uniforms; `beta` is a number, or one for each chain."""

    def __init__(self, model: Potts, beta: float | Array) -> None:
        fits(
            f"Tables of shape {model.shape} for {np.size(beta):,} value(s) of beta",
            3 * 8 * (model.neighbours + 1) * np.size(beta) * model.field[..., 0].size,
            "Use a smaller lattice, or fewer values at a time.",
        )
        graph = lattice(*model.shape, model.neighbours)
        pixels = np.arange(graph.around.shape[1]).reshape(model.shape)
        degree = (graph.around < pixels.size).sum(axis=0).reshape(model.shape)
        ones = np.arange(model.neighbours + 1).reshape(-1, 1, 1, 1)
        log_odds = np.reshape(beta, (-1, 1, 1)) * (2 * ones - degree)
        log_odds = log_odds + (model.field[..., 1] - model.field[..., 0])
        # The chance of colour 0, by (neighbours of colour 1, chain, row, column).
        self._chance = expit(-log_odds)
        self._sets = [_framed(np.isin(pixels, each)) for each in graph.sets]
        width = model.shape[1] + 2
        self._shifts = [a * width + b for a, b in OFFSETS[model.neighbours]]

    def draw(self, images: Array, rng: np.random.Generator) -> Array:
        """Sweep with fresh uniforms."""
        return self(images, rng.random(images.shape))

    def __call__(self, images: Array, u: Array) -> Array:
        """Sweep images (..., chain, row, column), given u (chain, row, column)."""
        needed = _framed((u < self._chance).view(np.int8).sum(axis=0, dtype=np.int8))
        x = _framed(images)
        # The frames keep rows and images apart, so one long shift serves them all.
        flat = x.reshape(-1)
        for inside in self._sets:
            ones = np.zeros_like(flat)
            for shift in self._shifts:
                ones[shift:] += flat[:-shift]
                ones[:-shift] += flat[shift:]
            new = (ones.reshape(x.shape) >= needed).view(np.int8)
            x += inside * (new - x)
        return x[..., 1:-1, 1:-1]
