"""Metropolis–Hastings with an unbiased estimate of the likelihood (chapter 19)."""

from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np

from mcmclib._arguments import Array, function
from mcmclib.kernel import Point, Record, State
from mcmclib.kernel._state import place
from mcmclib.kernels.intractable._prior_proposal import PriorProposal
from mcmclib.kernels.intractable._simulator import Simulator
from mcmclib.kernels.metropolis._accept import accept_or_reject, accept_or_stay
from mcmclib.kernels.metropolis.random_walk import RandomWalk

__all__ = ["PseudoMarginal"]

#: How often an estimate of zero at the start is drawn again.
_MOST_TRIES = 2000
#: The fraction of the tuning steps that also try a step of length zero.
_TRIAL_RATE = 0.25


class PseudoMarginal(PriorProposal):
    r"""Accept or reject with an estimate of the likelihood, and keep that estimate.

    If :math:`\hat L(\theta) \ge 0` has mean :math:`c L(\theta)`, for a constant
    :math:`c`, then accepting with probability

    .. math:: \min\left\{1, \frac{p(\theta')\, \hat L'\, q(\theta \mid \theta')}
              {p(\theta)\, \hat L\, q(\theta' \mid \theta)}\right\}

    samples the exact posterior. Here :math:`\hat L` is the estimate that was made
    when :math:`\theta` was proposed. It is never replaced until the chain moves.

    Parameters
    ----------
    log_estimate : callable
        ``log_estimate(theta, rng)`` returns :math:`\log \hat L`, the log of an
        unbiased estimate (not an unbiased estimate of the log), or ``-np.inf``. It
        is called only where the prior is positive.
    prior : RandomWalk or MetropolisHastings, or a target for one
        A kernel whose target is the prior :math:`p`; its proposal is used. A prior
        on its own stands for ``RandomWalk(prior)``, which is tuned in warm-up.
    uses : sequence of str, optional
        The blocks on which the likelihood depends; all by default. `log_estimate`
        is given only these, and other kernels are free to move the rest.
    vectorized : bool
        Whether `log_estimate` takes all chains at once.

    Notes
    -----
    The stats are those of `MetropolisHastings`, and the current ``"log_estimate"``.
    Aim for a standard deviation of 1 to 2 in :math:`\log \hat L` near the mode.

    In a cycle or mixture, kernels with the same `log_estimate` and `uses` share one
    estimate. If any other kernel moves a block in `uses`, that is an error.

    Noise limits the acceptance rate of even the shortest step. Tuning measures that
    limit, with estimates that it then discards, and scales its goal to match.

    Examples
    --------
    An observation 2 from N(z, 1), where z is N(theta, 1) and is integrated out by
    simulation. Under a N(0, 2) prior the posterior mean is 1:

    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def log_estimate(theta, rng):
    ...     return -((2 - rng.normal(theta)) ** 2) / 2
    >>> walk = mc.RandomWalk(stats.norm(0, 2**0.5), scale=2.0)
    >>> kernel = mc.PseudoMarginal(log_estimate, walk, vectorized=True)
    >>> draws = mc.sample(kernel, 0.0, draws=500, warmup=100, chains=200, rng=1)
    >>> print(f"{draws['x'].mean():.1f}")
    1.0
    """

    _label = "log_estimate"
    _zero_advice = "Start nearer the posterior, or make the estimate less noisy."

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        old = self._kept(state)
        proposed, log_ratio, rows = self._propose(state, rng)
        new = np.full(state.chains, -np.inf)
        if rows.size:
            new[rows] = self._estimate(proposed.take(rows), rng)
        after, record = accept_or_stay(state, proposed, log_ratio + new - old, rng)
        stats = record.stats
        stats["log_estimate"] = np.where(stats["accepted"], new, old)
        if self._tuning and rng.random() < _TRIAL_RATE:
            trial = accept_or_reject(self._estimate(state, rng) - old, rng)
            record = record._replace(detail=trial["accept_prob"].mean())
        return self._keeping(after, stats["log_estimate"]), record

    def _estimate(self, state: State, rng: np.random.Generator) -> Array:
        values = self._simulator(self._visible(state), rng)
        if np.any(values == np.inf):
            where = place(state, int(np.argmax(values == np.inf)))
            raise ValueError(
                f"The log estimate is +inf at {where}, which a chain could never "
                "leave. Look for an overflow: average with scipy.special.logsumexp."
            )
        return values

    def _visible(self, state: State) -> State:
        return State({name: state.blocks[name] for name in self._used}, state.plain)

    def _keeping(self, state: State, estimates: Array) -> State:
        """Hide the estimates, with the points to which they belong."""
        points = {(self._key, name): state.blocks[name] for name in self._used}
        return state.hiding({self._key: estimates, **points})

    def _kept(self, state: State) -> Array:
        for name in self._used:
            then, now = state.hidden[self._key, name], state.blocks[name]
            if then is not now and not np.array_equal(then, now):
                raise ValueError(
                    f"Another kernel moved {name!r}, on which the likelihood estimate "
                    f"of {type(self).__name__} depends. Keeping the old estimate and "
                    "making a new one would both give the wrong law. Move every such "
                    "block with this kernel, as in Cycle([kernel.on('a'), "
                    "kernel.on('b')]), or list in uses= the blocks that it depends on."
                )
        return state.hidden[self._key]

    # What follows checks the input, sets up a run, and tunes it in warm-up.

    def __init__(
        self,
        log_estimate: Callable[[Point, np.random.Generator], Any],
        prior: Any,
        *,
        uses: Sequence[str] | None = None,
        vectorized: bool = False,
    ) -> None:
        super().__init__(prior)
        function("log_estimate", log_estimate)
        self._simulator = Simulator(log_estimate, vectorized, self._label)
        self._uses = (uses,) if isinstance(uses, str) else uses
        shareable = isinstance(log_estimate, Hashable)
        self._source: Hashable = log_estimate if shareable else self._simulator

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        uses = set(state.blocks if self._uses is None else self._uses)
        if not uses or not uses <= set(state.blocks):
            raise ValueError(f"uses must name some of {list(state.blocks)}.")
        self._used = tuple(name for name in state.blocks if name in uses)
        self._key = (self._source, self._used)
        state = super().prepare(state, warmup, rng)
        self._tuning = isinstance(self.proposal, RandomWalk) and self.proposal._tunes()
        self._ceiling, self._trials = 1.0, 0
        self._simulator.check(self._visible(state))
        return self._keeping(state, self._first_estimates(state, rng))

    def _first_estimates(self, state: State, rng: np.random.Generator) -> Array:
        values, rows = np.empty(state.chains), np.arange(state.chains)
        for _ in range(_MOST_TRIES):
            values[rows] = self._estimate(state.take(rows), rng)
            rows = np.flatnonzero(values == -np.inf)
            if not rows.size or np.isnan(values).any():
                break
        if np.isfinite(values).all():
            return values
        chain = int(np.argmin(values))  # The first NaN, if there is one.
        raise ValueError(
            f"Chain {chain} starts at {place(state, chain)}, where "
            + (
                "the log estimate is NaN. An estimate must not be negative."
                if np.isnan(values[chain])
                else f"the estimated likelihood was zero in each of {_MOST_TRIES} "
                f"tries. {self._start_advice(state.take(np.array([chain])), rng)}"
            )
        )

    def _start_advice(self, start: State, rng: np.random.Generator) -> str:
        return self._zero_advice

    def tune(self, state: State, record: Record, progress: int) -> None:
        if isinstance(self.proposal, RandomWalk) and record.detail is not None:
            # A goal above what the noise allows would shrink the step for ever.
            self._trials += 1
            self._ceiling += (record.detail - self._ceiling) / min(self._trials, 20)
            self.proposal._limit_goal(self._ceiling)
        super().tune(state, record, progress)

    def freeze(self) -> None:
        super().freeze()
        self._tuning = False

    def notes(self) -> list[str]:
        if self._ceiling >= 0.05:
            return super().notes()
        return [
            f"{type(self).__name__}: even a step of length zero would be accepted "
            f"only {self._ceiling:.1%} of the time, so the step could not be tuned. "
            f"{self._zero_advice} Or give RandomWalk(prior, scale) as the prior."
        ]
