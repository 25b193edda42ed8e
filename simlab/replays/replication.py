"""One replication of a stored study, drawn again from its manifest."""

import math
import sys
from collections.abc import Mapping
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from simlab.config import Cell, CellSettings, Component, as_generator, parts_of_content
from simlab.core.errors import InputError, NoData, suggest
from simlab.core.record import Record, rows
from simlab.core.sample import Block, alone
from simlab.engine import Fitter, draw_networks, draw_samples, start_afresh, with_streams
from simlab.plugins import Target
from simlab.store import Store, located, parts_of, stop_of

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
        self._about = {"observe": _AS_IT_IS} | self._stored["configuration"]
        design = [self._component(key, self._about[key]) for key in ("network", "dgp", "observe")]
        settings = CellSettings(
            **{k: v for k, v in self._about.items() if k in CellSettings.model_fields}
        )
        fingerprint = as_generator(design[0].build()).fingerprint()
        if fingerprint != self._stored.get("fingerprint", fingerprint):
            raise InputError(
                "The network's files are not those of the study. Put the originals back."
            )
        truth, size = self._stored["truth"], self._stored["block_size"]
        self._cell = Cell(design[0], design[1], design[2], {}, settings, truth, size, fingerprint)

    @property
    def truth(self) -> dict[str, float]:
        stored = next(filter(None, map(self.stored, self.labels)), {})
        own = {key[6:]: values[0] for key, values in stored.items() if key.startswith("truth:")}
        return self._stored["truth"] | {k: v for k, v in own.items() if not math.isnan(v)}

    def fitter(self, label: str) -> Fitter:
        self._require(label)
        component = self._component(f"estimator.{label}", self._about["estimator"][label])
        return Fitter(component.build(), self._cell.settings.effects)

    def stored(self, label: str) -> Record | None:
        """What the study holds for it, as a record of one row."""
        name, numbers = self._part(label)
        found, r = self._store.find_record(name), self.number - numbers.start
        return found and rows(found, r, r + 1)

    def block(self, label: str) -> Block:
        """The sample as a block of one. Raises `NoData` if it cannot be drawn."""
        # The whole block is drawn, as it was in the run, so that even the rounding is the same.
        cell, numbers = self._cell, self._part(label)[1]
        if cell.dgp.target.is_plugin:
            numbers = range(self.number, self.number + 1)
        with threadpool_limits(1):
            runs = draw_samples(cell, numbers, draw_networks(cell, numbers))
            run = next(run for run in runs if self.number in run.numbers)
        block = run.shown(self._about["estimator"][label].get("true_links") is True)
        if isinstance(block, NoData):
            raise block
        return alone(with_streams(cell, label, run.numbers, block), run.numbers.index(self.number))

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
        if address.startswith("<"):
            raise InputError(
                f"The study's {key} was a Python object, and no code is stored. Get the sample "
                "with simlab.replay(folder, cell, replication), and pass any network=, dgp= or "
                "observe= too."
            )
        where, _, name = address.rpartition(":" if ":" in address else ".")
        if where.endswith(".py"):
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
