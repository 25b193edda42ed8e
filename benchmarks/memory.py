"""Whether a study's memory grows with its replications, for every estimator on redrawn graphs."""

from collections.abc import Iterator
from typing import NamedTuple

from benchmarks.measurement import Row, command_cost
from simlab.config import choices

# Ten times the replications may take this many times the memory.
_LIMIT = 1.2


class Design(NamedTuple):
    """A small study that suits an estimator."""

    words: str
    replications: int  # of the smaller of the two runs


_ONE_NETWORK = Design("network.size=240", 100)
_MANY = "sample.distinct=true sample.networks"
_GAME = "dgp=binary_game network.size=5 network.density=0.3 network.directed=false"
_UNSEEN = f"experiment=lewbel2023 network.size=10 {_MANY}=120"
# The designs of those estimators that one network of the linear model does not suit.
_DESIGNS = {
    "all_linked": Design(f"{_UNSEEN} estimator.all_linked.no_context=[x2]", 100),
    "leave_own_out": Design(f"network.size=25 network.density=0.15 {_MANY}=30", 100),
    "potential_iv": Design(f"network.size=25 network.density=0.15 {_MANY}=30", 20),
    "probit": Design(f"{_GAME} {_MANY}=100", 100),
    "simulated_gmm": Design(
        f"network=dyadic_logit network.size=20 network.density=0.2 {_MANY}=30 observe.unasked=0.3",
        20,
    ),
    "subnetwork_bounds": Design(f"{_GAME} dgp.covariates=0 {_MANY}=100", 20),
    "unobserved_links": Design(_UNSEEN, 100),
}


def row_for(estimator: str) -> Row:
    """Compare the peak memory of two whole runs, one with ten times the replications."""
    design = _DESIGNS.get(estimator, _ONE_NETWORK)
    words = [*design.words.split(), f"estimator={estimator}", "sample.redraw=true"]
    counts = design.replications, 10 * design.replications
    # Compiling takes memory too, and must not be counted in the first of the two runs.
    command_cost("run", *words, f"replications={counts[0]}", "jobs=1", "report=false")
    small, large = (
        command_cost("run", *words, f"replications={count}", "jobs=1", "report=false").gigabytes
        for count in counts
    )
    return Row(
        f"`{estimator}`, {counts[1]:,} replications on redrawn graphs",
        f"peak memory: {large:.2f} GB",
        f"a tenth of it: {small:.2f} GB",
        f"{large / small:.2f}×",
        target=f"at most {_LIMIT}×",
        met=large / small <= _LIMIT,
    )


def measure() -> Iterator[Row]:
    for estimator in choices()["estimator"]:
        yield row_for(estimator)
