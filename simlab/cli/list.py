"""Show what there is to choose from or, given a name, its options and what they mean.

simlab list
simlab list tunable
"""

from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path

from simlab.cli.run import add_config_dir
from simlab.papers import PAPERS


def configure(parser: ArgumentParser) -> None:
    """Add the optional name of a group or a choice, and --config-dir."""
    parser.add_argument(
        "name",
        nargs="?",
        help="a group such as estimator, to list its choices; a choice such as tsls, to describe "
        "its options; or config, for the keys of the study itself",
    )
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    """Describe the named choice, or list the choices of the named group or of all. Return 0."""
    from simlab.catalogue import describe
    from simlab.config import GROUPS, choices

    name = (arguments.name or "").rpartition("=")[2]
    if name and name not in GROUPS:
        print(describe(name, arguments.config_dir), end="")
        return 0
    offered = choices(arguments.config_dir)
    for group in [name] if name else GROUPS:
        _show(f"{group}=", {choice: _purpose(file) for choice, file in offered[group].items()})
    if not name:
        _show("simlab reproduce", PAPERS)
        print("simlab list NAME shows the keys of one, and simlab list config all others.")
    return 0


def _show(heading: str, purposes: Mapping[str, str]) -> None:
    """Print a heading, and under it a line for each name with its purpose."""
    print(heading, *(f"  {name:<27}{text}" for name, text in purposes.items()), "", sep="\n")


def _purpose(file: Path | str) -> str:
    """Return a line on a choice: its YAML file's title or else opening comment, or else nothing.

    For a choice that is installed code, `file` is the name of that code, and is returned as it is.
    """
    if isinstance(file, str):
        return file
    lines = file.read_text(encoding="utf-8", errors="replace").splitlines()
    for line in lines:
        if line.startswith("title:"):
            return line.removeprefix("title:").strip()
    # A comment with an @ is an instruction to Hydra.
    if lines and lines[0].startswith("#") and "@" not in lines[0]:
        return lines[0].lstrip("#").strip()
    return ""
