"""The set that an estimator's assumptions identify, where the DGP and the estimator can tell."""

from simlab.config import Cell, as_process, digest
from simlab.contract.estimator import Estimator
from simlab.core.errors import Failure
from simlab.core.network import Network, remembered


def identified_ends(
    cell: Cell, label: str, estimator: Estimator, network: Network
) -> dict[str, float]:
    """Return a record's entries for the ends of each identified set. Redrawn graphs have none."""
    if cell.settings.sample.redraw or not estimator.implements("identified_sets"):
        return {}

    def compute() -> dict[str, float]:
        process = as_process(cell.dgp.build(), cell.truth)
        law = remembered(network, ("law", repr(process)), lambda: process.law(network))
        if law is None:
            return {}
        try:
            sets = estimator.identified_sets(network, law)
        except Failure:  # which every fit reports too
            return {}
        return {
            f"identified_{side}:{name}": end
            for name, identified in sets.items()
            for side, end in zip(("lower", "upper"), identified.hull, strict=True)
        }

    key = digest(cell.dgp.content(), cell.estimators[label].content())
    return remembered(network, ("identified", key), compute)
