"""Rerun published studies, and print their numbers beside ours. Exits with 1 if one fails.

  simlab reproduce bramoulle2009
  simlab reproduce --quick seed=7 jobs=2 out=outputs/papers

One paper is written to `out` itself. Several, or all if none is named, get a folder each in it,
and an index page.
"""

from argparse import ArgumentParser, Namespace

from simlab.core.errors import Interrupted
from simlab.papers import PAPERS


def configure(parser: ArgumentParser) -> None:
    parser.add_argument(
        "words", nargs="*", metavar="PAPER | key=value", help=f"papers: {', '.join(PAPERS)}"
    )
    parser.add_argument("--quick", action="store_true", help="use fewer replications")


def execute(arguments: Namespace) -> int:
    from simlab.papers import index, reproduction
    from simlab.report.terminal import print_caveats, print_table
    from simlab.store import new_folder

    named = list(dict.fromkeys(word for word in arguments.words if "=" not in word))
    overrides = [word for word in arguments.words if "=" in word]
    plans = {
        name: reproduction.plan_reproduction(name, arguments.quick, overrides)
        for name in named or PAPERS
    }
    out = next(iter(plans.values())).settings.out
    parent = None if len(named) == 1 else out or new_folder("reproduce")
    comparisons = {}
    for name, plan in plans.items():
        folder = parent / name if parent else out
        try:
            study = reproduction.reproduce(name, arguments.quick, plan, folder, arguments.command)
        except Interrupted as interrupt:
            raise Interrupted(parent or interrupt.out) from None
        comparison = reproduction.compare(study)
        comparisons[name] = comparison
        where = f"Results: {study.path}"
        if plan.settings.report:
            where = f"Report: {reproduction.write_comparison_report(study, comparison)}"
        print(PAPERS[name], end="\n\n")
        for table in comparison.tables:
            print_table(table)
        print_caveats(study)
        print_table(comparison.verdicts())
        print(where)
    if parent:
        reproduction.write_comparisons(list(comparisons.values()), parent)
        print()
        print_table(index.overview(comparisons))
        if plan.settings.report:
            print(f"Index: {index.write_index(comparisons, parent, arguments.command)}")
    return int(any(comparison.failed for comparison in comparisons.values()))
