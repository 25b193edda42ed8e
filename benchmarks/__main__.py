"""Measure each workload beside its peer, and print the table of docs/performance.md."""

import os
import platform
import sys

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
    observation,
    overhead,
    r_plugin,
    redrawn_costs,
    redrawn_graph,
    scaling,
    self_selection,
    unseen_links,
)
from benchmarks.measurement import Row

WORKLOADS = {
    "g2sls": fixed_graph.measure,
    "tsls": redrawn_graph.measure,
    "redrawn": redrawn_costs.measure,
    "observe": observation.measure,
    "r": r_plugin.measure,
    "jochmans": self_selection.measure,
    "packalen": balanced_weights.measure,
    "overhead": overhead.measure,
    "lewbel": unseen_links.measure,
    "qml": likelihood.measure,
    "sparse": large_likelihood.measure,
    "large": large_network.measure,
    "scaling": scaling.measure,
    "fit": large_fit.measure,
    "game": large_game.measure,
    "wheels": bound_instruments.measure,
}


def main(names: list[str]) -> int:
    if unknown := set(names) - set(WORKLOADS):
        print(f"No workload {min(unknown)}. Choose from: {', '.join(WORKLOADS)}.", file=sys.stderr)
        return 2
    print("| Workload | simlab | Peer | Result | Target |\n| --- | --- | --- | --- | --- |")
    rows: list[Row] = []
    with threadpool_limits(1):
        for name in names or WORKLOADS:
            for row in WORKLOADS[name]():
                rows.append(row)
                print(row, flush=True)
    print(f"\n{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}.")
    return int(not all(row.met for row in rows))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
