"""Workers on this machine: the calling process, or joblib's processes."""

import os
import signal
import sys
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Protocol

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor

from simlab.engine.process import call_from, start_worker
from simlab.engine.tasks import Task
from simlab.engine.work import perform

_IDLE_SECONDS = 120
_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

# They outlive a run, so that the next one need not wait for imports.
_pools: dict[int, ProcessPoolExecutor] = {}


class WorkerDied(Exception):
    """A task's worker went away before it had answered."""


class Workers(Protocol):
    """`count` slots, each of which holds up to `depth` tasks."""

    depth: int

    @property
    def count(self) -> int: ...

    def submit(self, slot: int, task: Task) -> Any: ...

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        """Wait a while for some of them."""

    def result(self, future: Any) -> dict[str, bytes]: ...

    def close(self) -> None:
        """Stop any task that is still running."""


class InProcess:
    count = depth = 1

    def submit(self, slot: int, task: Task) -> Any:
        return task

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        return futures

    def result(self, future: Any) -> dict[str, bytes]:
        return perform(future)

    def close(self) -> None:
        pass


class Processes:
    """A pool of one for each slot, so that a death spoils no other worker's task."""

    depth = 2

    def __init__(self, count: int) -> None:
        self.count = count
        self._running: dict[Future[Any], int] = {}

    def submit(self, slot: int, task: Task) -> Any:
        return self.call(slot, perform, task)

    def call(self, slot: int, function: Any, *arguments: Any) -> Any:
        with _deaf_to_interrupts():
            if slot not in _pools:
                _pools[slot] = ProcessPoolExecutor(
                    1,
                    timeout=_IDLE_SECONDS,
                    env=_ONE_THREAD,
                    initializer=start_worker,
                    initargs=(os.getpid(),),
                )
            try:
                future = _pools[slot].submit(
                    call_from, str(Path.cwd()), sys.path, function, *arguments
                )
            except BrokenProcessPool:
                del _pools[slot]
                return self.call(slot, function, *arguments)
            self._running[future] = slot
        return future

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        return wait(futures, return_when=FIRST_COMPLETED).done

    def result(self, future: Any) -> Any:
        try:
            return future.result()
        except BrokenProcessPool as error:
            raise WorkerDied from error
        finally:
            if future.done():
                del self._running[future]

    def close(self) -> None:
        for slot in set(self._running.values()):
            _pools.pop(slot).shutdown(kill_workers=True)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes that start in here inherit the deafness, and leave Ctrl-C to the caller."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
