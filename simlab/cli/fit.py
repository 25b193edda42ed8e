"""Fit estimators to your own data, side by side. Exits with 1 if one of them has no result.

simlab fit --nodes nodes.csv --edges edges.csv --outcome grade --covariates income,sex
    --group school estimator=tsls,anderson_rubin estimator.all.fixed_effects=global
    estimator.all.isolates=intercept estimator.all.covariance=cr2
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.data import add_model, request_of
from simlab.cli.views import add_labels, pairs


def configure(parser: ArgumentParser) -> None:
    add_model(parser, "estimator, its options, level or seed")
    parser.add_argument("--effects", action="store_true", help="add the multiplier and the effects")
    parser.add_argument("--stars", action="store_true", help="in place of p-values")
    add_labels(parser)


def execute(arguments: Namespace) -> int:
    from simlab.applied.fitting import fit_request
    from simlab.applied.request import announce
    from simlab.applied.results import described
    from simlab.report.terminal import print_as

    request, labels = request_of(arguments), pairs("--labels", arguments.labels)
    words = [*arguments.overrides, *["effects=true"] * arguments.effects]
    fit = fit_request(request, [words], arguments.plugin, arguments.config_dir)[1]
    announce([*fit.notes, *described(fit.models) * (arguments.format == "csv")])
    print_as(arguments.format, fit.side_by_side(arguments.stars, labels), fit.by_piece())
    announce(fit.cautions(), "Warning")
    return int(bool(fit.failures))
