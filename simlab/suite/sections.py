"""The benchmark's report."""

from dataclasses import replace

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from simlab.report import style
from simlab.report.content import Plot, Section, Table
from simlab.report.numbers import MISSING, setting
from simlab.report.sections import caveats
from simlab.report.tables import short
from simlab.report.words import Words
from simlab.store import Study
from simlab.suite import tables
from simlab.suite.scorecard import LEFT_OUT, RANKED_BY, VALID, Scorecard

_OPEN = ("rmse", "coverage")


def sections(study: Study, scores: Scorecard) -> list[Section]:
    grids = [replace(tables.grid(scores, name), folded=name not in _OPEN) for name in tables.TITLES]
    others = [label for label in study.manifest["estimators"] if label not in scores.entrants]
    differences = [
        replace(tables.differences(scores, label), folded=label in others)
        for label in (*scores.entrants, *others)
    ]
    caption = (
        "The scorecard for peer. Darker is better for power, and worse for the others. Errors and "
        "lengths are shaded against the best valid value in their row. * marks an estimator that "
        "is not valid in that scenario, and grey that it was skipped, cannot apply or reports no "
        "such number."
    )
    return [
        Section(
            "Scorecard",
            [Plot("scorecard", caption, _figure(scores)), tables.verdicts(scores), *grids],
        ),
        Section("Paired differences", differences),
        Section("Scenarios", [_scenarios(study)]),
        Section("Cautions", list(caveats(study, "peer"))),
    ]


def _figure(scores: Scorecard) -> Figure:
    rows = scores.measures
    scenarios, labels = list(rows["scenario"].unique()), list(rows["estimator"].unique())

    def shaped(column: str) -> np.ndarray:
        return rows[column].to_numpy().reshape(len(scenarios), len(labels))

    def against_the_best(values: np.ndarray) -> np.ndarray:
        best = np.fmin.reduce(np.where(shaped("standing") == VALID, values, np.nan), axis=1)
        best = np.nan_to_num(best) + np.isnan(best) * np.fmin.reduce(values, axis=1)
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.log10(values / best[:, None])

    shades = {
        "coverage": ("Reds", (scores.level - shaped("coverage")) / 0.4),
        RANKED_BY: ("Oranges", against_the_best(shaped(RANKED_BY))),
        "median_ci_length": ("Purples", against_the_best(shaped("median_ci_length"))),
        "adjusted_power": ("Greens", shaped("adjusted_power")),
    }
    size = 0.44 * len(labels) + 0.6, 0.2 * len(scenarios) + 0.7
    figure, grid = style.panels(2, 2, *size, sharex=True, sharey=True)
    for axes, (measure, (colours, shade)) in zip(grid.flat, shades.items(), strict=True):
        palette = colormaps[colours].with_extremes(bad="#DDDDDD")
        axes.imshow(palette(0.85 * np.clip(shade, 0, 1)), aspect="auto")
        for (i, j), value in np.ndenumerate(shaped(measure)):
            text = (
                MISSING
                if np.isnan(value)
                else f"{value:.{3 if value < 0.1 else 2 if value < 10 else 0}f}"
            )
            text += "*" * (shaped("standing")[i, j] not in (VALID, *LEFT_OUT))
            colour = "white" if shade[i, j] > 0.7 else "black"
            axes.text(j, i, text, ha="center", va="center", fontsize=6.5, color=colour)
        axes.set_title(tables.TITLES[measure])
        axes.set_xticks(
            range(len(labels)),
            map(Words().estimator, labels),
            rotation=40,
            ha="right",
            rotation_mode="anchor",
        )
        axes.set_yticks(range(len(scenarios)), [name.replace("_", " ") for name in scenarios])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)
    return figure


def _scenarios(study: Study) -> Table:
    cells = study.table[study.table["dgp.peer"] != 0].drop_duplicates("cell")
    keys = [key for key in study.swept if key not in ("scenario", "dgp.peer")]
    base, rows = cells.iloc[0], []
    for _, cell in cells.iterrows():
        changed = [key for key in keys if setting(cell[key]) not in ("", setting(base[key]))]
        settings = " ".join(f"{short(key, keys)}={setting(cell[key])}" for key in changed)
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
