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
    """One replication's sample, drawn again, with the random stream of the `estimator` so labelled.

    This runs the code that the study names. Pass a `network`, `dgp` or `observe` that was a Python
    object.
    """
    given = {"network": as_network(network), "dgp": dgp, "observe": observe}
    code = {key: value for key, value in given.items() if value is not None}
    found = Replication(Path(folder).expanduser(), cell, replication, code)
    return found.sample(estimator or found.labels[0])
