"""Find the code that a configuration names, and carry it to worker processes."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
import sysconfig
import traceback
from collections.abc import Callable
from functools import cache, lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from simlab.core.errors import Failure, InputError, describe, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
_LIBRARIES = (str(_PACKAGE), *(sysconfig.get_path(p) for p in ("stdlib", "purelib", "platlib")))


class Target:
    """A function, class or object: given as it is, or as `FILE.py:NAME` or `module:name`.

    `code` is a digest of its source, so that stored results are known to belong to it.
    """

    def __init__(self, source: Any) -> None:
        self._pickled: bytes | None = None
        if isinstance(source, str):
            self.address, self._found = source, _locate(source)
            self.name = source.replace(":", ".").rpartition(".")[2]
        else:
            self._found, self._pickled = source, _pickle(source)
            inner = getattr(source, "func", source)  # functools.partial
            self.name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
            self.address = f"<{self.name}>"
        self.code = self._digest()

    def load(self) -> Any:
        if self._found is None:
            pickled = self._pickled
            self._found = cloudpickle.loads(pickled) if pickled else _locate(self.address)
        return self._found

    @property
    def identity(self) -> str:
        """The same however a file's path is written, and different for different objects."""
        if self._pickled:
            return f"{self.address} {hashlib.sha256(self._pickled).hexdigest()[:12]}"
        return Path(self.address).name

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_found": None}

    def _digest(self) -> str:
        digest = hashlib.sha256(_own_code() + (self._pickled or b""))
        if self._pickled is None and not self.address.startswith("simlab."):
            file = getattr(_module(self.address), "__file__", None)
            digest.update(Path(file).read_bytes() if file else b"")
        return digest.hexdigest()


def is_code(source: Any) -> bool:
    """Is this code, or the place of some, as opposed to the name of a configuration file?"""
    if isinstance(source, str):
        return ":" in source or source.endswith(".py")
    return not isinstance(source, int | float | list | dict | None)


def explain(error: BaseException) -> str:
    """An exception in one line, with the line of the user's code that it came through."""
    if isinstance(error, SyntaxError):
        return f"SyntaxError: {error.msg} ({error.filename}, line {error.lineno})"
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith((*_LIBRARIES, "<frozen")) and ".pyx" not in frame.filename
    ]
    if isinstance(error, Failure) or not frames:
        return describe(error)
    return f"{describe(error)} ({Path(frames[-1].filename).name}, line {frames[-1].lineno})"


def keywords(function: Callable[..., Any], skip: int) -> dict[str, inspect.Parameter] | None:
    """A callable's named parameters after the first `skip`, or None if it takes any keyword."""
    parameters = list(inspect.signature(function).parameters.values())
    if any(each.kind is each.VAR_KEYWORD for each in parameters):
        return None
    return {each.name: each for each in parameters[skip:] if each.kind is not each.VAR_POSITIONAL}


def _locate(address: str) -> Any:
    module, name = _module(address), _split(address)[1]
    if not hasattr(module, name):
        own = [
            key
            for key, value in vars(module).items()
            if callable(value) and getattr(value, "__module__", None) == module.__name__
        ]
        raise InputError(f"{_split(address)[0]} defines no {name}. {suggest(name, own)}")
    return getattr(module, name)


def _split(address: str) -> tuple[str, str]:
    where, _, name = address.rpartition(":" if ":" in address else ".")
    if not where or not name or address.endswith(".py"):
        raise InputError(f"{address} does not name a function or class. Write FILE.py:NAME.")
    return where, name


def _module(address: str) -> ModuleType:
    where = _split(address)[0]
    if where.endswith(".py") and not Path(where).is_file():
        raise InputError(f"The plugin file {where} does not exist. Check the path.")
    try:
        if where.endswith(".py"):
            return _run_file(Path(where).resolve(), Path(where).read_bytes())
        if not where.startswith("simlab.") and str(Path.cwd()) not in sys.path:
            sys.path.append(str(Path.cwd()))
        return importlib.import_module(where)
    except (Exception, SystemExit) as error:
        raise InputError(f"Cannot load {where}: {explain(error)}. Correct it and retry.") from error


@lru_cache(maxsize=64)
def _run_file(path: Path, source: bytes) -> ModuleType:
    """Import a file, anew if it has changed, under a name that shadows no package."""
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    module = ModuleType(f"simlab_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _pickle(source: Any) -> bytes:
    """By value if it is the user's own code, which a worker may not be able to import."""
    module = inspect.getmodule(getattr(source, "func", source))
    file = getattr(module, "__file__", None)
    if module is not None and file and not file.startswith(_LIBRARIES):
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


@cache
def _own_code() -> bytes:
    """A digest of the parts of simlab that decide a replication's numbers."""
    digest = hashlib.sha256()
    for folder in ("core", "readers", "networks", "dgps", "estimators"):
        for file in sorted((_PACKAGE / folder).rglob("*.py")):
            digest.update(file.read_bytes())
    return digest.digest()
