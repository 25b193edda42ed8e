"""Describe your network, draw it, and say which models it identifies.

simlab diagnose --edges edges.csv --nodes nodes.csv --group school
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from simlab.cli.data import add_files, request_of
from simlab.core.errors import InputError


def configure(parser: ArgumentParser) -> None:
    """Add out=DIR, and the flags for the user's files, of which the node table is optional."""
    parser.add_argument(
        "settings",
        nargs="*",
        metavar="out=DIR",
        help="the folder for the drawing; by default a new one in outputs/",
    )
    add_files(parser, nodes_required=False)


def execute(arguments: Namespace) -> int:
    """Read the network, print its diagnosis and write its drawing. Return 0."""
    from simlab.applied.diagnosis import diagnosis_of
    from simlab.applied.request import announce
    from simlab.store import new_folder

    out = _folder_named(arguments.settings)
    data = request_of(arguments).read()
    announce(data.notes)
    diagnosis = diagnosis_of(data.graph, data.notes)
    print(diagnosis, end="\n\n")
    print(f"Drawing: {diagnosis.write(out or new_folder('diagnose'))}")
    return 0


def _folder_named(settings: list[str]) -> Path | None:
    """Return the folder of the last `out=DIR`, if there is one. Refuse any other setting."""
    from simlab.store import MANIFEST

    out = None
    for word in settings:
        if not word.startswith("out="):
            raise InputError(f"diagnose takes no {word}. Name the files with --edges and --nodes.")
        out = Path(word.removeprefix("out=")).expanduser()
        if (out / MANIFEST).exists():
            raise InputError(f"{word} holds a study, whose report would be lost. Choose another.")
    return out
