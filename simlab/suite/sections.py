"""The benchmark's report. Arrays are (S, E), for S scenarios (named designs) and E estimators.

The entrants are the user's estimators, and the baselines are the suite's own. An estimator's
standing in a scenario is "valid", or the reason why it is not.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from simlab.core.arrays import Bools, Floats
from simlab.models.parameters import PEER
from simlab.report import style
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import MISSING, setting
from simlab.report.sections import caveats
from simlab.report.words import Words
from simlab.store import Study
from simlab.suite import tables
from simlab.suite.rules import LEFT_OUT, RANKED_BY, VALID
from simlab.suite.scorecard import Scorecard

# The measures whose tables are open when the page is.
_UNFOLDED = ("rmse", "coverage")
# A coverage that is this far below the level gets the darkest shade.
_WORST_SHORTFALL = 0.4
_CAPTION = (
    "The scorecard for peer. Darker is better for power, and worse for the others. Errors and "
    "lengths are shaded against the best valid value in their row. * marks an estimator that "
    "is not valid in that scenario, and grey that it was skipped, cannot apply or reports no "
    "such number."
)


def sections(study: Study, scores: Scorecard) -> list[Section]:
    """Return the sections of a benchmark's report."""
    figure = Plot("scorecard", _CAPTION, _figure(scores, Words(manifest=study.manifest)))
    grids = [
        replace(tables.grid(scores, name), folded=name not in _UNFOLDED) for name in tables.TITLES
    ]
    baselines = [label for label in study.manifest["estimators"] if label not in scores.entrants]
    differences = [
        replace(tables.differences(scores, label), folded=label in baselines)
        for label in (*scores.entrants, *baselines)
    ]
    return [
        Section("Scorecard", [figure, tables.verdicts(scores), *grids]),
        Section("Paired differences", differences),
        Section("Scenarios", [_scenarios(study)]),
        Section("Cautions", list(caveats(study, PEER))),
    ]


def _figure(scores: Scorecard, words: Words) -> Figure:
    """Draw four measures as heat maps, with a row for each scenario."""
    rows = scores.measures
    scenarios = [name.replace("_", " ") for name in rows["scenario"].unique()]
    titles = [words.estimator(label) for label in rows["estimator"].unique()]

    def shaped(column: str) -> np.ndarray:
        return rows[column].to_numpy().reshape(len(scenarios), len(titles))

    valid = shaped("standing") == VALID
    invalid = ~np.isin(shaped("standing"), [VALID, *LEFT_OUT])
    shading = {
        "coverage": ("Reds", (scores.level - shaped("coverage")) / _WORST_SHORTFALL),
        RANKED_BY: ("Oranges", _against_the_best(shaped(RANKED_BY), valid)),
        "median_ci_length": ("Purples", _against_the_best(shaped("median_ci_length"), valid)),
        "adjusted_power": ("Greens", shaped("adjusted_power")),
    }
    width = 0.44 * len(titles) + 0.6
    height = 0.2 * len(scenarios) + 0.7
    figure, grid = style.panels(2, 2, width, height, sharex=True, sharey=True)
    for axes, (measure, (colours, shades)) in zip(grid.flat, shading.items(), strict=True):
        _draw_squares(axes, shaped(measure), invalid, colours, shades)
        axes.set_title(tables.TITLES[measure])
        axes.set_xticks(range(len(titles)), titles, rotation=40, ha="right", rotation_mode="anchor")
        axes.set_yticks(range(len(scenarios)), scenarios)
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return figure


def _against_the_best(values: Floats, valid: Bools) -> Floats:
    """Return log10(value / best), where best is the least value of a valid estimator in the row.

    In a row without such a value, best is the least of all.
    """
    least_valid: Floats = np.fmin.reduce(np.where(valid, values, np.nan), axis=1)
    least: Floats = np.fmin.reduce(values, axis=1)
    best = np.where(np.isnan(least_valid), least, least_valid)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.log10(values / best[:, None])


def _draw_squares(axes: Axes, values: Floats, invalid: Bools, colours: str, shades: Floats) -> None:
    """Write each value on a square, whose shade runs from 0 for pale to 1 for dark."""
    palette = colormaps[colours].with_extremes(bad="#DDDDDD")
    axes.imshow(palette(0.85 * np.clip(shades, 0, 1)), aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        text = _rounded(value)
        if invalid[i, j]:
            text += "*"
        colour = "white" if shades[i, j] > 0.7 else "black"
        axes.text(j, i, text, ha="center", va="center", fontsize=6.5, color=colour)


def _rounded(value: float) -> str:
    """Write a value with three decimals below 0.1, two below 10, and otherwise none."""
    if np.isnan(value):
        return MISSING
    if value < 0.1:
        return f"{value:.3f}"
    return f"{value:.2f}" if value < 10 else f"{value:.0f}"


def _scenarios(study: Study) -> Table:
    """Tabulate each scenario's networks, and the settings in which it differs from the first."""
    cells = study.table[study.table["dgp.peer"] != 0].drop_duplicates("cell")
    keys = [key for key in study.swept if key not in ("scenario", "dgp.peer")]
    base = cells.iloc[0]
    rows = []
    for _, cell in cells.iterrows():
        changed = [key for key in keys if setting(cell[key]) not in ("", setting(base[key]))]
        settings = " ".join(f"{_short(key, keys)}={setting(cell[key])}" for key in changed)
        rows.append(
            [cell["scenario"], f"{cell['density']:.3f}", f"{cell['intransitivity']:.2f}", settings]
        )
    return Table(
        "scenarios",
        "What each scenario changes",
        ["Scenario", "Density", "Intransitivity", "Settings"],
        rows,
        (1, 3),
        "Where a scenario sets fixed_effects or covariance, it does so for every estimator that "
        "has an option of that name, as a careful user would.",
    )


def _short(key: str, keys: Sequence[str]) -> str:
    """Shorten `network.density` to `density`.

    A key that ends in `method`, or like another of the `keys`, loses only a leading `estimator.`.
    """
    last = key.rpartition(".")[2]
    is_shared = sum(other.rpartition(".")[2] == last for other in keys) > 1
    return key.removeprefix("estimator.") if is_shared or last == "method" else last
