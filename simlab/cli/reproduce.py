"""Rerun published studies, and print their numbers beside ours. Exits with 1 if one fails.

  simlab reproduce bramoulle2009
  simlab reproduce --quick seed=7 jobs=2 out=outputs/papers

One paper is written to `out` itself. Several, or all if none is named, get a folder each in it,
and an index page.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from simlab.core.errors import Interrupted
from simlab.papers import PAPERS

if TYPE_CHECKING:
    from simlab.config import Plan
    from simlab.papers.comparison import Comparison


def configure(parser: ArgumentParser) -> None:
    """Add the papers and settings, which come in one list, and --quick."""
    parser.add_argument(
        "words",
        nargs="*",
        metavar="PAPER | key=value",
        help=f"the papers to rerun, from {', '.join(PAPERS)} (default: all); and settings, such "
        "as seed, replications, jobs or out",
    )
    parser.add_argument(
        "--quick",
        action="store_true",
        help="take fewer replications, and leave close results undecided",
    )


def execute(arguments: Namespace) -> int:
    """Rerun the named papers, or else all. Return 1 if any comparison fails, else 0."""
    from simlab.papers.reproduction import plan_reproduction

    named = list(dict.fromkeys(word for word in arguments.words if "=" not in word))
    overrides = [word for word in arguments.words if "=" in word]
    # All are planned first, so that a mistake is reported before anything runs.
    plans = {name: plan_reproduction(name, arguments.quick, overrides) for name in named or PAPERS}
    if len(plans) == 1:
        [(name, plan)] = plans.items()
        comparisons = [_reproduce_one(name, plan, plan.settings.out, arguments)]
    else:
        comparisons = _reproduce_several(plans, arguments)
    return 1 if any(comparison.failed for comparison in comparisons) else 0


def _reproduce_one(
    name: str, plan: "Plan", folder: Path | None, arguments: Namespace
) -> "Comparison":
    """Run one paper's plan in `folder`, write its report, and print its tables and verdicts."""
    from simlab.papers import reproduction
    from simlab.report.terminal import print_caveats, print_table

    study = reproduction.reproduce(name, arguments.quick, plan, folder, arguments.command)
    comparison = reproduction.compare(study)
    where = f"Results: {study.path}"
    if plan.settings.report:
        where = f"Report: {reproduction.write_comparison_report(study, comparison)}"
    print(PAPERS[name], end="\n\n")
    for table in comparison.tables:
        print_table(table)
    print_caveats(study)
    print_table(comparison.verdicts())
    print(where)
    return comparison


def _reproduce_several(plans: dict[str, "Plan"], arguments: Namespace) -> list["Comparison"]:
    """Run each paper's plan in a folder of its own, and write an overview of them all."""
    from simlab.papers import index, reproduction
    from simlab.report.terminal import print_table
    from simlab.store import new_folder

    settings = next(iter(plans.values())).settings  # all have the same `out` and `report`
    parent = settings.out or new_folder("reproduce")
    comparisons = {}
    try:
        for name, plan in plans.items():
            comparisons[name] = _reproduce_one(name, plan, parent / name, arguments)
    except Interrupted:
        raise Interrupted(parent) from None  # to resume, the user must give this as `out`
    reproduction.write_comparisons(list(comparisons.values()), parent)
    print()
    print_table(index.overview(comparisons))
    if settings.report:
        print(f"Index: {index.write_index(comparisons, parent, arguments.command)}")
    return list(comparisons.values())
