"""Figure 1 and Table 4 of Packalen (2010), on simulated graphs in place of its Add Health data.

The paper's method, potential IV, fits the model once for each value of `peer` on a grid, with an
instrument that is valid if that "imputed" value is true. The confidence set holds the imputed
values that lie in the interval of their own fit. A design is all the settings of a cell but the
true `peer`.
"""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.sample import Block
from simlab.estimators.potential_iv import PotentialIv
from simlab.estimators.potential_iv.identification import table_row
from simlab.papers.packalen2010.designs import (
    POTENTIAL_IV,
    RANDOM,
    SMALL_WORLDS,
    SPARSE,
    Design,
    Results,
)
from simlab.replays.replication import Replication
from simlab.report import style
from simlab.report.content import Plot, Table

# The columns of Table 4: bounds on the largest error variance over the smallest.
_VARIANCE_RATIOS = (1, 5, 10, 100, np.inf)
_LOOK = style.line_only(style.estimator_styles([POTENTIAL_IV])[POTENTIAL_IV])


def plot(results: Results) -> Plot:
    """Draw Figure 1, which shows how a confidence set is derived, for two designs."""
    shown = {"Erdős–Rényi, p = 0.05": SPARSE, "Small world, p = 0.1": SMALL_WORLDS[1]}
    figure, grid = style.panels(3, 2, 3.3, 2.0, sharex=True)
    for column, (title, design) in zip(grid.T, shown.items(), strict=True):
        _draw_derivation(column, *_first_sample(results, design))
        column[0].set_title(title)
    return Plot(
        "figure_1",
        "Figure 1: how the set is derived, in the first sample of two designs with peer = 0.5. "
        "Top: the first stage at each imputed value. Middle: the interval of that IV fit. "
        "Bottom: the set (grey) is where the interval holds the 45-degree line.",
        figure,
    )


def _draw_derivation(column: Sequence[Axes], estimator: PotentialIv, block: Block) -> None:
    """Fit a block of one sample at every imputed value of `peer`, and fill three panels."""
    top, middle, bottom = column
    prepared = estimator.prepare(block[0].network)
    imputed = np.array(estimator.grid)
    _, fits, _ = estimator.fit_grid(block, prepared)

    # The first-stage F at each imputed value. The last fit is least squares, and is left out.
    strength = fits.strength[0, :-1]
    top.plot(imputed, strength, **_LOOK)
    style.log_scale(top, "y", [WEAK_FIRST_STAGE, np.nanmax(strength)])
    style.reference_line(top, y=WEAK_FIRST_STAGE)
    top.set_ylabel("First-stage F")

    # The last coefficient of each fit is that of peer.
    lower, upper = (ends[0, :, -1] for ends in estimator.bounds(fits, block, prepared))
    for axes in (middle, bottom):
        style.band(axes, imputed, lower, upper, _LOOK)
        axes.plot(imputed, np.column_stack([lower, upper]), **_LOOK, linewidth=0.8)
        axes.set(ylabel="Interval for peer", ylim=(-1, 1.5))

    bottom.plot([-1, 1], [-1, 1], color="black", linewidth=0.8)
    confidence_set = estimator.fit_block(block, prepared).confidence_sets["peer"][0]
    for start, stop in confidence_set.intervals:
        bottom.axvspan(start, stop, color=style.GREY, alpha=0.35, linewidth=0)
    bottom.set(xlabel="Imputed value of peer", xlim=(-1, 1))


def conditions_table(results: Results) -> Table:
    """Tabulate where Proposition 2 identifies `peer`, on the first graph of each design."""
    rows = []
    for design in RANDOM + SMALL_WORLDS:
        estimator, block = _first_sample(results, design)
        parts = estimator.prepare(block[0].network).parts
        grid = np.array(estimator.grid)
        texts = [_where_identified(table_row(parts, grid, ratio)) for ratio in _VARIANCE_RATIOS]
        rows.append([str(design), *texts])
    return Table(
        "table_4",
        "Proposition 2 on the graphs of Figures 2 and 3, as in Table 4",
        ["Graph", *(f"ratio {ratio:g}" for ratio in _VARIANCE_RATIOS)],
        rows,
        note="The ratio bounds the largest error variance over the smallest. A range is where peer "
        "is point identified. The conditions are sufficient, given a positive first stage.",
    )


def _where_identified(row: dict[str, float]) -> str:
    """Say where `peer` is point identified: everywhere ("point"), nowhere, or in a range.

    `row` has the shares of networks that identify it on the whole grid (`share_point`) and on some
    range around zero (`share_partial_type_2`), and the median ends of that range.
    """
    if row["share_point"] == 1:
        return "point"
    if row["share_partial_type_2"] == 0:
        return "none"
    return f"{row['identified_from']:g} to {row['identified_to']:g}"


def _first_sample(results: Results, design: Design) -> tuple[PotentialIv, Block]:
    """Draw a design's first sample with peer = 0.5 again. Return its estimator and its block."""
    first = Replication(results.study.path, results.cell(design, 0.5), 0, {})
    estimator = first.fitter(POTENTIAL_IV).estimator
    assert isinstance(estimator, PotentialIv)
    return estimator, first.block(POTENTIAL_IV)
