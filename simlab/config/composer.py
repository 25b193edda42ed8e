"""Hydra's composition of the files in conf/ and in a user's own folders."""

import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from copy import deepcopy
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.config_store import ConfigStore
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from simlab.config.components import digest
from simlab.config.hydra_keys import advice, translated
from simlab.config.primary import Primary
from simlab.core.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_built_in: dict[tuple[str, ...], dict[str, Any]] = {}
_BAD_FILE = (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError)


class Composer:
    """Composes configurations as plain dictionaries. The user's folders come before ours.

    It has a Hydra loader of its own, and so also works inside a user's Hydra application, where the
    public `compose` would not. `ignored` are Hydra's settings in the files that have no effect.
    """

    def __init__(self, folders: Sequence[Path] = (), primary: str | None = None) -> None:
        Plugins.instance()  # registers Hydra's sources, and the files that its own defaults name
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        for folder in folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder. Check the path.")
            if str(folder.resolve()) not in sys.path:  # a _target_ may name a module in it
                sys.path.append(str(folder.resolve()))
            path.append("user", f"file://{folder.resolve()}")
        path.append("simlab", f"file://{CONF}")
        path.append("schema", "structured://")
        self._folders = [*folders, CONF]
        self._loader = ConfigLoaderImpl(path)
        self._composed: dict[Any, dict[str, Any]] = {}
        self._estimators: dict[str, dict[str, Any]] = {}
        own = Primary()
        try:
            self.has_primary = own.read(primary or "config", folders)
        except _BAD_FILE as error:
            raise (
                error if isinstance(error, InputError) else InputError(_unreadable(error))
            ) from None
        if primary not in (None, "config") and not self.has_primary:
            hint = (
                _elsewhere(str(primary).removesuffix(".yaml"))
                or "Name its folder with --config-dir."
            )
            raise InputError(f"--config-name {primary} does not exist. {hint}")
        self._root, self.ignored = _stored_root(own), dict.fromkeys(own.ignored)

    @property
    def defaults(self) -> dict[str, Any]:
        """Our own primary file."""
        return _ours()

    def files(self, group: str) -> dict[str, Path]:
        """A group's choices, each with the file that defines it."""
        pattern = "**/*.yaml" if group else "*.yaml"
        found = {
            file.relative_to(folder / group).with_suffix("").as_posix(): file
            for folder in reversed(self._folders)
            for file in (folder / group).glob(pattern)
        }
        return dict(sorted(found.items()))

    def choices(self, group: str) -> list[str]:
        return sorted({*self.files(group), *self.installed(group)})

    def installed(self, group: str) -> dict[str, str]:
        """What packages offer under the entry point `simlab.GROUPs`, unless a file has its name."""
        offered = entry_points(group=f"simlab.{group}s")
        return {each.name: each.value for each in offered if each.name not in self.files(group)}

    def compose(self, picked: Mapping[str, str | tuple[()]]) -> dict[str, Any]:
        """The root configuration with some groups' files chosen, or () for no file.

        `choices` holds every group's choice. `hydra.sweeper.params`, Hydra's own place for a
        sweep, joins `sweep`.
        """
        words = tuple(sorted(picked.items()))
        if words not in self._composed:
            named = {group: name for group, name in picked.items() if isinstance(name, str)}
            targets = {group: self._target_of(group, name) for group, name in named.items()}
            files = {group: f"'{name}'" for group, name in named.items() if not targets[group]}
            tree = self._load([f"{group}={files.get(group, '[]')}" for group in picked])
            tree |= {g: {"_target_": t} | tree.get(g, {}) for g, t in targets.items() if t}
            hydra = tree.pop("hydra")
            ours, idle = translated(hydra, self._load([], _stored_root(Primary()))["hydra"])
            tree |= ours
            self.ignored |= dict.fromkeys(idle)
            tree["choices"] = hydra["runtime"]["choices"] | named
            if hydra["sweeper"].get("params"):
                tree["sweep"] = hydra["sweeper"]["params"] | tree.get("sweep", {})
            if "experiment" in tree:  # a file without the header `# @package _global_`
                raise InputError(
                    f"experiment={picked.get('experiment')}: its file must begin with the line "
                    "'# @package _global_'."
                )
            self._composed[words] = tree
        return self._composed[words]

    def estimator(self, name: str) -> dict[str, Any]:
        """The contents of estimator/NAME.yaml."""
        if name not in self._estimators:
            if target := self._target_of("estimator", name):
                return {"_target_": target}
            try:
                found = self._loader.repository.load_config(f"estimator/{name}")
            except _BAD_FILE as error:
                raise InputError(_unreadable(error)) from error
            assert found is not None
            self._estimators[name] = (
                self._load([f"+estimator@method='{name}'"])["method"]
                if found.defaults_list
                else cast(dict[str, Any], OmegaConf.to_container(found.config))
            )
        return self._estimators[name]

    def _target_of(self, group: str, name: str) -> str | None:
        """The code of an installed choice, or None for one that is a file."""
        if name in self.files(group):
            return None
        if name not in self.installed(group):
            stem = Path(name.replace("\\", "/")).stem if name.endswith((".yaml", ".yml")) else name
            hint = _elsewhere(f"{group}/{stem}", self._folders) or suggest(
                stem, self.choices(group)
            )
            raise InputError(f"{group}={name} does not exist. {hint}")
        return self.installed(group)[name]

    def _load(self, words: Sequence[str], root: str | None = None) -> dict[str, Any]:
        """What comes from our own files alone is composed once in a process."""
        if len(self._folders) > 1:
            return self._compose(words, root or self._root)
        if (key := tuple(words)) not in _built_in:
            _built_in[key] = self._compose(words, self._root)
        return deepcopy(_built_in[key])

    def _compose(self, words: Sequence[str], root: str) -> dict[str, Any]:
        try:
            composed = self._loader.load_configuration(root, list(words), RunMode.RUN, False)
        except _BAD_FILE as error:
            raise InputError(_unreadable(error)) from error
        return cast(dict[str, Any], OmegaConf.to_container(composed))


