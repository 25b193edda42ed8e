"""Write made-up data, nodes.csv and edges.csv, to try diagnose, fit and calibrate on."""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    """Add the only argument, the folder to write to."""
    parser.add_argument(
        "folder",
        nargs="?",
        default="example",
        metavar="DIR",
        type=Path,
        help="the folder to write the two files to (default: example)",
    )


def execute(arguments: Namespace) -> int:
    """Write the two files, and print their paths and the true peer effect. Return 0."""
    from simlab.applied.example import PEER, write_example

    nodes, edges = write_example(arguments.folder)
    print(f"Wrote {nodes} and {edges}: simulated pupils in schools, with peer = {PEER}.")
    return 0
