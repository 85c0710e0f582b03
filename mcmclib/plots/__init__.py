"""Diagnostic plots and the figure style. Each plot takes and returns axes."""

from mcmclib.plots._accuracy import ess_batches, spectrum
from mcmclib.plots._convergence import control_chart, ess_growth, gelman_rubin, geweke
from mcmclib.plots._corner import corner
from mcmclib.plots._distribution import density, pair, rank
from mcmclib.plots._energy import energy
from mcmclib.plots._graph import transition_graph
from mcmclib.plots._overview import overview
from mcmclib.plots._series import autocorrelation, running_mean, trace
from mcmclib.plots._style import use_style

__all__ = [
    "autocorrelation",
    "control_chart",
    "corner",
    "density",
    "energy",
    "ess_batches",
    "ess_growth",
    "gelman_rubin",
    "geweke",
    "overview",
    "pair",
    "rank",
    "running_mean",
    "spectrum",
    "trace",
    "transition_graph",
    "use_style",
]
