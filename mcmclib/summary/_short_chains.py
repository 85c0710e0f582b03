"""Judging many short chains, whose split R-hat is high even if all is well.

Nested R-hat sees groups of chains that remember their starts. It is blind unless each
group shared one, and the draws do not say. So three more tests use only the fact that
the chains are independent: stationary chains have one law at every draw, they forget
where they were at a steady rate, and they cross every valley.
"""

from collections.abc import Mapping

import numpy as np

from mcmclib._arguments import Array
from mcmclib._special import fdtri, stdtrit
from mcmclib.diagnostics._chains import standardise
from mcmclib.diagnostics._nested import nested_variances
from mcmclib.diagnostics._ranks import normal_scores
from mcmclib.summary._causes import HEIGHT, LONGER_WARMUP, modes, stuck

GROUPS = 8
#: The chance that each test objects to a healthy run, shared among its variables.
_FALSE_ALARM = 0.002
NOTE = (
    "Split R-hat is high for short chains even in a healthy run. So these are judged "
    f"by nested R-hat ({GROUPS} groups of consecutive chains), and by tests for drift "
    "and for modes. The MCSE comes from the spread of the chain means."
)


def _variances(x: Array) -> Array:
    """Group the chains, leaving out the few that remain."""
    return np.ravel(nested_variances(x[None, : len(x) // GROUPS * GROUPS], GROUPS))


def extra_columns(scalars: Mapping[str, Array], sound: Array) -> dict[str, Array]:
    """Return nested R-hat, and an MCSE that needs no autocorrelations."""
    error, nested = np.full((2, len(scalars)), np.nan)
    for i, x in enumerate(scalars.values()):
        if sound[i]:
            between, among, within = _variances(x)
            nested[i] = np.sqrt(1 + between / (among + within))
            y, scale = standardise(x[None])
            error[i] = scale[0] * y[0].mean(axis=1).std(ddof=1) / np.sqrt(len(x))
    return {"mcse_mean": error, "nested_rhat": nested}


def objections(
    suspects: Mapping[str, Array], log_density: Array | None
) -> tuple[list[str], str]:
    """Return the variables that fail a test, and the most telling diagnosis."""
    every = {**suspects} if log_density is None else {**suspects, HEIGHT: log_density}
    false_alarm = _FALSE_ALARM / len(every)
    found = {}
    for name, x in every.items():
        scores = normal_scores(x[None])[0]
        diagnoses = [
            stuck(name, x),
            _drift(name, scores, false_alarm),
            modes(name, x, log_density),
            _groups_differ(name, x, false_alarm),
            _memory(name, scores, false_alarm),
        ]
        if said := [(rank, text) for rank, text in enumerate(diagnoses) if text]:
            found[name] = said[0]
    if not found:
        return [], ""
    # The log density speaks for all the variables.
    failed = list(suspects if HEIGHT in found else found)
    return failed, min(found.values(), key=lambda said: said[0])[1]


def _beyond_chance(values: Array, false_alarm: float) -> bool:
    """Tell whether independent values have a mean other than zero, by a t test."""
    error = values.std(ddof=1) / np.sqrt(len(values))
    return abs(values.mean()) > -stdtrit(len(values) - 1, false_alarm / 2) * error


def _drift(name: str, scores: Array, false_alarm: float) -> str | None:
    """Compare the first draws of the chains with their last, in centre and spread."""
    k = max(1, scores.shape[1] // 5)
    for what, z in ("centre", scores), ("spread", np.abs(scores)):
        change = z[:, -k:].mean(axis=1) - z[:, :k].mean(axis=1)
        if _beyond_chance(change, false_alarm / 2):
            return (
                f"The chains are still drifting after warm-up: the {what} of {name} "
                f"changes from their first draws to their last. {LONGER_WARMUP}"
            )
    return None


def _groups_differ(name: str, x: Array, false_alarm: float) -> str | None:
    """Ask if nested R-hat exceeds both 1.01 and what chance gives, by an F test."""
    between, among, within = _variances(x)
    nested, size = np.sqrt(1 + between / (among + within)), len(x) // GROUPS
    chance = fdtri(GROUPS - 1, GROUPS * (size - 1), 1 - false_alarm) * among / size
    if nested > 1.01 and between > chance:
        return (
            f"Nested R-hat is {nested:.3f} for {name}, so groups of chains still "
            "remember where they began. Run with a longer warm-up."
        )
    return None


def _correlation(z: Array, lag: int) -> Array:
    """Return a term for each chain, with the autocorrelation's mean and error."""
    product = np.mean(z[:, lag:] * z[:, :-lag], axis=1)
    square = np.mean(z[:, lag:] ** 2 + z[:, :-lag] ** 2, axis=1) / 2
    rho = product.mean() / square.mean()
    return rho + (product - rho * square) / square.mean()


def _memory(name: str, scores: Array, false_alarm: float) -> str | None:
    """Find chains that move too little to show a drift, or that stop forgetting."""
    m, n = scores.shape
    z = (scores - scores.mean()) / scores.std()
    # If a bias of b sds decays as this distance grows, the drift test has a t of
    # b sqrt(m distance) / 2, which should be 4 or more when b is 1.
    distance = np.mean((z[:, n // 2 :] - z[:, :1]) ** 2, axis=0).max()
    if m * distance < 64:
        return (
            f"The chains move too little in {name} to show whether they have settled. "
            "Take more draws in each, or improve the kernel."
        )
    # Forgetting at a steady rate would square the correlation when the lag doubles.
    lag = (n + 1) // 3
    near, far = _correlation(z, lag), _correlation(z, 2 * lag)
    excess = far - near.mean() * (2 * near - near.mean())
    if excess.mean() > 0.1 and _beyond_chance(excess, false_alarm):
        return (
            f"Each chain keeps to its own part of the range of {name}, as it would if "
            "there were several modes. Run a few long chains, and look at the traces."
        )
    return None
