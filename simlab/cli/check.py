"""Look for bugs in an estimator, in a few seconds. Exits with 1 if a check fails.

simlab check mine.py:naive
simlab check gmm estimator.gmm.fixed_effects=global seed=1
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.run import add_config_dir


def configure(parser: ArgumentParser) -> None:
    """Add the estimator to check, its settings and --config-dir."""
    parser.add_argument(
        "estimator",
        metavar="FILE.py:NAME",
        help="the estimator to check: a function or class in your file, or a name such as tsls",
    )
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="key=value",
        help="the estimator's options, as in estimator.gmm.powers=3; another seed; or settings of "
        "a design that suits the estimator better",
    )
    add_config_dir(parser)


def execute(arguments: Namespace) -> int:
    """Run the checks and print the findings. Return 0 if some passed and none failed, else 1."""
    from simlab.checks import check

    findings = check(arguments.estimator, *arguments.overrides, config_dir=arguments.config_dir)
    print(findings)
    return 0 if findings else 1
