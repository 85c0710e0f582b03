"""Processes that serve one run, each at the end of a pipe.

joblib looks for results every 10 ms, which is longer than most steps. A trip down a
pipe takes a fraction of a millisecond. joblib's own launcher starts the processes,
as it neither forks nor runs the user's script again.
"""

import os
import pickle
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from multiprocessing.connection import Pipe, wait
from typing import Any

import joblib
import numpy as np
from joblib.externals.loky.backend.process import LokyProcess

from mcmclib.sampling._parcels import Outcome, Parcel, dumps


def _serve(pipe: Any) -> None:
    """Make the calls that come down the pipe, until its other end has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The run deals with Ctrl-C.
    parcels: dict[int, Parcel] = {}
    # The user's own calls of joblib get threads, as they do in joblib's workers.
    with suppress(EOFError, OSError), joblib.parallel_config(backend="threading"):
        pipe.send_bytes(b"ready")
        while True:
            slot, packed, items, errstate = pipe.recv()
            if packed is not None:
                parcels[slot] = Parcel(packed)
            outcome = parcels[slot](items, errstate)
            if sys.stdout is not None:
                sys.stdout.flush()  # The process may be killed at any time.
            pipe.send_bytes(outcome)


class Crew:
    """Workers that remember the functions that they have been sent."""

    def __init__(self, backend: Any) -> None:
        self._backend = backend
        self._processes: list[Any] = []
        #: For each pipe, the function in each of its worker's slots.
        self._sent: dict[Any, dict[int, bytes]] = {}
        self._starting: list[Any] = []

    def ready(self, size: int, patient: bool) -> bool:
        """Start this many workers if need be, and tell whether all have answered."""
        while len(self._processes) < size:
            self._start(size)
        while self._starting:
            pipe, ends = self._starting[-1], [p.sentinel for p in self._processes]
            if not (heard := wait([pipe, *ends], None if patient else 0)):
                return False
            try:
                if heard != [pipe]:
                    raise EOFError
                self._starting.pop().recv_bytes()
            except (EOFError, OSError):
                raise self._lost() from None
        return True

    def _start(self, among: int) -> None:
        # Each worker's BLAS gets its share of the cores, and not all of them.
        share = joblib.cpu_count() // among or 1
        limit = self._backend.inner_max_num_threads
        threads = {
            name: str(limit or os.environ.get(name, share))
            for name in self._backend.MAX_NUM_THREADS_VARS
        }
        ours, theirs = Pipe()
        with theirs:
            process = LokyProcess(target=_serve, args=[theirs], env=threads)
            process.start()
        self._processes.append(process)
        self._sent[ours] = {}
        self._starting.append(ours)

    def run(self, slot: int, packed: bytes, batches: Sequence[Any]) -> list[Outcome]:
        """Give each batch to the next worker that is free."""
        waiting, idle = list(enumerate(batches))[::-1], list(self._sent)
        busy: dict[Any, int] = {}
        replies = [b""] * len(batches)
        try:
            while waiting or busy:
                while waiting and idle:
                    pipe = idle.pop()
                    busy[pipe], items = waiting.pop()
                    new = None if self._sent[pipe].get(slot) == packed else packed
                    self._sent[pipe][slot] = packed
                    pipe.send_bytes(dumps((slot, new, items, np.geterr())))
                # Waiting on several pipes costs more than reading from one.
                done: list[Any] = wait(list(busy)) if waiting else list(busy)
                for pipe in done:
                    replies[busy.pop(pipe)] = pipe.recv_bytes()
                    idle.append(pipe)
        except (EOFError, OSError):
            raise self._lost() from None
        except BaseException:
            self.dismiss()  # Their late replies must not be taken for new ones.
            raise
        return [pickle.loads(reply) for reply in replies]

    def _lost(self) -> RuntimeError:
        self.dismiss()
        return RuntimeError(
            "A worker died. It may have run out of memory, or crashed in compiled "
            "code. Try fewer workers; workers=1 will show any other cause."
        )

    def dismiss(self) -> None:
        """End the processes, whatever they are doing."""
        for pipe in self._sent:
            pipe.close()
        for process in self._processes:
            if process.is_alive():  # The user's code may have chosen to ignore SIGTERM.
                os.kill(process.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            process.join()
        self._processes, self._sent, self._starting = [], {}, []
