"""The files that options name, such as a network's, for workers with another file system.

Plugins travel with their `Target`.
"""

import shutil
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simlab.config.cell import Cell
from simlab.config.components import Component


class Luggage:
    def __init__(self, cells: Sequence[Cell]) -> None:
        components = [each for cell in cells for each in cell.components()]
        paths = dict.fromkeys(path for each in components for path in each.files().values())
        self._places = {path: f"{k}/{Path(path).name}" for k, path in enumerate(paths)}
        self._contents = {place: Path(path).read_bytes() for path, place in self._places.items()}
        self._folder = Path()

    def unpack(self, folder: Path) -> None:
        self._folder = folder
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)

    def discard(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)

    def relocated(self, cell: Cell) -> Cell:
        def moved(component: Component) -> Component:
            files = {k: str(self._folder / self._places[v]) for k, v in component.files().items()}
            return replace(component, options={**component.options, **files})

        return replace(cell, network=moved(cell.network), dgp=moved(cell.dgp))
