"""Draw samples, fit estimators to them, and share that work out.

`work.py` is the pipeline of one block. `runner.py` decides which blocks are wanted.
"""

from simlab.engine.fitting import Fitter
from simlab.engine.pilot import forecast
from simlab.engine.results import from_block
from simlab.engine.runner import run
from simlab.engine.sampling import draw_networks, draw_samples, same_samples
from simlab.engine.work import one_thread, start_afresh, with_streams

__all__ = [
    "Fitter",
    "draw_networks",
    "draw_samples",
    "forecast",
    "from_block",
    "one_thread",
    "run",
    "same_samples",
    "start_afresh",
    "with_streams",
]
