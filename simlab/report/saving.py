"""Save figures as PNG and PDF. That is most of a report's time, so cores share it."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

from matplotlib.figure import Figure

from simlab.store import replacing

# Figures, each with the path of its PNG.
Batch = Sequence[tuple[Figure, Path]]


def save(figures: Batch, jobs: int) -> None:
    """Save each figure as a PNG at its path and as a PDF beside it, in up to `jobs` processes."""
    processes = max(1, min(jobs, len(figures))) if _can_fork() else 1
    own_batch, *delegated = _dealt(figures, processes)
    children = [
        multiprocessing.get_context("fork").Process(target=_save_quietly, args=[batch], daemon=True)
        for batch in delegated
    ]
    # Python warns about forking a process that has threads.
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        for child in children:
            child.start()
    _save(own_batch)
    for child, batch in zip(children, delegated, strict=True):
        child.join()
        if child.exitcode:  # it failed: try again in this process, where an error can be seen
            _save(batch)


def _can_fork() -> bool:
    """Tell whether this process can safely fork children, which then have its figures."""
    is_daemon = multiprocessing.current_process().daemon
    return sys.platform == "linux" and hasattr(os, "fork") and not is_daemon


def _dealt(figures: Batch, count: int) -> list[Batch]:
    """Split figures into `count` batches of about equal work.

    Those with the most panels go first, to batches 1, 2, ..., count, count, ..., 2, 1, and so on.
    """
    by_size = sorted(figures, key=lambda pair: -len(pair[0].axes))
    lap = 2 * count
    return [by_size[k::lap] + by_size[lap - 1 - k :: lap] for k in range(count)]


def _save_quietly(figures: Batch) -> None:
    """Save figures in a child process, which reports any failure by its exit code alone."""
    try:
        _save(figures)
    except BaseException:
        sys.exit(1)


def _save(figures: Batch) -> None:
    """Save each figure as a PNG and as a PDF, in this process."""
    for figure, destination in figures:
        with replacing(destination) as path:
            figure.savefig(path)
        figure.set_layout_engine("none")  # it is laid out now, which is the slow part
        with replacing(destination.with_suffix(".pdf")) as path:
            figure.savefig(path, metadata={"CreationDate": None})
