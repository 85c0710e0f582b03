"""Every pair of quantities in one figure (chapters 13 and 16)."""

from collections.abc import Mapping

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count
from mcmclib.diagnostics._chains import constant, warn
from mcmclib.plots._axes import as_text, one_quantity, quantities
from mcmclib.plots._distribution import density, few_whole_numbers, pair
from mcmclib.summary._names import entry_name, families, first_few, split_name


def corner(draws: Mapping[str, ArrayLike], *names: str, max_rows: int = 6) -> Array:
    """Draw a new figure with each quantity plotted against every other.

    The diagonal has the density of each. Divergent transitions are drawn as crosses,
    and whole numbers are jittered, so that their points do not hide one another.

    Parameters
    ----------
    draws : Draws or dict of array_like
        Arrays with axes (chain, draw, ...).
    *names : str
        The variables to show, or single entries such as ``"beta[0]"``. By default,
        all. Constants are left out, and so is half of a symmetric matrix.
    max_rows : int
        The most quantities to draw. If there are more, the variables with the fewest
        entries come first, and a warning says so.

    Returns
    -------
    ndarray of matplotlib.axes.Axes, shape (quantity, quantity)
        Those above the diagonal are hidden.

    Examples
    --------
    >>> beta = np.random.default_rng(1).normal(size=(4, 100, 3))
    >>> corner({"beta": beta})[2, 0].get_ylabel()
    'beta[2]'
    """
    rows = _worth_showing(quantities(draws, names), count("max_rows", max_rows))
    # The kernels within a cycle or mixture each have their own flag.
    stats = getattr(draws, "stats", {})
    flags = [v == 1 for n, v in stats.items() if n.rpartition(".")[2] == "diverging"]
    diverging = np.any(flags, axis=0)
    mark = diverging if diverging.any() else None
    rng = np.random.default_rng(0)
    points = [
        x + rng.uniform(-0.3, 0.3, x.shape) * few_whole_numbers(x)
        for x in rows.values()
    ]

    k = len(rows)
    side = max(min(6.4, 1.2 + 2 * k), 1.25 * k)
    figure, axes = plt.subplots(
        k, k, figsize=(side, side), sharex="col", layout="constrained", squeeze=False
    )
    for i, (name, x) in enumerate(rows.items()):
        for j in range(i):
            pair(points[j], points[i], ax=axes[i, j], mark=mark, ms=3, rasterized=True)
            axes[i, j].sharey(axes[i, 0])
            axes[i, j].tick_params(labelleft=j == 0)
            axes[j, i].set_visible(False)
        density(x, ax=axes[i, i], combine=True).set(ylabel="", yticks=[])
        axes[i, i].spines["left"].set_visible(False)
        labelled = [axes[-1, i].xaxis, axes[i, 0].yaxis] if i else [axes[-1, i].xaxis]
        for axis in labelled:
            axis.set_label_text(as_text(name))
            axis.set_major_locator(
                MaxNLocator(3, integer=few_whole_numbers(x), min_n_ticks=1)
            )
    for ax in axes[-1]:
        # A common factor or offset is written under the ticks, where the label goes.
        numbers = ax.xaxis.get_major_formatter()
        numbers.set_locs(ax.get_xticks())
        ax.xaxis.labelpad += 14 * bool(numbers.get_offset())
    if mark is not None and k > 1:
        crosses = axes[1, 0].lines[-1:]
        figure.legend(crosses, [f"divergent ({mark.sum()})"], loc="upper right")
    return axes


def _worth_showing(scalars: dict[str, Array], most: int) -> dict[str, Array]:
    """Choose the quantities, so that a long variable does not push the others out."""
    names, constants = [], []
    for name, x in scalars.items():
        variable, index = split_name(name)
        mirror = entry_name(variable, (*index[:-2], *sorted(index[-2:])))
        finite = x[np.isfinite(x)]
        if not finite.size or constant(finite.min(), finite.max()):
            constants.append(name)
        elif mirror == name or mirror not in scalars or not _same(x, scalars[mirror]):
            names.append(name)
    if not names:
        raise ValueError("There is nothing to plot: none of these quantities varies.")
    if constants:
        warn(f"Quantities that never vary are not shown: {first_few(constants)}.")
    groups = sorted(families(names, range(len(names))).values(), key=len)
    chosen = sorted([row for rows in groups for row in rows][:most])
    if len(names) > most:
        warn(
            f"Only {most} of {len(names)} quantities are shown. Name the ones you "
            "want, or raise `max_rows`."
        )
    return {names[row]: one_quantity(scalars[names[row]]) for row in chosen}


def _same(x: Array, y: Array) -> bool:
    return np.allclose(x, y, rtol=1e-9, atol=0, equal_nan=True)
