"""Rejection sampling under an envelope that may fail, made exact (chapter 9)."""

from typing import Any

import numpy as np

from mcmclib._arguments import Array, finite_number
from mcmclib.kernel import Record, State
from mcmclib.kernels.metropolis._accept import accept_or_stay
from mcmclib.kernels.metropolis.independence import Independence

__all__ = ["MetropolisedRejection"]

MOST_FAILURES = 100_000  # candidates in a row, over all chains


class MetropolisedRejection(Independence):
    r"""Propose by accept–reject, and correct for where the envelope is too low.

    Accept–reject under :math:`Mq` gives a point :math:`x'` with density
    proportional to :math:`\min(f, Mq)`. With :math:`v = \max\{1, f/(Mq)\}`, the
    chain moves there with probability :math:`\min\{1, v(x')/v(x)\}`. If the envelope
    holds everywhere then :math:`v = 1`, and the draws are independent.

    Parameters
    ----------
    target : callable, frozen SciPy distribution or Target
        The log density :math:`\log f`.
    proposal : SciPy distribution
        The source :math:`q` of the candidates, as in `Independence`.
    log_bound : float
        :math:`\log M`, as in `mcmclib.variates.accept_reject`, except that the bound
        need not hold: any value gives the right target. A larger one costs more
        candidates and gives less dependent draws; :math:`\log f - \log q` at the
        mode is a start.

    Notes
    -----
    The stats are those of `MetropolisHastings`, ``"candidates"`` (how many the
    proposal took) and ``"regenerated"``. With probability :math:`1/v(x)` a step
    accepts whatever is proposed, and so forgets :math:`x`. ``"regenerated"`` is true
    at the draw that such a step makes, which begins a tour independent of all
    earlier ones; the mean length of a tour is :math:`\int f / \int \min(f, Mq)`.
    A kernel restricted to part of the state does not forget the rest, and does not
    report this stat.

    Examples
    --------
    Accept–reject would need :math:`M \ge 1.32` here:

    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> kernel = mc.MetropolisedRejection(stats.norm(), stats.laplace(), log_bound=0.0)
    >>> draws = mc.sample(kernel, init=0.0, draws=100, warmup=10, chains=100, rng=1)
    >>> print(f"{draws['x'].std():.1f} {draws.stats['regenerated'].mean():.1f}")
    1.0 0.9
    """

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        proposed, used, invalid = self._candidates(state, rng)
        old, new = (
            np.maximum(self._log_weight(s) - self._log_bound, 0)
            for s in (state, proposed)
        )
        after, record = accept_or_stay(state, proposed, new - old, rng)
        stats = record.stats
        stats |= {"invalid": stats["invalid"] | invalid, "candidates": used}
        if self._selection.size == sum(b[0].size for b in state.blocks.values()):
            # Of the acceptance probability min(v(x), v(x')) / v(x), the part
            # 1 / v(x) does not depend on the proposal.
            forgot = rng.standard_exponential(state.chains) >= np.minimum(old, new)
            stats["regenerated"] = stats["accepted"] & forgot
        return after, record

    def _candidates(
        self, state: State, rng: np.random.Generator
    ) -> tuple[State, Array, Array]:
        """Run accept–reject for each chain; count its candidates and note any NaN."""
        self._log_weight(state)  # `put` keeps only what both states have cached.
        proposed, waiting = state, np.arange(state.chains)
        used, invalid = np.zeros(state.chains, int), np.zeros(state.chains, bool)
        batch, failures = 1, 0
        while waiting.size:
            rest = state.take(np.repeat(waiting, batch))
            flat = self._draw(rest.chains, rng)
            tried = rest.moved(self._selection.unflatten(flat, rest.blocks))
            excess = (self._log_weight(tried) - self._log_bound).reshape(-1, batch)
            passed = -rng.standard_exponential(excess.shape) < excess
            done, first = passed.any(axis=1), passed.argmax(axis=1)
            used[waiting] += np.where(done, first + 1, batch)
            invalid[waiting] |= np.isnan(excess).any(axis=1)
            winners = np.flatnonzero(done) * batch + first[done]
            proposed = proposed.put(waiting[done], tried.take(winners))
            failures = 0 if done.any() else failures + excess.size
            if failures > MOST_FAILURES:
                raise ValueError(
                    f"{failures} candidates in a row were rejected. Lower log_bound, "
                    "or choose a proposal that covers the target: log f - log q was at "
                    f"most {np.fmax.reduce(excess, None) + self._log_bound:.4g} in the "
                    f"last batch, and log_bound is {self._log_bound:.4g}."
                )
            waiting = waiting[~done]
            # Unlucky chains draw ever more at once, so that the rounds are few.
            batch = min(4 * batch, 1 + MOST_FAILURES // (10 * waiting.size + 1))
        return proposed, used, invalid

    # What follows checks the input and sets up a run.

    def __init__(self, target: Any, proposal: Any, log_bound: float) -> None:
        super().__init__(target, proposal)
        self._log_bound = finite_number("log_bound", log_bound)
