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

    This runs the code that the study names. The sample has the true parameters, in `truth`.

    Parameters
    ----------
    folder
        The study's folder.
    cell, replication
        Which sample to draw. Both are counted from 0.
    estimator
        The label of the estimator whose view of the links, and whose random numbers, the sample
        has. By default it is the first.
    network, dgp, observe
        If the study was given a Python object for one of these, that object again.

    Examples
    --------
    >>> study = simlab.run(estimator="tsls", replications=5, report=False)
    >>> result = simlab.estimate(simlab.replay(study.path, cell=0, replication=2), "tsls")
    >>> stored = study.replications["estimate"].sel(cell=0, parameter="peer", replication=2)
    >>> bool(np.isclose(result.values["peer"], stored.item()))
    True
    """
    given = {"network": as_network(network), "dgp": dgp, "observe": observe}
    code = {key: value for key, value in given.items() if value is not None}
    stored = Replication(Path(folder).expanduser(), cell, replication, code)
    return stored.sample(estimator or stored.labels[0])
