"""Compare estimators with the baselines, on scenarios that each break one assumption.

  simlab benchmark mine.py:naive --quick
  simlab benchmark suite=suite_v2 out=outputs/baselines

With no estimator named, it compares the baselines among themselves. suite_v1 is the default;
suite_v2 has more scenarios and stronger baselines.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.run import add_config_dir


def configure(parser: ArgumentParser) -> None:
    """Add the estimators and settings, which come in one list, --quick and --config-dir."""
    parser.add_argument(
        "words",
        nargs="*",
        metavar="FILE.py:NAME | key=value",
        help="the estimators to compare, each as FILE.py:NAME or by its name in simlab; and "
        "settings, such as suite, seed, replications, jobs, out or estimator.LABEL.OPTION",
    )
    parser.add_argument(
        "--quick", action="store_true", help="take only 100 replications of each scenario"
    )
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    """Run the suite, write its report if that is on, and print the main scores. Return 0."""
    from simlab.report.terminal import print_caveats, print_table
    from simlab.suite import SUITES, run_suite, score, write_scorecard_report

    suite = SUITES[0]
    entrants = []
    overrides = []
    for word in arguments.words:
        if word.startswith("suite="):
            suite = word.removeprefix("suite=")
        elif "=" in word:
            overrides.append(word)
        else:
            entrants.append(word)
    study = run_suite(
        entrants, overrides, arguments.quick, arguments.config_dir, arguments.command, suite=suite
    )
    scores = score(study)
    where = f"Results: {study.path}"
    if study.manifest["settings"]["report"]:
        where = f"Report: {write_scorecard_report(study, scores)}"
    print_caveats(study)
    for table in scores.headlines():
        print_table(table)
    print(where)
    return 0
