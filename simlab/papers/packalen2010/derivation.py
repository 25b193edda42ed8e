"""Figure 1 and Table 4, which the paper makes from Add Health, on the simulated graphs."""

import numpy as np

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.sample import Block
from simlab.estimators.potential_iv import PotentialIv
from simlab.estimators.potential_iv.identification import table_row
from simlab.papers.packalen2010.designs import OURS, RANDOM, SMALL_WORLDS, SPARSE, Design, Results
from simlab.replays.replication import Replication
from simlab.report import style
from simlab.report.content import Plot, Table

_RATIOS = (1, 5, 10, 100, np.inf)
_LOOK = style.line_only(style.estimator_styles([OURS])[OURS])


def plot(results: Results) -> Plot:
    shown = {"Erdős–Rényi, p = 0.05": SPARSE, "Small world, p = 0.1": SMALL_WORLDS[1]}
    figure, grid = style.panels(3, 2, 3.3, 2.0, sharex=True)
    for (top, middle, bottom), (title, design) in zip(grid.T, shown.items(), strict=True):
        estimator, block = _first_sample(results, design)
        prepared, values = estimator.prepare(block[0].network), np.array(estimator.grid)
        _, fits, _ = estimator.fit_grid(block, prepared)
        lower, upper = (each[0, :, -1] for each in estimator.bounds(fits, block, prepared))

        top.plot(values, fits.strength[0, :-1], **_LOOK)
        style.log_scale(top, "y", [WEAK_FIRST_STAGE, np.nanmax(fits.strength[0, :-1])])
        style.reference_line(top, y=WEAK_FIRST_STAGE)
        top.set(title=title, ylabel="First-stage F")
        for axes in (middle, bottom):
            style.band(axes, values, lower, upper, _LOOK)
            axes.plot(values, np.column_stack([lower, upper]), **_LOOK, linewidth=0.8)
            axes.set(ylabel="Interval for peer", ylim=(-1, 1.5))
        bottom.plot([-1, 1], [-1, 1], color="black", linewidth=0.8)
        for start, stop in (
            estimator.fit_block(block, prepared).confidence_sets["peer"][0].intervals
        ):
            bottom.axvspan(start, stop, color=style.GREY, alpha=0.35, linewidth=0)
        bottom.set(xlabel="Imputed value of peer", xlim=(-1, 1))
    return Plot(
        "figure_1",
        "Figure 1: how the set is derived, in the first sample of two designs with peer = 0.5. "
        "Top: the first stage at each imputed value. Middle: the interval of that IV fit. "
        "Bottom: the set (grey) is where the interval holds the 45-degree line.",
        figure,
    )


def conditions_table(results: Results) -> Table:
    rows = []
    for design in RANDOM + SMALL_WORLDS:
        estimator, block = _first_sample(results, design)
        parts = estimator.prepare(block[0].network).parts
        found = [table_row(parts, np.array(estimator.grid), ratio) for ratio in _RATIOS]
        rows.append([str(design), *map(_kind, found)])
    return Table(
        "table_4",
        "Proposition 2 on the graphs of Figures 2 and 3, as in Table 4",
        ["Graph", *(f"ratio {ratio:g}" for ratio in _RATIOS)],
        rows,
        note="The ratio bounds the largest error variance over the smallest. A range is where peer "
        "is point identified. The conditions are sufficient, given a positive first stage.",
    )


def _kind(row: dict[str, float]) -> str:
    if row["share_point"] == 1:
        return "point"
    if row["share_partial_type_2"] == 0:
        return "none"
    return f"{row['identified_from']:g} to {row['identified_to']:g}"


def _first_sample(results: Results, design: Design) -> tuple[PotentialIv, Block]:
    first = Replication(results.study.path, results.cell(design, 0.5), 0, {})
    return first.fitter(OURS).estimator, first.block(OURS)
