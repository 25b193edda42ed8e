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

_IDLE_SECONDS = 120

# They outlive a run, so that the next one need not wait for imports.
_pools: dict[int, ProcessPoolExecutor] = {}


class WorkerDied(Exception):
    """A task's worker went away before it had answered."""


class Workers:
    """Those of one `run`: `count` slots, each of which holds up to `depth` tasks.

    If `guarded`, they fit plugins in a process apart.
    """

    depth, guarded = 2, False

    def __init__(self, count: int) -> None:
        self._count, self.run = count, uuid.uuid4().hex

    @property
    def count(self) -> int:
        return self._count

    def submit(self, slot: int, task: Task) -> Any:
        raise NotImplementedError

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        """Wait a while for some of them."""
        raise NotImplementedError

    def result(self, future: Any) -> Done:
        raise NotImplementedError

    def close(self) -> None:
        """Stop any task that is still running."""


class InProcess(Workers):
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
    """A pool of one for each slot, so that a death spoils no other worker's task."""

    def __init__(self, count: int, cells: Sequence[Cell]) -> None:
        super().__init__(count)
        self._running: dict[Future[Any], int] = {}
        self._plugins = any(each.target.is_plugin for cell in cells for each in cell.components())

    def submit(self, slot: int, task: Task) -> Any:
        return self.call(slot, perform, task)

    def call(self, slot: int, function: Any, *arguments: Any) -> Any:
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
        for slot in list(_pools) if self._plugins else set(self._running.values()):
            _pools.pop(slot).shutdown(kill_workers=slot in self._running.values())


def _start_worker(parent: int) -> None:
    end_with(parent)
    # The pool collects garbage every second, and restarts a worker that has grown by 300 MB, which
    # here would only throw away its factorisations. It has no public setting for that.
    gc.freeze()
    process_executor._MAX_MEMORY_LEAK_SIZE = math.inf


def _call_from(folder: str, import_path: list[str], function: Any, *arguments: Any) -> Any:
    """Workers outlive a run, so each call brings the caller's folder and import path."""
    os.chdir(folder)
    sys.path += [entry for entry in import_path if entry not in sys.path]
    return function(*arguments)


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
