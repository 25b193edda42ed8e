"""Rerun an estimator on one replication, in this process and with nothing caught."""

import faulthandler
import pdb
import sys
import traceback
import warnings
from contextlib import suppress
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.applied.results import Fit
from simlab.core.errors import NoData, Status
from simlab.core.record import ADDED_SINCE, Record
from simlab.replays.replication import Replication


def troubled(replication: Replication) -> list[str]:
    """List the estimators that failed or warned in a replication or, if none did, all."""
    stored = {label: replication.stored(label) for label in replication.own_labels}
    labels = [label for label, record in stored.items() if record and record["message"][0]]
    return labels or replication.own_labels


def rerun(replication: Replication, label: str, debug: bool) -> bool:
    """Fit an estimator again and print what happens. Return whether it has a result.

    With `debug`, the debugger starts at the exception or, if there is none, before the fit.
    """
    stored, fitter = replication.stored(label), replication.fitter(label)
    outcome = "not run yet."
    if stored:
        outcome = f"{Status(stored['status'][0]).words}. {stored['message'][0].decode()}"
    print(f"{label}, as stored: {outcome}".strip(), flush=True)
    with suppress(OSError, ValueError):  # stderr may be no real file
        faulthandler.enable()
    try:
        block = replication.block(label)
        with threadpool_limits(1), warnings.catch_warnings(action="default"):
            record = fitter.uncaught(block)
    except (Exception, SystemExit, KeyboardInterrupt) as caught:
        error = caught.__cause__ if isinstance(caught, NoData) and caught.__cause__ else caught
        traceback.print_exception(error)
        if debug:
            pdb.post_mortem(error.__traceback__)
        if isinstance(error, KeyboardInterrupt):
            raise
        return False
    fit = Fit.of({label: record}, block.level, block.y.size, [])
    print(fit if not fit.failures else fit.cautions()[0], _agreement(stored, record), sep="\n")
    if debug:
        print("Nothing was raised, so the debugger starts before the fit.", file=sys.stderr)
        pdb.runcall(fitter.uncaught, block)
    return not fit.failures


def _agreement(stored: Record | None, record: Record) -> str:
    """Return a line that says whether a fresh result is the stored one, if one is stored."""
    if stored is None:
        return ""
    numbers = [name for name in record if name == "status" or ":" in name]
    numbers = [name for name in numbers if name in stored or not name.startswith(ADDED_SINCE)]
    close = partial(np.allclose, rtol=1e-6, atol=1e-9, equal_nan=True)
    if all(close(record[name], stored.get(name, np.nan)) for name in numbers):
        return "This is the stored result.\n"
    return "This is NOT the stored result: the code has changed, or is not repeatable.\n"
