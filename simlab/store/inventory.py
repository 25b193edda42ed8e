"""A first pass over a study's blocks, which finds what they hold before any dataset is made."""

from collections import defaultdict
from typing import Any, NamedTuple

from simlab.core.record import GRAPH_SUM, remarks_in
from simlab.store.folder import Store
from simlab.store.parts import parts_of


class Column(NamedTuple):
    """A column `KIND:NAME` of the records, such as `estimate:peer`."""

    kind: str
    name: str


class Inventory:
    """What the blocks that a manifest names hold, and which of them are missing.

    Attributes
    ----------
    columns
        The columns of results that any block has, by their full names, in order of appearance.
    absent
        The names of the blocks that are missing or damaged.
    unwarned
        The names of the blocks that release 0.1.0 wrote for built-in estimators, which stored no
        warnings.
    partial
        Whether blocks are absent, or the number of replications may still grow.
    """

    def __init__(self, store: Store, manifest: dict[str, Any]) -> None:
        self.absent: set[str] = set()
        self.unwarned: set[str] = set()
        # For each remark, the labels of the estimators that made it, as the keys of a dictionary.
        self._labels_by_remark: dict[str, dict[str, None]] = defaultdict(dict)
        column_names: dict[str, None] = {}
        for cell in manifest["cells"]:
            for label in manifest["estimators"]:
                is_built_in = f"estimator.{label}" not in cell.get("sources", ())
                for block, _ in parts_of(cell, label):
                    record = store.find_record(block)
                    if record is None:
                        self.absent.add(block)
                        continue
                    if is_built_in and GRAPH_SUM not in record:
                        self.unwarned.add(block)
                    column_names |= dict.fromkeys(record)
                    for remark in remarks_in(record):
                        self._labels_by_remark[remark][label] = None
        self.columns = {name: Column(*name.split(":", 1)) for name in column_names if ":" in name}
        self.partial = bool(self.absent) or not manifest.get("settled", True)

    def names(self, *kinds: str) -> list[str]:
        """Return the names that have a column of any of these kinds, such as the parameters."""
        named = (column.name for column in self.columns.values() if column.kind in kinds)
        return list(dict.fromkeys(named))

    def remarks(self) -> list[str]:
        """Return a line "LABELS: remark" for each note that estimators made on the whole study."""
        remarks = self._labels_by_remark.items()
        return sorted(f"{', '.join(labels)}: {remark}" for remark, labels in remarks)


def has_all_blocks(store: Store, manifest: dict[str, Any]) -> bool:
    """Tell whether a study is finished, with every one of its blocks stored and whole."""
    return not Inventory(store, manifest).partial
