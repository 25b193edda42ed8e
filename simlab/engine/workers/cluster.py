"""Dask workers, which need simlab installed and no file of the user's."""

import logging
import pickle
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

from simlab.config.cell import Cell
from simlab.core.errors import InputError, RunError
from simlab.engine.tasks import Task
from simlab.engine.work import perform
from simlab.engine.workers.local import WorkerDied
from simlab.plugins.digests import own_code
from simlab.plugins.shipping import Luggage

try:
    import distributed
except ImportError as error:
    raise InputError(
        "backend=dask needs the extra `cluster`. In simlab's folder, run: pip install '.[cluster]'"
    ) from error

_SECONDS_BETWEEN_COUNTS = 2
# A worker's caches and warning filters belong to its process, so its threads take turns.
_one_at_a_time = Lock()


class _Delivery(distributed.WorkerPlugin):
    """Brings the luggage to every worker, also to those that join later."""

    def __init__(self, luggage: Luggage) -> None:
        self.luggage, self.name = luggage, f"simlab-{uuid.uuid4().hex}"

    def setup(self, worker: Any) -> None:
        self.luggage.unpack(Path(worker.local_directory) / self.name)

    def teardown(self, worker: Any) -> None:
        self.luggage.discard()


class Cluster:
    depth = 2

    def __init__(self, cells: Sequence[Cell], address: str | None, jobs: int) -> None:
        self._local = None if address else _local_cluster(jobs)
        try:
            self._client = distributed.Client(
                address or self._local, timeout=20, set_as_default=False
            )
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at scheduler={address}. Check that it is running, and "
                "give its address as tcp://HOST:PORT."
            ) from error
        self._delivery = _Delivery(Luggage(cells))
        self._client.register_plugin(self._delivery)
        self._count, self._counted = -1, 0.0

    @property
    def count(self) -> int:
        if time.monotonic() - self._counted > _SECONDS_BETWEEN_COUNTS:
            if not (count := len(self._client.nthreads())) and self._count:
                print("Waiting for Dask workers.", file=sys.stderr)
            self._count, self._counted = count, time.monotonic()
        return max(self._count, 1)

    def submit(self, slot: int, task: Task) -> Any:
        # A crash would cost a worker that nothing may restart, so plugins always run apart.
        payload = pickle.dumps(replace(task, guarded=True))
        return self._client.submit(_perform, payload, self._delivery.name, own_code(), pure=False)

    def finished(self, futures: list[Any]) -> Iterable[Any]:
        done = [future for future in futures if future.done()]
        if self._client.status != "running":
            raise RunError(
                "The Dask scheduler went away. Finished blocks are kept: start it again, and "
                "repeat the command with the same out."
            )
        time.sleep(0 if done else 0.005)
        return done

    def result(self, future: Any) -> dict[str, bytes]:
        try:
            return future.result()
        except (distributed.KilledWorker, CancelledError) as error:
            raise WorkerDied from error

    def close(self) -> None:
        if self._local:
            self._client.close()
            for nanny in self._local.workers.values():  # or closing would wait for their tasks
                with suppress(AttributeError):
                    nanny.auto_restart = False
                    nanny.process.process._process.kill()
            self._local.close()
            return
        with suppress(Exception):  # the scheduler may be gone
            self._client.unregister_worker_plugin(self._delivery.name)
        self._client.close()


def _local_cluster(jobs: int) -> Any:
    return distributed.LocalCluster(
        n_workers=jobs,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        memory_limit=0,
        silence_logs=logging.CRITICAL,
    )


def _perform(payload: bytes, delivery: str, code: str) -> dict[str, bytes]:
    if code != own_code():
        raise RunError(
            "A Dask worker has another version of simlab, and could give other numbers. Install "
            "the same one everywhere."
        )
    luggage = distributed.get_worker().plugins[delivery].luggage
    with _one_at_a_time:
        return perform(pickle.loads(payload).with_cells(luggage.relocated))
