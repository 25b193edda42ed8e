"""Settings of a process that does the work."""

import ctypes
import gc
import math
import os
import sys
import time
from contextlib import suppress
from functools import cache
from importlib import import_module
from threading import Thread
from typing import Any

_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


@cache
def reuse_memory() -> None:
    """Have glibc keep freed arrays for the next, or up to a fifth of the time is page faults."""
    if sys.platform == "linux":
        with suppress(AttributeError):
            mallopt = ctypes.CDLL(None).mallopt
            mallopt(_MMAP_THRESHOLD, 32 << 20)
            mallopt(_TRIM_THRESHOLD, 256 << 20)


def end_with(parent: int) -> None:
    """Leave no orphan if the parent is killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        Thread(target=watch, daemon=True).start()


def start_worker(parent: int) -> None:
    end_with(parent)
    import_module("simlab.engine.work")
    # The pool collects garbage every second, and restarts a worker that has grown by 300 MB, which
    # here would only throw away its factorisations.
    gc.freeze()
    pool: Any = import_module("joblib.externals.loky.process_executor")
    pool._MAX_MEMORY_LEAK_SIZE = math.inf


def call_from(folder: str, import_path: list[str], function: Any, *arguments: Any) -> Any:
    """Workers outlive a run, so each call brings the caller's folder and import path."""
    os.chdir(folder)
    sys.path += [entry for entry in import_path if entry not in sys.path]
    return function(*arguments)
