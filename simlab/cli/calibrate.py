"""Fit your data, then simulate on its network and covariates: which estimator can you trust?

  simlab calibrate --nodes nodes.csv --edges edges.csv --outcome grade --covariates income,sex
      --group school estimator.all.fixed_effects=global estimator.all.isolates=intercept

`simlab list calibrated` shows the keys of the simulation.
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.data import add_model, request_of


def configure(parser: ArgumentParser) -> None:
    """Add the arguments for the user's data, the model's variables and the simulation."""
    add_model(
        parser,
        "the estimators and their options, as in estimator=tsls,qml; and settings of the "
        "simulation, such as dgp.peer=0,0.3,0.6, replications, jobs or out",
    )


def execute(arguments: Namespace) -> int:
    """Run the calibration, write its report if that is on, and print the results. Return 0."""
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
        print(where)
        return 0

    # Only the table goes to stdout, so that it can be redirected to a file.
    scores = report.scored(study)
    print_as(arguments.format, report.verdict_table(study, scores), scores)
    calibration = study.manifest["calibration"]
    if arguments.format == "csv":  # CSV has no room for notes on which models were fitted
        announce(calibration["models"])
    announce(calibration["cautions"], "Warning")
    print(where, file=sys.stderr)
    return 0
