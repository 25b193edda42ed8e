"""Add estimates that another program made from an export, and write the report again.

simlab import outputs/study estimates.csv --label mine

The file has the columns cell, replication and estimate, and any of parameter, std_error, dof,
lower, upper and p_value. A replication without a row counts as a failure.
"""

from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("folder", metavar="DIR", help="the folder that a run wrote")
    parser.add_argument("file", metavar="FILE", help="CSV, Stata, Excel or R")
    parser.add_argument("--label", required=True, metavar="NAME", help="the estimator's name")
    parser.add_argument("--replace", action="store_true", help="an earlier import of that label")


def execute(arguments: Namespace) -> int:
    from simlab.cli import report
    from simlab.replays.importing import import_estimates
    from simlab.report.terminal import print_study

    study = import_estimates(
        arguments.folder, arguments.file, arguments.label, replace=arguments.replace
    )
    origin = any(study.manifest.get(kind) for kind in ("paper", "suite", "calibration"))
    if study.manifest["settings"]["report"] or origin:
        return report.execute(arguments)
    print_study(study)
    return 0
