"""Fit estimators to your own data, side by side. Exits with 1 if one of them has no result.

simlab fit --nodes nodes.csv --edges edges.csv --outcome grade --covariates income,sex
    --group school estimator=tsls,anderson_rubin estimator.all.fixed_effects=global
    estimator.all.isolates=intercept estimator.all.covariance=cr2
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.data import add_model, request_of


def configure(parser: ArgumentParser) -> None:
    add_model(parser, "estimator, its options, level or seed")


def execute(arguments: Namespace) -> int:
    from simlab.applied.fitting import fit_request
    from simlab.applied.request import announce
    from simlab.applied.results import described
    from simlab.report.terminal import print_as

    request = request_of(arguments)
    fit = fit_request(request, [arguments.overrides], arguments.plugin, arguments.config_dir)[1]
    announce([*fit.notes, *described(fit.models) * (arguments.format == "csv")])
    print_as(arguments.format, fit.side_by_side(), fit.by_piece())
    announce(fit.cautions(), "Warning")
    return int(bool(fit.failures))
