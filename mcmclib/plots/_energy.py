"""The energy plot of Hamiltonian Monte Carlo (chapter 16)."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from mcmclib.plots._axes import labelled, one_quantity


def energy(x: ArrayLike, *, ax: Axes | None = None) -> Axes:
    r"""Compare the spread of the energy with that of its changes in one step.

    If the changes are much the narrower, the chain needs many steps to cross the
    range of energies. The legend gives the smallest over the chains of

    .. math:: \text{E-BFMI} = \overline{(H_n - H_{n-1})^2} \big/ \mathrm{Var}\, H_n,

    which is near 1 for a normal target; below 0.3 it is a warning.

    Parameters
    ----------
    x : array_like, shape (chain, draw)
        The energies, ``draws.stats["energy"]``, of a run that was not thinned.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Examples
    --------
    Independent energies have an E-BFMI of 2:

    >>> ax = energy(np.random.default_rng(1).normal(size=(1, 1_000_000)))
    >>> ax.get_legend().get_title().get_text()
    'E-BFMI 2.00'
    """
    chains = one_quantity(x, 4)
    changes = np.diff(chains)
    if not np.all(np.any(np.abs(changes) > 0, axis=1)):
        raise ValueError(
            "The energy must change within each chain. Pass draws.stats['energy'] "
            "from a run of HMC or NUTS."
        )
    fraction = np.min(np.nanmean(changes**2, axis=1) / np.nanvar(chains, axis=1))
    levels = chains - np.nanmean(chains)
    reach = max(np.nanquantile(np.abs(v), 0.998) for v in (levels, changes))
    bins = np.linspace(-reach, reach, 41).tolist()
    ax = labelled(ax, "energy about its mean", "density")
    ax.hist(levels[np.isfinite(levels)], bins, density=True, alpha=0.5, label="level")
    changes = changes[np.isfinite(changes)]
    ax.hist(changes, bins, density=True, histtype="step", lw=1.6, label="change")
    ax.margins(y=0.5)
    ax.legend(title=f"E-BFMI {fraction:.2f}", loc="upper center", ncols=2)
    return ax
