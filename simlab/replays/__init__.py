"""Samples outside a run: draw and fit one, replay it, or hand a study's to other programs."""

from pathlib import Path
from typing import Any

from simlab.config import PathLike, as_network
from simlab.core.sample import Sample
from simlab.replays.replication import Replication


def replay(
    folder: PathLike,
    cell: int,
    replication: int,
    *,
    estimator: str | None = None,
    network: Any = None,
    dgp: Any = None,
    observe: Any = None,
) -> Sample:
    """Draw the sample of one replication of a stored study again, and return it.

    The sample's `rng` gives the random numbers of the estimator whose label is `estimator`. This
    runs the code that the study names. If the study's `network`, `dgp` or `observe` was a Python
    object, pass that object again.
    """
    given = {"network": as_network(network), "dgp": dgp, "observe": observe}
    code = {key: value for key, value in given.items() if value is not None}
    found = Replication(Path(folder).expanduser(), cell, replication, code)
    return found.sample(estimator or found.labels[0])
