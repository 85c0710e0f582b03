"""A grid of diagnostic plots, a row for each quantity (chapter 13)."""

from collections.abc import Callable, Mapping, Sequence

import matplotlib.pyplot as plt
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, count, one_of
from mcmclib.diagnostics._chains import warn
from mcmclib.plots._axes import as_text, quantities
from mcmclib.plots._distribution import density, rank
from mcmclib.plots._series import autocorrelation, running_mean, trace

PANELS: dict[str, Callable[..., object]] = {
    "trace": trace,
    "density": density,
    "rank": rank,
    "autocorrelation": autocorrelation,
    "running_mean": running_mean,
}


def overview(
    draws: Mapping[str, ArrayLike],
    *names: str,
    panels: Sequence[str] = ("trace", "density"),
    max_rows: int = 12,
) -> Array:
    """Draw a new figure with a row of plots for each scalar quantity.

    Parameters
    ----------
    draws : Draws or dict of array_like
        Arrays with axes (chain, draw, ...).
    *names : str
        The variables to show, or single entries such as ``"beta[0]"``. By default,
        all. The diagonal of a correlation matrix is left out.
    panels : sequence of str
        The columns, from ``"trace"``, ``"density"``, ``"rank"``,
        ``"autocorrelation"`` and ``"running_mean"``.
    max_rows : int
        The most rows to draw. A warning says if any are left out.

    Returns
    -------
    ndarray of matplotlib.axes.Axes, shape (quantity, panel)

    Examples
    --------
    >>> import numpy as np
    >>> beta = np.random.default_rng(1).normal(size=(4, 100, 3))
    >>> overview({"beta": beta}).shape
    (3, 2)
    """
    rows = quantities(draws, names)
    panels = [panels] if isinstance(panels, str) else panels
    plots = [PANELS[one_of("each panel", panel, *PANELS)] for panel in panels]
    if not rows or not plots:
        raise ValueError("There is nothing to plot: give a variable and a panel.")
    if len(rows) > count("max_rows", max_rows):
        warn(
            f"Only the first {max_rows} of {len(rows)} quantities are shown. Name the "
            "ones you want, or raise `max_rows`."
        )
    shown = list(rows)[: int(max_rows)]
    _, axes = plt.subplots(
        len(shown),
        len(plots),
        figsize=(max(6.4, 3 * len(plots)), 0.4 + 1.6 * len(shown)),
        layout="constrained",
        squeeze=False,
    )
    for row, name in zip(axes, shown, strict=True):
        for ax, plot in zip(row, plots, strict=True):
            plot(rows[name], ax=ax)
            if name != shown[-1]:
                ax.set_xlabel("")
        row[0].set_title(as_text(name), loc="left")
    return axes
