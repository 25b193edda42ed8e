"""Hydra's composition of the files in conf/ and in a user's own folders."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from simlab.core.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parents[1]
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"

_BAD_FILE = (HydraException, OmegaConfBaseException, YAMLError, ValueError, OSError)


class Composer:
    """Composes configurations as plain dictionaries. The user's folders come before ours.

    It has a Hydra loader of its own, and so also works inside a user's Hydra application.
    """

    def __init__(self, folders: Sequence[Path] = ()) -> None:
        Plugins.instance()  # registers Hydra's sources, and the files that its own defaults name
        path = ConfigSearchPathImpl()
        path.append("hydra", "pkg://hydra.conf")
        for folder in folders:
            if not folder.is_dir():
                raise InputError(f"--config-dir {folder} is not a folder. Check the path.")
            path.append("user", f"file://{folder.resolve()}")
        path.append("simlab", f"file://{CONF}")
        path.append("schema", "structured://")
        self._folders = [*folders, CONF]
        self._loader = ConfigLoaderImpl(path)
        self._composed: dict[tuple[str, ...], dict[str, Any]] = {}
        self._estimators: dict[str, dict[str, Any]] = {}

    def files(self, group: str) -> dict[str, Path]:
        """A group's choices, each with the file that defines it."""
        found = (
            file for folder in reversed(self._folders) for file in folder.glob(f"./{group}/*.yaml")
        )
        return dict(sorted({file.stem: file for file in found}.items()))

    def choices(self, group: str) -> list[str]:
        return list(self.files(group))

    def compose(self, picked: Mapping[str, str | tuple[()]]) -> dict[str, Any]:
        """The root configuration with some groups' files chosen, or () for no file.

        `choices` holds every group's choice. `hydra.sweeper.params`, Hydra's own place for a
        sweep, joins `sweep`.
        """
        choices = {group: "[]" if name == () else f"'{name}'" for group, name in picked.items()}
        words = tuple(sorted(f"{group}={choice}" for group, choice in choices.items()))
        if words not in self._composed:
            for group, name in picked.items():
                if isinstance(name, str):
                    self._require(group, name)
            tree = self._load(words)
            hydra = tree.pop("hydra")
            tree["choices"] = hydra["runtime"]["choices"]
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
            self._require("estimator", name)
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

    def _require(self, group: str, name: str) -> None:
        if name not in self.choices(group):
            raise InputError(f"{group}={name} does not exist. {suggest(name, self.choices(group))}")

    def _load(self, words: Sequence[str]) -> dict[str, Any]:
        try:
            composed = self._loader.load_configuration("config", list(words), RunMode.RUN, False)
        except _BAD_FILE as error:
            raise InputError(_unreadable(error)) from error
        return cast(dict[str, Any], OmegaConf.to_container(composed))


def _unreadable(error: Exception) -> str:
    reason = " ".join(str(error).split("Config search path")[0].split()).rstrip(".")
    if "override 'estimator'" in reason:
        return "An experiment chooses its estimators with 'estimator: [a, b]', not in defaults."
    return f"Cannot read the configuration: {reason}. Correct the file."
