"""Which stored blocks belong to a plan's cells, and where its new ones go."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from itertools import count
from typing import Any

from simlab.config import STAGES, Cell, Plan, digest
from simlab.core.errors import InputError
from simlab.core.record import Record
from simlab.store import encoding
from simlab.store.folder import Store, block_name
from simlab.store.identity import Entry, Identities, differences, refuse_to_lose
from simlab.store.imports import with_imports, without_imports
from simlab.store.manifest import history, manifest_of, upgrades
from simlab.store.parts import stop_of
from simlab.store.study import discard_derived


class Ledger:
    """The engine's access to a folder (its `Shelf`) for one plan. Nothing changes before `begin`.

    A key names the folder under blocks/ that holds one estimator's results on one design. The key
    in the stored manifest is reused if the configuration and the user's code are the same, unless
    the engine finds its results stale. Blocks under other keys stay, in case their settings come
    back. A survey is a JSON file of statistics of a cell's networks, and an `Entry` is one
    estimator in one cell.

    `command` is what started the run, and `origin` holds further keys for the manifest. Raises
    `InputError` if the folder holds results that the plan would leave out.

    Attributes
    ----------
    folder
        The study's folder.
    keys
        For each cell, the key of each estimator's results, by label.
    floors
        For each cell, the fewest replications at which `precision.mcse` may stop it.
    resumed
        Whether the folder holds a study already.
    upgrades
        How the software differs from that of the folder's last run.
    remarks
        Why some of the results that the folder holds are not used.
    """

    def __init__(self, store: Store, plan: Plan, command: str, origin: Mapping[str, Any]) -> None:
        self._store = store
        self.folder = store.folder
        self._manifest = manifest_of(plan, command, store.folder) | dict(origin)
        earlier = without_imports(store.read_manifest()) if store.has_manifest() else None
        self._manifest["history"] = history(self._manifest, earlier)
        self.resumed = earlier is not None
        self.upgrades = upgrades(earlier, self._manifest) if earlier else []

        identities = Identities(plan)
        old = list(identities.entries(earlier)) if earlier else []
        new = list(identities.entries(self._manifest))
        refuse_to_lose(old, new, store.folder)
        width = len(self._manifest["estimators"])
        # For each cell, an entry for each estimator. All of a cell's entries have the same design.
        self._entries = [new[start : start + width] for start in range(0, len(new), width)]
        designs = [entries[0] for entries in self._entries]
        for cell, entry in zip(self._manifest["cells"], designs, strict=True):
            cell["design"] = entry.design

        self._trusted: set[str] = set()
        self.keys = self._assign_keys(old)
        self.remarks = _reasons_to_refit(old, new)
        if earlier and earlier.get("imported"):
            self._take_over_imports(earlier["imported"])
        self._imports = _imports_by_cell(old, designs)
        self._surveys = [_survey_name(*pair) for pair in zip(designs, plan.cells, strict=True)]
        self.floors = self._floors(old, earlier)

    def survey(self, c: int) -> str:
        """Return the name of the file that describes the networks of cell `c`."""
        return self._surveys[c]

    def trusts(self, key: str) -> bool:
        """Tell whether a key's blocks were last used with the same simlab and libraries."""
        return key in self._trusted

    def stored(self, key: str) -> list[range]:
        """Return the replications of each block under a key, in order. Some may be damaged."""
        return self._store.ranges(key)

    def find(self, key: str, numbers: range) -> Record | None:
        """Return a block's record, or None if it is missing or damaged."""
        return self._store.find_record(block_name(key, numbers))

    def read(self, key: str, numbers: range) -> Record:
        """Return a block's record, or raise `RunError` if it is missing or damaged."""
        return self._store.read_record(block_name(key, numbers))

    def has_survey(self, name: str) -> bool:
        """Tell whether this description of networks is stored and whole."""
        return self._store.find_json(name) is not None

    @property
    def damaged(self) -> int:
        """The number of damaged files that were met so far."""
        return len(self._store.damaged)

    def set_aside(self, stale: Collection[str]) -> None:
        """Replace the `stale` keys with unused ones, so that their results are computed again."""
        for c, (keys, entries) in enumerate(zip(self.keys, self._entries, strict=True)):
            if all(key in stale for key in keys.values()):  # its samples may have changed
                self._imports[c] = {}
            for entry in entries:
                if keys[entry.label] in stale:
                    _, keys[entry.label] = self._last_and_free_key(entry)

    def begin(self, notes: Sequence[str]) -> None:
        """Remove old tables, datasets and temporary files, and add `notes` to the plan's."""
        discard_derived(self._store)
        self._store.remove_leftovers()
        self._manifest["notes"] = [*self._manifest["notes"], *notes]

    def aim_at(self, stops: Sequence[int], settled: bool) -> None:
        """Write the manifest, with `stops[c]` replications in cell c.

        `settled` is false if those numbers may still grow.
        """
        cells = []
        for c, planned in enumerate(self._manifest["cells"]):
            cell = planned | {"survey": self._surveys[c], "results": self.keys[c], "stop": stops[c]}
            if self._manifest["settings"]["precision"]["mcse"]:
                cell["floor"] = self.floors[c]
            if self._imports[c]:
                cell["imported"] = self._imports[c]
            cells.append(cell)
        manifest = self._manifest | {"settled": settled, "cells": cells}
        self._store.write_manifest(with_imports(self._store, manifest))

    def write(self, key: str, numbers: range, record: Record) -> None:
        """Store the record of the replications `numbers` as a block under a key."""
        self._store.write_part(block_name(key, numbers), encoding.encode(record))

    def write_survey(self, name: str, survey: Mapping[str, Any]) -> None:
        """Store a description of networks."""
        self._store.write_json(name, survey)

    def _assign_keys(self, old: list[Entry]) -> list[dict[str, str]]:
        """Return each cell's keys by label, reusing those of stored results that still apply."""
        old_by_variant = {entry.variant: entry for entry in old}

        def key_of(entry: Entry) -> str:
            stored = old_by_variant.get(entry.variant)
            if stored is None or not _has_same_code(stored, entry):
                last_used, free = self._last_and_free_key(entry)
                return last_used or free
            key = stored.cell["results"][entry.label]
            if not self.upgrades:
                self._trusted.add(key)
            return key

        return [{entry.label: key_of(entry) for entry in entries} for entries in self._entries]

    def _last_and_free_key(self, entry: Entry) -> tuple[str | None, str]:
        """Return the last key that has blocks of an entry's results, or None, and an unused key.

        An entry's keys are the digests of its settings and code with the numbers 0, 1, 2, ...
        """
        last_used = None
        for attempt in count():
            key = digest(entry.variant, list(entry.code.values()), attempt)
            if not (self.resumed and self._store.ranges(key)):
                break
            last_used = key
        return last_used, key

    def _take_over_imports(self, labels: list[str]) -> None:
        """Keep the folder's imported estimators, unless the plan uses one of their labels."""
        clashes = [label for label in labels if label in self._manifest["estimators"]]
        if clashes:
            raise InputError(
                f"{self.folder} holds imported estimates with the label {clashes[0]}. Give this "
                "estimator another label, or choose a new out."
            )
        self._manifest["imported"] = labels

    def _floors(self, old: list[Entry], earlier: Mapping[str, Any] | None) -> list[int]:
        """Return the fewest replications at which each cell may stop.

        If `precision` has changed, that is as many as are stored, so that none are discarded.
        """
        precision = self._manifest["settings"]["precision"]
        if earlier and earlier["settings"].get("precision") == precision:
            floors = {entry.design: entry.cell.get("floor", 0) for entry in old}
        else:
            floors = {entry.design: stop_of(entry.cell) for entry in old}
        return [floors.get(cell["design"], 0) for cell in self._manifest["cells"]]


