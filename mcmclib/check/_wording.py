"""Saying how a sample differs from exact draws (chapter 14).

These rules of thumb only word a verdict. They play no part in deciding it.
"""

import numpy as np

from mcmclib._arguments import Array
from mcmclib.check._regions import ENTRIES, SINGLE, counts

SPREAD = "a variance given where a standard deviation is wanted, or the reverse"


def margin_problem(z: Array, exact_z: Array, cuts: Array) -> tuple[str, str]:
    """Name the fault in one entry, from its normal scores, as a label and a phrase."""
    # The three measures are scaled to be equally noisy.
    unit = exact_z.std() + 1e-9
    shift = (z.mean() - exact_z.mean()) / unit
    stretch = np.sqrt(2) * (z.std() - exact_z.std()) / unit
    a, b = counts(z, cuts) / len(z), counts(exact_z, cuts) / len(exact_z)
    local = np.max(np.abs(a - b) / np.sqrt((a + b) * (2 - a - b) / 4 + 1e-9))
    if max(abs(shift), abs(stretch)) < max(0.9 * local, 3 / np.sqrt(len(z))):
        return "wrong shape", "has the wrong shape"
    if abs(shift) > abs(stretch):
        return "shifted", "is too high" if shift > 0 else "is too low"
    problem = "too wide" if stretch > 0 else "too narrow"
    return problem, f"is {problem}"


def _snapped(ours: Array, exact: Array) -> Array:
    """Move values that miss an atom of the target by rounding back on to it."""
    values, times = np.unique(exact[np.isfinite(exact)], return_counts=True)
    if len(atoms := values[times > 1]) == 0:
        return ours
    nearest = atoms[np.searchsorted(atoms[:-1] + np.diff(atoms) / 2, ours)]
    return np.where(np.isclose(ours, nearest, rtol=SINGLE, atol=0), nearest, ours)


def pile(ours: Array, exact: Array) -> str | None:
    """Describe an atom that the target lacks, as clipping or reseeding makes."""
    values, times = np.unique(_snapped(ours, exact), return_counts=True)
    value, most = values[np.argmax(times)], times.max()
    if most < max(10, 0.005 * len(ours)) or np.isnan(value) or value in exact:
        return None
    return f"it is exactly {value:g} in {most / len(ours):.1%} of the draws"


def margin_figures(ours: Array, exact: Array) -> str:
    """Give figures that show how one entry differs, on its own scale."""
    samples = [np.where(np.isnan(x), np.inf, x) for x in (_snapped(ours, exact), exact)]
    if len(np.unique(samples[1][:500])) <= 20:  # Quantiles would be too coarse.
        values, index = np.unique(np.concatenate(samples), return_inverse=True)
        a, b = (
            np.bincount(part, minlength=len(values)) / len(part)
            for part in np.split(index, [len(ours)])
        )
        k = np.argmax((a - b) ** 2 / (a + b))
        return (
            f"it equals {values[k]:g} in {a[k]:.1%} of the draws, and should in "
            f"about {b[k]:.1%}"
        )
    q = np.array([np.quantile(x, [0.05, 0.5, 0.95], method="lower") for x in samples])
    finite, digits = q[np.isfinite(q)], 3
    if finite.size and np.ptp(finite):  # A law far from zero needs more digits.
        digits += int(np.log10(max(np.abs(finite).max() / np.ptp(finite), 1)))
    found, wanted = (", ".join(f"{v:.{digits}g}" for v in row) for row in q)
    return f"its 5%, 50% and 95% points are {found}, and should be about {wanted}"


def _correlations(z: Array) -> Array:
    cov = np.cov(z[:ENTRIES])
    sd = np.sqrt(np.diag(cov)) + 1e-9
    return np.clip(cov / np.outer(sd, sd), -1 + 1e-6, 1 - 1e-6)


def joint_problem(
    z: Array, exact_z: Array, names: list[str], entries: tuple[int, ...]
) -> tuple[str, str, tuple[int, ...]]:
    """Describe a fault in the dependence, and pick two entries that show it."""
    ours, theirs = _correlations(z), _correlations(exact_z)
    gaps = np.abs(np.arctanh(ours) - np.arctanh(theirs))
    gaps[np.tril_indices(len(gaps))] = -1
    i, j = divmod(int(np.argmax(gaps)), len(gaps))
    if gaps[i, j] < 4.5 / np.sqrt(z.shape[1]):
        which = " and ".join(names[k] for k in entries) or "the entries"
        detail = f"No margin is clearly off, but taken together {which} are."
        return "wrong joint law", detail, entries or (i, j)
    places = 2 if abs(theirs[i, j]) < 0.95 else 4
    detail = (
        f"The correlation of {names[i]} and {names[j]}, on the scale of normal "
        f"scores, is {ours[i, j]:.{places}f} and should be about "
        f"{theirs[i, j]:.{places}f}."
    )
    lost = abs(ours[i, j]) < abs(theirs[i, j])
    return "correlation lost" if lost else "wrong correlation", detail, (i, j)
