"""Run a plugin in a forked process, so that a crash or a hang costs one replication."""

import faulthandler
import os
import signal
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from multiprocessing import Pipe
from typing import Any, TypeVar

from simlab.core.errors import Crashed, Failure, TimedOut
from simlab.engine.process import end_with

CAN_GUARD = hasattr(os, "fork")
_TRIES = 2

_T = TypeVar("_T")


def narrowed(
    step: Callable[[range], _T], count: int, time_limit: float | None = None
) -> list[_T | Failure]:
    """`[step(range(count))]` or, if that crashes or time is limited, one entry for each position.

    A crash counts only if it recurs, since the process may have been killed from outside.
    """
    if time_limit is None:
        [whole] = _each(step, [range(count)], None)
        if count == 1 or not isinstance(whole, Failure):
            return [whole]
    return _each(step, [range(r, r + 1) for r in range(count)], time_limit)


def _each(
    step: Callable[[range], _T], items: Sequence[range], limit: float | None
) -> list[_T | Failure]:
    results: list[_T | Failure] = []
    crashes: list[int] = []
    while len(results) < len(items):
        try:
            for result in _in_child(step, items[len(results) :], limit):
                results.append(result)
        except (Crashed, TimedOut) as failure:
            crashes.append(len(results))
            if isinstance(failure, TimedOut) or crashes[-_TRIES:].count(len(results)) == _TRIES:
                results.append(failure)
    return results


def _in_child(
    step: Callable[[range], _T], items: Sequence[range], limit: float | None
) -> Iterator[_T]:
    reader, writer = Pipe(duplex=False)
    _flush()
    parent = os.getpid()
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads
        child = os.fork()
    if not child:
        reader.close()
        _serve(step, items, writer, parent)
    writer.close()
    ended = None
    try:
        with closing(reader):
            for _ in items:
                if not reader.poll(limit):
                    raise TimedOut(f"The fit passed time_limit={limit:g} seconds.")
                try:
                    result, error = reader.recv()
                except (EOFError, OSError):
                    ended = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
                    cause = signal.strsignal(-ended) if ended < 0 else f"exit code {ended}"
                    raise Crashed(f"The plugin crashed the interpreter ({cause}).") from None
                if error is not None:
                    raise error
                yield result
    finally:
        if ended is None:
            os.kill(child, signal.SIGKILL)
            os.waitpid(child, 0)


def _serve(step: Callable[[range], Any], items: Sequence[range], writer: Any, parent: int) -> None:
    """In the child, which never returns."""
    try:
        end_with(parent)
        faulthandler.disable()
        for item in items:
            result = step(item)
            _flush()
            writer.send((result, None))
    except BaseException as error:
        writer.send((None, error))
    finally:
        os._exit(0)


def _flush() -> None:
    for stream in filter(None, (sys.stdout, sys.stderr)):
        stream.flush()