def _has_same_code(stored: Entry, entry: Entry) -> bool:
    """Tell whether the user's code is the same. Release 0.1.0 stored no digests, so it may be."""
    return "code" not in stored.cell or stored.code == entry.code


def _reasons_to_refit(old: list[Entry], new: list[Entry]) -> list[str]:
    """Return a sentence for each estimator whose stored results are replaced by new ones."""
    old_by_variant = {entry.variant: entry for entry in old}
    # The old entry of each design and label for which no new entry has the same options.
    replaced = {(entry.design, entry.label): entry for entry in old}
    for entry in new:
        if entry.variant in old_by_variant:
            replaced.pop((entry.design, entry.label), None)

    sentences = {}
    for entry in new:
        if entry.variant in old_by_variant:
            if _has_same_code(old_by_variant[entry.variant], entry):
                continue
            changes = []
        elif (entry.design, entry.label) in replaced:
            changes = differences(replaced[entry.design, entry.label], entry, entry)
            if any(word.startswith("target=") for word in changes):
                changes = []  # the options of other code cannot be compared with these
        else:
            continue
        if changes:
            reason = f"it now has {' '.join(changes)}"
        else:
            reason = "its code, or that of the network or DGP, has changed"
        sentences[entry.label] = f"{entry.label} is fitted again: {reason}."
    return list(sentences.values())


def _imports_by_cell(old: list[Entry], designs: list[Entry]) -> list[dict[str, str]]:
    """Return the names of each cell's imported records, given one entry for each cell.

    An import passes on to the cells that have the same samples, from the same code.
    """
    imports: dict[str, dict[str, str]] = defaultdict(dict)
    for entry in old:
        imports[digest(entry.design, entry.design_code)] |= entry.cell.get("imported", {})
    return [imports[digest(entry.design, entry.design_code)] for entry in designs]


def _survey_name(entry: Entry, cell: Cell) -> str:
    """Return the file for the statistics of a cell's networks, true and observed.

    Its name is a digest of all that decides those networks, so that cells can share it.
    """
    stages = [stage.key for stage in STAGES if stage.shapes_links]
    prefixes = (*(f"{key}." for key in stages), "sample.", "seed")
    settings = {key: value for key, value in entry.samples.items() if key.startswith(prefixes)}
    code = [code for key, code in entry.code.items() if key in stages]
    graphs = [settings, *code, *sorted(cell.behind_the_links.items())]
    return f"networks/{digest(graphs, cell.surveyed.stop)}.json"
