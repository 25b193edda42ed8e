"""The user's files, for workers that share no file system with the caller.

A plugin's own file travels with its `Target`. Here are the modules that it imports, and the files
that options name, such as a network's.
"""

import importlib
import shutil
import sys
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from simlab.engine.cell import Cell
from simlab.engine.components import Component


class Luggage:
    def __init__(self, cells: Sequence[Cell]) -> None:
        components = [each for cell in cells for each in cell.components()]
        paths = dict.fromkeys(path for each in components for path in each.files().values())
        self._places = {path: f"files/{k}/{Path(path).name}" for k, path in enumerate(paths)}
        self._contents = {place: Path(path).read_bytes() for path, place in self._places.items()}
        for each in components:
            self._contents |= {f"modules/{k}": v for k, v in each.target.modules.items()}
        self._folder = Path()

    def unpack(self, folder: Path) -> None:
        self._folder = folder
        for place, content in self._contents.items():
            (folder / place).parent.mkdir(parents=True, exist_ok=True)
            (folder / place).write_bytes(content)
        sys.path.insert(0, str(folder / "modules"))
        importlib.invalidate_caches()

    def discard(self) -> None:
        sys.path.remove(str(self._folder / "modules"))
        shutil.rmtree(self._folder, ignore_errors=True)

    def relocated(self, cell: Cell) -> Cell:
        def moved(component: Component) -> Component:
            files = {k: str(self._folder / self._places[v]) for k, v in component.files().items()}
            return replace(component, options={**component.options, **files})

        return replace(cell, network=moved(cell.network), dgp=moved(cell.dgp))
