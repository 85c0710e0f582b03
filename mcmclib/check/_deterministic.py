"""Checks that need no statistics: a gradient, and a transition matrix (chapter 14)."""

import copy
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from mcmclib._arguments import Array, Seed, numbers, positive
from mcmclib.check._calls import guarded, reported
from mcmclib.check._verdict import Fault, Finding, Verdict, broken, failure
from mcmclib.markov import MarkovChain
from mcmclib.sampling._starts import first_state
from mcmclib.target import as_target
from mcmclib.target._coordinates import Coordinates
from mcmclib.target._gradient_check import compare_gradient

#: Each round of the gradient check tries a few points.
_ROUNDS = 5


def gradient(
    target: Any,
    grad: Callable[[Any], Any] | None = None,
    *,
    at: Any,
    rng: Seed = None,
) -> Verdict:
    r"""Check a gradient against central differences of the log density.

    At random points around `at`, each entry of :math:`\nabla \log f` is compared
    with :math:`\{\log f(x + h e_j) - \log f(x - h e_j)\} / 2h` for several steps
    :math:`h`, allowing for their truncation and rounding errors. Errors below
    about a thousandth of a typical derivative are not seen.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density.
    grad : callable, optional
        Its gradient, in the form of the point; by default the `Target`'s own.
    at : float, array_like, dict or callable
        A typical point, given like `init` in `sample`.
    rng : int or numpy.random.Generator, optional
        The source of the points.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> def log_density(x):
    ...     return -np.sum(x**4)
    >>> mc.check.gradient(log_density, lambda x: -4 * x**3, at=[0, 0], rng=1).passed
    True
    >>> mc.check.gradient(log_density, lambda x: 4 * x**3, at=[0, 0], rng=1).problem
    'wrong gradient'
    """
    target = copy.copy(as_target(target))
    if grad is None and target.grad is None:
        raise TypeError(
            "There is no gradient to check: pass grad, or a Target with one."
        )
    target.grad = guarded("grad", target.grad if grad is None else grad)
    stream = np.random.default_rng(rng)
    state = first_state(at, None, stream)
    try:
        with reported():
            coordinates, state = Coordinates.start(target, state)
            widths = coordinates.widths(state)
            rounds = [
                compare_gradient(coordinates, state, widths, stream)
                for _ in range(_ROUNDS)
            ]
    except Fault as fault:
        return broken(fault)
    given, numerical, wrong = map(np.vstack, zip(*(r[:3] for r in rounds), strict=True))
    picture = ("slopes", given, numerical, wrong)
    if detail := next((r.message for r in rounds if r.message), None):
        return failure(
            Finding(0.0, "wrong gradient", detail, "", picture, certain=True)
        )
    if not np.isfinite(numerical).any(axis=0).all():
        raise ValueError(
            "The log density is not finite all round `at`, so it has no differences "
            "to compare. Choose a point inside the support, or give the Target bounds."
        )
    message = f"Passed. The gradient matches finite differences at {len(given)} points."
    return Verdict(True, 1.0, message, _picture=picture)


def _stochastic(P: Any, size: int, tolerance: float) -> Array:
    """Return P as an array, if it is a transition matrix of this size."""
    with reported():
        matrix = numbers("P", P)
    if matrix.shape != (size, size):
        raise Fault(f"P has shape {matrix.shape}, but the target has {size} states.")
    if (bad := ~(np.isfinite(matrix) & (matrix >= -tolerance))).any():
        i, j = np.argwhere(bad)[0]
        raise Fault(f"P[{i}, {j}] is {matrix[i, j]:g}, which is not a probability.")
    gaps = np.abs(matrix.sum(axis=1) - 1)
    if gaps.max() > tolerance:
        i = np.argmax(gaps)
        hint = "Does the diagonal hold the probability of a rejection?"
        if np.abs(matrix.sum(axis=0) - 1).max() <= tolerance:
            hint = "The columns do: P[i, j] is the move from i to j, so transpose it."
        raise Fault(f"Row {i} of P sums to {matrix[i].sum():.10g}, not 1. {hint}")
    return np.maximum(matrix, 0)


