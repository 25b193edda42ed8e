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

# The environment that keeps a new process to one thread. Apple's Accelerate has no other way.
ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
# The numbers by which glibc's mallopt and Linux's prctl know these settings.
_TRIM_THRESHOLD = -1
_MMAP_THRESHOLD = -3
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
    """End this process when the process `parent` is gone, so that no orphan is left."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    if os.name == "posix":
        Thread(target=watch, daemon=True).start()


def dying_with_parent() -> Callable[[], object] | None:
    """Return a `preexec_fn` that has Linux kill a program when its parent dies, or else None."""
    if sys.platform != "linux":
        return None
    return partial(ctypes.CDLL(None).prctl, _SIGNAL_AT_PARENTS_DEATH, signal.SIGKILL)
