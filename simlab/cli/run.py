"""Run a Monte Carlo study. Any key or group can be swept: a,b,c or range(0,1,0.1) or glob(*).

  simlab run experiment=density
  simlab run network=erdos_renyi network.density=0.01,0.05 dgp.peer=0,0.5 estimator=tsls,g2sls
  simlab run estimator=tsls estimator.tsls.fixed_effects=global --plugin mine.py:naive

`simlab list` shows the choices, and `simlab list NAME` the keys of one.
Exits with 1 if every fit fails.
"""

from argparse import SUPPRESS, ArgumentParser, Namespace

from simlab.core.errors import InputError, RunError

# Flags of Hydra's that simlab lacks, each with what to do instead.
_HYDRA_ONLY = {
    "--info": "simlab list shows the choices, --cfg job the configuration, --dry-run the cells.",
    "--package": "--cfg job prints the whole configuration.",
    "--hydra-help": "See: simlab run --help",
    "--experimental-rerun": "Repeat the command with the same out, or use simlab replay.",
}


def configure(parser: ArgumentParser) -> None:
    """Add the study's settings, simlab's own flags, and those that users of Hydra expect."""
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="key=value",
        help="a setting, such as dgp.peer=0.5, or a sweep over values, such as dgp.peer=0,0.5",
    )
    add_plugin(parser)
    add_config_dir(parser)
    parser.add_argument(
        "--dry-run",
        action="store_true",
        help="list the cells and estimate what the study would cost, without running it",
    )
    hydra = parser.add_argument_group("flags as in Hydra, which reads the configuration")
    hydra.add_argument(
        "-cn",
        "--config-name",
        metavar="NAME",
        help="the name of a YAML file in --config-dir to use as the primary configuration",
    )
    hydra.add_argument(
        "-c", "--cfg", metavar="job", help="print the configuration, without running the study"
    )
    hydra.add_argument(
        "-m",
        "--multirun",
        "--run",
        "--resolve",
        action="store_true",
        help="these flags have no effect: simlab sweeps and resolves without them",
    )
    for flag in _HYDRA_ONLY:
        hydra.add_argument(flag, nargs="?", const="", dest=flag, help=SUPPRESS)


def add_plugin(parser: ArgumentParser) -> None:
    """Add the flag --plugin, whose values are listed in `arguments.plugin`."""
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py:NAME",
        help="add your own estimator: the function or class NAME in a Python file, or a function "
        "as FILE.R:NAME; repeat the flag for each",
    )


def add_config_dir(parser: ArgumentParser) -> None:
    """Add --config-dir and its other spellings. The folders are in `arguments.config_dir`."""
    parser.add_argument(
        "--config-dir",
        "-cd",
        "--config-path",
        "-cp",
        "--config",
        action="append",
        default=[],
        metavar="DIR",
        help="a folder with your own network/, dgp/, estimator/ or experiment/ files",
    )


def execute(arguments: Namespace) -> int:
    """Run the study and print its results, or only print its configuration or expected cost.

    Return 0, or raise `RunError` if every fit failed.
    """
    from simlab.api import run_plan
    from simlab.config import plan_study
    from simlab.report.terminal import print_study

    _refuse_what_only_hydra_has(arguments)
    plan = plan_study(
        arguments.overrides, arguments.plugin, arguments.config_dir, arguments.config_name
    )
    if arguments.cfg or arguments.dry_run:
        from simlab.report.forecast import print_configuration, print_forecast

        if arguments.cfg:
            print_configuration(plan)
        else:
            print_forecast(plan)
        return 0
    study = run_plan(plan, arguments.command)
    where = f"Results: {study.path}"
    if plan.settings.report:
        from simlab.report.page import write_report

        where = f"Report: {write_report(study)}"
    print_study(study)
    print(where)
    if (study.table["failure_rate"] == 1).all():
        raise RunError("Every fit failed. The reasons are above.")
    return 0


def _refuse_what_only_hydra_has(arguments: Namespace) -> None:
    """Raise an `InputError` for a flag that a user of Hydra may try, and that simlab lacks."""
    for flag, advice in _HYDRA_ONLY.items():
        if getattr(arguments, flag) is not None:
            raise InputError(f"{flag} is not an option here. {advice}")
    if arguments.cfg not in (None, "job", "all"):
        raise InputError(
            f"--cfg {arguments.cfg}: simlab has no settings of Hydra's own. Use --cfg job."
        )
