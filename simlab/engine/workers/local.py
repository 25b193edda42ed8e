"""Workers on this machine: the calling process, or joblib's processes."""

import gc
import math
import os
import signal
import sys
import uuid
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from joblib.externals.loky import BrokenProcessPool, ProcessPoolExecutor, process_executor

from simlab.config import Cell
from simlab.core.process import ONE_THREAD, end_with
from simlab.engine.tasks import Done, Task
from simlab.engine.work import perform
from simlab.plugins import dismiss_helper

# A worker ends after waiting this long for a task.
_IDLE_SECONDS = 120

# The pool of each slot. They outlive a run, so that the next one need not wait for imports.
_pools: dict[int, ProcessPoolExecutor] = {}


class WorkerDied(Exception):
    """A task's worker went away before it had answered."""


class Workers:
    """The workers of one `run`: `count` slots, each of which holds up to `depth` tasks.

    If `guarded`, they fit plugins in a process apart.
    """

    depth = 2
    guarded = False

    def __init__(self, count: int) -> None:
        self._count = count
        self.run = uuid.uuid4().hex

    @property
    def count(self) -> int:
        """The number of workers at present."""
        return self._count

    def submit(self, slot: int, task: Task) -> Any:
        """Hand a task to a worker, and return a future for its result."""
        raise NotImplementedError

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        """Wait a while, and return those of the futures that have finished."""
        raise NotImplementedError

    def result(self, future: Any) -> Done:
        """Return a finished future's result. Raises `WorkerDied` if its worker went away."""
        raise NotImplementedError

    def close(self) -> None:
        """Stop any task that is still running."""


class InProcess(Workers):
    """The calling process as the only worker. A task runs when its result is asked for."""

    depth = 1

    def __init__(self) -> None:
        super().__init__(1)

    def submit(self, slot: int, task: Task) -> Any:
        return task

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        return futures

    def result(self, future: Any) -> Done:
        return perform(future)

    def close(self) -> None:
        dismiss_helper()


class Processes(Workers):
    """Worker processes, each in a pool of its own, so that a death spoils no other's task."""

    def __init__(self, count: int, cells: Sequence[Cell]) -> None:
        super().__init__(count)
        self._running: dict[Future[Any], int] = {}
        self._ran_plugins = any(
            each.target.is_plugin for cell in cells for each in cell.components()
        )

    def submit(self, slot: int, task: Task) -> Any:
        return self.call(slot, perform, task)

    def call(self, slot: int, function: Any, *arguments: Any) -> Any:
        """Call any function in a slot's worker, which is started if need be. Return a future."""
        with _deaf_to_interrupts():
            if slot not in _pools:
                _pools[slot] = ProcessPoolExecutor(
                    1,
                    timeout=_IDLE_SECONDS,
                    env=ONE_THREAD,
                    initializer=_start_worker,
                    initargs=(os.getpid(),),
                )
            try:
                future = _pools[slot].submit(
                    _call_from, str(Path.cwd()), sys.path, function, *arguments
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
        # What the user's code has imported or read may be out of date by the next run.
        busy = set(self._running.values())
        for slot in set(_pools) if self._ran_plugins else busy:
            _pools.pop(slot).shutdown(kill_workers=slot in busy)


def _start_worker(parent: int) -> None:
    """Prepare a new worker process, so that it ends with its parent and keeps its memory."""
    end_with(parent)
    # The pool collects garbage every second, and restarts a worker that has grown by 300 MB, which
    # here would only throw away its factorisations. It has no public setting for that.
    gc.freeze()
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf


def _call_from(folder: str, import_path: list[str], function: Any, *arguments: Any) -> Any:
    """Call a function in the caller's folder and with its import path, which may have changed."""
    os.chdir(folder)
    sys.path += [entry for entry in import_path if entry not in sys.path]
    return function(*arguments)


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Block Ctrl-C, so that processes which start in this context leave it to their caller."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
