"""Draw one replication's sample again, and rerun estimators on it with their full traceback.

  simlab replay outputs/study --cell 3 --replication 417 --pdb
  simlab replay outputs/study --cell 3 --replication 417 --export sample

It runs the code that the study names. Exits with 1 if a fit fails.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from simlab.cli.views import STUDY_HELP


def configure(parser: ArgumentParser) -> None:
    """Add the arguments that pick a replication and an estimator, and say what to do with them."""
    parser.add_argument("folder", metavar="DIR", type=Path, help=STUDY_HELP)
    parser.add_argument(
        "--cell",
        required=True,
        type=int,
        metavar="N",
        help="the number of the cell, as in summary.csv, counting from 0",
    )
    parser.add_argument(
        "--replication",
        required=True,
        type=int,
        metavar="R",
        help="the number of the replication, counting from 0",
    )
    parser.add_argument(
        "--estimator",
        metavar="LABEL",
        help="the estimator to rerun (default: those that failed or warned, or all if none did)",
    )
    parser.add_argument(
        "--plugin",
        metavar="FILE.py:NAME",
        help="code to run in place of the estimator that --estimator names",
    )
    parser.add_argument(
        "--pdb", action="store_true", help="open Python's debugger where a fit fails"
    )
    parser.add_argument(
        "--export",
        metavar="DIR",
        type=Path,
        help="write the sample to this folder, as CSV and Stata files",
    )


def execute(arguments: Namespace) -> int:
    """Export the sample if asked, and refit the estimators. Return 1 if any fails, else 0."""
    from simlab.core.errors import InputError, NoData
    from simlab.replays.export import export_sample
    from simlab.replays.replication import Replication
    from simlab.replays.rerun import rerun, troubled

    if arguments.plugin and not arguments.estimator:
        raise InputError("--plugin stands in for one estimator. Name it with --estimator LABEL.")
    code = {f"estimator.{arguments.estimator}": arguments.plugin} if arguments.plugin else {}
    replication = Replication(
        arguments.folder.expanduser(), arguments.cell, arguments.replication, code
    )
    labels = [arguments.estimator] if arguments.estimator else troubled(replication)
    if arguments.export:
        try:
            paths = export_sample(replication.sample(labels[0]), arguments.export)
        except NoData as error:
            raise InputError(f"There is no sample to export. {error}") from error
        print(f"Wrote {', '.join(map(str, paths))}", flush=True)
    truths = [f"{parameter} = {value:g}" for parameter, value in replication.truth.items()]
    print("True values:", ", ".join(truths), "\n")
    succeeded = [rerun(replication, label, arguments.pdb) for label in labels]
    return 0 if all(succeeded) else 1
