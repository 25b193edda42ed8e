"""One replication of a stored study, drawn again from its manifest."""

import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from simlab.config import STAGES, Cell, CellSettings, Component, as_generator, parts_of_content
from simlab.core.errors import InputError, suggest
from simlab.core.record import Record, own_truth, rows
from simlab.core.sample import Block, as_block
from simlab.engine import Fitter, start_afresh
from simlab.models.base import ModelSummary
from simlab.models.linear import ASSUMED
from simlab.plugins import SOURCE_FILES, Target
from simlab.replays.single import Drawn
from simlab.store import IMPORTED, Store, located, parts_of, stop_of


class Replication:
    """Replication `number` of one cell of the study in `folder`, rebuilt from its manifest.

    `code` replaces what the manifest names, by key: a stage, or `estimator.LABEL`. `labels` are the
    study's estimators, and `own_labels` those of them that were not imported.
    """

    def __init__(self, folder: Path, cell: int, number: int, code: Mapping[str, Any]) -> None:
        start_afresh()
        self.number = number
        self._store = Store(folder)
        self._code = code
        self._manifest = self._store.read_manifest()
        cells = self._manifest["cells"]
        if not 0 <= cell < len(cells):
            raise InputError(f"The study has cells 0 to {len(cells) - 1}, and no {cell}.")
        self._stored = cells[cell]
        if not 0 <= number < stop_of(self._stored):
            raise InputError(
                f"Cell {cell} has replications 0 to {stop_of(self._stored) - 1}, and no {number}."
            )
        self.labels: list[str] = self._manifest["estimators"]
        imported = self._manifest.get("imported", ())
        self.own_labels = [label for label in self.labels if label not in imported]
        self._about = self._stored["configuration"]
        self.cell = self._rebuilt_cell()

    @property
    def truth(self) -> dict[str, float]:
        """The true values in this replication: its own where it has any, and else the cell's."""
        record = next(filter(None, map(self.stored, self.labels)), {})
        return dict(self._stored["truth"]) | own_truth(record, 0)

    def fitter(self, label: str) -> Fitter:
        """Build one of the study's estimators, with the options that it had."""
        self._require(label)
        component = self._component(f"estimator.{label}", self._about["estimator"][label])
        return Fitter(component.build(), self.cell.settings.effects)

    def stored(self, label: str) -> Record | None:
        """Return what the study holds for an estimator here, as a record of one row, or None."""
        name, numbers = self._part(label)
        record, r = self._store.find_record(name), self.number - numbers.start
        return rows(record, r, r + 1) if record else None

    def sample(self, label: str) -> Drawn:
        """Draw the sample as one estimator saw it. Raises `NoData` if it cannot be drawn."""
        self._require(label)
        built_in = {}
        for name, content in self._about["estimator"].items():
            key = f"estimator.{name}"
            if key not in self._stored.get("sources", {}):  # no plugin's code is needed for this
                built_in[name] = self._component(key, content)
        return Drawn.of(
            replace(self.cell, estimators=built_in), self.number, label, self._true_links(label)
        )

    def block(self, label: str) -> Block:
        """Draw the sample as one estimator saw it, in a block of one."""
        sample = self.sample(label)
        return as_block(sample, sample._stream)

    def _rebuilt_cell(self) -> Cell:
        """Return the stored cell without its estimators. Refuses a network file that changed."""
        stages = {
            stage.key: self._component(stage.key, self._about.get(stage.key) or stage.neutral)
            for stage in STAGES
        }
        given = {key: v for key, v in self._about.items() if key in CellSettings.model_fields}
        given["replications"] = stop_of(self._stored)
        settings = CellSettings(**given)
        fingerprint = as_generator(stages["network"].build()).fingerprint()
        if fingerprint != self._stored.get("fingerprint", fingerprint):
            raise InputError(
                "The network's files are not those of the study. Put the originals back."
            )
        model: ModelSummary | None = None
        if "model" not in self._stored:  # before release 0.3.0, every model was taken as linear
            model = ModelSummary.of(ASSUMED, assumed=True)
        elif self._stored["model"]:
            model = ModelSummary(**self._stored["model"])
        truth, block_size = self._stored["truth"], self._stored["block_size"]
        return Cell(stages, {}, settings, truth, block_size, fingerprint, model=model)

    def _true_links(self, label: str) -> bool:
        return self._about["estimator"][label].get("true_links") is True

    def _require(self, label: str) -> None:
        if label not in self.labels:
            raise InputError(f"The study has no estimator {label}. {suggest(label, self.labels)}")

    def _part(self, label: str) -> tuple[str, range]:
        """Return the name of the estimator's block that holds this replication, and its range."""
        self._require(label)
        return parts_of(self._stored, label)[self.number // self._stored["block_size"]]

    def _component(self, key: str, content: Any) -> Component:
        """Rebuild a component from its `content` in the manifest, wherever its files now lie."""
        address = self._stored.get("sources", {}).get(key)
        name, identity, options = parts_of_content(content, address)
        source = (
            self._code[key] if key in self._code else self._address_now(key, address or identity)
        )
        component = Component(key, name, Target(source), options)
        moved = {option: self._file(path) for option, path in component.files().items()}
        return replace(component, options=component.formerly() | options | moved)

    def _address_now(self, key: str, address: str) -> str:
        """Return the address of some code as it now lies, or say why it cannot be had."""
        if address == IMPORTED:
            raise InputError(
                f"The study's {key} was imported, so it can only be rerun where it ran."
            )
        if address.startswith("<"):
            raise InputError(
                f"The study's {key} was a Python object, and no code is stored. Get the sample "
                "with simlab.replay(folder, cell, replication), and pass any network=, dgp= or "
                "observe= too."
            )
        where, _, name = address.rpartition(":" if ":" in address else ".")
        if where.endswith(SOURCE_FILES):
            return f"{self._file(where)}:{name}"
        module = self._stored.get("modules", {}).get(key)
        path = next(located(module, self._store.folder, self._manifest), None) if module else None
        if path:  # a module of the user's, which must be on the import path
            root = str(path.parents[where.count(".") + (path.stem == "__init__")])
            if root not in sys.path:
                sys.path.append(root)
        return address

    def _file(self, stored: str) -> str:
        """Return the path at which a file that the study names now lies."""
        if path := next(located(stored, self._store.folder, self._manifest), None):
            return str(path)
        raise InputError(
            f"The study names the file {stored}, which is not there. Put it beside the study's "
            "folder, or in the current one."
        )
