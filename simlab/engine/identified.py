"""The set that an estimator's assumptions identify, where the DGP and the estimator can tell."""

from simlab.config import Cell, as_process, digest
from simlab.core.errors import Failure
from simlab.core.network import Network, remembered


def identified_ends(cell: Cell, label: str, network: Network) -> dict[str, float]:
    """A record's entries for the least and the greatest value in each set. Fixed graphs only."""
    target = cell.estimators[label].target
    if (
        target.is_plugin
        or not hasattr(target.load(), "identified_sets")
        or cell.settings.sample.redraw
    ):
        return {}

    def compute() -> dict[str, float]:
        process = as_process(cell.dgp.build(), cell.truth)
        law = remembered(network, ("law", repr(process)), lambda: process.law(network))
        try:
            sets = cell.estimators[label].build().identified_sets(network, law) if law else {}
        except Failure:  # which every fit reports too
            return {}
        return {
            f"identified_{side}:{name}": end
            for name, each in sets.items()
            for side, end in zip(("lower", "upper"), each.hull, strict=True)
        }

    return remembered(
        network,
        ("identified", digest(cell.dgp.content(), cell.estimators[label].content())),
        compute,
    )
