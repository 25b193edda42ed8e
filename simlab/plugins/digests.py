"""The code that decides a result, in a form that changes only when that code does."""

import ast
import dis
import hashlib
import io
import re
import sys
import sysconfig
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

PACKAGE = Path(__file__).resolve().parents[1]
LIBRARIES = (str(PACKAGE), *(sysconfig.get_path(p) for p in ("stdlib", "purelib", "platlib")))

_Definition = ast.FunctionDef | ast.ClassDef
_INTERNAL = re.compile("__.*__|_abc_impl")
_DYNAMIC = {"globals", "vars", "eval", "exec", "modules", "__subclasses__"}


@cache
def own_code() -> str:
    """A digest of the parts of simlab that decide a replication's numbers."""
    digest = hashlib.sha256()
    for folder in ("core", "readers", "networks", "dgps", "estimators", "engine"):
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

    registers = b"__init_subclass__" in source or b"metaclass" in source
    wanted, kept = {name}, list[ast.stmt]()
    while True:
        found = [n for n in body if not optional(n) or {getattr(n, "name", "")} & wanted]
        found = body if wanted & _DYNAMIC or registers else found
        if len(found) == len(kept):
            return "\n".join(map(ast.unparse, kept))
        kept, wanted = found, wanted.union(*map(_names, found))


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
    return not file or file.startswith(LIBRARIES)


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
