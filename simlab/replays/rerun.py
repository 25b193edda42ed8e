"""Rerun an estimator on one replication, in this process and with nothing caught."""

import faulthandler
import pdb
import sys
import traceback
import warnings
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from simlab.applied.results import Fit
from simlab.core.errors import NoData, Status
from simlab.core.record import ADDED_SINCE, Record
from simlab.replays.replication import Replication


def troubled(replication: Replication) -> list[str]:
    """The estimators that failed or warned in it or, if none did, all."""
    stored = {label: replication.stored(label) for label in replication.own_labels}
    return [k for k, v in stored.items() if v and v["message"][0]] or replication.own_labels


def rerun(replication: Replication, label: str, debug: bool) -> bool:
    """Print what happens, and return whether the fit has a result."""
    stored, fitter = replication.stored(label), replication.fitter(label)
    was = stored and f"{Status(stored['status'][0]).words}. {stored['message'][0].decode()}"
    print(f"{label}, as stored: {was or 'not run yet.'}".strip(), flush=True)
    with suppress(OSError, ValueError):  # stderr may be no real file
        faulthandler.enable()
    try:
        block = replication.block(label)
        with threadpool_limits(1), warnings.catch_warnings(action="default"):
            found = fitter.uncaught(block)
    except (Exception, SystemExit, KeyboardInterrupt) as caught:
        error = caught.__cause__ if isinstance(caught, NoData) and caught.__cause__ else caught
        traceback.print_exception(error)
        if debug:
            pdb.post_mortem(error.__traceback__)
        if isinstance(error, KeyboardInterrupt):
            raise
        return False
    fit = Fit.of({label: found}, block.level, block.y.size, [])
    print(fit if not fit.failures else fit.cautions()[0], _agreement(stored, found), sep="\n")
    if debug:
        print("Nothing was raised, so the debugger starts before the fit.", file=sys.stderr)
        pdb.runcall(fitter.uncaught, block)
    return not fit.failures


def _agreement(stored: Record | None, found: Record) -> str:
    if stored is None:
        return ""
    numbers = [name for name in found if name == "status" or ":" in name]
    numbers = [name for name in numbers if name in stored or not name.startswith(ADDED_SINCE)]
    if all(np.allclose(found[n], stored.get(n, np.nan), 1e-6, 1e-9, True) for n in numbers):
        return "This is the stored result.\n"
    return "This is NOT the stored result: the code has changed, or is not repeatable.\n"
