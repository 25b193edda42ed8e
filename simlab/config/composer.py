"""Hydra's composition of the files in conf/ and in a user's own folders.

As in Hydra, a group is a folder such as `network`, a choice is one of its files, and the primary
file is the top one, config.yaml. `_target_` holds the address of a choice's class or function.
"Our" files are simlab's own.
"""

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
from simlab.config.location import CONF
from simlab.config.primary import Primary
from simlab.config.stages import STAGES
from simlab.core.errors import InputError, suggest

# What reading a faulty file can raise.
_BAD_FILE = (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError)

# The compositions of our own files alone, by Hydra's overrides. They last as long as the process.
_built_in: dict[tuple[str, ...], dict[str, Any]] = {}


class Composer:
    """A maker of configurations as plain dictionaries. The user's folders come before ours.

    It has a Hydra loader of its own, and so also works inside a user's Hydra application, where the
    public `compose` would not.

    Attributes
    ----------
    has_folders
        Whether the user named any folder.
    has_primary
        Whether one of those holds a primary file.
    ignored
        Hydra's settings in the files read so far that have no effect, as the keys of a dictionary.
    """

    def __init__(self, folders: Sequence[Path] = (), primary: str | None = None) -> None:
        self._loader = _loader_of(folders)
        self._folders = [*folders, CONF]
        self._composed: dict[Any, dict[str, Any]] = {}
        self._estimators: dict[str, dict[str, Any]] = {}
        self.has_folders = bool(folders)

        users = Primary()
        try:
            self.has_primary = users.read(primary or "config", folders)
        except InputError:
            raise
        except _BAD_FILE as error:
            raise InputError(_unreadable(error)) from None
        if primary not in (None, "config") and not self.has_primary:
            hint = _elsewhere(str(primary).removesuffix(".yaml"))
            raise InputError(
                f"--config-name {primary} does not exist. "
                f"{hint or 'Name its folder with --config-dir.'}"
            )
        self._root = _stored_root(users)
        self.ignored = dict.fromkeys(users.ignored)

    @property
    def defaults(self) -> dict[str, Any]:
        """The contents of our own primary file, conf/config.yaml."""
        return _our_primary()

    def files(self, group: str) -> dict[str, Path]:
        """Return a group's choices with the file of each. The group "" has the primary files."""
        pattern = "**/*.yaml" if group else "*.yaml"
        files = {
            file.relative_to(folder / group).with_suffix("").as_posix(): file
            for folder in reversed(self._folders)
            for file in (folder / group).glob(pattern)
        }
        return dict(sorted(files.items()))

    def choices(self, group: str) -> list[str]:
        """Return the names of all of a group's choices, whether files or installed code."""
        return sorted({*self.files(group), *self.installed(group)})

    def installed(self, group: str) -> dict[str, str]:
        """Return the code that packages offer under the entry point `simlab.GROUPs`, by name.

        A file of the same name comes first, and hides it.
        """
        offered = entry_points(group=f"simlab.{group}s")
        return {each.name: each.value for each in offered if each.name not in self.files(group)}

    def compose(self, picked: Mapping[str, str | tuple[()]]) -> dict[str, Any]:
        """Return the whole configuration, with the choice `picked` in some groups; () is no file.

        Its key `choices` holds every group's choice. `hydra.sweeper.params`, which is Hydra's own
        place for a sweep, joins `sweep`.
        """
        identity = tuple(sorted(picked.items()))
        if identity not in self._composed:
            self._composed[identity] = self._compose_anew(picked)
        return self._composed[identity]

    def estimator(self, name: str) -> dict[str, Any]:
        """Return the contents of estimator/NAME.yaml, or the `_target_` of an installed choice."""
        if name not in self._estimators:
            target = self._installed_target("estimator", name)
            self._estimators[name] = {"_target_": target} if target else self._read_estimator(name)
        return self._estimators[name]

    def target_of(self, group: str, name: str) -> str | None:
        """Return the address of the code behind a choice, or None if its file names none."""
        if group == "estimator":
            return self.estimator(name).get("_target_")
        return (self.compose({group: name}).get(group) or {}).get("_target_")

    def _compose_anew(self, picked: Mapping[str, str | tuple[()]]) -> dict[str, Any]:
        """Do the work of `compose`, without its cache."""
        named = {group: name for group, name in picked.items() if isinstance(name, str)}
        words, installed = [], {}
        for group in picked:
            if group in named and (target := self._installed_target(group, named[group])):
                installed[group] = target
            has_file = group in named and group not in installed
            words.append(f"{group}='{named[group]}'" if has_file else f"{group}=[]")
        tree = self._load(words)
        for group, target in installed.items():
            tree[group] = {"_target_": target} | tree.get(group, {})

        hydra = tree.pop("hydra")
        # What the files changed under `hydra` shows against a composition without the user's
        # values.
        usual_hydra = self._load([], _stored_root(Primary()))["hydra"]
        settings, without_effect = translated(hydra, usual_hydra)
        tree |= settings
        self.ignored |= dict.fromkeys(without_effect)
        tree["choices"] = hydra["runtime"]["choices"] | named
        if hydra["sweeper"].get("params"):
            tree["sweep"] = hydra["sweeper"]["params"] | tree.get("sweep", {})
        if "experiment" in tree:  # where Hydra puts a file that lacks the header
            raise InputError(
                f"experiment={picked.get('experiment')}: its file must begin with the line "
                "'# @package _global_'."
            )
        return tree

    def _read_estimator(self, name: str) -> dict[str, Any]:
        """Read an estimator's file. Composing is slow, so it is done only for a defaults list."""
        try:
            file = self._loader.repository.load_config(f"estimator/{name}")
        except _BAD_FILE as error:
            raise InputError(_unreadable(error)) from error
        assert file is not None
        if file.defaults_list:
            return self._load([f"+estimator@method='{name}'"])["method"]
        return cast(dict[str, Any], OmegaConf.to_container(file.config))

    def _installed_target(self, group: str, name: str) -> str | None:
        """Return the code of an installed choice, or None for a file. Refuses any other name."""
        if name in self.files(group):
            return None
        installed = self.installed(group)
        if name in installed:
            return installed[name]
        stem = Path(name.replace("\\", "/")).stem if name.endswith((".yaml", ".yml")) else name
        hint = _elsewhere(f"{group}/{stem}", self._folders) or suggest(stem, self.choices(group))
        raise InputError(f"{group}={name} does not exist. {hint}")

    def _load(self, words: Sequence[str], root: str | None = None) -> dict[str, Any]:
        """Compose with Hydra's overrides `words`; once in a process, if all the files are ours."""
        if self.has_folders:
            return self._ask_hydra(words, root or self._root)
        key = tuple(words)
        if key not in _built_in:
            _built_in[key] = self._ask_hydra(words, self._root)
        return deepcopy(_built_in[key])

    def _ask_hydra(self, words: Sequence[str], root: str) -> dict[str, Any]:
        """Compose the primary configuration named `root`, with Hydra's overrides `words`."""
        try:
            composed = self._loader.load_configuration(
                root, list(words), RunMode.RUN, from_shell=False
            )
        except _BAD_FILE as error:
            raise InputError(_unreadable(error)) from error
        return cast(dict[str, Any], OmegaConf.to_container(composed))


