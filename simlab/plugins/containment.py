"""Run users' code in another process, so that a crash or a hang costs one replication."""

import os
import sys
from collections import Counter
from collections.abc import Callable, Sequence
from typing import TypeVar

from simlab.core.errors import Crashed, Failure, TimedOut
from simlab.plugins.children import Child, Forked, Spawned, cause_of_exit

# How often an item must crash to count as a failure, since a process may be killed from outside.
_TRIES = 2

_Result = TypeVar("_Result")
# A function that gets ready to fit, and returns the step that fits a range of replications.
Prepare = Callable[[], Callable[[range], _Result]]

# The spawned children that wait for more work. They are reused, since they are slow to start.
_idle: list[Spawned] = []


def contained(
    prepare: Prepare[_Result], count: int, time_limit: float | None = None
) -> list[_Result | Failure]:
    """Fit `count` replications in another process, and return the results.

    `prepare`, which must be picklable, returns the function `step` that fits a range of
    replications. The time that `prepare` takes is not limited.

    As a rule the result is `[step(range(count))]`. If that crashes, or if time is limited, `step`
    is called on each replication alone, and the list has a result or a failure for each.
    """
    if time_limit is None:
        [whole] = _take_steps(prepare, [range(count)], None)
        if count == 1 or not isinstance(whole, Failure):
            return [whole]
    return _take_steps(prepare, [range(r, r + 1) for r in range(count)], time_limit)


def dismiss_helper() -> None:
    """End any idle child process, so that the next one has imported nothing of the user's."""
    while _idle:
        _idle.pop().end()


def _take_steps(
    prepare: Prepare[_Result], items: Sequence[range], limit: float | None
) -> list[_Result | Failure]:
    """Return the step's result on each item. After a crash or a hang, a new child carries on."""
    results: list[_Result | Failure] = []
    crashes_by_item: Counter[int] = Counter()
    while len(results) < len(items):
        child = _start(prepare, items[len(results) :])
        finished = False
        try:
            child.receive(None)  # it is prepared
            while len(results) < len(items):
                results.append(child.receive(limit))
            finished = True
        except TimeoutError:
            results.append(TimedOut(f"The fit passed time_limit={limit:g} seconds."))
        except EOFError:
            crashes_by_item[len(results)] += 1
            if crashes_by_item[len(results)] == _TRIES:
                cause = cause_of_exit(child.exit_code())
                results.append(Crashed(f"The plugin crashed the interpreter ({cause})."))
        finally:
            if finished and isinstance(child, Spawned):
                _idle.append(child)
            else:
                child.end()
    return results


def _start(prepare: Prepare[_Result], items: Sequence[range]) -> Child:
    """Return a child that is at work on the items."""
    # A fork starts a hundred times sooner, but Windows has none, and on macOS it is unsafe.
    if sys.platform == "linux" and hasattr(os, "fork"):
        return Forked(prepare, items)
    child = _idle.pop() if _idle else Spawned()
    child.send(prepare, items)
    return child
