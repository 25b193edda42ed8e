"""Hand tasks to workers, and outlive the workers' deaths."""

from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import groupby
from typing import Any

from joblib import cpu_count

from simlab.config import Cell, StudySettings
from simlab.core.errors import RunError
from simlab.engine.tasks import Done, Task
from simlab.engine.workers.local import InProcess, Processes, WorkerDied, Workers

_MOST_ATTEMPTS = 4


@contextmanager
def workers_for(cells: Sequence[Cell], settings: StudySettings) -> Iterator[Workers]:
    """With one job, all runs in this process, unless code from a file could crash it."""
    most = sum(-(-cell.settings.replications // cell.block_size) for cell in cells)
    jobs = min(settings.jobs or cpu_count(), most)
    targets = [each.target for cell in cells for each in cell.components() if each.target.is_plugin]
    workers: Workers
    if settings.backend == "dask":
        from simlab.engine.workers.cluster import Cluster

        workers = Cluster(cells, settings.scheduler, jobs)
    elif jobs == 1 and all(settings.jobs == 1 and each.is_object for each in targets):
        workers = InProcess()
    else:
        workers = Processes(jobs, cells)
    try:
        yield workers
    finally:
        workers.close()


def execute(tasks: Sequence[Task], workers: Workers) -> Iterator[tuple[Task, Done]]:
    """Each task as it finishes."""
    queues = _Queues(tasks)
    running: dict[Any, tuple[int, Task]] = {}
    while True:
        busy = [slot for slot, _ in running.values()]
        for depth in range(workers.depth):
            for slot in range(workers.count):
                if busy.count(slot) <= depth and (task := queues.take(slot)):
                    sent = replace(task, guarded=workers.guarded, run=workers.run)
                    running[workers.submit(slot, sent)] = slot, task
        if not running:
            return
        for future in workers.finished(list(running)):
            slot, task = running.pop(future)
            try:
                done = workers.result(future)
            except WorkerDied as error:
                if task.attempts + 1 >= _MOST_ATTEMPTS:
                    raise RunError(
                        f"A worker died {_MOST_ATTEMPTS} times on the same block, probably for "
                        "want of memory. Finished blocks are kept. Repeat the command with the "
                        "same out and fewer jobs."
                    ) from error
                # Plugins are run apart from now on, so that a crash costs no further worker.
                workers.guarded = True
                queues.put_back(slot, replace(task, attempts=task.attempts + 1))
            else:
                yield task, done


class _Queues:
    """A worker keeps to one set of graphs, and so to their factorisations, while it can."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self._waiting = deque(deque(each) for _, each in groupby(tasks, lambda task: task.graphs))
        self._own: dict[int, deque[Task]] = {}

    def take(self, slot: int) -> Task | None:
        if not self._own.get(slot):
            longest = max(self._own.values(), key=len, default=deque())
            if self._waiting:
                self._own[slot] = self._waiting.popleft()
            elif longest:
                half = [longest.pop() for _ in range((len(longest) + 1) // 2)]
                self._own[slot] = deque(reversed(half))
            else:
                return None
        return self._own[slot].popleft()

    def put_back(self, slot: int, task: Task) -> None:
        self._own[slot].appendleft(task)
