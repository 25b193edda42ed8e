"""What a call to an estimator in R costs, beyond R's own work."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measurement import Row, not_installed_row, seconds
from benchmarks.redrawn_graph import DESIGN
from simlab.config import plan_study
from simlab.engine import Fitter, draw_networks, draw_samples

IDLE = "idle <- function(sample) list(values = c(peer = 0), std_errors = c(peer = 1))"
# This many blocks are timed, after a first one that waits for R to start.
BLOCKS = 10
# A call should take less than this.
_MOST_MILLISECONDS = 2


def measure() -> Iterator[Row]:
    workload = "an R plugin that does nothing, graph of 240 redrawn each time"
    if not shutil.which("Rscript"):
        yield not_installed_row(workload, "R")
        return
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "idle.R").write_text(IDLE)
        [cell] = plan_study([DESIGN, {"estimator": f"{folder}/idle.R:idle"}]).cells
    fitter = Fitter(cell.estimators["idle"].build())
    size = cell.block_size
    times = []
    for numbers in (range(k * size, (k + 1) * size) for k in range(BLOCKS + 1)):
        [run] = draw_samples(cell, numbers, draw_networks(cell, numbers))
        times.append(seconds(partial(fitter, run.block)))
    call = 1000 * sum(times[1:]) / BLOCKS / size
    target = f"under {_MOST_MILLISECONDS} ms"
    yield Row(workload, "time of a call", "", f"{call:.2f} ms", target, call < _MOST_MILLISECONDS)
