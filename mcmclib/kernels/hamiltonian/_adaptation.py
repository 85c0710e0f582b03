"""Warm-up tuning of the leapfrog step size, and its timetable (chapter 16)."""

import math
from collections.abc import Callable


def search_step_size(
    acceptance: Callable[[float], float], step_size: float, goal: float
) -> float:
    """Double or halve, to the largest step whose acceptance is above the goal."""
    grow = acceptance(step_size) > goal
    for _ in range(100):
        trial = step_size * 2 if grow else step_size / 2
        if (acceptance(trial) > goal) != grow:
            return min(step_size, trial)
        step_size = trial
    if grow:
        raise ValueError(
            "Leapfrog steps of any size are accepted, so the target appears to be "
            "improper. Give every parameter a proper prior, or bounds."
        )
    raise ValueError(
        "No leapfrog step is small enough to be accepted. The log density must be "
        "smooth and not random: start away from any edge, and declare it in bounds."
    )


class DualAveraging:
    """Seek the step size at which the mean acceptance probability is `goal`.

    This is the scheme of Hoffman and Gelman (2014), made gentler in two ways. It
    shrinks towards the first step size, not ten times it, so that a short run is safe.
    And its gain is a third of theirs, which oscillates where acceptance falls steeply
    with the step, as for MALA, and then misses the goal.
    """

    def __init__(self, step_size: float, goal: float) -> None:
        self._goal = goal
        self._centre = self._average = math.log(step_size)
        self._shortfall = 0.0
        self.count = 0

    def update(self, accept_prob: float) -> float:
        """Take in one step's acceptance, and return the next step size to try."""
        self.count += 1
        n = self.count
        self._shortfall += (self._goal - accept_prob - self._shortfall) / (n + 10)
        log_size = self._centre - math.sqrt(n) / 0.15 * self._shortfall
        log_size = min(max(log_size, -200.0), 200.0)
        self._average += (log_size - self._average) * n**-0.75
        return math.exp(log_size)

    @property
    def step_size(self) -> float:
        """The step size to keep: a weighted average of those tried."""
        return math.exp(self._average)


def window_edges(warmup: int) -> list[int]:
    """Cut the middle of warm-up into doubling windows, each to estimate a metric.

    Before the first edge the chains find the bulk of the target, and after the last
    the step size settles. A very short warm-up has no windows.
    """
    edges = [min(50, warmup // 4)]
    last = warmup - max(warmup // 10, min(50, warmup // 4))
    length = 20
    while edges[-1] + length <= last:
        room_for_next = edges[-1] + 3 * length <= last
        edges.append(edges[-1] + length if room_for_next else last)
        length *= 2
    return edges


def updates(warmup: int) -> list[int]:
    """List the steps at which to estimate a metric from gradients, which need few."""
    steps = [window_edges(warmup)[-1]]
    while steps[-1] > 4:
        steps.append(int(steps[-1] / 1.4))
    return [0, *(step for step in reversed(steps) if step > 2)]
