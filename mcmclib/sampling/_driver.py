"""Starting, running and resuming chains (chapter 8)."""

import copy
import os
import sys
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
from tqdm import tqdm

from mcmclib._arguments import Seed, count
from mcmclib.draws import Draws
from mcmclib.kernel import Kernel, Record
from mcmclib.kernel._contract import WORKERS
from mcmclib.kernel._vectorized import probe_rows
from mcmclib.sampling._cautions import about_draws, caution, updates, users_functions
from mcmclib.sampling._changes import check_unchanged
from mcmclib.sampling._run import Keep, Run
from mcmclib.sampling._starts import first_state
from mcmclib.sampling._storage import Columns, check_fits
from mcmclib.sampling._workers import using
from mcmclib.target import Target

#: How long a run goes before it shows a progress bar.
_QUIET_SECONDS = 1
_IDLE = (
    "The workers had nothing to do: a single chain, a vectorised function and a Step "
    "all run in this process. To share out whole runs, use mcmclib.replicate."
)


def sample(
    kernel: Kernel,
    init: Any,
    *,
    draws: int = 1000,
    warmup: int = 1000,
    chains: int | None = None,
    thin: int = 1,
    keep: Keep = None,
    keep_records: bool = False,
    progress: bool = True,
    workers: int = 1,
    rng: Seed = None,
) -> Draws:
    r"""Run Markov chains :math:`X_{n+1} \sim P(X_n, \cdot)` and return their draws.

    With :math:`X_0` at `init`, draw :math:`i = 1, 2, \dots` of a chain is its state
    after ``warmup + i * thin`` steps. An interrupt (Ctrl-C, or Jupyter's stop
    button) returns the draws so far, and `resume` carries on from them. An error
    has the draws so far as its attribute ``partial``.

    Parameters
    ----------
    kernel : Kernel
        The transition :math:`P`. It is not changed; the tuned copy is
        ``draws.kernel``.
    init : float, array_like, dict, callable or PerChain
        The start of one chain: a number, an array, a dict of named blocks, or a
        function of a generator that returns one of these and is called for each
        chain. `PerChain` lists a start for each.
    draws : int
        The number of draws stored for each chain.
    warmup : int
        The number of earlier steps, which tune the kernel and are discarded.
    chains : int, optional
        The number of chains: four, or as many as `PerChain` lists.
    thin : int
        The number of steps for each stored draw. Stats describe the last of them,
        except that ``"invalid"`` and ``"diverging"`` cover them all.
    keep : sequence of str or callable, optional
        The blocks to store, or a function that takes the point of all chains,
        chain axis first, and returns a dict of arrays to store.
    keep_records : bool
        Whether to keep each draw's `Record`, with its proposal, in
        ``draws.records``. This is meant for short runs.
    progress : bool
        Whether a run of over a second shows a bar in a terminal or notebook. The
        environment variable ``MCMCLIB_PROGRESS=0`` turns all bars off.
    workers : int
        The number of processes that share the chains, as in `replicate`; the draws
        do not depend on it. At each step they evaluate a `Target` that is not
        vectorised, or take the steps of a `OneChainKernel`. This pays once an
        evaluation takes several milliseconds and the run many seconds; work that is
        quicker in this process stays here. The density must not change during the run.
    rng : int or numpy.random.Generator, optional
        The source of randomness.

    Returns
    -------
    Draws
        Its stats are the kernel's, and ``"log_density"`` (your own :math:`\log f`,
        with no Jacobian) if every update in the kernel has that one target.

    Examples
    --------
    >>> import mcmclib as mc
    >>> def log_density(p):
    ...     return -(p["a"] ** 2) / 2 - np.sum((p["b"] - p["a"]) ** 2) / 2
    >>> init = {"a": 0.0, "b": np.zeros(3)}
    >>> draws = mc.sample(mc.RandomWalk(log_density), init, draws=500, rng=1)
    >>> draws["a"].shape, draws["b"].shape
    ((4, 500), (4, 500, 3))
    """
    if not isinstance(kernel, Kernel):
        raise TypeError(
            "kernel must be a Kernel, such as RandomWalk(log_density), or "
            f"Step(function) for a step of your own; got {kernel!r:.80}."
        )
    draws, thin = count("draws", draws), count("thin", thin)
    warmup = count("warmup", warmup, minimum=0)
    # The run has its own stream, so that resuming it later repeats no random
    # numbers that the caller's generator has given out meanwhile.
    stream = np.random.default_rng(np.random.default_rng(rng).integers(2**63, size=4))
    # Proposals outside the support are routine; NaN is reported once, at the end.
    with np.errstate(all="ignore"), using(workers):
        kernel, state = kernel.start(first_state(init, chains, stream), warmup, stream)
        records: list[Record] | None = [] if keep_records else None
        run = Run(kernel, state, stream, warmup, draws, thin, keep, records)
        if callable(keep):
            run.check_keep()
        caution(kernel, state)
        return _run_chains(run, None, progress)


