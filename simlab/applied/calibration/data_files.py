"""A calibration's copy of the data, which makes it an ordinary study to resume and to replay."""

import hashlib
from pathlib import Path

import numpy as np
import pandas as pd

from simlab.core.errors import InputError
from simlab.dgps import calibrated
from simlab.models.base import Settings
from simlab.readers import Data
from simlab.store import MANIFEST, replacing, write_csv

# How many hexadecimal digits of the data's digest name their folder.
_DIGEST_LENGTH = 20


def write_data(data: Data, folder: Path) -> Settings:
    """Write the data into a study's folder as they were read. Return the settings that name them.

    A folder that holds a calibration on other data is refused.
    """
    home = folder.resolve() / "blocks" / "data" / _digest(data)
    graph = data.graph
    nodes = pd.DataFrame({"group": np.repeat(range(len(graph.sizes)), graph.sizes)})
    nodes["id"] = nodes.index
    nodes["subgroup"] = 0 if graph.subgroup is None else graph.subgroup
    if (folder / MANIFEST).exists() and _holds_other_data(home, nodes):
        raise InputError(f"out={folder} holds a calibration on other data. Choose a new folder.")

    write_csv(nodes, home / "nodes.csv")
    links = graph.adjacency.tocoo()
    edges = pd.DataFrame({"source": links.row, "target": links.col, "weight": links.data})
    write_csv(edges, home / "edges.csv")
    with replacing(home / "variables.npz") as path:
        calibrated.save(path, data.y, data.x, data.columns)

    network = {
        "name": "file",
        "nodes": home / "nodes.csv",
        "edges": home / "edges.csv",
        "group": "group",
        "weights": "values",
    }
    if graph.subgroup is not None:
        network["subgroup"] = "subgroup"
    return {"network": network, "dgp.data": home / "variables.npz"}


def _holds_other_data(home: Path, nodes: pd.DataFrame) -> bool:
    """Tell whether the study has other data than those that belong in the folder `home`."""
    if not (home / "nodes.csv").is_file():
        return not home.is_dir() and any(home.parent.glob("*/variables.npz"))
    # The folder's name does not depend on the subgroups, so they are compared.
    return not np.array_equal(pd.read_csv(home / "nodes.csv")["subgroup"], nodes["subgroup"])


def _digest(data: Data) -> str:
    """Return a name that changes with the links, the networks' sizes and the variables."""
    links = data.graph.adjacency.tocoo()
    arrays = [*links.coords, links.data, data.graph.sizes, data.y, *data.x.values()]
    columns = [(name, values.tolist()) for name, values in data.columns.items()]
    text = repr([list(data.x), columns])
    digest = hashlib.sha256(b"".join(array.tobytes() for array in arrays) + text.encode())
    return digest.hexdigest()[:_DIGEST_LENGTH]
