"""Digests of code. They catch a change to a rare branch, which a probe would miss."""

import ast
import dis
import hashlib
import io
import re
import sys
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simlab.plugins.libraries import PACKAGE, is_library

_INTERNAL = re.compile("__.*__|_abc_impl")


@cache
def own_code() -> str:
    """A digest of simlab's source, whatever its line endings."""
    files = sorted(PACKAGE.rglob("*.py"), key=lambda file: file.as_posix())
    source = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def essence(source: bytes, name: str | None = None) -> str:
    """A module without its comments and, given a `name`, without the definitions that it never
    mentions. So one file can hold several estimators, and an edit to one spares the others."""
    try:
        body = [node for node in ast.parse(source).body if not _is_main_guard(node)]
    except (SyntaxError, ValueError):  # which importing it will report
        return repr(source)

    def spare(node: ast.stmt) -> bool:
        return (
            bool(name)
            and isinstance(node, ast.FunctionDef | ast.ClassDef)
            and node.name not in wanted
        )

    wanted, kept = {name}, list[ast.stmt]()
    while len(found := [node for node in body if not spare(node)]) > len(kept):
        kept, wanted = found, wanted.union(*map(_names, found))
    return "\n".join(map(ast.unparse, kept))


class _Describer(cloudpickle.Pickler):
    """Writes the user's functions and classes as what they do, and notes the modules they use."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        self._seen: dict[int, Any] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, set | frozenset):
            return sorted(value, key=repr)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if not isinstance(value, FunctionType | type) or _is_installed(value):
            return None
        if id(value) in self._seen:
            return value.__qualname__
        self._seen[id(value)] = value
        if isinstance(value, type):
            own = vars(value).items()
            return value.__bases__, [
                (k, v) for k, v in own if callable(v) or not _INTERNAL.match(k)
            ]
        names = sorted(_names_in(value.__code__))
        self.modules.update(_imports_in(value.__code__))
        used = [value.__globals__[name] for name in names if name in value.__globals__]
        enclosed = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, vars(value), enclosed, used


def described(value: Any) -> tuple[bytes, set[str]]:
    """A Python object in bytes that are the same in every process, and the modules that it uses."""
    describer = _Describer(file := io.BytesIO())
    try:
        describer.dump(value)
    except Exception:  # these bytes may differ between processes, which costs only a refit
        return cloudpickle.dumps(value), describer.modules
    return file.getvalue(), describer.modules


def _is_installed(value: FunctionType | type) -> bool:
    module = sys.modules.get(value.__module__)
    file = getattr(module, "__file__", None)
    if module is None or value.__module__ == "__main__":
        return False
    return not file or is_library(file)


def _nested(code: CodeType) -> list[CodeType]:
    return [
        code,
        *(c for each in code.co_consts if isinstance(each, CodeType) for c in _nested(each)),
    ]


def _names_in(code: CodeType) -> set[str]:
    return {name for each in _nested(code) for name in each.co_names}


def _imports_in(code: CodeType) -> set[str]:
    steps = (step for each in _nested(code) for step in dis.get_instructions(each))
    return {step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval}


def _names(node: ast.AST) -> set[str]:
    return {
        getattr(each, "id", None) or each.attr  # type: ignore[union-attr]
        for each in ast.walk(node)
        if isinstance(each, ast.Name | ast.Attribute)
    }


def _is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"
