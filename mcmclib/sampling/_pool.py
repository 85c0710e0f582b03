"""Sharing calls among workers, for as long as that is quicker than making them here."""

import math
import os
import pickle
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from operator import is_
from time import perf_counter
from typing import Any

import joblib
import numpy as np

from mcmclib.kernel import Record, State
from mcmclib.kernel._contract import WORKERS
from mcmclib.kernels.one_chain import OneChainKernel, draw_seeds
from mcmclib.sampling._chains import Keys, take_steps, take_steps_away
from mcmclib.sampling._crew import Crew
from mcmclib.sampling._parcels import Outcome, Parcel, Shelf, call_all, pack, unpack

#: Calls that take fewer seconds than this in all could never pay for a trip.
_CHEAP = 5e-4
#: How many calls of a cheap function pass before it is timed again.
_REST = 50
#: Trips that turn out slower may waste this share of the time spent at home.
_ALLOWANCE = 0.05
#: The first credit, in seconds, which keeps a short run at home; and the most.
_DEBT, _SAVINGS = -0.005, 0.25
#: The most functions that are remembered.
_SLOTS = 100
_COPIED = (
    "Your function takes random numbers from a generator that it was not given, such "
    "as a global rng. Each worker's copy of it would repeat the same numbers, so the "
    "work stays in this process. To use the workers, draw only from the rng that "
    "mcmclib passes in; a log density should draw nothing."
)


@dataclass
class _Account:
    """What the workers have saved on one function. They get it while in credit."""

    #: The function and its fixed arguments. Holding them keeps their ids unique.
    parts: tuple[Any, ...]
    slot: int
    credit: float = _DEBT
    #: How long the last calls took, one after another.
    seconds: float = math.inf
    packed: bytes | None = None
    trips: int = 0


