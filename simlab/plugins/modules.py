"""The user's own modules that a plugin imports, as they were when the run began."""

import ast
import sys
from collections.abc import Iterable, Iterator, Mapping
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from simlab.plugins.libraries import is_library


class Source(NamedTuple):
    path: str
    content: bytes


Modules = Mapping[str, Source]


def users_modules(names: Iterable[str], beside: Path | None = None) -> dict[str, Source]:
    """By dotted name, those of these modules that are not installed, and of their imports."""
    entries = {Path(entry).resolve(): None for entry in sys.path}
    libraries = [str(entry) for entry in entries if entry != beside and is_library(entry)]
    roots = [*[beside] * bool(beside), *(entry for entry in entries if str(entry) not in libraries)]
    found: dict[str, Source] = {}
    todo, seen = list(names), {"simlab", "__main__", *sys.stdlib_module_names}
    while todo:
        name = todo.pop().partition(".")[0]
        if name in seen or PathFinder.find_spec(name, libraries):
            continue
        seen.add(name)
        for root in filter(None, roots):
            files = [root / f"{name}.py"] if (root / f"{name}.py").is_file() else []
            if (root / name).is_symlink() and is_library(root / name):
                break
            if files := files or sorted((root / name).rglob("*.py")):
                for file in files:
                    dotted = ".".join(file.relative_to(root).with_suffix("").parts)
                    source = Source(str(file), file.read_bytes())
                    found[dotted.removesuffix(".__init__")] = source
                    todo += imported(source.content)
                break
    return found


def imported(content: bytes) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(content)))
    except (SyntaxError, ValueError):  # which importing it will report
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


class _Snapshot(MetaPathFinder, Loader):
    """The modules that this process was last told of."""

    def __init__(self) -> None:
        self.modules: dict[str, Source] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        source = self.modules.get(name)
        inner = [each.path for key, each in self.modules.items() if key.startswith(f"{name}.")]
        if not (source or inner):
            return None
        spec = ModuleSpec(name, self, origin=source and source.path)
        spec.has_location = bool(source)
        if inner or (source and source.path.endswith("__init__.py")):
            spec.submodule_search_locations = [str(Path(spec.origin or inner[0]).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        if source := self.modules.get(module.__name__):
            exec(compile(source.content, source.path, "exec"), vars(module))


_snapshot = _Snapshot()
_folders: list[str] = []


def refresh(modules: Modules, from_snapshot: bool) -> None:
    """Have these modules imported anew if one has changed. Workers take them `from_snapshot`,
    and so need no file, and see no later edit."""
    if any(_snapshot.modules.get(name, source) != source for name, source in modules.items()):
        tops = {name.partition(".")[0] for name in modules}
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            if cached := getattr(sys.modules.pop(name), "__cached__", None):
                Path(cached).unlink(missing_ok=True)  # it is dated only to the second
    _snapshot.modules.update(modules)
    if from_snapshot and modules and _snapshot not in sys.meta_path:
        sys.meta_path.insert(0, _snapshot)


def import_beside(file: Path) -> None:
    """Put a plugin's folder on the import path: after the libraries, but before other plugins'."""
    folder = str(file.parent)
    if folder in _folders or folder not in sys.path:
        others = [each for each in _folders if each != folder]
        sys.path[:] = [each for each in sys.path if each not in _folders]
        _folders[:] = [folder, *others]
        sys.path += _folders
