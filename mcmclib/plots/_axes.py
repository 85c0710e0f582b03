"""What the diagnostic plots share: one quantity's chains, axes and colours."""

from collections.abc import Mapping, Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mcmclib._arguments import Array
from mcmclib.diagnostics._chains import as_chains, warn
from mcmclib.draws import Draws
from mcmclib.summary._names import unit_diagonal

# More lines than this hide one another, and take long to draw.
MAX_CHAINS = 16


def one_quantity(x: ArrayLike, minimum: int = 1) -> Array:
    """Return the (chain, draw) array of a scalar quantity, with NaN for infinities."""
    chains = as_chains(x)
    if np.prod(chains.shape[2:]) != 1:
        index = ", ".join("0" * (chains.ndim - 2))
        raise ValueError(
            f"This plot shows one quantity, with axes (chain, draw), but x has shape "
            f"{chains.shape}. Pick one, as in x[:, :, {index}], or use overview."
        )
    chains = chains.reshape(chains.shape[:2])
    finite = np.isfinite(chains)
    if not finite.all():
        warn(f"{np.sum(~finite)} of the draws are NaN or infinite, and are not shown.")
        chains = np.where(finite, chains, np.nan)
    if chains.shape[1] < minimum:
        raise ValueError(
            f"This plot needs at least {minimum} draws in a chain, and x has "
            f"{chains.shape[1]}. Run longer."
        )
    return chains


def quantities(
    draws: Mapping[str, ArrayLike], names: Sequence[str]
) -> dict[str, Array]:
    """Return the named scalars, without the diagonal of a correlation matrix."""
    if not isinstance(draws, Mapping):
        raise TypeError('draws must be Draws or a dict; pass an array as {"x": array}.')
    scalars = Draws(draws).scalars(*names)
    return {n: x for n, x in scalars.items() if not unit_diagonal(n, x)} or scalars


def labelled(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """Label the given axes, or new ones, keeping labels that are already there."""
    if ax is None:
        ax = plt.subplots(figsize=(6.4, 2.8))[1]
    ax.set(xlabel=ax.get_xlabel() or xlabel, ylabel=ax.get_ylabel() or ylabel)
    return ax


def as_text(name: object) -> str:
    """Stop matplotlib from reading a variable's name as mathematics."""
    return str(name).replace("$", r"\$")
