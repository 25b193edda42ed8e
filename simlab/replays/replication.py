"""One replication of a stored study, drawn again from its manifest."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from simlab.config.cell import Cell, as_generator
from simlab.config.components import Component
from simlab.config.settings import CellSettings
from simlab.core.errors import InputError, NoData, suggest
from simlab.core.sample import Block, alone
from simlab.engine.results import Record
from simlab.engine.sampling import draw_networks, draw_samples
from simlab.engine.work import with_streams
from simlab.plugins.target import Target
from simlab.store.collect import parts_of, stop_of
from simlab.store.folder import Store


class Replication:
    """`code` replaces what the manifest names, by key: `network`, `dgp` or `estimator.LABEL`."""

    def __init__(self, folder: Path, cell: int, number: int, code: Mapping[str, Any]) -> None:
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
        self._about = self._stored["configuration"]
        network, dgp = (self._component(key, self._about[key]) for key in ("network", "dgp"))
        settings = CellSettings(
            **{k: v for k, v in self._about.items() if k in CellSettings.model_fields}
        )
        fingerprint = as_generator(network.build()).fingerprint()
        if fingerprint != self._stored.get("fingerprint", fingerprint):
            raise InputError(
                "The network's files are not those of the study. Put the originals back."
            )
        self._cell = Cell(
            network, dgp, {}, settings, self.truth, self._stored["block_size"], fingerprint
        )

    @property
    def truth(self) -> dict[str, float]:
        return self._stored["truth"]

    def estimator(self, label: str) -> Any:
        self._require(label)
        return self._component(f"estimator.{label}", self._about["estimator"][label]).build()

    def stored(self, label: str) -> Record | None:
        """What the study holds for it, as a record of one row."""
        name, numbers = self._part(label)
        found, r = self._store.find_record(name), self.number - numbers.start
        return found and {column: values[r : r + 1] for column, values in found.items()}

    def block(self, label: str) -> Block:
        """The sample as a block of one. Raises `NoData` if it cannot be drawn."""
        # The whole block is drawn, as it was in the run, so that even the rounding is the same.
        cell, numbers = self._cell, self._part(label)[1]
        if cell.dgp.target.is_plugin:
            numbers = range(self.number, self.number + 1)
        with threadpool_limits(1):
            runs = draw_samples(cell, numbers, draw_networks(cell, numbers))
            run = next(run for run in runs if self.number in run.numbers)
        if isinstance(run.block, NoData):
            raise run.block
        return alone(
            with_streams(cell, label, run.numbers, run.block), run.numbers.index(self.number)
        )

    def _require(self, label: str) -> None:
        if label not in self.labels:
            raise InputError(f"The study has no estimator {label}. {suggest(label, self.labels)}")

    def _part(self, label: str) -> tuple[str, range]:
        self._require(label)
        return parts_of(self._stored, label)[self.number // self._stored["block_size"]]

    def _component(self, key: str, content: Mapping[str, Any]) -> Component:
        options = dict(content)
        name, identity = options.pop("name"), options.pop("target")
        source = self._code.get(key, self._stored.get("sources", {}).get(key, identity))
        if isinstance(source, str) and source.startswith("<"):
            raise InputError(
                f"The study's {key} was a Python object, and no code is stored. Get the sample "
                "with simlab.replay(folder, cell, replication), and pass any network= or dgp= too."
            )
        component = Component(key, name, Target(source), options)
        home = Path(self._manifest.get("working_folder", ""))
        moved = {k: str(home / v) for k, v in component.files().items() if (home / v).is_file()}
        return replace(component, options=options | moved)
