"""One replication of a stored study, drawn again from its manifest."""

import math
import sys
from collections.abc import Mapping
from dataclasses import asdict, replace
from itertools import islice
from pathlib import Path
from typing import Any

from simlab.config import Cell, CellSettings, Component, as_generator, parts_of_content
from simlab.core.errors import InputError, suggest
from simlab.core.record import Record, rows
from simlab.core.sample import Block, as_block
from simlab.engine import Fitter, start_afresh
from simlab.models.base import ModelSummary
from simlab.models.linear import ASSUMED
from simlab.plugins import SOURCE_FILES, Target
from simlab.replays.single import Drawn
from simlab.store import IMPORTED, Store, located, parts_of, stop_of

_AS_IT_IS = {"name": "survey", "target": "simlab.observation.Survey"}


class Replication:
    """`code` replaces what the manifest names, by key: a group, or `estimator.LABEL`."""

    def __init__(self, folder: Path, cell: int, number: int, code: Mapping[str, Any]) -> None:
        start_afresh()
        self._store, self._code, self.number = Store(folder), code, number
        self._manifest = self._store.read_manifest()
        if not 0 <= cell < (count := len(self._manifest["cells"])):
            raise InputError(f"The study has cells 0 to {count - 1}, and no {cell}.")
        self._stored = self._manifest["cells"][cell]
        if not 0 <= number < stop_of(self._stored):
            raise InputError(
                f"Cell {cell} has replications 0 to {stop_of(self._stored) - 1}, and no {number}."
            )
        self.labels: list[str] = self._manifest["estimators"]
        self.own_labels = [k for k in self.labels if k not in self._manifest.get("imported", ())]
        self._about = {"observe": _AS_IT_IS} | self._stored["configuration"]
        design = [self._component(key, self._about[key]) for key in ("network", "dgp", "observe")]
        given = {k: v for k, v in self._about.items() if k in CellSettings.model_fields}
        given["replications"] = stop_of(self._stored)
        settings = CellSettings(**given)
        fingerprint = as_generator(design[0].build()).fingerprint()
        if fingerprint != self._stored.get("fingerprint", fingerprint):
            raise InputError(
                "The network's files are not those of the study. Put the originals back."
            )
        truth, size = self._stored["truth"], self._stored["block_size"]
        # Before release 0.3.0, every model was taken to be the linear one.
        summary = self._stored.get("model", asdict(ModelSummary.of(ASSUMED, assumed=True)))
        model = summary and ModelSummary(**summary)
        stages = {component.key: component for component in design}
        self.cell = Cell(stages, {}, settings, truth, size, fingerprint, model=model)

    @property
    def truth(self) -> dict[str, float]:
        stored = next(filter(None, map(self.stored, self.labels)), {})
        own = {key[6:]: values[0] for key, values in stored.items() if key.startswith("truth:")}
        return self._stored["truth"] | {k: v for k, v in own.items() if not math.isnan(v)}

    def fitter(self, label: str) -> Fitter:
        self._require(label)
        component = self._component(f"estimator.{label}", self._about["estimator"][label])
        return Fitter(component.build(), self.cell.settings.effects)

    def stored(self, label: str) -> Record | None:
        """What the study holds for it, as a record of one row."""
        name, numbers = self._part(label)
        found, r = self._store.find_record(name), self.number - numbers.start
        return found and rows(found, r, r + 1)

    def sample(self, label: str) -> Drawn:
        """As that estimator saw it. Raises `NoData` if it cannot be drawn."""
        self._require(label)
        own = {}
        for name, content in self._about["estimator"].items():
            key = f"estimator.{name}"
            if key not in self._stored.get("sources", {}):  # no plugin's code is needed for this
                own[name] = self._component(key, content)
        return Drawn.of(
            replace(self.cell, estimators=own), self.number, label, self._true_links(label)
        )

    def block(self, label: str) -> Block:
        """The same as a block of one."""
        sample = self.sample(label)
        return as_block(sample, sample._stream)

    def _true_links(self, label: str) -> bool:
        return self._about["estimator"][label].get("true_links") is True

    def _require(self, label: str) -> None:
        if label not in self.labels:
            raise InputError(f"The study has no estimator {label}. {suggest(label, self.labels)}")

    def _part(self, label: str) -> tuple[str, range]:
        self._require(label)
        return parts_of(self._stored, label)[self.number // self._stored["block_size"]]

    def _component(self, key: str, content: Mapping[str, Any]) -> Component:
        address = self._stored.get("sources", {}).get(key)
        name, identity, options = parts_of_content(content, address)
        source = self._code[key] if key in self._code else self._found(key, address or identity)
        component = Component(key, name, Target(source), options)
        moved = {option: self._file(path) for option, path in component.files().items()}
        return replace(component, options=component.formerly() | options | moved)

    def _found(self, key: str, address: str) -> str:
        """The address of the code as it now lies."""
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
        if module := self._stored.get("modules", {}).get(key):
            for path in islice(located(module, self._store.folder, self._manifest), 1):
                root = str(path.parents[where.count(".") + (path.stem == "__init__")])
                sys.path += [root] * (root not in sys.path)
        return address

    def _file(self, stored: str) -> str:
        for path in located(stored, self._store.folder, self._manifest):
            return str(path)
        raise InputError(
            f"The study names the file {stored}, which is not there. Put it beside the study's "
            "folder, or in the current one."
        )
