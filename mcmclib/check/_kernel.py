"""Does a Markov kernel preserve its target, and does it move? (chapter 14)."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mcmclib._arguments import Seed, count
from mcmclib.check._calls import exact_sampler, guarded, reported, table
from mcmclib.check._compare import Comparison, check_size, outside_support
from mcmclib.check._verdict import PLAIN, Finding, Verdict, decide, either
from mcmclib.check._wording import SPREAD
from mcmclib.kernel import Blocks, Kernel, Point, Record, State
from mcmclib.kernel._contract import tune_on
from mcmclib.kernel._state import copied, select
from mcmclib.kernels.step import Step
from mcmclib.sampling import sample
from mcmclib.sampling._starts import PerChain, first_state

_IF_ACCEPTED = "If the step accepts or rejects a proposal:"
_CAUSES = {
    "shifted": "a slip in the density; a rate given where NumPy wants a scale. "
    f"{_IF_ACCEPTED} a missing Hastings term or Jacobian; redrawing until the proposal "
    "is inside the support",
    "too narrow": f"{SPREAD}; a lost factor of 1/2. {_IF_ACCEPTED} a missing Hastings "
    "term; comparing a log ratio with u in place of log u",
    "too wide": f"{SPREAD}. {_IF_ACCEPTED} an inverted ratio; accepting every time; "
    "redrawing until a proposal is accepted; a stale current density",
    "wrong shape": "clipping or redrawing at a boundary; one random number used twice; "
    f"a generator seeded inside the step. {_IF_ACCEPTED} a missing Hastings term",
    "joint": "one random number shared by several entries. If the step updates blocks "
    "in turn: using old values where each block must see the newest; drawing from a "
    "margin in place of a full conditional; a stale current density",
}
#: The number of extra chains on which a kernel is tuned.
_PILOTS = 16


class _Tuned(Kernel):
    """A kernel tuned on the first few chains alone, and then fixed for all."""

    def __init__(self, kernel: Kernel, warmup: int) -> None:
        self._kernel, self._warmup = kernel, warmup
        #: The points after the first step. A run's copy of the kernel shares the list.
        self.first: list[Point] = []

    def prepare(self, state: State, warmup: int, rng: np.random.Generator) -> State:
        self._kernel, state = self._kernel.start(state, self._warmup, rng)
        tune_on(state.take(np.arange(_PILOTS)), self._kernel, self._warmup, rng)
        state = state.take(np.arange(_PILOTS, state.chains))
        if state.hidden:  # That part was not drawn exactly, and needs time to settle.
            for _ in range(self._warmup):
                state = self._kernel.step(state, rng)[0]
        return state

    def step(self, state: State, rng: np.random.Generator) -> tuple[State, Record]:
        state, record = self._kernel.step(state, rng)
        if not self.first:
            self.first.append(copied(state.blocks))
        return state, record

    def notes(self) -> list[str]:
        return self._kernel.notes()


def _ends(
    kernel: Kernel, init: Any, steps: int, warmup: int, rng: np.random.Generator
) -> Blocks:
    """Return where the chains are after some steps."""
    with reported():
        run = sample(
            kernel, init, draws=1, thin=steps, warmup=warmup, progress=False, rng=rng
        )
    if not run.complete:  # The driver keeps an interrupted run, which is no use here.
        raise KeyboardInterrupt
    return {name: run[name][:, 0] for name in run}


def invariance(
    comparison: Comparison,
    start: Point,
    first: Point,
    entries: int,
    partial: bool,
    causes: Mapping[str, str],
    rng: np.random.Generator,
) -> Finding:
    """Test the law of the ends, and that the first few entries have moved.

    The points after the `first` step are tested too, since a periodic chain may
    end where it began, whether or not it is right.
    """
    before = table(start, comparison.like)
    scores, early = comparison.regions.scores(before), comparison.of(first)
    main = comparison.law(causes, scores)
    moving = comparison.movement(scores, early.z, entries, partial, rng)
    # A fault that is plain at the end is best described there.
    sooner = early.law(causes, scores) if main.p > PLAIN else main._replace(p=1.0)
    sooner = sooner._replace(detail=f"{sooner.detail} This was after one step.")
    finding = either(main, either(moving, sooner))
    same = (before == comparison.x) | (np.isnan(before) & np.isnan(comparison.x))
    return finding._replace(moved=float(1 - same[:entries].all(axis=0).mean()))


def kernel(
    step: Kernel | Callable[[Point, np.random.Generator], Any],
    exact: Any,
    *,
    chains: int = 12_000,
    steps: int = 3,
    warmup: int | None = None,
    init: Any = None,
    partial: bool = False,
    false_alarm: float = 1e-4,
    rng: Seed = None,
) -> Verdict:
    r"""Check that a kernel preserves its target, :math:`\pi P = \pi`, and moves.

    Independent chains start from exact draws. If the kernel is right they still
    follow :math:`\pi` after any number of steps, however slowly it mixes. Their ends
    are compared with fresh exact draws and with their starts, in each entry and
    jointly. A pass does not show that the chain is irreducible; `init` tests that.

    Parameters
    ----------
    step : callable or Kernel
        A function ``step(x, rng)`` that returns the next point of one chain and
        leaves `x` unchanged, or any kernel. A point is a number, an array or a dict.
    exact : SciPy distribution or callable
        The target. A function ``exact(n, rng)`` returns n independent draws, as an
        array or a dict of arrays with the draw axis first.
    chains : int
        The number of chains. A borderline result is retested on four times as many.
    steps : int
        The number of steps of each. Chains from exact draws are also tested after
        their first step, so a periodic kernel is judged rightly.
    warmup : int, optional
        Steps in which a kernel tunes itself, on other chains than those tested: by
        default 200, or none for a function or a `Step`. Chains that start at `init`
        or carry hidden state, such as a likelihood estimate, take them too.
    init : optional
        Start every chain here, as in `sample`, to test convergence as well. The
        false-alarm rate then holds only if `steps` is enough to converge, as it
        does for a kernel with hidden state.
    partial : bool
        Whether the kernel is meant to move only some of the entries.
    false_alarm : float
        A bound on the probability that a correct kernel fails. Correct includes
        moving each entry, after one step or after `steps`, at least a fiftieth as
        often as independent draws would.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Verdict

    Examples
    --------
    >>> import mcmclib as mc
    >>> from scipy import stats
    >>> def step(x, rng):
    ...     return 0.6 * x + rng.normal(0, 1 - 0.6**2)  # a variance for an sd
    >>> verdict = mc.check.kernel(step, stats.norm(), chains=2000, rng=1)
    >>> verdict.passed, verdict.problem
    (False, 'too narrow')
    """
    given = step if isinstance(step, Kernel) else Step(guarded("step", step))
    draw = exact_sampler("exact", exact)
    chains, steps = count("chains", chains, minimum=100), count("steps", steps)
    if warmup is None:
        warmup = 0 if isinstance(given, Step) else 200
    tuning = count("warmup", warmup, minimum=0)
    if isinstance(init, PerChain):
        raise TypeError("init is the start of one chain, or a function of a generator.")
    stream = np.random.default_rng(rng)

    def from_init(n: int) -> Finding:
        check_size("chains", n, draw)
        starts = PerChain(first_state(init, n, stream).point)
        end = _ends(given, starts, steps, tuning, stream)
        comparison = Comparison(end, draw, stream, list(end))
        causes = {k: f"too few steps to converge; {v}" for k, v in _CAUSES.items()}
        return outside_support(comparison, exact) or comparison.law(causes)

    def from_exact(n: int) -> Finding:
        check_size("chains", n, draw)
        start = draw(_PILOTS + n, stream)
        tuned = _Tuned(given, tuning)
        end = _ends(tuned, PerChain(start), steps, 0, stream)
        comparison = Comparison(end, draw, stream)
        entries = len(comparison.names)
        start = select(start, np.arange(_PILOTS, _PILOTS + n))
        finding = invariance(
            comparison, start, tuned.first[0], entries, partial, _CAUSES, stream
        )
        impossible = outside_support(comparison, exact)
        return impossible._replace(moved=finding.moved) if impossible else finding

    after = f"After {steps} step{'s' * (steps > 1)}, {{}} chains from"
    if init is None:
        success = f"{after} exact starts have moved, and show no sign of a wrong law."
        return decide(from_exact, chains, false_alarm, success)
    success = f"{after} init show no sign of a wrong law."
    return decide(from_init, chains, false_alarm, success)
