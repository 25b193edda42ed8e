"""The rows of Figures 2–5, and the study's results for each.

Potential IV is the paper's method. For each value of `peer` on a grid, called the imputed value, it
finds weights W that make Wy a valid instrument if that value is true, and fits the model by IV.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from simlab.core.arrays import Floats
from simlab.measures.sets import Sets
from simlab.measures.summary import sets_at
from simlab.store import Study

# The paper's estimator, and the existing one that it is compared with.
POTENTIAL_IV = "potential_iv"
TSLS = "tsls"
# The true values of peer in the first three columns of the figures.
PANEL_PEERS = (-0.5, 0.0, 0.5)
# The configuration key of each field of a `Design`.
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
    """All the settings of a cell but the true `peer`: one row of a figure.

    An Erdős–Rényi graph has a `density`, and a small world a `rewire`; the paper calls both p.
    `condition` is "paper" if W must also meet the paper's condition (44), which is meant to guard
    against measurement error in y.
    """

    density: float | None = None
    rewire: float | None = None
    directed: bool = False
    context: float = 0.5
    error_sd: float = 1.0
    condition: str = "none"

    def __str__(self) -> str:
        if self.density:
            words = [f"erdos_renyi p={self.density}"]
        else:
            words = [f"small_world p={self.rewire}"]
        if self.directed:
            words.append("directed")
        if self.context != Design.context:
            words.append(f"context={self.context}")
        if self.condition != "none":
            words.append(f"variance={self.error_sd**2:g} with (44)")
        return " ".join(words)


# The design that Figures 4 and 5 vary.
SPARSE = Design(density=0.05)
# The rows of Figure 2.
RANDOM = [Design(density=p) for p in (0.02, 0.05, 0.2, 0.9)]
# The rows of Figure 3.
SMALL_WORLDS = [Design(rewire=p) for p in (0.01, 0.1, 0.4, 1.0)]
# The rows of Figure 4.
CONTEXTS = [replace(SPARSE, context=value) for value in (-0.5, 0.1, 0.5, 1.0)]
# The two lines in each row of Figure 5.
UNDIRECTED = [replace(SPARSE, error_sd=sd, condition="paper") for sd in (0.1, 0.5, 1.0, 3.0)]
DIRECTED = [replace(design, directed=True) for design in UNDIRECTED]


class Results:
    """The results for `peer`, looked up by design."""

    def __init__(self, study: Study) -> None:
        self.study = study
        self._table = study.table[study.table["parameter"] == "peer"]

    def rows(self, design: Design, estimator: str = POTENTIAL_IV) -> pd.DataFrame:
        """Return an estimator's rows of the summary in a design, indexed by the true `peer`."""
        chosen = self._table["estimator"] == estimator
        for field, key in KEYS.items():
            value = getattr(design, field)
            if value is None:
                chosen &= self._table[key].isna()
            else:
                chosen &= self._table[key] == value
        return self._table[chosen].set_index("truth").sort_index()

    def cell(self, design: Design, peer: float) -> int:
        """Return the number of the cell with this design and true `peer`."""
        return int(self.rows(design).at[peer, "cell"])

    def sets(self, design: Design, peer: float, estimator: str = POTENTIAL_IV) -> Sets:
        """Return an estimator's confidence sets for `peer`, in all replications of a cell."""
        return sets_at(self.study.replications, self.cell(design, peer), estimator, "peer")

    def strength_at_the_truth(self, design: Design) -> Floats:
        """Return the median first-stage F where the imputed value of `peer` is the true one.

        There is one for each of `rows(design)`, interpolated on the estimator's grid.
        """
        rows = self.rows(design)
        grid = self.configuration(design)["estimator"][POTENTIAL_IV]["grid"]
        names = [f"first_stage_f[{value:g}]" for value in grid]
        strengths = self.study.replications["diagnostics"].sel(
            cell=list(rows["cell"]), estimator=POTENTIAL_IV, diagnostic=names
        )
        medians = np.median(strengths.fillna(0), axis=-1)  # (cells, grid)
        curves = zip(rows.index, medians, strict=True)
        return np.array([np.interp(peer, grid, curve) for peer, curve in curves])

    def configuration(self, design: Design, peer: float = 0.5) -> dict:
        """Return the stored configuration of the cell with this design and true `peer`."""
        return self.study.manifest["cells"][self.cell(design, peer)]["configuration"]