def transition_matrix(
    P: ArrayLike, exact: ArrayLike, *, reversible: bool = False, tolerance: float = 1e-9
) -> Verdict:
    r"""Check that a matrix is stochastic and irreducible, with :math:`\pi P = \pi`.

    Irreducibility is required on the states where :math:`\pi > 0`. A periodic chain
    passes, since its averages converge, and the message gives its period.

    Parameters
    ----------
    P : array_like, shape (k, k)
        ``P[i, j]`` is the probability of moving from i to j.
    exact : array_like, shape (k,)
        The target :math:`\pi`, up to a constant factor.
    reversible : bool
        Whether to require detailed balance, :math:`\pi_i P_{ij} = \pi_j P_{ji}`.
    tolerance : float
        The relative error allowed in each row sum and each balance of flows.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> rotation = [[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]]
    >>> mc.check.transition_matrix(rotation, [1, 1, 1]).passed
    True
    >>> mc.check.transition_matrix(rotation, [1, 1, 1], reversible=True).problem
    'not reversible'
    """
    pi = numbers("exact", exact)
    if pi.ndim != 1 or not (np.all(pi >= 0) and 0 < pi.sum() < np.inf):
        raise ValueError("exact must list a probability or a weight for each state.")
    pi, tolerance = pi / pi.sum(), float(positive("tolerance", tolerance))
    try:
        matrix = _stochastic(P, len(pi), tolerance)
    except Fault as fault:
        return broken(fault)
    picture = ("laws", pi @ matrix, pi)
    # Without the diagonal, a chain that seldom moves cannot hide in the tolerance.
    flow = pi[:, None] * (matrix - np.diag(np.diag(matrix)))

    def fail(problem: str, detail: str, causes: str) -> Verdict:
        return failure(Finding(0.0, problem, detail, causes, picture, certain=True))

    def excess(a: Array, b: Array) -> Array:
        return np.abs(a - b) - tolerance * (a + b)

    out, into = flow.sum(axis=1), flow.sum(axis=0)
    if (gaps := excess(out, into)).max() > 0:
        i = int(np.argmax(gaps))
        return fail(
            "not invariant",
            f"Starting from the target, state {i} loses probability {out[i]:.6g} in "
            f"one step and gains {into[i]:.6g}. The two must be equal.",
            "a probability in the wrong row or column. If the chain accepts or rejects "
            "a proposal: a missing Hastings term, often at an end state with fewer "
            "neighbours; an inverted ratio; rescaling a row in place of adding the "
            "rejections to its diagonal",
        )
    if reversible and (gaps := excess(flow, flow.T)).max() > 0:
        i, j = divmod(int(np.argmax(gaps)), len(pi))
        return fail(
            "not reversible",
            f"The target is invariant, but the flow from {i} to {j} is "
            f"{flow[i, j]:.6g} and the flow back is {flow[j, i]:.6g}.",
            "a systematic scan or other cycle of kernels, which need not be reversible",
        )
    states = np.flatnonzero(pi)
    inner = matrix[np.ix_(states, states)]
    chain = MarkovChain(inner / inner.sum(axis=1, keepdims=True))
    if not chain.is_irreducible:
        closed = chain.closed_classes[0]
        i, j = states[closed[0]], np.delete(states, closed)[0]
        return fail(
            "stuck",
            f"The target is invariant, but state {j} cannot be reached from state {i}.",
            "proposals that cannot cross a gap, or that keep some quantity fixed",
        )
    message = "Passed. The chain is irreducible, and the target is invariant."
    if reversible:
        message += " Detailed balance holds."
    if chain.period > 1:
        message += f" The period is {chain.period}, so the law of X_n has no limit."
    return Verdict(True, 1.0, message, _picture=picture)
