"""Digests of source code and of Python objects, to tell whether a study's code has changed.

They catch a change to a rare branch, which fitting a few stored replications again would miss.
"""

import ast
import dis
import hashlib
import io
import re
import sys
from collections.abc import Iterator
from functools import cache
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from simlab.plugins.libraries import PACKAGE, is_library

# The attributes that Python itself gives a class, which say nothing of what it does.
_INTERNAL = re.compile("__.*__|_abc_impl")


@cache
def own_code() -> str:
    """Return a digest of simlab's source, whatever its line endings."""
    files = sorted(PACKAGE.rglob("*.py"), key=lambda file: file.as_posix())
    source = b"".join(file.read_bytes() for file in files)
    return hashlib.sha256(source.replace(b"\r\n", b"\n")).hexdigest()


def essence(source: bytes, name: str | None = None) -> str:
    """Return a module's source without its comments, its layout and its `__main__` block.

    Given the `name` of a function or class, those that it never uses, even indirectly, are left out
    too. So one file can hold several estimators, and an edit to one does not refit the others.
    """
    try:
        statements = [node for node in ast.parse(source).body if not _is_main_guard(node)]
    except (SyntaxError, ValueError):  # which importing it will report
        return repr(source)
    if name:
        statements = _needed_by(name, statements)
    return "\n".join(map(ast.unparse, statements))


def _needed_by(name: str, statements: list[ast.stmt]) -> list[ast.stmt]:
    """Leave out the definitions that neither `name` nor any statement that is kept mentions."""
    mentioned = {name}
    while True:
        kept = [
            node
            for node in statements
            if not isinstance(node, ast.FunctionDef | ast.ClassDef) or node.name in mentioned
        ]
        further = {word for node in kept for word in _names_in_source(node)} - mentioned
        if not further:
            return kept
        mentioned |= further


def _names_in_source(tree: ast.AST) -> Iterator[str]:
    """Yield the names of the variables and attributes that some source mentions."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Name):
            yield node.id
        elif isinstance(node, ast.Attribute):
            yield node.attr


def _is_main_guard(node: ast.stmt) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "__name__ == '__main__'"


def described(value: Any) -> tuple[bytes, set[str]]:
    """Return an object as bytes that are the same in every process, and the modules it uses."""
    file = io.BytesIO()
    describer = _Describer(file)
    try:
        describer.dump(value)
    except Exception:  # these bytes may differ between processes, which costs only a refit
        return cloudpickle.dumps(value), describer.modules
    return file.getvalue(), describer.modules


class _Describer(cloudpickle.Pickler):
    """A pickler that writes the user's functions and classes as their bytecode and contents.

    Its bytes are never loaded. `modules` collects the names of the modules that the code uses.
    """

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.modules: set[str] = set()
        # By id. Holding the objects keeps their ids from being used again.
        self._seen: dict[int, Any] = {}

    def persistent_id(self, value: Any) -> Any:
        """Return what to write in place of a value, or None to have it pickled as usual."""
        if isinstance(value, ModuleType):
            self.modules.add(value.__name__)
            return value.__name__
        if isinstance(value, set | frozenset):  # whose order differs between processes
            return sorted(value, key=repr)
        if isinstance(value, CodeType):  # without its file and its line numbers
            return value.co_code, value.co_consts, value.co_names, value.co_varnames
        if not isinstance(value, FunctionType | type) or _is_installed(value):
            return None
        if id(value) in self._seen:
            return value.__qualname__
        self._seen[id(value)] = value
        return _class_parts(value) if isinstance(value, type) else self._function_parts(value)

    def _function_parts(self, function: FunctionType) -> tuple[Any, ...]:
        """Return a function's bytecode, defaults, attributes, closure and the globals it names."""
        code = function.__code__
        self.modules.update(_imports_in(code))
        names = sorted({name for inner in _with_nested(code) for name in inner.co_names})
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
        return code, function.__defaults__, function.__kwdefaults__, vars(function), enclosed, used


def _class_parts(kind: type) -> tuple[Any, ...]:
    """Return a class's bases, and its methods and attributes by name."""
    members = [
        (name, member)
        for name, member in vars(kind).items()
        if callable(member) or not _INTERNAL.match(name)
    ]
    return kind.__bases__, members


def _is_installed(value: FunctionType | type) -> bool:
    """Tell whether a function or class belongs to Python or a library, and not to the user."""
    module = sys.modules.get(value.__module__)
    if module is None or value.__module__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    return not file or is_library(file)


def _with_nested(code: CodeType) -> Iterator[CodeType]:
    """Yield a function's code, and that of all the functions and comprehensions within it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_nested(constant)


def _imports_in(code: CodeType) -> set[str]:
    """Return the names of the modules that a function imports in its body."""
    steps = (step for inner in _with_nested(code) for step in dis.get_instructions(inner))
    return {step.argval for step in steps if step.opname == "IMPORT_NAME" and step.argval}
