"""What other libraries write by default. Each writer takes a networkx graph and a path."""

import gzip
import json
import zipfile

import igraph
import networkx as nx
import numpy as np
import pandas as pd
from scipy import io, sparse


def as_igraph(graph):
    place = {node: k for k, node in enumerate(graph)}
    converted = igraph.Graph(
        len(graph), [(place[a], place[b]) for a, b in graph.edges], graph.is_directed()
    )
    converted.vs["name"] = [str(node) for node in graph]
    return converted


def edge_table(graph):
    return nx.to_pandas_edgelist(graph.to_directed())


def zipped(graph, path):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/edges.csv", edge_table(graph).to_csv(index=False))
        archive.writestr("__MACOSX/._edges.csv", "")


def gzipped(graph, path):
    with gzip.open(path, "wb") as file:
        nx.write_graphml(graph, file)


# These keep the ids, and say whether links have a direction, or list both.
WHOLE = {
    "nx.graphml": nx.write_graphml,
    "nx.graphml.gz": gzipped,
    "nx.gexf": nx.write_gexf,
    "nx.gml": nx.write_gml,
    "nx.net": nx.write_pajek,
    "nx.json": lambda g, path: path.write_text(json.dumps(nx.node_link_data(g, edges="edges"))),
    "igraph.graphml": lambda g, path: as_igraph(g).write_graphml(str(path)),
    "igraph.graphmlz": lambda g, path: as_igraph(g).write_graphmlz(str(path)),
    "igraph.gml": lambda g, path: as_igraph(g).write_gml(str(path)),
    "igraph.net": lambda g, path: as_igraph(g).write_pajek(str(path)),
    "edges.csv": lambda g, path: edge_table(g).to_csv(path),
    "edges.csv.bz2": lambda g, path: edge_table(g).to_csv(path),
    "edges.csv.xz": lambda g, path: edge_table(g).to_csv(path),
    "edges.zip": zipped,
    "edges.xlsx": lambda g, path: edge_table(g).to_excel(path),
    "edges.dta": lambda g, path: edge_table(g).to_stata(path),
    "edges.parquet": lambda g, path: edge_table(g).to_parquet(path),
    "edges.feather": lambda g, path: edge_table(g).to_feather(path),
    "pairs.csv": lambda g, path: pd.DataFrame(list(g.to_directed().edges)).to_csv(path),
    "matrix.csv": lambda g, path: nx.to_pandas_adjacency(g).to_csv(path),
}
# These list an undirected link once, and do not say so.
HALF = {
    "nx.edgelist": nx.write_edgelist,
    "nx.txt": lambda g, path: nx.write_edgelist(g, path, data=False),
    "nx.adjlist": nx.write_adjlist,
    "igraph.ncol": lambda g, path: as_igraph(g).write_ncol(str(path), weights=None),
    "igraph.lgl": lambda g, path: as_igraph(g).write_lgl(str(path), weights=None),
}
# These have rows, and no ids.
BY_ROW = {
    "scipy.mtx": lambda g, path: io.mmwrite(path, nx.to_scipy_sparse_array(g)),
    "dense.mtx": lambda g, path: io.mmwrite(path, nx.to_numpy_array(g)),
    "scipy.npz": lambda g, path: sparse.save_npz(path, nx.to_scipy_sparse_array(g)),
    "scipy.mat": lambda g, path: io.savemat(
        path, {"W": nx.to_scipy_sparse_array(g, dtype=float), "n": 3}
    ),
    "dense.mat": lambda g, path: io.savemat(path, {"W": nx.to_numpy_array(g)}),
    "numpy.npy": lambda g, path: np.save(path, nx.to_numpy_array(g)),
    "numpy.txt": lambda g, path: np.savetxt(path, nx.to_numpy_array(g)),
    "igraph.adjacency": lambda g, path: as_igraph(g).write_adjacency(str(path)),
}