def _loader_of(folders: Sequence[Path]) -> ConfigLoaderImpl:
    """Return a Hydra loader that searches the user's folders and then ours.

    The folders also join the import path, since a `_target_` may name a module in them.
    """
    Plugins.instance()  # registers Hydra's sources, and the files that its own defaults name
    search_path = ConfigSearchPathImpl()
    search_path.append("hydra", "pkg://hydra.conf")
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder. Check the path.")
        if str(folder.resolve()) not in sys.path:
            sys.path.append(str(folder.resolve()))
        search_path.append("user", f"file://{folder.resolve()}")
    search_path.append("simlab", f"file://{CONF}")
    search_path.append("schema", "structured://")
    return ConfigLoaderImpl(search_path)


@cache
def _our_primary() -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.load(CONF / "config.yaml")))


def _stored_root(users: Primary) -> str:
    """Put a primary configuration into Hydra's store, and return its name there.

    From weakest to strongest it has our values, the groups' files, the user's values, and the
    experiment. A stage that no defaults list names gets its `neutral` choice, which does nothing.
    """
    values = OmegaConf.to_container(users.values)
    name = f"simlab_{digest(values, users.choices)}"
    choices: dict[str, Any] = {}
    for entry in _our_primary()["defaults"]:
        if entry != "_self_":
            choices |= entry
    for stage in STAGES:
        if stage.neutral:
            choices.setdefault(stage.key, stage.neutral["name"])
    choices |= users.choices
    experiment = {"experiment": choices.pop("experiment")}
    groups = [{group: choice} for group, choice in choices.items()]
    defaults = ["_self_", *groups, f"{name}_own", experiment]
    ConfigStore.instance().store(f"{name}_own", values)
    ConfigStore.instance().store(name, _our_primary() | {"defaults": defaults})
    return name


def _elsewhere(name: str, searched: Sequence[Path] = ()) -> str | None:
    """Return advice if a file that was not found ends in .yml, or lies in a folder nearby."""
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
    """Word an error from reading a configuration file as a message with a remedy."""
    reason = " ".join(str(error).split("Config search path")[0].split()).rstrip(".")
    if "override 'estimator'" in reason:
        return "An experiment chooses its estimators with 'estimator: [a, b]', not in defaults."
    if hydra_key := re.search(r"hydra[./](?!config\b)(\w+)", reason):
        return f"Remove {hydra_key[0]} from the configuration. {advice(hydra_key[1])}"
    return f"Cannot read the configuration: {reason}. Correct the file."
