"""Measure each workload, and print the tables of docs/performance.md.

The tables go to standard output. Targets that are missed go to standard error, and make the exit
code 1.
"""

import os
import platform
import sys
from collections.abc import Callable, Iterator

from threadpoolctl import threadpool_limits

from benchmarks import (
    balanced_weights,
    bound_instruments,
    fixed_graph,
    large_fit,
    large_game,
    large_likelihood,
    large_network,
    likelihood,
    memory,
    observation,
    overhead,
    r_plugin,
    redrawn_costs,
    redrawn_graph,
    scaling,
    self_selection,
    unseen_links,
)
from benchmarks.measurement import HEADER, Row

# Each table's workloads, under the names by which the command line chooses them.
TABLES: dict[str, dict[str, Callable[[], Iterator[Row]]]] = {
    "Beside other packages": {
        "g2sls": fixed_graph.measure,
        "tsls": redrawn_graph.measure,
        "jochmans": self_selection.measure,
        "packalen": balanced_weights.measure,
        "lewbel": unseen_links.measure,
        "qml": likelihood.measure,
        "sparse": large_likelihood.measure_beside_spatialreg,
    },
    "What each feature costs": {
        "redrawn": redrawn_costs.measure,
        "observe": observation.measure,
        "r": r_plugin.measure,
        "overhead": overhead.measure,
        "wheels": bound_instruments.measure,
    },
    "Large networks and large studies": {
        "million": large_likelihood.measure_a_million_nodes,
        "large": large_network.measure,
        "fit": large_fit.measure,
        "game": large_game.measure,
        "scaling": scaling.measure,
        "memory": memory.measure,
    },
}


def main(names: list[str]) -> int:
    """Run the workloads of these names, or all of them, and return the exit code."""
    known = [name for workloads in TABLES.values() for name in workloads]
    unknown = set(names) - set(known)
    if unknown:
        print(f"No workload {min(unknown)}. Choose from: {', '.join(known)}.", file=sys.stderr)
        return 2
    rows: list[Row] = []
    with threadpool_limits(1):
        for title, workloads in TABLES.items():
            chosen = [workloads[name] for name in workloads if name in (names or known)]
            if chosen:
                rows += _print_table(title, chosen)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    missed = [row for row in rows if not row.met]
    for row in missed:
        print(f"Missed the target of {row.target}: {row}", file=sys.stderr)
    return 1 if missed else 0


def _print_table(title: str, workloads: list[Callable[[], Iterator[Row]]]) -> list[Row]:
    """Print each row as soon as it is measured, and return them all."""
    print(f"## {title}\n\n{HEADER}")
    rows = []
    for measure in workloads:
        for row in measure():
            print(row, flush=True)
            rows.append(row)
    print()
    return rows


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
