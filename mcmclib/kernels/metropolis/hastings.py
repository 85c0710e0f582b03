"""Metropolis–Hastings with any proposal (chapter 8)."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcmclib._arguments import Array, function
from mcmclib.kernel import Kernel, Point, Record, State
from mcmclib.kernel._state import (
    copied,
    each,
    first_not_finite,
    place,
)
from mcmclib.kernel._vectorized import VECTORIZED_HINT, probe_rows, rows_agree
from mcmclib.kernels.metropolis._accept import accept_or_stay
from mcmclib.kernels.step import Step
from mcmclib.target import as_target
from mcmclib.target._calls import one_value_each

__all__ = ["MetropolisHastings"]


class MetropolisHastings(Kernel):
    r"""Propose :math:`x' \sim q(\cdot \mid x)`, then accept or stay.

    The proposal is accepted with probability

    .. math:: \alpha(x, x') = \min\left\{1,
              \frac{f(x')\, q(x \mid x')}{f(x)\, q(x' \mid x)}\right\}.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`, continuous or discrete.
    propose : callable
        ``propose(x, rng)`` draws :math:`x'`, on the original scale. It has the
        form of the function in `Step`.
    log_proposal : callable, optional
        ``log_proposal(new, old)`` is :math:`\log q(\text{new} \mid \text{old})`,
        up to a constant that depends on neither. Both are whole points.
    symmetric : bool
        Declares that :math:`q(x' \mid x) = q(x \mid x')`, in place of
        `log_proposal`.
    vectorized : bool
        Whether `propose` and `log_proposal` take all chains at once.

    Notes
    -----
    The stats are ``"accepted"``, ``"accept_prob"`` (:math:`\alpha`) and
    ``"invalid"`` (the ratio was NaN, so the proposal was rejected).

    Examples
    --------
    A walk on the integers whose target is Poisson with mean 4:

    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def neighbour(k, rng):
    ...     return k + 2 * rng.integers(2) - 1
    >>> kernel = mc.MetropolisHastings(stats.poisson(4), neighbour, symmetric=True)
    >>> round(mc.sample(kernel, init=4, draws=2000, warmup=0, rng=1)["x"].mean())
    4
    """

    restrictable = True

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        proposed, log_ratio = self._propose(state, rng)
        return accept_or_stay(state, proposed, log_ratio, rng)

    def _propose(self, state: State, rng: np.random.Generator) -> tuple[State, Array]:
        """Return a proposal for each chain, and the log of its acceptance ratio."""
        proposed, _ = self._draw.step(state, rng)
        log_ratio = self.target.current(proposed) - self.target.current(state)
        if self._log_q is not None:
            # Outside the support, the density of the move back may be undefined.
            rows = np.flatnonzero(log_ratio > -np.inf)
            if rows.size:
                log_ratio[rows] += self._hastings_term(
                    proposed.take(rows), state.take(rows)
                )
        return proposed, log_ratio

    def _hastings_term(self, new: State, old: State) -> Array:
        forward = self._log_proposal(new, old)
        if (chain := first_not_finite(forward)) is not None:
            raise ValueError(
                f"propose moved from {place(old, chain)} to "
                f"{place(new, chain)}, but log_proposal(new, old) is "
                f"{forward[chain]} there. They must describe the same distribution."
            )
        return self._log_proposal(old, new) - forward

    def _log_proposal(self, new: State, old: State) -> Array:
        assert self._log_q is not None
        if self._vectorized:
            raw = self._log_q(copied(new.point), copied(old.point))
        else:
            raw = list(map(self._log_q, each(new.point), each(old.point)))
        return one_value_each(raw, new.chains, self._vectorized, "log_proposal")

    # What follows checks the input and sets up a run.

    def __init__(
        self,
        target: Any,
        propose: Callable[[Point, np.random.Generator], Any],
        log_proposal: Callable[[Point, Point], Any] | None = None,
        *,
        symmetric: bool = False,
        vectorized: bool = False,
    ) -> None:
        if symmetric == (log_proposal is not None):
            raise ValueError(
                "Give either log_proposal(new, old), or symmetric=True if a move and "
                "its reverse are always equally likely."
            )
        self.target = as_target(target)
        self._draw = Step(function("propose", propose), vectorized=vectorized)
        self._log_q = None if symmetric else function("log_proposal", log_proposal)
        self._vectorized = vectorized

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        restricted = self._draw.on(*self.names, index=self.index)
        self._draw, state = restricted.start(state, warmup, rng)
        self.target.check_start(state)
        if self._vectorized and self._log_q is not None:
            old = state.take(probe_rows(state))
            new = self._draw.step(old, np.random.default_rng(0))[0]
            if not rows_agree(self._log_proposal, new, old):
                raise ValueError("log_proposal mixes the chains. " + VECTORIZED_HINT)
        return state
