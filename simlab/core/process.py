"""Settings of a process that does the work."""

import ctypes
import os
import signal
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from threading import Thread

# For a new process. Apple's Accelerate can be limited in no other way.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3
_SIGNAL_AT_PARENTS_DEATH = 1


@cache
def keep_freed_memory() -> None:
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


def dying_with_parent() -> Callable[[], object] | None:
    """On Linux, a `preexec_fn` that does the same for a program that is not Python."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
