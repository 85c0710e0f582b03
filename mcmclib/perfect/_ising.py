"""Exact draws from an Ising model, such as an image posterior (chapter 20)."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, count, numbers
from mcmclib.perfect._past import MAX_STEPS, ExactDraws, from_the_past
from mcmclib.spatial._potts import LARGEST_BETA, Potts
from mcmclib.spatial._threshold import ThresholdSweep


def ising(
    model: Potts,
    size: int | None = None,
    *,
    beta: ArrayLike | None = None,
    max_steps: int = MAX_STEPS,
    rng: Seed = None,
) -> ExactDraws:
    r"""Draw images exactly from a two-colour Potts model with :math:`\beta \ge 0`.

    The checkerboard sweep keeps the pixelwise order of two images that share their
    uniforms, whatever the field. So it is enough to couple two paths from the past,
    from all 0 and all 1. Without a field, the cost rises very steeply past the
    critical point, :math:`\beta = 0.88` for 4 neighbours.

    Parameters
    ----------
    model : Potts
        The target: a prior, or the result of `Potts.posterior`.
    beta : float or array_like of shape (size,), optional
        Replaces the model's :math:`\beta`. An array gives one draw for each entry.
    size, max_steps, rng
        As in `finite`. A draw that needs more than `max_steps` is a RuntimeError.

    Returns
    -------
    ExactDraws

    Examples
    --------
    >>> import mcmclib as mc
    >>> model = mc.spatial.Potts((4, 4), beta=0.9)
    >>> images = ising(model, size=2000, rng=1).points
    >>> bool(abs(model.equal_pairs(images).mean() - 18.55507) < 0.4)
    True
    >>> ising(model, beta=[0.1, 0.5, 0.9], rng=1).points.shape
    (3, 4, 4)
    """
    if not isinstance(model, Potts):
        raise TypeError(f"model must be a Potts model, not {model!r:.80}.")
    betas = numbers("beta", model.beta if beta is None else beta)
    if model.colours != 2 or not np.all((betas >= 0) & (betas <= LARGEST_BETA)):
        raise ValueError(
            f"The sweep is monotone for two colours and beta from 0 to {LARGEST_BETA}, "
            f"not {model.colours} colours and beta={betas}. For other models use "
            "mcmclib.sample, or draw from model.enumerate() on a small lattice."
        )
    if betas.ndim:
        size = len(betas) if size is None else count("size", size)
        if betas.shape != (size,):
            raise ValueError(
                f"beta must be a number or have shape ({size},), not {betas.shape}."
            )

    def run(rows: Array, uniforms: Iterator[Array]) -> Array:
        sweep = ThresholdSweep(model, betas[rows] if betas.ndim else betas)
        paths = np.zeros((2, len(rows), *model.shape), dtype=np.int8)
        paths[1] = 1
        for u in uniforms:
            paths = sweep(paths, u)
        return paths

    return from_the_past(run, model.shape, size, max_steps, rng)
