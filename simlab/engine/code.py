"""The source that decides what a plugin computes: its own definitions, and the user's modules."""

import ast
import hashlib
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = (str(PACKAGE), *(sysconfig.get_path(p) for p in ("stdlib", "purelib", "platlib")))

_Definition = ast.FunctionDef | ast.ClassDef
_DYNAMIC = {"globals", "vars", "eval", "exec", "modules", "__subclasses__"}


@cache
def own_code() -> str:
    """A digest of the parts of simlab that decide a replication's numbers."""
    digest = hashlib.sha256()
    for folder in ("core", "readers", "networks", "dgps", "estimators"):
        for file in sorted((PACKAGE / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.hexdigest()


def relevant(source: bytes, name: str) -> str:
    """A module without its comments, and the functions and classes that `name` never uses."""
    body = [node for node in ast.parse(source).body if not _is_main_guard(node)]
    defined = {node.name for node in body if isinstance(node, _Definition)}

    def optional(node: ast.stmt) -> bool:  # a decorator of the user's own may register it
        return isinstance(node, _Definition) and not any(
            _names(each) & defined or "register" in ast.dump(each) for each in node.decorator_list
        )

    wanted, kept = {name}, list[ast.stmt]()
    while True:
        found = [n for n in body if not optional(n) or {getattr(n, "name", "")} & wanted]
        found = body if wanted & _DYNAMIC else found
        if len(found) == len(kept):
            return "\n".join(map(ast.unparse, kept))
        kept, wanted = found, wanted.union(*map(_names, found))


def users_modules(names: list[str], beside: Path | None = None) -> dict[str, bytes]:
    """By relative path, the files of those modules that are not installed, and of theirs."""
    roots = [*filter(None, [beside]), *(Path(entry or ".").resolve() for entry in sys.path)]
    roots = [root for root in roots if not str(root).startswith(LIBRARIES)]
    found: dict[str, bytes] = {}
    todo, seen = list(names), {"simlab", *sys.stdlib_module_names}
    while todo:
        if (name := todo.pop().partition(".")[0]) in seen:
            continue
        seen.add(name)
        for root in roots:
            files = [root / f"{name}.py"] if (root / f"{name}.py").is_file() else []
            if files := files or sorted((root / name).rglob("*.py")):
                sources = {f.relative_to(root).as_posix(): f.read_bytes() for f in files}
                found |= sources
                todo += [each for source in sources.values() for each in imported(source)]
                break
    return found


def imported(source: bytes) -> Iterator[str]:
    try:
        nodes = list(ast.walk(ast.parse(source)))
    except (SyntaxError, ValueError):  # which importing it will report
        return
    for node in nodes:
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module


_loaded: dict[str, bytes] = {}


def forget_changed(modules: Mapping[str, bytes]) -> None:
    """Have these modules imported anew if one has changed since this process last saw them."""
    if any(_loaded.get(file, source) != source for file, source in modules.items()):
        tops = {file.partition("/")[0].removesuffix(".py") for file in modules}
        for name in [name for name in sys.modules if name.partition(".")[0] in tops]:
            if cached := getattr(sys.modules.pop(name), "__cached__", None):
                Path(cached).unlink(missing_ok=True)  # it is dated only to the second
    _loaded.update(modules)


def _names(node: ast.AST) -> set[str]:
    return {
        getattr(each, "id", None) or each.attr  # type: ignore[union-attr]
        for each in ast.walk(node)
        if isinstance(each, ast.Name | ast.Attribute)
    }


def _is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"
