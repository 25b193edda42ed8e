"""Progress on stderr: a bar on a terminal, and a line now and then in a log or a notebook."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, Progress, TimeRemainingColumn

_SECONDS_BETWEEN_LINES = 15


@contextmanager
def progress_bar(total: int, show: bool) -> Iterator[Callable[[int], None]]:
    """Show progress inside this context, through a function that takes the replications done."""
    console = Console(stderr=True, force_jupyter=False)  # a notebook's bar would need ipywidgets
    if not show:
        yield lambda count: None
    elif console.is_terminal and sys.stderr.isatty():
        counts = "{task.completed:,.0f} of {task.total:,.0f} replications,"
        columns = (BarColumn(), counts, TimeRemainingColumn(compact=True), "left")
        with Progress(*columns, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("", total=total)
            yield lambda count: bar.advance(task, count)
    else:
        yield _Lines(total)


class _Lines:
    """A printer of progress for logs, which writes a line now and then."""

    def __init__(self, total: int) -> None:
        self._total, self._done = total, 0
        self._start = self._last = time.monotonic()

    def __call__(self, count: int) -> None:
        self._done += count
        now = time.monotonic()
        is_due = now - self._last > _SECONDS_BETWEEN_LINES or self._done == self._total
        if count and is_due:
            self._last = now
            left = timedelta(seconds=round((now - self._start) * (self._total / self._done - 1)))
            print(f"{self._done:,} of {self._total:,} replications, {left} left", file=sys.stderr)
