"""Write a study's report, figures and tables again, from its stored results.

A study that has not finished gets a report of its results so far, labelled as partial.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.views import STUDY_HELP


def configure(parser: ArgumentParser) -> None:
    """Add the only argument, the study's folder."""
    parser.add_argument("folder", metavar="DIR", help=STUDY_HELP)


def execute(arguments: Namespace) -> int:
    """Write and print the report that suits the study's kind. Return 0.

    A finished reproduction of a paper, benchmark or calibration has a report of its own.
    """
    from simlab.api import load
    from simlab.applied.calibration.report import print_calibration, write_calibration_report
    from simlab.papers.reproduction import compare, write_comparison_report
    from simlab.report.page import write_report
    from simlab.report.terminal import print_study, print_table
    from simlab.store import so_far
    from simlab.suite import score, write_scorecard_report

    study = so_far(load(arguments.folder))
    origin = {} if study.partial else study.manifest  # verdicts need the whole study
    if origin.get("paper"):
        comparison = compare(study)
        path = write_comparison_report(study, comparison)
        print_table(comparison.verdicts())
    elif origin.get("suite"):
        scores = score(study)
        path = write_scorecard_report(study, scores)
        for table in scores.headlines():
            print_table(table)
    elif origin.get("calibration"):
        path = write_calibration_report(study)
        print_calibration(study)
    else:
        path = write_report(study)
        print_study(study)
    print(f"Report: {path}")
    return 0
