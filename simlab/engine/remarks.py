"""Things that come to light during a fit and belong in the notes of the whole study.

A remark is no warning: it says nothing against one replication's result, and so it leaves the
warning rates as they are. It is made from deep inside a plugin's call, hence the context variable.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field

from simlab.config import Cell
from simlab.core.errors import Caution


@dataclass
class Listener:
    """The remarks so far, each once, and the cell that is being fitted if this is a study."""

    cell: Cell | None
    remarks: list[str] = field(default_factory=list)


_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(cell: Cell | None = None) -> Iterator[list[str]]:
    """Collect the remarks that are made inside this context into the list that it gives."""
    listener = Listener(cell)
    token = _listener.set(listener)
    try:
        yield listener.remarks
    finally:
        _listener.reset(token)


def remark(caution: Caution) -> None:
    """Add a remark to the notes that are being collected or, if none are, issue it as a warning."""
    listener = _listener.get()
    if listener is None:
        warnings.warn(caution, stacklevel=2)
    elif str(caution) not in listener.remarks:
        listener.remarks.append(str(caution))


def cell_being_fitted() -> Cell | None:
    """Return the cell of the study that called the current estimator, or None outside a study."""
    listener = _listener.get()
    return listener.cell if listener else None
