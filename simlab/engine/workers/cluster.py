"""Dask workers, which need simlab installed and no file of the user's."""

import logging
import os
import pickle
import subprocess
import sys
import time
import uuid
from collections.abc import Iterable, Sequence
from concurrent.futures import CancelledError
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from threading import Lock
from typing import Any

from simlab.config import Cell, Component
from simlab.core.errors import InputError, RunError
from simlab.core.process import ONE_THREAD
from simlab.engine.tasks import Done, Task
from simlab.engine.work import perform
from simlab.engine.workers.local import WorkerDied, Workers
from simlab.plugins import Parcel, dismiss_helper, own_code

try:
    import distributed
except ImportError as error:
    raise InputError(
        "backend=dask needs the extra `cluster`. In simlab's folder, run: pip install '.[cluster]'"
    ) from error

# How often the scheduler is asked how many workers it has.
_SECONDS_BETWEEN_COUNTS = 2
# Local workers that die more often than this, on average, stop the run.
_RESTARTS_A_WORKER = 50
# The pause between two looks at the running tasks.
_SECONDS_BETWEEN_LOOKS = 0.005
# A worker's caches and warning filters belong to its process, so its threads take turns.
_one_at_a_time = Lock()
_NO_SIMLAB = (
    "A Dask worker has no simlab, or another version, and could give other numbers. Install this "
    "one on every worker. The scheduler needs none."
)


class _Delivery(distributed.WorkerPlugin):
    """A Dask plugin that brings a study's files to every worker, also to one that joins later."""

    def __init__(self, parcel: Parcel) -> None:
        self.parcel = parcel
        self.name = f"simlab-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self.parcel.unpack(Path(worker.local_directory) / self.name)

    def teardown(self, worker: Any) -> None:
        self.parcel.discard()
        dismiss_helper()


class _Local:
    """A scheduler in this process, and workers that are commands of their own.

    Dask's own way to start them would import the user's script again, and so start its study again.
    """

    def __init__(self, jobs: int) -> None:
        self.cluster = distributed.LocalCluster(
            n_workers=0,
            host="127.0.0.1",
            dashboard_address="127.0.0.1:0",
            silence_logs=logging.CRITICAL,
        )
        self._workers = [self._started() for _ in range(jobs)]
        self._restarts = _RESTARTS_A_WORKER * jobs

    def replace_the_dead(self) -> None:
        """Start a new worker for each one that has ended."""
        for k, worker in enumerate(self._workers):
            if worker.poll() is None:
                continue
            if not self._restarts:
                raise RunError("Local Dask workers keep dying. Use backend=joblib, or fewer jobs.")
            self._workers[k] = self._started()
            self._restarts -= 1

    def close(self) -> None:
        for worker in self._workers:
            worker.kill()
            worker.wait()
        self.cluster.close()

    def _started(self) -> subprocess.Popen[bytes]:
        """Start a worker with one thread, which listens on this machine only."""
        options = "--nthreads 1 --no-nanny --no-dashboard --memory-limit 0 --death-timeout 20"
        options += " --host 127.0.0.1 --dashboard-address 127.0.0.1:0"
        command = [sys.executable, "-m", "dask", "worker", self.cluster.scheduler_address]
        return subprocess.Popen(
            [*command, *options.split()],
            stderr=subprocess.DEVNULL,
            env=os.environ | ONE_THREAD | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )


class Cluster(Workers):
    """The workers of the Dask scheduler at `address` or, without one, `jobs` local workers."""

    guarded = True  # a crash would cost a worker that nothing may restart

    def __init__(self, cells: Sequence[Cell], address: str | None, jobs: int) -> None:
        super().__init__(-1)  # not counted yet
        components = (component for cell in cells for component in cell.components())
        files = (path for component in components for path in component.files().values())
        self._delivery = _Delivery(Parcel(files))
        self._counted_at = 0.0
        self._local = None if address else _Local(jobs)
        try:
            target = self._local.cluster if self._local else address
            self._client = distributed.Client(target, timeout=20, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at scheduler={address}. Check that it is running, and "
                "give its address as tcp://HOST:PORT."
            ) from error
        try:
            self._client.register_plugin(self._delivery)
        except (ImportError, AttributeError) as error:
            self.close()
            raise InputError(_NO_SIMLAB) from error

    @property
    def count(self) -> int:
        """The number of workers, and at least 1. The scheduler is asked only now and then."""
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            if self._local:
                self._local.replace_the_dead()
            count = len(self._client.nthreads())
            if count == 0 and self._count != 0 and not self._local:
                print("Waiting for Dask workers.", file=sys.stderr)
            self._count = count
            self._counted_at = time.monotonic()
        return max(self._count, 1)

    def submit(self, slot: int, task: Task) -> Any:
        """Send a task to the scheduler, which chooses the worker whatever the slot."""

        # A local function travels by value, so the scheduler need not import simlab to pass it on.
        def call(message: bytes) -> bytes:
            function, *arguments = pickle.loads(message)
            return function(*arguments)

        message = _perform, pickle.dumps(task), self._delivery.name, own_code()
        return self._client.submit(call, pickle.dumps(message), pure=False)

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        """Return the futures that are done, after a short pause if none is."""
        done = [future for future in futures if future.done()]
        if self._client.status != "running":
            raise RunError(
                "The Dask scheduler went away. Finished blocks are kept: start it again, and "
                "repeat the command with the same out."
            )
        if not done:
            time.sleep(_SECONDS_BETWEEN_LOOKS)
        return done

    def result(self, future: Any) -> Done:
        """Return what a task computed, or raise the error that it ended with."""
        try:
            done, error = pickle.loads(future.result())
        except (distributed.KilledWorker, CancelledError) as died:
            raise WorkerDied from died
        except (ImportError, AttributeError) as lacking:
            raise RunError(_NO_SIMLAB) from lacking
        if error:
            raise error
        return done

    def close(self) -> None:
        if not self._local:
            with suppress(Exception):  # the scheduler may be gone
                self._client.unregister_worker_plugin(self._delivery.name)
        self._client.close()
        if self._local:
            self._local.close()


def _perform(task: bytes, delivery: str, code: str) -> bytes:
    """Do a pickled task on a worker, with its own copies of the study's files.

    Return the pair of result and error as bytes, which the scheduler need not understand.
    """
    if code != own_code():
        return pickle.dumps((None, RunError(_NO_SIMLAB)))
    parcel = distributed.get_worker().plugins[delivery].parcel

    def moved(component: Component) -> Component:
        files = {key: parcel.copy_of(path) for key, path in component.files().items()}
        return replace(component, options={**component.options, **files})

    def relocated(cell: Cell) -> Cell:
        return replace(cell, stages={key: moved(each) for key, each in cell.stages.items()})

    with _one_at_a_time:
        try:
            return pickle.dumps((perform(pickle.loads(task).with_cells(relocated)), None))
        except (InputError, RunError) as error:
            return pickle.dumps((None, error))
