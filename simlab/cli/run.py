"""Run a Monte Carlo study. Any key or group can be swept: a,b,c or range(0,1,0.1) or glob(*).

  simlab run experiment=density
  simlab run network=erdos_renyi network.density=0.01,0.05 dgp.peer=0,0.5 estimator=tsls,g2sls
  simlab run estimator=tsls estimator.tsls.fixed_effects=global --plugin mine.py:naive

`simlab list` shows the choices, and `simlab list NAME` the keys of one.
"""

from argparse import ArgumentParser, Namespace


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("overrides", nargs="*", metavar="key=value", help="a setting or a sweep")
    add_plugin(parser)
    add_config_dir(parser)
    parser.add_argument(
        "--dry-run", action="store_true", help="list the cells, and estimate the cost"
    )
    parser.add_argument("-m", "--multirun", action="store_true", help="accepted, and not needed")


def add_plugin(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--plugin", action="append", default=[], metavar="FILE.py:NAME", help="add an estimator"
    )


def add_config_dir(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--config-dir",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder with your own network/, dgp/, estimator/ or experiment/ files",
    )


def execute(arguments: Namespace) -> int:
    from simlab.api import plan_study, run_plan
    from simlab.report.terminal import print_study

    plan = plan_study(arguments.overrides, arguments.plugin, arguments.config_dir)
    if arguments.dry_run:
        from simlab.report.forecast import print_forecast

        print_forecast(plan)
        return 0
    study = run_plan(plan, arguments.command)
    where = f"Results: {study.path}"
    if plan.settings.report:
        from simlab.report.page import write_report

        where = f"Report: {write_report(study)}"
    print_study(study)
    print(where)
    return 0
