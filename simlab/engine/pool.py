"""Run tasks on one joblib pool, and store each as it finishes."""

import sys
from collections.abc import Sequence
from pathlib import Path

from joblib import Parallel, cpu_count, delayed
from joblib.externals.loky.process_executor import TerminatedWorkerError

from simlab.core.errors import RunError
from simlab.engine.progress import progress_bar
from simlab.engine.store import Store
from simlab.engine.tasks import Task, perform


def execute(tasks: Sequence[Task], store: Store, jobs: int | None, show_progress: bool) -> None:
    if not tasks:
        return
    workers = min(jobs or cpu_count(), len(tasks))
    # Neighbouring tasks share a graph and its factorisations, so a long queue goes out in fours.
    batch = 4 if len(tasks) >= 64 * workers else 1
    calls = (delayed(perform)(task, str(Path.cwd()), sys.path) for task in tasks)
    pool = Parallel(workers, batch_size=batch, return_as="generator_unordered", max_nbytes=None)
    try:
        with progress_bar(sum(task.size for task in tasks), show_progress) as advance:
            for size, parts in pool(calls):
                for name, part in parts.items():
                    store.write_part(name, part)
                advance(size)
    except TerminatedWorkerError as error:
        raise RunError(
            "A worker process died: it ran out of memory, or a plugin crashed the interpreter. "
            f"Finished blocks are kept. To go on, repeat the command with out={store.folder} "
            "and fewer jobs."
        ) from error
