"""Find the code that a configuration names, and carry it to worker processes."""

import hashlib
import importlib
import inspect
import sys
import uuid
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from simlab.core.errors import InputError, describe, suggest
from simlab.plugins.digests import described, essence
from simlab.plugins.inspection import explain
from simlab.plugins.libraries import is_library
from simlab.plugins.modules import Modules, import_beside, imported, refresh, users_modules
from simlab.plugins.r import RFunction, end_session

_R_FILES = (".R", ".r")
# The endings of the files that a plugin can be in.
SOURCE_FILES = (".py", *_R_FILES)


class Target:
    """A function, class or object that a study runs, in a form that can be sent to workers.

    It is given as an object, or by an address: `FILE.py:NAME`, `FILE.R:NAME`, `module:name` or
    `module.name`. A file's source travels with it, so that an edit during a run changes nothing.

    Attributes
    ----------
    name
        The name of the function or class.
    address
        Its address, in which a file's path is absolute; or `<NAME>` if it was given as an object.
    modules
        The user's own modules that it imports.
    code
        A digest of its source and of those modules' source.
    instance
        For code that was given as an object, a random name; otherwise "". An object may have state,
        so one run's is never used in place of another's.
    """

    def __init__(self, source: Any) -> None:
        self.modules: Modules = {}
        self.instance = ""
        self._loaded: Any = None
        self._in_worker = False
        self._file_content = b""
        # For an object, the pickle that workers load it from.
        self._pickled = b""
        # For an object, bytes that identify it and are the same in every process.
        self._described = b""
        if isinstance(source, str):
            self._take_address(source)
        else:
            self._take_object(source)
        self.code = self._digest()

    @property
    def is_plugin(self) -> bool:
        """Whether this is anything but one of simlab's own classes, named by its address."""
        return not self.address.startswith("simlab.")

    @property
    def is_object(self) -> bool:
        """Whether the code was given as a Python object, and not by an address."""
        return bool(self._pickled)

    @property
    def is_in_r(self) -> bool:
        """Whether this is a function in an R file."""
        return not self.is_object and self._location.endswith(_R_FILES)

    @property
    def identity(self) -> str:
        """A name that is the same however a file's path is written, and differs between objects."""
        if self.is_object:
            return f"{self.address} {hashlib.sha256(self._described).hexdigest()[:12]}"
        return Path(self.address).name

    @property
    def file(self) -> str | None:
        """The path of the user's own module, if the address names one."""
        module = None if self.is_object else self.modules.get(self._location)
        return module.path if module else None

    def load(self) -> Any:
        """Return the function, class or object, which is imported or unpickled only once."""
        if self._loaded is None:
            refresh(self.modules, self._in_worker)
            self._loaded = cloudpickle.loads(self._pickled) if self.is_object else self._import()
        return self._loaded

    def start(self) -> None:
        """Do whatever is slow only on a process's first call, so that no time limit counts it."""
        if self.is_in_r:
            self.load().get_ready()

    def __getstate__(self) -> dict[str, Any]:
        """Pickle all but the loaded code, which a worker loads for itself."""
        return self.__dict__ | {"_loaded": None, "_in_worker": True}

    @property
    def _location(self) -> str:
        """The file or the module that the address names."""
        return _split(self.address)[0]

    def _take_address(self, address: str) -> None:
        """Set up from an address: read the source, and load it at once so that faults show."""
        self.address = address
        location, self.name = _split(address)
        self._read(location)
        self.load()
        self._read(location)  # again, since loading it may have added to the import path
        refresh(self.modules, from_snapshot=False)

    def _take_object(self, code: Any) -> None:
        """Set up from an object: pickle it, and read the user's modules that it uses."""
        self.instance = uuid.uuid4().hex
        self._loaded = code
        self._pickled = _pickle(code)
        self._described, used = described(code)
        self.modules = users_modules(sorted(used))
        inner = _without_partial(code)
        self.name = getattr(inner, "__name__", type(inner).__name__).strip("<>")
        self.address = f"<{self.name}>"

    def _digest(self) -> str:
        """Hash the plugin's file or object, and the user's modules that it imports.

        Python's comments and layout do not count. In an R file, every line does.
        """
        imports = sorted((name, essence(module.content)) for name, module in self.modules.items())
        content = self._file_content
        source = content.splitlines() if self.is_in_r else essence(content, self.name)
        return hashlib.sha256(repr([source, self._described, imports]).encode()).hexdigest()[:20]

    def _read(self, location: str) -> None:
        """Read a plugin's file or module, and the user's modules that it imports."""
        if location.endswith(SOURCE_FILES):
            path = Path(location).expanduser().resolve()
            if not path.is_file():
                raise InputError(f"The plugin file {location} does not exist. Check the path.")
            self.address = f"{path}:{self.name}"
            self._file_content = path.read_bytes()
            if not self.is_in_r:
                self.modules = users_modules(imported(self._file_content), path.parent)
        elif self.is_plugin:
            if str(Path.cwd()) not in sys.path:
                sys.path.append(str(Path.cwd()))
            self.modules = users_modules([location])

    def _import(self) -> Any:
        """Return the code at the address, or raise an `InputError` that says what is wrong."""
        location = self._location
        path = Path(location)
        if self.is_in_r:
            return RFunction(path, self._file_content, self.name)
        try:
            if location.endswith(".py"):
                module = _run_file(path, self._file_content, tuple(self.modules.values()))
            else:
                module = importlib.import_module(location)
        except (Exception, SystemExit) as error:
            raise InputError(
                f"Cannot load {path.name}: {explain(error)}. Correct it and retry."
            ) from error
        if not hasattr(module, self.name):
            defined = [
                name
                for name, value in vars(module).items()
                if callable(value) and getattr(value, "__module__", None) == module.__name__
            ]
            raise InputError(f"{path.name} defines no {self.name}. {suggest(self.name, defined)}")
        return getattr(module, self.name)


