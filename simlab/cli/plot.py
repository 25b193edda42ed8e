"""Draw a figure of a study, as `study.plot` does in Python.

simlab plot outputs/study coverage --x network.density --style grey --width 3.3 --out cover.pdf
simlab plot outputs/study --kind zip --where dgp.peer=0.5
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from simlab.cli.views import add_view, view_of
from simlab.core.errors import InputError

# The arguments that `Study.plot` takes under the same names.
_LAYOUT = ("x", "y", "by", "columns", "rows", "kind", "style", "width", "height")


def configure(parser: ArgumentParser) -> None:
    """Add the arguments that choose the results to draw, the figure's layout and its file."""
    add_view(parser)
    parser.add_argument(
        "measure",
        nargs="?",
        metavar="MEASURES",
        help="the measures to draw, such as bias,coverage (default: coverage)",
    )
    parser.add_argument(
        "--measure",
        "--measures",
        dest="measures",
        metavar="A,B",
        help="the measures to draw, if they are not given after DIR",
    )
    parser.add_argument(
        "--x",
        metavar="KEY",
        help="what the horizontal axis shows: a swept key, or a statistic of the graphs such as "
        "intransitivity",
    )
    parser.add_argument("--y", metavar="KEY", help="the swept key on a heat map's vertical axis")
    parser.add_argument(
        "--by", metavar="A,B", help="keys whose values each get a line (default: estimator)"
    )
    parser.add_argument(
        "--columns", metavar="A,B", help="keys whose values each get a column of panels"
    )
    parser.add_argument("--rows", metavar="A,B", help="keys whose values each get a row of panels")
    parser.add_argument(
        "--kind",
        help="the kind of figure: line, heatmap, acceptance, zip, distribution, p_values or "
        "first_stage (default: line)",
    )
    parser.add_argument("--style", help="draw in colour or in grey (default: colour)")
    parser.add_argument(
        "--width",
        type=float,
        metavar="INCHES",
        help="the figure's width, such as 3.3 for one column of a journal",
    )
    parser.add_argument("--height", type=float, metavar="INCHES", help="the figure's height")
    parser.add_argument(
        "--no-bands", action="store_true", help="leave out the Monte Carlo intervals"
    )
    parser.add_argument(
        "--out",
        "-o",
        type=Path,
        metavar="FILE",
        help="the file to write, ending in .pdf, .png, .svg or .eps (default: "
        "DIR/figures/plot.pdf)",
    )


def execute(arguments: Namespace) -> int:
    """Draw the figure and save it, by default as figures/plot.pdf in the study. Return 0."""
    from simlab.api import load
    from simlab.store import replacing

    study = load(arguments.folder)
    layout = {name: value for name, value in vars(arguments).items() if name in _LAYOUT and value}
    measures = arguments.measure or arguments.measures
    figure = study.plot(measures, bands=not arguments.no_bands, **layout, **view_of(arguments))
    out = (arguments.out or study.path / "figures" / "plot.pdf").expanduser()
    if out.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"--out {out}: end it in .pdf, .png, .svg or .eps.")
    with replacing(out) as path:
        figure.savefig(path)
    print(f"Figure: {out}")
    return 0
