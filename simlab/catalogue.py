"""What there is to choose from, with the options of each choice and what they mean.

An option is described in one place, the docstring under its field. This module shows that text in
`simlab.describe`, in `simlab list`, and in the manual's page of options.
"""

import inspect
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from simlab.config import (
    GROUPS,
    TRUE_LINKS,
    TRUE_LINKS_DESCRIPTION,
    CellSettings,
    PathLike,
    StudySettings,
    choices,
    class_of,
)
from simlab.core.console import printable
from simlab.core.errors import InputError, suggest
from simlab.core.options import Options, descriptions_of, summary_of

# A line of a YAML file that sets a key: its indentation, and the key.
_KEY = re.compile(r"( *)(\w+):")
_WIDTH = 100


class Description(str):
    """Text that a prompt or a notebook shows as it is, without quotes."""

    def __repr__(self) -> str:
        return printable(str(self).rstrip())


def describe(name: str, config_dir: PathLike | Sequence[PathLike] = ()) -> str:
    """Describe a network, DGP, estimator or experiment, with each of its options and defaults.

    The text is that of `simlab list NAME`. It is a valid configuration file, so you can save it
    and change the values.

    Parameters
    ----------
    name
        A choice such as "tsls" or "tunable", or "config" for the keys of the study itself.
    config_dir
        Folders with configuration files of your own.

    Examples
    --------
    >>> text = simlab.describe("wheel")
    >>> [line for line in text.splitlines() if line.startswith("_target_")]
    ['_target_: simlab.networks.wheel.Wheel']
    """
    offered = choices(config_dir)
    texts = []
    for group, files in offered.items():
        if isinstance(path := files.get(name), Path):
            texts.append(_commented(path, group, name, config_dir))
    if not texts:
        known = [*GROUPS, *(choice for files in offered.values() for choice in files)]
        raise InputError(f"There is nothing named {name}. {suggest(name, known)}")
    return Description("---\n".join(texts))  # a network and an experiment may share a name


def options_of(path: Path, descriptions: dict[str, str]) -> list[tuple[str, str, str]]:
    """List the dotted key, the default and the description of each option in a choice's file."""
    return [
        (key, line.partition(":")[2].strip(), descriptions[key])
        for key, line in _keyed_lines(path)
        if key in descriptions
    ]


def study_keys() -> dict[str, str]:
    """Return the description of each key that belongs to no network, DGP or estimator."""
    return descriptions_of(CellSettings) | descriptions_of(StudySettings)


def _commented(path: Path, group: str, name: str, config_dir: PathLike | Sequence[PathLike]) -> str:
    """Return a configuration file, with its class's docstring and each option's as comments."""
    kind = _options_class(group, name, config_dir)
    descriptions = descriptions_of(kind) if kind else {}
    if not group:
        descriptions = study_keys()
    lines = []
    for key, line in _keyed_lines(path):
        if key == "_target_" and kind and summary_of(kind):
            lines += ["#", *(f"# {text}".rstrip() for text in summary_of(kind).splitlines())]
        if descriptions.get(key):
            indentation = line[: len(line) - len(line.lstrip())]
            lines += ["", *_comment(descriptions[key], indentation)]
        lines.append(line)
    if group == "estimator":
        lines += ["", *_comment(TRUE_LINKS_DESCRIPTION, ""), f"# {TRUE_LINKS}: false"]
    return re.sub(r"\n{3,}", "\n\n", "\n".join(lines)) + "\n"


def _options_class(
    group: str, name: str, config_dir: PathLike | Sequence[PathLike]
) -> type[Options] | None:
    """Return the class behind a choice, or None if there is none that describes its options."""
    if group in ("", "experiment"):
        return None
    try:
        code: Any = class_of(group, name, config_dir)
    except InputError:  # a user's file is shown as it is, also if its code cannot be loaded
        return None
    return code if inspect.isclass(code) and issubclass(code, Options) else None


def _keyed_lines(path: Path) -> list[tuple[str, str]]:
    """Pair each line of a YAML file with the dotted key that it sets, or with "" if none."""
    pairs, section = [], ""
    for line in path.read_text(encoding="utf-8").splitlines():
        match = _KEY.match(line)
        if match is None:
            pairs.append(("", line))
        elif match[1]:
            pairs.append((f"{section}.{match[2]}", line))
        else:
            section = match[2]
            pairs.append((section, line))
    return pairs


def _comment(text: str, indentation: str) -> list[str]:
    start = f"{indentation}# "
    return textwrap.wrap(text, _WIDTH, initial_indent=start, subsequent_indent=start)