def is_code(source: Any) -> bool:
    """Tell whether a choice is code or its address, and not the name of a configuration file."""
    if isinstance(source, str):
        return ":" in source or source.endswith(SOURCE_FILES)
    return not isinstance(source, int | float | list | dict | None)


def forget_files() -> None:
    """Have plugin files run again, since what they read on loading may have changed."""
    _run_file.cache_clear()
    end_session()


def _split(address: str) -> tuple[str, str]:
    """Split an address into its file or module, and the name in there."""
    location, _, name = address.rpartition(":" if ":" in address else ".")
    if not location or not name or address.endswith(SOURCE_FILES):
        raise InputError(f"{address} does not name a function or class. Write FILE.py:NAME.")
    return location, name


def _without_partial(code: Any) -> Any:
    """Return the function inside a `functools.partial`, and any other code as it is."""
    return getattr(code, "func", code)


@lru_cache(maxsize=64)
def _run_file(path: Path, source: bytes, imports: tuple[Any, ...]) -> ModuleType:
    """Run a file's source as a module with a name of its own.

    `imports` are only part of the cache's key, so that the file runs again if they have changed.
    """
    import_beside(path)
    module = ModuleType(f"simlab_plugin_{hashlib.sha256(bytes(path) + source).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    exec(compile(source, path, "exec"), module.__dict__)
    return module


def _pickle(code: Any) -> bytes:
    """Pickle an object; by value if it is the user's own, which a worker may not find to import."""
    module = inspect.getmodule(_without_partial(code))
    file = getattr(module, "__file__", None)
    if module is not None and file and not is_library(file):
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(code)
        except Exception:
            pass  # it refers to something that cannot travel: workers import its module instead
        finally:
            cloudpickle.unregister_pickle_by_value(module)
    try:
        return cloudpickle.dumps(code)
    except Exception as error:
        raise InputError(
            f"{code!r} cannot be sent to worker processes ({describe(error)}). "
            "Put it in a file, and name it as FILE.py:NAME."
        ) from error
