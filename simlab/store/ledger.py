"""Which stored blocks belong to a plan's cells, and where its new ones go."""

from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import Any

from simlab.config import STAGES, Cell, Plan, digest
from simlab.core.errors import InputError
from simlab.core.record import Record
from simlab.store import encoding
from simlab.store.collect import stop_of
from simlab.store.folder import Store, block_name
from simlab.store.identity import Entry, Identities, differences, refuse_to_lose
from simlab.store.imports import with_imports, without_imports
from simlab.store.manifest import history, manifest_of, upgrades
from simlab.store.study import discard_derived


class Ledger:
    """The engine's `Shelf`. It changes nothing on disk before `begin`.

    A key names one estimator's results on one design. It passes on from the folder's manifest while
    the configuration and the user's files are the same, and until the engine sets it aside. Blocks
    under other keys stay, in case their settings come back. Raises `InputError` if the folder holds
    results that the plan would leave out.
    """

    def __init__(self, store: Store, plan: Plan, command: str, origin: Mapping[str, Any]) -> None:
        self._store, self.folder = store, store.folder
        self._manifest = manifest = manifest_of(plan, command, store.folder) | dict(origin)
        earlier = without_imports(store.read_manifest()) if store.has_manifest() else None
        manifest["history"] = history(manifest, earlier)
        identities = Identities(plan)
        self._entries = list(identities.entries(manifest))
        old = list(identities.entries(earlier)) if earlier else []
        refuse_to_lose(old, self._entries, store.folder)

        self.resumed, self.upgrades = bool(earlier), upgrades(earlier or manifest, manifest)
        self.keys: list[dict[str, str]] = [{} for _ in plan.cells]
        self._trusted: set[str] = set()
        self.remarks = self._assign(old)
        if earlier and earlier.get("imported"):
            manifest["imported"] = earlier["imported"]
        self._imports = self._imports_by_cell(old)
        self._surveys = [
            f"networks/{digest(_graphs(entry, cell), cell.surveyed.stop)}.json"
            for cell, entry in zip(
                plan.cells, self._entries[:: len(plan.cells[0].estimators)], strict=True
            )
        ]
        # A stored study keeps its replications, whatever precision is now asked.
        same = earlier and earlier["settings"].get("precision") == manifest["settings"]["precision"]
        had = {e.design: e.cell.get("floor", 0) if same else stop_of(e.cell) for e in old}
        self.floors = [had.get(cell["design"], 0) for cell in manifest["cells"]]

    def survey(self, c: int) -> str:
        return self._surveys[c]

    def trusts(self, key: str) -> bool:
        """Were its blocks last used with the same simlab and libraries?"""
        return key in self._trusted

    def stored(self, key: str) -> list[range]:
        return self._store.ranges(key)

    def find(self, key: str, numbers: range) -> Record | None:
        return self._store.find_record(block_name(key, numbers))

    def read(self, key: str, numbers: range) -> Record:
        return self._store.read_record(block_name(key, numbers))

    def has_survey(self, name: str) -> bool:
        return self._store.find_json(name) is not None

    @property
    def damaged(self) -> int:
        return len(self._store.damaged)

    def set_aside(self, stale: Collection[str]) -> None:
        fresh: dict[str, str] = {}
        labels = len(self._manifest["estimators"])
        for c, keys in enumerate(self.keys):
            if all(key in stale for key in keys.values()):  # its samples may have changed
                self._imports[c] = {}
        for k, entry in enumerate(self._entries):
            own = self.keys[k // labels]
            if own[entry.label] in stale:
                own[entry.label] = fresh.setdefault(entry.variant, self._attempts(entry)[-1])

    def begin(self, notes: Sequence[str]) -> None:
        """From here on the folder is this plan's, and `notes` are added to its own."""
        discard_derived(self._store)
        self._store.remove_leftovers()
        self._manifest["notes"] = [*self._manifest["notes"], *notes]

    def aim_at(self, stops: Sequence[int], settled: bool) -> None:
        """Write the manifest, with each cell's replications, and whether they may still grow."""
        precise = self._manifest["settings"]["precision"]["mcse"]
        cells = [
            cell
            | {"survey": self._surveys[c], "results": self.keys[c], "stop": stops[c]}
            | ({"floor": self.floors[c]} if precise else {})
            | ({"imported": self._imports[c]} if self._imports[c] else {})
            for c, cell in enumerate(self._manifest["cells"])
        ]
        manifest = self._manifest | {"settled": settled, "cells": cells}
        self._store.write_manifest(with_imports(self._store, manifest))

    def write(self, key: str, numbers: range, record: Record) -> None:
        self._store.write_part(block_name(key, numbers), encoding.encode(record))

    def write_survey(self, name: str, survey: Mapping[str, Any]) -> None:
        self._store.write_json(name, survey)

    def _assign(self, old: list[Entry]) -> list[str]:
        """Give each entry its key. Returns why results that the folder holds are not used."""
        same, alike = {e.variant: e for e in old}, {(e.design, e.label): e for e in old}
        dropped = {(e.design, e.label) for e in old} - {
            (e.design, e.label) for e in self._entries if e.variant in same
        }
        said, labels = {}, len(self._manifest["estimators"])
        for k, entry in enumerate(self._entries):
            self._manifest["cells"][k // labels]["design"] = entry.design
            was = same.get(entry.variant)
            if was and ("code" not in was.cell or was.code == entry.code):
                self.keys[k // labels][entry.label] = key = was.cell["results"][entry.label]
                self._trusted |= set() if self.upgrades else {key}
                continue
            self.keys[k // labels][entry.label] = self._attempts(entry)[-2:][0]
            if was or (entry.design, entry.label) in dropped:
                changed = differences(alike[entry.design, entry.label], entry, entry)
                reason = "its code, or that of the network or DGP, has changed"
                if not was and (changed := [c for c in changed if not c.startswith("target=")]):
                    reason = f"it now has {' '.join(changed)}"
                said[entry.label] = f"{entry.label} is fitted again: {reason}."
        return list(said.values())

    def _imports_by_cell(self, old: list[Entry]) -> list[dict[str, str]]:
        """An import passes on to the cells that have the same samples, from the same code."""

        def samples(entry: Entry) -> str:
            return digest(entry.design, entry.design_code)

        had: dict[str, dict[str, str]] = {}
        for entry in old:
            had.setdefault(samples(entry), {}).update(entry.cell.get("imported", {}))
        for label in set(self._manifest.get("imported", ())) & set(self._manifest["estimators"]):
            raise InputError(
                f"{self.folder} holds imported estimates with the label {label}. Give this "
                "estimator another label, or choose a new out."
            )
        return [
            had.get(samples(e), {}) for e in self._entries[:: len(self._manifest["estimators"])]
        ]

    def _attempts(self, entry: Entry) -> list[str]:
        """The keys that have held such results, and then the first that is free."""
        keys = []
        for attempt in count():
            keys.append(digest(entry.variant, list(entry.code.values()), attempt))
            if not (self.resumed and self._store.ranges(keys[-1])):
                break
        return keys


def _graphs(entry: Entry, cell: Cell) -> list[Any]:
    """All that decides the true and the observed networks."""
    shaping = [stage.key for stage in STAGES if stage.shapes_links]
    groups = (*(f"{key}." for key in shaping), "sample.", "seed")
    code = [entry.code[key] for key in shaping if key in entry.code]
    own = {k: v for k, v in entry.samples.items() if k.startswith(groups)}
    return [own, *code, *sorted(cell.behind_the_links.items())]
