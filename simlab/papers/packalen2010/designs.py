"""The rows of Figures 2–5, and the study's results for each."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.measures.sets import Sets
from simlab.measures.summary import sets_at
from simlab.store import Study

OURS, EXISTING = "potential_iv", "tsls"
PANELS = (-0.5, 0.0, 0.5)
KEYS = {
    "density": "network.density",
    "rewire": "network.rewire",
    "directed": "network.directed",
    "context": "dgp.context",
    "error_sd": "dgp.error_sd",
    "condition": "estimator.potential_iv.measurement_error",
}


@dataclass(frozen=True)
class Design:
    """Everything about a cell but `peer`. A small world has a `rewire` and no `density`."""

    density: float | None = None
    rewire: float | None = None
    directed: bool = False
    context: float = 0.5
    error_sd: float = 1.0
    condition: str = "none"

    def __str__(self) -> str:
        words = [
            f"erdos_renyi p={self.density}" if self.density else f"small_world p={self.rewire}"
        ]
        words += ["directed"] * self.directed + [f"context={self.context}"] * (self.context != 0.5)
        words += [f"variance={self.error_sd**2:g} with (44)"] * (self.condition != "none")
        return " ".join(words)


SPARSE = Design(density=0.05)
RANDOM = [Design(density=p) for p in (0.02, 0.05, 0.2, 0.9)]
SMALL_WORLDS = [Design(rewire=p) for p in (0.01, 0.1, 0.4, 1.0)]
CONTEXTS = [replace(SPARSE, context=value) for value in (-0.5, 0.1, 0.5, 1.0)]
UNDIRECTED = [replace(SPARSE, error_sd=sd, condition="paper") for sd in (0.1, 0.5, 1.0, 3.0)]
DIRECTED = [replace(design, directed=True) for design in UNDIRECTED]


class Results:
    """The results for `peer`, looked up by design."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._table = study.table[study.table["parameter"] == "peer"]

    def rows(self, design: Design, estimator: str = OURS) -> pd.DataFrame:
        """The summary, indexed by the true `peer`."""
        chosen = self._table["estimator"] == estimator
        for field, key in KEYS.items():
            value = getattr(design, field)
            chosen &= self._table[key].isna() if value is None else self._table[key] == value
        return self._table[chosen].set_index("truth").sort_index()

    def cell(self, design: Design, peer: float) -> int:
        return int(self.rows(design).at[peer, "cell"])

    def sets(self, design: Design, peer: float, estimator: str = OURS) -> Sets:
        return sets_at(self.study.replications, self.cell(design, peer), estimator, "peer")

    def strength_at_the_truth(self, design: Design) -> Floats:
        """The median first-stage F where the imputed value is the true one, for each of `rows`."""
        rows, data = self.rows(design), self.study.replications["diagnostics"]
        grid = self.configuration(design)["estimator"][OURS]["grid"]
        names = [f"first_stage_f[{value:g}]" for value in grid]
        along = data.sel(cell=list(rows["cell"]), estimator=OURS, diagnostic=names).fillna(0)
        medians = np.median(along, axis=-1)
        return np.array([np.interp(b, grid, f) for b, f in zip(rows.index, medians, strict=True)])

    def configuration(self, design: Design, peer: float = 0.5) -> dict:
        return self.study.manifest["cells"][self.cell(design, peer)]["configuration"]
