"""Show what there is to choose from or, given a name, its keys and their defaults.

simlab list
simlab list tunable
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from simlab.cli.run import add_config_dir
from simlab.core.errors import InputError, suggest
from simlab.papers import PAPERS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("name", nargs="?", help="a group, a choice in one, or 'config'")
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    from simlab.config import GROUPS, choices

    offered = choices(arguments.config_dir)
    files = {
        g: {k: v for k, v in each.items() if isinstance(v, Path)} for g, each in offered.items()
    }
    name = (arguments.name or "").rpartition("=")[2]
    if not name or name in GROUPS:
        for group in [name] if name else GROUPS:
            _show(f"{group}=", {key: _purpose(each) for key, each in offered[group].items()})
        if not name:
            _show("simlab reproduce", PAPERS)
            print("simlab list NAME shows the keys of one, and simlab list config all others.")
        return 0
    found = [each[name] for each in files.values() if name in each]
    if not found:
        known = [*GROUPS, *(key for each in files.values() for key in each)]
        raise InputError(f"There is nothing named {name}. {suggest(name, known)}")
    print(*(path.read_text(encoding="utf-8") for path in found), sep="\n", end="")
    return 0


def _show(heading: str, entries: dict[str, str]) -> None:
    print(heading, *(f"  {key:<27}{text}" for key, text in entries.items()), "", sep="\n")


def _purpose(path: Path | str) -> str:
    """An experiment's title, the comment that opens any other file, or installed code."""
    if isinstance(path, str):
        return path
    lines = path.read_text(encoding="utf-8", errors="replace").splitlines()
    titles = [line.removeprefix("title:") for line in lines if line.startswith("title:")]
    comments = [line.lstrip("#") for line in lines[:1] if line[:1] == "#" and "@" not in line]
    return next(iter(titles + comments), "").strip()
