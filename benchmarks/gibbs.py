"""The book's Gibbs samplers, against JAGS and MCMCpack run by `peers.R`."""

import shutil
import subprocess
import tempfile
from collections.abc import Callable, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import mcmclib as mc
from benchmarks.measure import Array, Missing, Row, smallest_ess, timed
from mcmclib.examples import probit, pumps, regression

CHAINS, DRAWS = 1024, 1000
_NO_PACKAGE = 3


class Problem(NamedTuple):
    """A posterior: its data, a start, and exact means in the order of R's columns."""

    data: Mapping[str, Array]
    init: dict[str, Any]
    means: Mapping[str, Any]

    @property
    def mean(self) -> Array:
        """The exact means as one vector."""
        return np.hstack(list(self.means.values()))


def _linear(size: int) -> regression.Model:
    data = regression.simulate(size, rng=1)
    return regression.Model(*data, prior_cov=100, shape=1, rate=1)


@cache
def _pumps() -> Problem:
    means = dict(sorted(pumps.exact(None).mean.items()))
    return Problem({"y": pumps.failures, "t": pumps.times}, pumps.init(None), means)


@cache
def _probit() -> Problem:
    model = probit.budworms()
    return Problem({"y": model.y, "x": model.X[:, 1]}, model.init, model.exact().mean)


@cache
def _regression(size: int) -> Problem:
    model = _linear(size)
    data = {"y": model.y, "x1": model.X[:, 1], "x2": model.X[:, 2]}
    return Problem(data, model.init, model.exact().mean)


def ours(
    problem: Callable[[], Problem], kernel: Callable[[], Any], warmup: int, seed: int
) -> float:
    """Build the kernel and run many chains."""
    posterior = problem()
    options: Any = {"draws": DRAWS, "warmup": warmup, "chains": CHAINS, "rng": seed}
    draws, seconds = timed(lambda: mc.sample(kernel(), posterior.init, **options))
    table = np.dstack([draws[name] for name in posterior.means])
    return smallest_ess(table, posterior.mean) / seconds


def in_r(problem: Callable[[], Problem], job: str, seed: int) -> float:
    """Run one long chain, which spends least on warm-up."""
    advice = "apt install jags r-cran-rjags r-cran-mcmcpack"
    if shutil.which("Rscript") is None:
        raise Missing(f"R is not installed ({advice})")
    posterior = problem()
    with tempfile.TemporaryDirectory() as folder:
        data, output = Path(folder, "data.csv"), Path(folder, "draws.bin")
        columns = np.column_stack(list(posterior.data.values()))
        header = ",".join(posterior.data)
        np.savetxt(data, columns, delimiter=",", header=header, comments="")
        script = Path(__file__).with_name("peers.R")
        command: list[Any] = ["Rscript", script, job, str(seed), data, output]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode == _NO_PACKAGE:
            raise Missing(f"an R package is not installed ({advice})")
        if done.returncode:
            raise RuntimeError(f"{script.name} failed on {job}:\n{done.stderr}")
        draws = np.fromfile(output).reshape(len(posterior.mean), -1).T
    return smallest_ess(draws[None], posterior.mean) / float(done.stdout)


def _regression_row(size: int) -> Row:
    problem = partial(_regression, size)
    return Row(
        f"Linear regression, {size:,} cases",
        "MCMCpack",
        "ESS/s",
        partial(ours, problem, lambda: _linear(size).gibbs(), 10),
        partial(in_r, problem, "regression"),
    )


# A second step for alpha costs little beside the ten gamma variates of the rates.
_WALK = partial(ours, _pumps, lambda: pumps.gibbs(None, steps=2), 60)
_COLLAPSED = partial(ours, _pumps, lambda: pumps.gibbs(None, update="collapsed"), 20)
_JAGS = partial(in_r, _pumps, "pumps")
_JAGS_COLLAPSED = partial(in_r, _pumps, "pumps_collapsed")
_PLAIN = partial(ours, _probit, lambda: probit.budworms().gibbs(), 60)
_EXPANDED = partial(ours, _probit, lambda: probit.budworms().gibbs("marginal"), 40)
_MCMCPROBIT = partial(in_r, _probit, "probit")
ROWS = [
    Row("Pumps, Metropolis within Gibbs", "JAGS", "ESS/s", _WALK, _JAGS),
    Row("Pumps, collapsed", "JAGS", "ESS/s", _COLLAPSED, _JAGS),
    Row("Pumps, collapsed", "JAGS, collapsed", "ESS/s", _COLLAPSED, _JAGS_COLLAPSED),
    Row("Probit, data augmentation", "MCMCpack", "ESS/s", _PLAIN, _MCMCPROBIT),
    Row("Probit, parameter expansion", "MCMCpack", "ESS/s", _EXPANDED, _MCMCPROBIT),
    _regression_row(1000),
    _regression_row(50),
]
