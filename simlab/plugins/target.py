"""Find the code that a configuration names, and carry it to worker processes."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
import traceback
import uuid
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from simlab.core.errors import Failure, InputError, describe, suggest
from simlab.plugins.digests import described, essence
from simlab.plugins.libraries import is_library
from simlab.plugins.modules import Modules, import_beside, imported, refresh, users_modules
from simlab.plugins.r import RFunction, end_session

_IN_R = (".R", ".r")
SOURCE_FILES = (".py", *_IN_R)


class Target:
    """A function, class or object: given as it is, or as `FILE.py:NAME`, `FILE.R:NAME` or
    `module:name`.

    A file's source travels with it, so that an edit during a run changes nothing. `modules` are
    the user's own that it imports. `code` is a digest of all that.
    """

    def __init__(self, source: Any) -> None:
        self._pickled = self._source = self._described = b""
        self._in_worker = False
        # An object may have state, so one run's is never used in place of another's.
        self.instance = "" if isinstance(source, str) else uuid.uuid4().hex
        self._found: Any = None
        self.modules: Modules = {}
        if isinstance(source, str):
            self.address, self.name = source, _split(source)[1]
            self._read(_split(source)[0])
            self.load()
            self._read(_split(source)[0])  # it may have added to the import path
            refresh(self.modules, from_snapshot=False)
        else:
            self._found, self._pickled = source, _pickle(source)
            self._described, used = described(source)
            self.modules = users_modules(sorted(used))
            inner = getattr(source, "func", source)  # functools.partial
            self.name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
            self.address = f"<{self.name}>"
        imports = sorted((name, essence(each.content)) for name, each in self.modules.items())
        own = self._source.splitlines() if self.is_in_r else essence(self._source, self.name)
        parts = [own, self._described, imports]
        self.code = hashlib.sha256(repr(parts).encode()).hexdigest()[:20]

    @property
    def is_plugin(self) -> bool:
        return not self.address.startswith("simlab.")

    @property
    def is_object(self) -> bool:
        return bool(self._pickled)

    @property
    def is_in_r(self) -> bool:
        return not self.is_object and _split(self.address)[0].endswith(_IN_R)

    @property
    def identity(self) -> str:
        """The same however a file's path is written, and different for different objects."""
        if self._pickled:
            return f"{self.address} {hashlib.sha256(self._described).hexdigest()[:12]}"
        return Path(self.address).name

    @property
    def file(self) -> str | None:
        """That of the user's own module, if the address names one."""
        own = None if self.is_object else self.modules.get(_split(self.address)[0])
        return own.path if own else None

    def load(self) -> Any:
        if self._found is None:
            refresh(self.modules, self._in_worker)
            self._found = cloudpickle.loads(self._pickled) if self._pickled else self._locate()
        return self._found

    def start(self) -> None:
        """Whatever is slow only on the first call in a process, so that no time limit counts it."""
        if self.is_in_r:
            self.load().get_ready()

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_found": None, "_in_worker": True}

    def _read(self, where: str) -> None:
        if where.endswith(SOURCE_FILES):
            if not (path := Path(where).expanduser().resolve()).is_file():
                raise InputError(f"The plugin file {where} does not exist. Check the path.")
            self.address, self._source = f"{path}:{self.name}", path.read_bytes()
            if not self.is_in_r:
                self.modules = users_modules(imported(self._source), path.parent)
        elif self.is_plugin:
            if str(Path.cwd()) not in sys.path:
                sys.path.append(str(Path.cwd()))
            self.modules = users_modules([where])

    def _locate(self) -> Any:
        where = _split(self.address)[0]
        if self.is_in_r:
            return RFunction(Path(where), self._source, self.name)
        try:
            if where.endswith(".py"):
                module = _run_file(Path(where), self._source, tuple(self.modules.values()))
            else:
                module = importlib.import_module(where)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Cannot load {Path(where).name}: {explain(error)}. Correct it and retry."
            ) from error
        if not hasattr(module, self.name):
            own = [
                key
                for key, value in vars(module).items()
                if callable(value) and getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(
                f"{Path(where).name} defines no {self.name}. {suggest(self.name, own)}"
            )
        return getattr(module, self.name)


def is_code(source: Any) -> bool:
    """Is this code, or the place of some, as opposed to the name of a configuration file?"""
    if isinstance(source, str):
        return ":" in source or source.endswith(SOURCE_FILES)
    return not isinstance(source, int | float | list | dict | None)


def forget_files() -> None:
    """Have plugin files run again, since what they read on loading may have changed."""
    _run_file.cache_clear()
    end_session()


def explain(error: BaseException) -> str:
    """An exception in one line, with the line of the user's code that it came through."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith("<frozen")
        and ".pyx" not in frame.filename
        and not is_library(frame.filename)
    ]
    if isinstance(error, Failure) or not frames:
        return describe(error)
    return f"{describe(error)} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"


def keywords(function: Callable[..., Any], skip: int) -> dict[str, inspect.Parameter] | None:
    """A callable's named parameters after the first `skip`, or None if it takes any keyword."""
    if isinstance(function, RFunction):
        return None if "..." in function.options else dict(function.options)
    parameters = list(inspect.signature(function).parameters.values())
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return {each.name: each for each in parameters[skip:] if each.kind is not each.VAR_POSITIONAL}


def named_parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Return all of a callable's parameters by name. An R function's first is left out."""
    if isinstance(function, RFunction):
        return dict(function.options)
    return dict(inspect.signature(function).parameters)


def _split(address: str) -> tuple[str, str]:
    where, _, name = address.rpartition(":" if ":" in address else ".")
    if not where or not name or address.endswith(SOURCE_FILES):
        raise InputError(f"{address} does not name a function or class. Write FILE.py:NAME.")
    return where, name


@lru_cache(maxsize=64)
def _run_file(path: Path, source: bytes, imports: tuple[Any, ...]) -> ModuleType:
    """Import a file, anew if it or its imports have changed, under a name of its own."""
    import_beside(path)
    module = ModuleType(f"simlab_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _pickle(source: Any) -> bytes:
    """By value if it is the user's own code, which a worker may not be able to import."""
    module = inspect.getmodule(getattr(source, "func", source))
    file = getattr(module, "__file__", None)
    if module is not None and file and not is_library(file):
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(source)
        except Exception:
            pass  # it refers to something that cannot travel: workers import its module instead
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(source)
    except Exception as error:
        raise InputError(
            f"{source!r} cannot be sent to worker processes ({describe(error)}). "
            "Put it in a file, and name it as FILE.py:NAME."
        ) from error
