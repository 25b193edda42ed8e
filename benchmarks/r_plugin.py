"""What a call to an estimator in R costs, beyond R's own work."""

import shutil
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.measurement import Row, seconds
from benchmarks.redrawn_graph import DESIGN
from simlab.config import plan_study
from simlab.engine import Fitter, draw_networks, draw_samples

IDLE = "idle <- function(sample) list(values = c(peer = 0), std_errors = c(peer = 1))"
BLOCKS = 10


def measure() -> Iterator[Row]:
    workload = "an R plugin that does nothing, graph of 240 redrawn each time"
    if not shutil.which("Rscript"):
        yield Row(workload, "R is not installed", "", "", "under 2 ms", False)
        return
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "idle.R").write_text(IDLE)
        [cell] = plan_study([DESIGN, {"estimator": f"{folder}/idle.R:idle"}]).cells
    fitter, size, times = Fitter(cell.estimators["idle"].build()), cell.block_size, []
    for numbers in (range(k * size, (k + 1) * size) for k in range(BLOCKS + 1)):
        [run] = draw_samples(cell, numbers, draw_networks(cell, numbers))
        times.append(seconds(partial(fitter, run.block)))
    each = 1000 * sum(times[1:]) / BLOCKS / size  # the first block waits for R to start
    yield Row(workload, "time of a call", "", f"{each:.2f} ms", "under 2 ms", each < 2)
