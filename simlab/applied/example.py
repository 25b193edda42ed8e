"""Made-up data to try the commands on."""

from pathlib import Path

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.networks.erdos_renyi import ErdosRenyi
from simlab.store import write_csv

# The true effect of peers' mean grade on a pupil's own.
PEER = 0.4
# The number of schools, each of which is a network.
_SCHOOLS = 40


def write_example(folder: Path, seed: int = 0) -> list[Path]:
    """Write nodes.csv and edges.csv, and return their paths.

    The nodes are pupils whose grades follow the linear model, with an effect for each school.
    """
    nodes_path = folder / "nodes.csv"
    edges_path = folder / "edges.csv"
    for path in (nodes_path, edges_path):
        if path.exists():
            raise InputError(f"{path} exists already. Name another folder.")

    rng = np.random.default_rng(seed)
    generator = ErdosRenyi(size=(24, 30, 36, 42), density=0.1)
    network = generator.draw(rng, _SCHOOLS, distinct=True).network
    income = rng.normal(size=network.n).round(2)
    girl = rng.random(network.n) < 0.5
    errors = rng.normal(size=network.n)
    school_effects = rng.normal(size=_SCHOOLS)[network.group]
    index = income + 0.5 * girl + network.lag(0.5 * income) + errors + school_effects
    # This solves grade = PEER × G grade + index. Above, `lag` takes the peers' mean.
    grade = network.solve(PEER, index)

    pupils = {
        "id": np.arange(network.n) + 1,
        "school": network.group + 1,
        "grade": grade.round(2),
        "income": income,
        "sex": np.where(girl, "girl", "boy"),
    }
    source, target = network.adjacency.nonzero()
    write_csv(pd.DataFrame(pupils), nodes_path)
    write_csv(pd.DataFrame({"source": source + 1, "target": target + 1}), edges_path)
    return [nodes_path, edges_path]
