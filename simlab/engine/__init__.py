"""Draw samples, fit estimators to them, and share that work out.

`work.py` is the pipeline of one block. `runner.py` decides which blocks are wanted.
"""

from simlab.engine.checksums import same_samples
from simlab.engine.fitting import Fitter
from simlab.engine.pilot import forecast
from simlab.engine.remarks import cell_being_fitted, listening, remark
from simlab.engine.results import cautions_in, from_block, with_cautions
from simlab.engine.runner import run
from simlab.engine.sampling import draw_networks, draw_samples
from simlab.engine.work import one_thread, start_afresh, with_streams

__all__ = [
    "Fitter",
    "cautions_in",
    "cell_being_fitted",
    "draw_networks",
    "draw_samples",
    "forecast",
    "from_block",
    "listening",
    "one_thread",
    "remark",
    "run",
    "same_samples",
    "start_afresh",
    "with_cautions",
    "with_streams",
]
