"""Fit estimators to your own data, side by side. Exits with 1 if one of them has no result.

simlab fit --nodes nodes.csv --edges edges.csv --outcome grade --covariates income,sex
    --group school estimator=tsls,anderson_rubin estimator.all.fixed_effects=global
    estimator.all.isolates=intercept estimator.all.covariance=cr2
"""

from argparse import ArgumentParser, Namespace

from simlab.cli.data import add_model, request_of
from simlab.cli.views import add_labels, pairs


def configure(parser: ArgumentParser) -> None:
    """Add the arguments for the user's data, the model's variables and the table of results."""
    add_model(
        parser,
        "the estimators, as in estimator=tsls,qml; their options, as in "
        "estimator.all.covariance=cr2; the confidence level, as in level=0.9; or the seed",
    )
    parser.add_argument(
        "--effects",
        action="store_true",
        help="also report the social multiplier, and each covariate's direct, indirect and total "
        "effect",
    )
    parser.add_argument(
        "--stars", action="store_true", help="mark significance with stars, in place of p-values"
    )
    add_labels(parser)


def execute(arguments: Namespace) -> int:
    """Fit the estimators and print them side by side. Return 1 if any has no result, else 0."""
    from simlab.applied.fitting import fit_request
    from simlab.applied.request import announce
    from simlab.applied.results import described
    from simlab.report.terminal import print_as

    request = request_of(arguments)
    labels = pairs("--labels", arguments.labels)
    settings = list(arguments.overrides)
    if arguments.effects:
        settings.append("effects=true")
    fit = fit_request(request, [settings], arguments.plugin, arguments.config_dir).fit

    notes = list(fit.notes)
    if arguments.format == "csv":  # CSV has no room for notes on which models were fitted
        notes += described(fit.models)
    announce(notes)
    print_as(arguments.format, fit.side_by_side(arguments.stars, labels), fit.by_piece())
    announce(fit.cautions(), "Warning")
    return 1 if fit.failures else 0
