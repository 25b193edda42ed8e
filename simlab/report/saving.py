"""Save figures as PNG and PDF. That is most of a report's time, so cores share it."""

import multiprocessing
import os
import sys
import warnings
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from matplotlib.figure import Figure

from simlab.store import replacing

Saved = Sequence[tuple[Figure, Path]]


def save(figures: Saved, jobs: int) -> None:
    """Each to its path, which ends in .png, and beside it as a PDF."""
    can_fork = (
        sys.platform == "linux"
        and hasattr(os, "fork")
        and not multiprocessing.current_process().daemon
    )
    count = max(1, min(jobs, len(figures))) if can_fork else 1
    by_size = sorted(figures, key=lambda each: -len(each[0].axes))
    shares = [
        by_size[k :: 2 * count] + by_size[2 * count - 1 - k :: 2 * count] for k in range(count)
    ]
    helpers = [
        multiprocessing.get_context("fork").Process(target=_quietly, args=[share], daemon=True)
        for share in shares[1:]
    ]
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):  # about threads
        for helper in helpers:
            helper.start()
    _save(shares[0])
    for helper, share in zip(helpers, shares[1:], strict=True):
        helper.join()
        if helper.exitcode:  # do it here, where the error can be seen
            _save(share)


def _quietly(figures: Saved) -> None:
    with suppress(BaseException):
        _save(figures)
        return
    sys.exit(1)


def _save(figures: Saved) -> None:
    for figure, destination in figures:
        with replacing(destination) as path:
            figure.savefig(path)
        figure.set_layout_engine("none")  # it is laid out now, which is the slow part
        with replacing(destination.with_suffix(".pdf")) as path:
            figure.savefig(path, metadata={"CreationDate": None})
