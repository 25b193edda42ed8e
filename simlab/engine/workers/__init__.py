"""Hand tasks to workers, and outlive the workers' deaths."""

import math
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

# A run stops once this many workers have died on one task.
_MOST_ATTEMPTS = 4


@contextmanager
def workers_for(cells: Sequence[Cell], settings: StudySettings) -> Iterator[Workers]:
    """Start the workers that a study calls for, and close them afterwards.

    With one job, everything runs in this process, unless code from a file could crash it.
    """
    block_count = sum(math.ceil(cell.settings.replications / cell.block_size) for cell in cells)
    jobs = min(settings.jobs or cpu_count(), block_count)
    plugins = [each.target for cell in cells for each in cell.components() if each.target.is_plugin]
    asked_for_no_worker = settings.jobs == 1 and all(plugin.is_object for plugin in plugins)
    workers: Workers
    if settings.backend == "dask":
        from simlab.engine.workers.cluster import Cluster

        workers = Cluster(cells, settings.scheduler, jobs)
    elif asked_for_no_worker or (jobs == 1 and not plugins):
        workers = InProcess()
    else:
        workers = Processes(jobs, cells)
    try:
        yield workers
    finally:
        workers.close()


def execute(tasks: Sequence[Task], workers: Workers) -> Iterator[tuple[Task, Done]]:
    """Run the tasks, and yield each with its result as it finishes.

    A task whose worker dies is tried again.
    """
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
    """The tasks that wait, in a queue for each worker's slot.

    A worker keeps to one set of graphs, and so to their factorisations, while it can.
    """

    def __init__(self, tasks: Sequence[Task]) -> None:
        by_graphs = groupby(tasks, lambda task: task.graphs)
        self._unassigned = deque(deque(alike) for _, alike in by_graphs)
        self._by_slot: dict[int, deque[Task]] = {}

    def take(self, slot: int) -> Task | None:
        """Return a slot's next task, or None if no task waits anywhere."""
        if not self._by_slot.get(slot):
            self._by_slot[slot] = self._more_tasks()
        return self._by_slot[slot].popleft() if self._by_slot[slot] else None

    def put_back(self, slot: int, task: Task) -> None:
        """Make a task the next of its slot again."""
        self._by_slot[slot].appendleft(task)

    def _more_tasks(self) -> deque[Task]:
        """Take the tasks on the next graphs or, if none are left, half of the longest queue."""
        if self._unassigned:
            return self._unassigned.popleft()
        longest = max(self._by_slot.values(), key=len, default=deque())
        later_half = [longest.pop() for _ in range((len(longest) + 1) // 2)]
        return deque(reversed(later_half))
