"""Made-up data to try the commands on."""

from pathlib import Path

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.networks.erdos_renyi import ErdosRenyi
from simlab.store import write_csv

PEER = 0.4
_SCHOOLS = 40


def write_example(folder: Path, seed: int = 0) -> list[Path]:
    """Pupils whose grades follow the linear model, with an effect for each school."""
    paths = [folder / "nodes.csv", folder / "edges.csv"]
    for path in (path for path in paths if path.exists()):
        raise InputError(f"{path} exists already. Name another folder.")
    rng = np.random.default_rng(seed)
    network = ErdosRenyi(size=(24, 30, 36, 42), density=0.1).draw(rng, _SCHOOLS, True).network
    income, girl = rng.normal(size=network.n).round(2), rng.random(network.n) < 0.5
    index = income + 0.5 * girl + network.lag(0.5 * income) + rng.normal(size=network.n)
    grade = network.solve(PEER, index + rng.normal(size=_SCHOOLS)[network.group])
    people = {
        "id": np.arange(network.n) + 1,
        "school": network.group + 1,
        "grade": grade.round(2),
        "income": income,
        "sex": np.where(girl, "girl", "boy"),
    }
    source, target = network.adjacency.nonzero()
    write_csv(pd.DataFrame(people), paths[0])
    write_csv(pd.DataFrame({"source": source + 1, "target": target + 1}), paths[1])
    return paths