def _batches(items: Sequence[Any], number: int) -> list[Sequence[Any]]:
    length = -(-len(items) // number) or 1
    return [items[i : i + length] for i in range(0, len(items), length)]


def _task(packed: bytes, home: int, items: Sequence[Any], errstate: Any) -> Any:
    if os.getpid() == home:  # Dask's workers may be threads.
        function, generators = unpack(packed)
        return call_all(function, items, errstate, generators)
    return Parcel(packed)(items, errstate)


class Pool:
    """The workers of one run, or of one set of replications.

    Where a call is made never changes its result, so the choice is left to the clock.
    """

    def __init__(self, workers: int) -> None:
        self._workers, self._size = workers, joblib.effective_n_jobs(workers)
        self._backend = joblib.parallel.get_active_backend()[0]
        name = type(self._backend).__name__
        self._threads = self._size == 1 or getattr(self._backend, "uses_threads", False)
        local = not self._threads and name in ("LokyBackend", "MultiprocessingBackend")
        self._shelf = Shelf() if local else None
        self._crew = Crew(self._backend) if local else None
        self._accounts: dict[tuple[int, ...], _Account] = {}
        self._rests: dict[int, int] = {}
        #: Whether the run had any work that could be shared.
        self.used = False

    def map(self, function: partial[Any], items: Sequence[Any]) -> list[Any]:
        """Apply a function to each item. It is sent once, so it must not change."""
        account = self._account(
            function.func, *function.args, *function.keywords.values()
        )
        if self._due(account, len(items)):
            results = self._trip(account, function, _batches(items, self._size))
            if results:
                return results
        results = self._at_home(account, function, items)
        if account.seconds < _CHEAP:
            self._rests[id(function.args[0])] = _REST
        return results

    def rests(self, function: Callable[..., Any]) -> bool:
        """Tell whether a function was lately too cheap even to be worth timing."""
        if left := self._rests.get(id(function), 0):
            self._rests[id(function)] = left - 1
        return left > 0

    def step_chains(
        self, kernel: OneChainKernel, state: State, rng: np.random.Generator, steps: int
    ) -> list[list[tuple[State, Record]]]:
        """Take some steps of each chain, and list them step by step."""
        seeds = draw_seeds(rng, steps, state.chains)
        jobs = [(state.take(i), seeds[:, i]) for i in range(state.chains)]
        account, chains = self._account(kernel), []
        if self._due(account, len(jobs)):
            keys = Keys(kernel, state)
            away = partial(take_steps_away, kernel, keys)
            # Steps differ in length, and more batches than workers even that out.
            batches = _batches([(keys.hide(s), x) for s, x in jobs], 4 * self._size)
            account.packed = None  # Tuning may have changed the kernel.
            for chain in self._trip(account, away, batches):
                chains.append([(keys.restore(one), record) for one, record in chain])
        chains = chains or self._at_home(account, partial(take_steps, kernel), jobs)
        return [list(step) for step in zip(*chains, strict=True)]

    def extend(
        self, results: list[Any], function: Callable[[Any], Any], items: Sequence[Any]
    ) -> None:
        """Append the workers' results in order, for as long as they are sound."""
        # Small batches lose little to an interrupt.
        batches = _batches(items, 16 * self._size)
        for outcome in self._through_joblib(function, self._pack(function), batches):
            if outcome.void:
                warnings.warn(_COPIED, stacklevel=4)
            results += outcome.results
            outcome.raise_again()

    def close(self) -> None:
        """Leave no process or file behind."""
        if self._crew and self._shelf:
            self._crew.dismiss()
            self._shelf.folder.cleanup()

    def _account(self, *parts: Any) -> _Account:
        self.used = True
        # A closure that is made anew at each step keeps one account, through its code.
        key = tuple([id(getattr(part, "__code__", part)) for part in parts])
        if key not in self._accounts:
            if len(self._accounts) == _SLOTS:
                self._accounts.clear()
            self._accounts[key] = _Account(parts, len(self._accounts))
        account = self._accounts[key]
        if not all(map(is_, parts, account.parts)):
            account.parts, account.packed = parts, None
        return account

    def _due(self, account: _Account, items: int) -> bool:
        """Tell whether to make a trip. Work goes on here while the workers start."""
        if account.credit < 0 or self._size == 1:
            return False
        size, patient = min(self._size, items), account.seconds > 1
        return self._crew is None or self._crew.ready(size, patient)

    def _at_home(
        self, account: _Account, function: Callable[[Any], Any], items: Sequence[Any]
    ) -> list[Any]:
        began = perf_counter()
        token = WORKERS.set(None)
        try:
            results = [function(item) for item in items]
        finally:
            WORKERS.reset(token)
        before, account.seconds = account.seconds, perf_counter() - began
        if min(before, account.seconds) > _CHEAP:  # One slow call may be a hiccup.
            account.credit = min(account.credit + _ALLOWANCE * account.seconds, -_DEBT)
        return results

    def _trip(
        self, account: _Account, function: Callable[[Any], Any], batches: Sequence[Any]
    ) -> list[Any]:
        """Have the workers make the calls. Void results come back as an empty list."""
        began = perf_counter()
        packed = account.packed = account.packed or self._pack(function)
        if self._crew:
            outcomes = self._crew.run(account.slot, packed, batches)
        else:
            outcomes = list(self._through_joblib(function, packed, batches))
        if any(outcome.void for outcome in outcomes):
            warnings.warn(_COPIED, stacklevel=2)
            account.credit = -math.inf
            return []
        account.seconds = sum(outcome.seconds for outcome in outcomes)
        if account.trips:  # The first trip has costs that do not recur.
            saved = account.seconds - (perf_counter() - began)
            account.credit = min(account.credit + saved, _SAVINGS)
        account.trips += 1
        for outcome in outcomes:
            outcome.raise_again()
        return [result for outcome in outcomes for result in outcome.results]

    def _pack(self, function: Callable[[Any], Any]) -> bytes:
        return b"" if self._threads else pack(function, self._shelf)

    def _through_joblib(
        self, function: Callable[[Any], Any], packed: bytes, batches: Sequence[Any]
    ) -> Iterator[Outcome]:
        """Yield the outcomes in order, up to the first that has gone wrong."""
        task: Any = partial(_task, packed, os.getpid())
        if self._threads:
            task = partial(call_all, function)
        errstate, wrong = np.geterr(), list[Outcome]()
        # Batches in progress are left to finish: to stop them would kill the workers.
        jobs: Any = ((partial(task, b, errstate), (), {}) for b in batches if not wrong)
        kind = "generator" if self._backend.supports_return_generator else "list"
        options = {"batch_size": 1, "pre_dispatch": "n_jobs", "return_as": kind}
        for reply in joblib.Parallel(self._workers, **options)(jobs):
            outcome = pickle.loads(reply) if isinstance(reply, bytes) else reply
            if wrong or outcome.errors or outcome.void:
                wrong.append(outcome)
            else:
                yield outcome
        yield from wrong[:1]
