"""A user's own top-level configuration file, which Hydra calls the primary one.

It is config.yaml or the file of --config-name, and is laid over simlab's conf/config.yaml.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from simlab.core.errors import InputError


@dataclass
class Primary:
    """What a user's primary file says, together with the files that its defaults list names.

    Attributes
    ----------
    values
        The keys that they set, as an OmegaConf mapping.
    choices
        The choice that their defaults lists make in each group.
    ignored
        The choices in Hydra's own groups, which have no effect here.
    """

    values: Any = field(default_factory=OmegaConf.create)
    choices: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def read(self, name: str, folders: Sequence[Path], within: tuple[Path, ...] = ()) -> bool:
        """Merge in the file of this name and those that it lists, and tell whether there is one.

        `within` are the files that led to this one, which are not read again.
        """
        paths = (folder / f"{name.strip('/').removesuffix('.yaml')}.yaml" for folder in folders)
        path = next((path for path in paths if path.is_file() and path not in within), None)
        if path is None:
            return False
        content = OmegaConf.load(path)
        if not isinstance(content, DictConfig):
            raise InputError(f"{path} must map keys to values, as in 'replications: 500'.")
        entries: Any = OmegaConf.to_container(content.pop("defaults", OmegaConf.create([])))
        if "_self_" not in entries:
            entries = [*entries, "_self_"]
        for entry in entries:
            if entry == "_self_":
                self.values = OmegaConf.merge(self.values, content)
            elif isinstance(entry, dict):
                self._choose(entry)
            else:
                exists = self.read(entry, folders, (*within, path))
                if not exists and entry.strip("/") != "config":  # that one means simlab's own
                    raise InputError(
                        f"{path} lists {entry} in its defaults, and there is no such file."
                    )
        return True

    def _choose(self, entry: dict[str, Any]) -> None:
        """Take in an entry of a defaults list, such as `override /network: wheel`."""
        for key, choice in entry.items():
            group = key.split()[-1].strip("/")  # after any "override" or "optional"
            if group == "estimator":
                self.values["estimator"] = choice
            elif not group.startswith("hydra/"):
                self.choices[group] = choice
            elif choice != "joblib":
                self.ignored.append(f"{group}={choice}")
