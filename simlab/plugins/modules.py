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
    """The file of a module, and what it held when it was read."""

    path: str
    content: bytes


# Modules by their dotted names.
Modules = Mapping[str, Source]


def users_modules(names: Iterable[str], beside: Path | None = None) -> dict[str, Source]:
    """Read those of the named modules that are the user's own, and all such that they import.

    Installed modules are skipped, and a package is read whole. `beside` is a plugin's folder, which
    is searched first.
    """
    entries = dict.fromkeys(Path(entry).resolve() for entry in sys.path)
    libraries = [str(entry) for entry in entries if entry != beside and is_library(entry)]
    roots = [entry for entry in entries if str(entry) not in libraries]
    if beside:
        roots.insert(0, beside)

    modules: dict[str, Source] = {}
    waiting = list(names)
    seen = {"simlab", "__main__", *sys.stdlib_module_names}
    while waiting:
        top_name = waiting.pop().partition(".")[0]
        if top_name in seen or PathFinder.find_spec(top_name, libraries):
            continue
        seen.add(top_name)
        for name, source in _read_package(top_name, roots).items():
            modules[name] = source
            waiting += imported(source.content)
    return modules


def _read_package(name: str, roots: list[Path]) -> dict[str, Source]:
    """Read a top-level module, or all of a package, from the first of the `roots` that has it."""
    for root in roots:
        if (root / name).is_symlink() and is_library(root / name):
            return {}
        module = root / f"{name}.py"
        files = [module] if module.is_file() else sorted((root / name).rglob("*.py"))
        if files:
            return {_dotted(file, root): Source(str(file), file.read_bytes()) for file in files}
    return {}


def _dotted(file: Path, root: Path) -> str:
    """Return the name by which a file is imported from the folder `root`."""
    return ".".join(file.relative_to(root).with_suffix("").parts).removesuffix(".__init__")


def imported(content: bytes) -> Iterator[str]:
    """Yield the names of the modules that some source imports, except by relative imports."""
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
    """An importer that runs the user's modules from the contents in `modules`, not from disk."""

    def __init__(self) -> None:
        self.modules: dict[str, Source] = {}

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Return the spec of a module or package that `modules` holds, or None for any other."""
        source = self.modules.get(name)
        inner = [each.path for key, each in self.modules.items() if key.startswith(f"{name}.")]
        if source is None and not inner:
            return None
        # A package without an __init__.py has inner modules, but no source.
        spec = ModuleSpec(name, self, origin=source.path if source else None)
        spec.has_location = source is not None
        if inner or (source and source.path.endswith("__init__.py")):
            spec.submodule_search_locations = [str(Path(spec.origin or inner[0]).parent)]
        return spec

    def exec_module(self, module: ModuleType) -> None:
        """Run a module's stored source. A package without an __init__.py has none to run."""
        if source := self.modules.get(module.__name__):
            exec(compile(source.content, source.path, "exec"), vars(module))


_snapshot = _Snapshot()
# The plugins' folders that were added to the import path, the latest first.
_added_folders: list[str] = []


def refresh(modules: Modules, from_snapshot: bool) -> None:
    """Have these modules imported anew, if any of them has changed since this process last saw it.

    With `from_snapshot`, later imports use the contents given here. Workers ask for that, and so
    need no file and see no later edit.
    """
    if any(_snapshot.modules.get(name, source) != source for name, source in modules.items()):
        _forget_packages({name.partition(".")[0] for name in modules})
    _snapshot.modules.update(modules)
    if from_snapshot and modules and _snapshot not in sys.meta_path:
        sys.meta_path.insert(0, _snapshot)


def _forget_packages(top_names: set[str]) -> None:
    """Drop packages from `sys.modules`, and delete their cached bytecode.

    Python compares dates in whole seconds, so it could reuse the bytecode after a quick edit.
    """
    for name in list(sys.modules):
        if name.partition(".")[0] in top_names:
            module = sys.modules.pop(name)
            if bytecode := getattr(module, "__cached__", None):
                Path(bytecode).unlink(missing_ok=True)


def import_beside(file: Path) -> None:
    """Put a plugin's folder on the import path: after the libraries, but before other plugins'."""
    folder = str(file.parent)
    if folder in sys.path and folder not in _added_folders:
        return
    sys.path[:] = [entry for entry in sys.path if entry not in _added_folders]
    _added_folders[:] = [folder, *(other for other in _added_folders if other != folder)]
    sys.path += _added_folders
