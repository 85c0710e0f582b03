"""Monte Carlo errors and convergence diagnostics (chapters 12 and 13).

Each function takes an array with axes (chain, draw, ...) and treats every
trailing entry as a variable; a one-dimensional array is one chain. A variable
that is constant, not finite or too short gets NaN and a warning that says why,
and the others are unaffected.
"""

from mcmclib.diagnostics._autocorrelation import autocorrelation
from mcmclib.diagnostics._autoregression import ar_variance, arma_variance
from mcmclib.diagnostics._batch_tests import (
    BatchAnova,
    ControlChart,
    batch_anova,
    control_chart,
)
from mcmclib.diagnostics._ess import (
    draws_needed,
    ess_bulk,
    ess_mean,
    ess_tail,
    mcse_mean,
    mcse_quantile,
    mcse_sd,
)
from mcmclib.diagnostics._gelman_rubin import (
    GelmanRubin,
    gelman_rubin,
    multivariate_rhat,
)
from mcmclib.diagnostics._hpd import hpd
from mcmclib.diagnostics._nested import nested_rhat
from mcmclib.diagnostics._replication import (
    Regenerative,
    mcse_replication,
    regenerative,
)
from mcmclib.diagnostics._rhat import rhat
from mcmclib.diagnostics._stationarity import (
    HeidelbergerWelch,
    geweke,
    heidelberger_welch,
)
from mcmclib.diagnostics._variance import (
    batch_variance,
    initial_sequence_variance,
    spectral_variance,
)

__all__ = [
    "BatchAnova",
    "ControlChart",
    "GelmanRubin",
    "HeidelbergerWelch",
    "Regenerative",
    "ar_variance",
    "arma_variance",
    "autocorrelation",
    "batch_anova",
    "batch_variance",
    "control_chart",
    "draws_needed",
    "ess_bulk",
    "ess_mean",
    "ess_tail",
    "gelman_rubin",
    "geweke",
    "heidelberger_welch",
    "hpd",
    "initial_sequence_variance",
    "mcse_mean",
    "mcse_quantile",
    "mcse_replication",
    "mcse_sd",
    "multivariate_rhat",
    "nested_rhat",
    "regenerative",
    "rhat",
    "spectral_variance",
]
