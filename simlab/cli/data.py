"""The arguments of the commands that read the user's data."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING

from simlab.cli.run import add_config_dir, add_plugin

if TYPE_CHECKING:
    from simlab.applied.request import Request

_READING = {
    "id": ("COL", "the node table's ids (id)"),
    "group": ("COL", "which network each node is in"),
    "subgroup": ("COL", "known groups inside the networks"),
    "source": ("COL", "in an edge list, who names (source); or a column's number"),
    "target": ("COL", "and who is named (target)"),
    "weights": ("HOW", "none; values, to confirm doubtful ones; or a column (weight)"),
    "directed": ("false", "make every link go both ways"),
    "relation": ("NAME", "which of a file's several networks"),
    "nominations": ("A,B", "columns that list each node's peers, or a pattern such as 'friend*'"),
    "nobody": ("CODES", "their codes for nobody"),
    "missing": ("CODES", "further codes for missing values, as in --missing=-99,-98"),
    "no_link": ("CODES", "values in a matrix or of a weight that mean no link, such as 9,10"),
    "real_ids": ("IDS", "ids that only look like missing values, such as NA"),
    "match": ("HOW", "the links' ids: ids, plus_one, minus_one, rows, rows_from_0, an attribute"),
    "key": ("F", "a file with the ids of a matrix's rows, in order"),
    "across_groups": ("drop", "drop and count links between groups"),
    "decimal": ("MARK", "point or comma, where a file leaves it open"),
    "encoding": ("NAME", "of text that is not Unicode"),
}
_MODEL = ("outcome", "covariates", "controls", "categorical", "columns")


def add_files(parser: ArgumentParser, nodes_required: bool) -> None:
    parser.add_argument(
        "--nodes",
        required=nodes_required,
        metavar="F",
        help="CSV, Excel, Stata, SPSS, SAS, R or Parquet",
    )
    parser.add_argument(
        "--edges", metavar="F", help="an edge list, a matrix, or a network program's file"
    )
    group = parser.add_argument_group("how to read the files")
    for name, (shown, purpose) in _READING.items():
        group.add_argument(f"--{name.replace('_', '-')}", metavar=shown, help=purpose)


def add_model(parser: ArgumentParser, settings: str) -> None:
    parser.add_argument("overrides", nargs="*", metavar="key=value", help=settings)
    add_files(parser, nodes_required=True)
    parser.add_argument("--outcome", required=True, metavar="COL")
    parser.add_argument("--covariates", default="", metavar="A,B", help="words become dummies")
    parser.add_argument("--controls", default="", metavar="A,B", help="with no contextual effect")
    parser.add_argument("--categorical", default="", metavar="A,B", help="as do these covariates")
    parser.add_argument("--columns", default="", metavar="A,B", help="more for plugins to see")
    parser.add_argument("--format", choices=("table", "csv", "latex"), default="table")
    add_plugin(parser)
    add_config_dir(parser)


def request_of(arguments: Namespace) -> "Request":
    from simlab.applied.request import Request

    given = {key: value for key, value in vars(arguments).items() if value is not None}
    model = {key: given[key] for key in _MODEL if key in given}
    reading = {name: given[name] for name in _READING if name in given}
    return Request(arguments.nodes, arguments.edges, **model, reading=reading)
