"""Fit your data, then simulate on its network and covariates: which estimator can you trust?

  simlab calibrate --nodes nodes.csv --edges edges.csv --outcome grade --covariates income,sex
      --group school estimator.all.fixed_effects=global estimator.all.isolates=intercept

`simlab list calibrated` shows the keys of the simulation.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.data import add_model, request_of


def configure(parser: ArgumentParser) -> None:
    add_model(parser, "as for fit; also dgp.peer=a,b,c, replications, jobs, out and so on")


def execute(arguments: Namespace) -> int:
    import sys

    from simlab.applied.calibration import report, run_calibration
    from simlab.applied.request import announce
    from simlab.report.terminal import print_as

    study = run_calibration(
        request_of(arguments),
        [arguments.overrides],
        arguments.plugin,
        arguments.config_dir,
        arguments.command,
    )
    where = f"Results: {study.path}"
    if study.manifest["settings"]["report"]:
        where = f"Report: {report.write_calibration_report(study)}"
    if arguments.format == "table":
        report.print_calibration(study)
    else:
        found = report.scored(study)
        print_as(arguments.format, report.verdict_table(study, found), found)
        about = study.manifest["calibration"]
        announce(about["models"] * (arguments.format == "csv"))
        announce(about["cautions"], "Warning")
    print(where, file=sys.stdout if arguments.format == "table" else sys.stderr)
    return 0
