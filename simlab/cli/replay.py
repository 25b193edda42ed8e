"""Draw one replication's sample again, and rerun estimators on it with their full traceback.

  simlab replay outputs/study --cell 3 --replication 417 --pdb
  simlab replay outputs/study --cell 3 --replication 417 --export sample

It runs the code that the study names. Exits with 1 if a fit fails.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", type=Path, help="the folder that a run wrote")
    parser.add_argument("--cell", required=True, type=int, metavar="N", help="from 0")
    parser.add_argument("--replication", required=True, type=int, metavar="R", help="from 0")
    parser.add_argument(
        "--estimator", metavar="LABEL", help="by default, those that failed or warned"
    )
    parser.add_argument("--plugin", metavar="FILE.py:NAME", help="other code for that estimator")
    parser.add_argument("--pdb", action="store_true", help="open the debugger where it fails")
    parser.add_argument(
        "--export", metavar="DIR", type=Path, help="write the sample for R or Stata"
    )


def execute(arguments: Namespace) -> int:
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
    print("True values:", ", ".join(f"{k} = {v:g}" for k, v in replication.truth.items()), "\n")
    results = [rerun(replication, label, arguments.pdb) for label in labels]
    return int(not all(results))