def resume(
    earlier: Draws, *, draws: int | None = None, progress: bool = True, workers: int = 1
) -> Draws:
    """Continue a run, with its tuned kernel and its random stream.

    Lengthening a finished run gives exactly the draws of one longer run. It is an
    error if the target has changed meanwhile, as when its data have been edited.

    Parameters
    ----------
    earlier : Draws
        The result of `sample` or `resume`. It is not changed.
    draws : int, optional
        How many more draws to add; by default, those an interrupted run lacks.
    progress, workers
        As in `sample`.

    Returns
    -------
    Draws
        The earlier draws followed by the new ones.

    Examples
    --------
    >>> import mcmclib as mc
    >>> short = mc.sample(mc.RandomWalk(lambda x: -abs(x)), 0.0, draws=100, rng=1)
    >>> mc.resume(short, draws=50)["x"].shape
    (4, 150)
    """
    if not isinstance(getattr(earlier, "_run", None), Run):
        raise ValueError(
            "Only the result of sample can be resumed: a file or a copy holds no "
            "kernel, and nor does the result of derive or select. Resume the original, "
            "or start a new run from the last draws, with init=PerChain(...)."
        )
    if draws is None and earlier.complete:
        raise ValueError("The run is complete. Say how many more with draws=.")
    run = copy.copy(earlier._run)
    run.rng = copy.deepcopy(run.rng)
    run.records, run.ahead = copy.copy(run.records), copy.copy(run.ahead)
    if not run.frozen:  # Tuning will go on changing the kernel.
        shared = {id(function): function for function in users_functions(run.kernel)}
        run.kernel, run.state = copy.deepcopy((run.kernel, run.state), shared)
    if draws is not None:
        run.draws = earlier.draws + count("draws", draws)
    with np.errstate(all="ignore"), using(workers):
        check_unchanged(run)
        return _run_chains(run, earlier, progress)


def _run_chains(run: Run, earlier: Draws | None, progress: bool) -> Draws:
    """Warm up, then step and store until the run has its draws or is stopped."""
    values, stats = _columns(run, earlier)
    done = 0 if earlier is None else earlier.draws
    steps = run.warmup - run.warmed + (run.draws - done) * run.thin
    pool, key = WORKERS.get(), _log_density_key(run.kernel)
    try:
        with _progress_bar(steps, progress) as bar:
            run.warm_up(bar)
            while done < run.draws:
                if pool is not None:
                    run.look_ahead(pool, (run.draws - done) * run.thin)
                record, last = run.advance(run.thin, bar)
                if run.records is not None:
                    run.records.append(record)
                if (log_f := run.state.cache.get(key)) is not None:
                    last = {"log_density": log_f, **last}
                stats.write(done, last)
                values.write(done, run.kept(run.state))
                done += 1
    except KeyboardInterrupt:
        warnings.warn(
            f"Interrupted after {done} of {run.draws} draws, which are kept. "
            "mcmclib.resume(draws) carries on.",
            stacklevel=3,
        )
    except Exception as error:
        if done:
            error.partial = _result(run, values, stats, done)  # type: ignore[attr-defined]
            error.add_note(
                f"The {done} draws so far are in this error's attribute `partial`: in "
                "a notebook, sys.last_value.partial. mcmclib.resume carries them on."
            )
        raise
    if pool is not None and not pool.used:
        warnings.warn(_IDLE, stacklevel=3)
    result = _result(run, values, stats, done)
    for note in result.notes:
        warnings.warn(note, stacklevel=3)
    return result


def _result(run: Run, values: Columns, stats: Columns, done: int) -> Draws:
    """Gather the first `done` draws, and what the user should be told of them."""
    positions = {} if callable(run.keep) else values.first(done)
    notes = [*run.kernel.notes(), *dict.fromkeys(about_draws(run.kernel, positions))]
    if run.invalid:
        notes.append(
            f"The log density was NaN at {run.invalid} proposals, which were rejected. "
            "Return -np.inf outside the support, or give the Target bounds or "
            "constraints."
        )
    result = Draws(
        values.first(done), stats.first(done), notes=notes, complete=done == run.draws
    )
    if run.records is not None:
        del run.records[done:]
    result.kernel, result.records, result._run = run.kernel, run.records, run
    return result


def _log_density_key(kernel: Kernel) -> Hashable:
    """Return where a state caches log f, or a key that none has.

    Updates with different targets may each know only a full conditional.
    """
    found = [getattr(update, "target", None) for update in updates(kernel)]
    keys = {t.key if isinstance(t, Target) else object() for t in found}
    return keys.pop() if len(keys) == 1 else object()


def _columns(run: Run, earlier: Draws | None) -> tuple[Columns, Columns]:
    """Make room for the draws and the stats, if they will fit in memory."""
    example = run.kept(run.state.take(probe_rows(run.state)))
    stats_bytes = 16  # A guess, since no step has been taken.
    each = sum(value[0].nbytes for value in example.values()) + stats_bytes
    check_fits(each, run.state.chains, run.draws)
    values, stats = Columns(run.draws), Columns(run.draws)
    # An empty column for each name, so that a run stopped in warm-up has them too.
    values.begin({name: v[:, None][:, :0] for name, v in run.kept(run.state).items()})
    if earlier is not None:
        values.begin(earlier)
        stats.begin(earlier.stats)
    return values, stats


def _progress_bar(steps: int, wanted: bool) -> tqdm:
    notebook = type(sys.stdout).__module__.startswith("ipykernel")
    stream = sys.stdout if notebook else sys.stderr  # Jupyter paints stderr red.
    wanted = wanted and os.environ.get("MCMCLIB_PROGRESS") != "0"
    shown = wanted and (notebook or (stream is not None and stream.isatty()))
    return tqdm(
        total=steps,
        unit="step",
        file=stream,
        delay=_QUIET_SECONDS,
        leave=False,
        disable=not shown,
    )
