"""Compare estimators with the baselines, on scenarios that each break one assumption.

  simlab benchmark mine.py:naive --quick
  simlab benchmark out=outputs/baselines

With no estimator named, it compares the baselines among themselves.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.run import add_config_dir


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="FILE.py:NAME | key=value")
    parser.add_argument("--quick", action="store_true", help="100 replications, not 2,000")
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    from simlab.report.terminal import print_caveats, print_table
    from simlab.suite import run_suite, score, write_scorecard_report

    entrants = [word for word in arguments.words if "=" not in word]
    overrides = [word for word in arguments.words if "=" in word]
    study = run_suite(entrants, overrides, arguments.quick, arguments.config_dir, arguments.command)
    scores = score(study)
    where = f"Results: {study.path}"
    if study.manifest["settings"]["report"]:
        where = f"Report: {write_scorecard_report(study, scores)}"
    print_caveats(study)
    for table in scores.headlines():
        print_table(table)
    print(where)
    return 0
