"""Draw a figure of a study, as `study.plot` does in Python.

simlab plot outputs/study coverage --x network.density --style grey --width 3.3 --out coverage.pdf
simlab plot outputs/study --kind zip --where dgp.peer=0.5
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from simlab.cli.views import add_view, view_of
from simlab.core.errors import InputError

_TEXTS = {
    "x": "a swept key, or a realised statistic such as intransitivity",
    "y": "the second key of a heat map",
    "by": "what the lines are (estimator)",
    "columns": "keys for columns of panels",
    "rows": "keys for rows of panels",
    "kind": "line, heatmap, acceptance, zip, distribution or p_values",
    "style": "colour or grey",
}


def configure(parser: ArgumentParser) -> None:
    add_view(parser)
    parser.add_argument("measure", nargs="?", metavar="MEASURES", help="such as bias,coverage")
    parser.add_argument("--measure", "--measures", dest="measures", help="the same, as an option")
    for name, purpose in _TEXTS.items():
        parser.add_argument(f"--{name}", help=purpose)
    for name in ("width", "height"):
        parser.add_argument(f"--{name}", type=float, metavar="INCHES")
    parser.add_argument("--no-bands", action="store_true", help="without Monte Carlo intervals")
    parser.add_argument(
        "--out", "-o", type=Path, metavar="FILE", help="PDF, PNG, SVG or EPS (DIR/figures/plot.pdf)"
    )


def execute(arguments: Namespace) -> int:
    from simlab.api import load
    from simlab.store import replacing

    study = load(arguments.folder)
    given = {k: v for k, v in vars(arguments).items() if k in (*_TEXTS, "width", "height") and v}
    measure = arguments.measure or arguments.measures
    figure = study.plot(measure, bands=not arguments.no_bands, **given, **view_of(arguments))
    out = (arguments.out or study.path / "figures" / "plot.pdf").expanduser()
    if out.suffix[1:].lower() not in figure.canvas.get_supported_filetypes():
        raise InputError(f"--out {out}: end it in .pdf, .png, .svg or .eps.")
    with replacing(out) as path:
        figure.savefig(path)
    print(f"Figure: {out}")
    return 0
