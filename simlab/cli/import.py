"""Add estimates that another program made from an export, and write the report again.

  simlab import outputs/study estimates.csv --label mine

The file has the columns cell, replication and estimate, and any of parameter, std_error, dof,
lower, upper and p_value. A replication without a row counts as a failure.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.views import STUDY_HELP


def configure(parser: ArgumentParser) -> None:
    """Add the study's folder, the file of estimates, --label and --replace."""
    parser.add_argument("folder", metavar="DIR", help=STUDY_HELP)
    parser.add_argument(
        "file", metavar="FILE", help="the table of estimates, as a CSV, Stata, Excel or R file"
    )
    parser.add_argument(
        "--label",
        required=True,
        metavar="NAME",
        help="the name that these estimates get in the study's tables and figures",
    )
    parser.add_argument(
        "--replace",
        action="store_true",
        help="overwrite estimates that were imported earlier under the same label",
    )


def execute(arguments: Namespace) -> int:
    """Add the estimates to the study, and print its results. Return 0.

    The report is written again if the study has reports on, or is of a kind with verdicts.
    """
    from simlab.cli import report
    from simlab.replays.importing import import_estimates
    from simlab.report.terminal import print_study

    study = import_estimates(
        arguments.folder, arguments.file, arguments.label, replace=arguments.replace
    )
    # The verdicts of these kinds of study are printed by `simlab report` alone.
    has_verdicts = any(study.manifest.get(kind) for kind in ("paper", "suite", "calibration"))
    if study.manifest["settings"]["report"] or has_verdicts:
        return report.execute(arguments)
    print_study(study)
    return 0