@cache
def _ours() -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(CONF / "config.yaml")))


def _stored_root(own: Primary) -> str:
    """The name of a primary configuration: ours, the groups, the user's, and the experiment."""
    values, ours = OmegaConf.to_container(own.values), dict(_ours())
    name = f"simlab_{digest(values, own.choices)}"
    groups = {k: v for entry in ours["defaults"][1:] for k, v in entry.items()} | own.choices
    last = {"experiment": groups.pop("experiment")}
    ours["defaults"] = ["_self_", *({k: v} for k, v in groups.items()), f"{name}_own", last]
    ConfigStore.instance().store(f"{name}_own", values)
    ConfigStore.instance().store(name, ours)
    return name


def _elsewhere(name: str, searched: Sequence[Path] = ()) -> str | None:
    """Advice, if there is a file of this name where users keep them."""
    known = [folder.resolve() for folder in searched]
    for folder in [*searched, Path(), *sorted(Path().glob("[!.]*"))]:
        with suppress(OSError):
            if (folder / f"{name}.yml").is_file():
                return f"Hydra reads only .yaml files: rename {folder / name}.yml."
            if (folder / f"{name}.yaml").is_file() and folder.resolve() not in known:
                word = name.replace("/", "=", 1) if "/" in name else f"--config-name {name}"
                return f"There is {folder / name}.yaml. Use: --config-dir {folder} {word}"
    return None


def _unreadable(error: Exception) -> str:
    reason = " ".join(str(error).split("Config search path")[0].split()).rstrip(".")
    if "override 'estimator'" in reason:
        return "An experiment chooses its estimators with 'estimator: [a, b]', not in defaults."
    if found := re.search(r"hydra[./](?!config\b)(\w+)", reason):
        return f"Remove {found[0]} from the configuration. {advice(found[1])}"
    return f"Cannot read the configuration: {reason}. Correct the file."
