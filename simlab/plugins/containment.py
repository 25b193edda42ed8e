"""Run users' code in another process, so that a crash or a hang costs one replication."""

import os
import signal
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from simlab.core.errors import Crashed, Failure, TimedOut
from simlab.plugins.children import Child, Forked, Spawned

_TRIES = 2

_T = TypeVar("_T")
Prepare = Callable[[], Callable[[range], _T]]

# A new interpreter takes most of a second to start, so it serves until it dies or its run ends.
_idle: list[Spawned] = []


def contained(
    prepare: Prepare[_T], count: int, time_limit: float | None = None
) -> list[_T | Failure]:
    """`[step(range(count))]` or, if that crashes or time is limited, one entry for each position.

    `prepare`, which must be picklable, returns `step`; its own time is not limited. A crash counts
    only if it recurs, since the process may have been killed from outside.
    """
    if time_limit is None:
        [whole] = _each(prepare, [range(count)], None)
        if count == 1 or not isinstance(whole, Failure):
            return [whole]
    return _each(prepare, [range(r, r + 1) for r in range(count)], time_limit)


def dismiss_helper() -> None:
    """The next call starts a process that has imported nothing of the user's."""
    while _idle:
        _idle.pop().end()


def _each(prepare: Prepare[_T], items: Sequence[range], limit: float | None) -> list[_T | Failure]:
    results: list[_T | Failure] = []
    crashes: list[int] = []
    while len(results) < len(items):
        child, finished = _start(prepare, items[len(results) :]), False
        try:
            child.receive(None)  # it is prepared
            while len(results) < len(items):
                results.append(child.receive(limit))
            finished = True
        except TimeoutError:
            results.append(TimedOut(f"The fit passed time_limit={limit:g} seconds."))
        except EOFError:
            crashes.append(len(results))
            if crashes.count(len(results)) == _TRIES:
                results.append(Crashed(f"The plugin crashed the interpreter ({_cause(child)})."))
        finally:
            if finished and isinstance(child, Spawned):
                _idle.append(child)
            else:
                child.end()
    return results


def _start(prepare: Prepare[_T], items: Sequence[range]) -> Child:
    # A fork starts a hundred times sooner, but Windows has none, and on macOS it is unsafe.
    if sys.platform == "linux" and hasattr(os, "fork"):
        return Forked(prepare, items)
    child = _idle.pop() if _idle else Spawned()
    child.send(prepare, items)
    return child


def _cause(child: Child) -> str:
    code = child.exit_code()
    return signal.strsignal(-code) or "a signal" if code < 0 else f"exit code {code}"
