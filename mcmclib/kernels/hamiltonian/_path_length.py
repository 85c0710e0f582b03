"""Tuning the length of HMC's path across chains (chapter 16).

ChEES (Hoffman, Radul and Sountsov, 2021) is the mean square of the change, over one
step, in a chain's squared distance from the target's centre. A path that returns to its
start scores nothing, and so does one that ends at the mirror image of it. A longer
path also costs more, so the score is divided by the square root of its duration.
"""

import math
from typing import NamedTuple

import numpy as np

from mcmclib._arguments import Array
from mcmclib.kernels.hamiltonian._metric import Metric


class Path(NamedTuple):
    """The two ends of each chain's path, its last momentum, and its duration."""

    start: Array
    end: Array
    p: Array
    time: Array


class PathLength:
    """Climb ChEES by stochastic gradient steps in the log of the path's duration."""

    def __init__(self, time: float) -> None:
        self.time = time
        self._centre: Array | float = 0.0
        self._square = 0.0
        self._logs: list[float] = []

    def update(self, path: Path, accept_prob: Array, metric: Metric) -> None:
        """Learn from paths, each of which counts by its chance of acceptance."""
        rows = np.flatnonzero(accept_prob[:128])  # More would add cost, not accuracy.
        if rows.size:
            slope = self._slope(
                Path(*(a[rows] for a in path)), accept_prob[rows], metric
            )
            if slope and math.isfinite(slope * slope):
                # Dividing by its recent size frees the slope of the target's units.
                self._square = 0.9 * self._square + 0.1 * slope * slope
                self.time *= math.exp(0.05 * slope / math.sqrt(self._square))
        self._logs.append(math.log(self.time))

    def _slope(self, path: Path, weights: Array, metric: Metric) -> float:
        # A few chains need many steps to find the centre; many need only this one.
        share = max(len(weights) / 128, 2 / (len(self._logs) + 2))
        self._centre += share * (np.median(path.start, axis=0) - self._centre)
        start, end = path.start - self._centre, path.end - self._centre
        # Lengths are measured by the mass M, so x'Mx changes at the rate 2 x'p.
        change = metric.squared_length(end) - metric.squared_length(start)
        slopes = change * (4 * path.time * (end * path.p).sum(axis=1) - change / 2)
        most = 20 * np.median(np.abs(slopes))  # No chain far out may decide alone.
        return float(weights @ slopes.clip(-most, most))

    def finish(self) -> None:
        """Average the later durations."""
        if self._logs:
            self.time = math.exp(np.mean(self._logs[len(self._logs) // 2 :]))
