"""Compare estimators with the baselines, on scenarios that each break one assumption.

  simlab benchmark mine.py:naive --quick
  simlab benchmark suite=suite_v2 out=outputs/baselines

With no estimator named, it compares the baselines among themselves. suite_v1 is the default;
suite_v2 has more scenarios and stronger baselines.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.run import add_config_dir


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="FILE.py:NAME | key=value")
    parser.add_argument("--quick", action="store_true", help="only 100 replications")
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    from simlab.report.terminal import print_caveats, print_table
    from simlab.suite import SUITES, run_suite, score, write_scorecard_report

    entrants = [word for word in arguments.words if "=" not in word]
    overrides = [word for word in arguments.words if "=" in word]
    named = [word.removeprefix("suite=") for word in overrides if word.startswith("suite=")]
    overrides = [word for word in overrides if not word.startswith("suite=")]
    given = arguments.quick, arguments.config_dir, arguments.command
    study = run_suite(entrants, overrides, *given, suite=[SUITES[0], *named][-1])
    scores = score(study)
    where = f"Results: {study.path}"
    if study.manifest["settings"]["report"]:
        where = f"Report: {write_scorecard_report(study, scores)}"
    print_caveats(study)
    for table in scores.headlines():
        print_table(table)
    print(where)
    return 0
