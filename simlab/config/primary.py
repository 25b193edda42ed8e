"""A user's own primary file, config.yaml or that of --config-name, laid over ours."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from omegaconf import DictConfig, OmegaConf

from simlab.core.errors import InputError


@dataclass
class Primary:
    """Its `values`, the `choices` of its defaults list by group, and what was left out of that."""

    values: Any = field(default_factory=OmegaConf.create)
    choices: dict[str, Any] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def read(self, name: str, folders: Sequence[Path], within: tuple[Path, ...] = ()) -> bool:
        """Merge in the file of this name and those that it lists. False if there is none."""
        paths = (folder / f"{name.strip('/').removesuffix('.yaml')}.yaml" for folder in folders)
        if (path := next((p for p in paths if p.is_file() and p not in within), None)) is None:
            return False
        own = OmegaConf.load(path)
        if not isinstance(own, DictConfig):
            raise InputError(f"{path} must map keys to values, as in 'replications: 500'.")
        entries: Any = OmegaConf.to_container(own.pop("defaults", OmegaConf.create([])))
        for entry in entries if "_self_" in entries else [*entries, "_self_"]:
            if entry == "_self_":
                self.values = OmegaConf.merge(self.values, own)
            elif isinstance(entry, dict):
                self._choose(entry)
            elif not self.read(entry, folders, (*within, path)) and entry.strip("/") != "config":
                raise InputError(
                    f"{path} lists {entry} in its defaults, and there is no such file."
                )
        return True

    def _choose(self, entry: dict[str, Any]) -> None:
        for key, choice in entry.items():
            group = key.split()[-1].strip("/")  # after any "override" or "optional"
            if group.startswith("hydra/"):
                self.ignored += [f"{group}={choice}"] * (choice != "joblib")
            elif group == "estimator":
                self.values["estimator"] = choice
            else:
                self.choices[group] = choice
