"""Draw random designs, and list those on which an estimator misses the truth with no warning."""

import sys
from argparse import ArgumentParser

import pandas as pd
from rich.console import Console
from rich.progress import track

from stress import search
from stress.designs import design

# The search fails if more than this share of the pairs miss the truth unwarned too often.
_MOST_PAIRS_MISSING = 0.005
# It also fails if more than this share of the fits warn in pairs that need no warning.
_MOST_NEEDLESS_WARNINGS = 0.15


def main() -> int:
    """Run the search and print its findings. Return 1 if warnings are too few or too many."""
    arguments = _parser().parse_args()
    by_design = search.search(
        arguments.seed, range(arguments.designs), arguments.replications, arguments.jobs
    )
    pairs = pd.concat(track(by_design, "Designs", arguments.designs, console=Console(stderr=True)))
    if arguments.csv:
        pairs.to_csv(arguments.csv, index=False)

    misses = search.misses(pairs)
    for row in misses.itertuples():
        print(
            f"{row.estimator} on design {row.design} covers {row.coverage:.2f}, and misses "
            f"unwarned in {row.unwarned_miss_rate:.1%} of fits:\n"
            f"  {search.command(design(arguments.seed, row.design), row.estimator)}\n"
        )
    sound = search.sound(pairs)
    needless_warnings = sound["warning_rate"].mean()
    print(
        f"{len(misses)} of {len(pairs)} pairs of a design and an estimator "
        f"({len(misses) / len(pairs):.2%}) miss unwarned in over {search.TOO_MANY_MISSES:.0%} "
        f"of fits. The worst does in {pairs['unwarned_miss_rate'].max():.1%}.\n"
        f"In the {len(sound)} pairs that cover {search.GOOD_COVERAGE} with a median length under "
        f"{search.SHORT}, {needless_warnings:.1%} of fits warn."
    )
    warns_too_little = len(misses) > _MOST_PAIRS_MISSING * len(pairs)
    warns_too_much = needless_warnings > _MOST_NEEDLESS_WARNINGS
    return 1 if warns_too_little or warns_too_much else 0


def _parser() -> ArgumentParser:
    parser = ArgumentParser("scripts/stress", description=__doc__)
    parser.add_argument("--seed", type=int, default=0, help="the seed of the designs (default: 0)")
    parser.add_argument(
        "--designs", type=int, default=200, help="the number of designs to draw (default: 200)"
    )
    parser.add_argument(
        "--replications",
        type=int,
        default=500,
        help="the number of replications of each design (default: 500)",
    )
    parser.add_argument(
        "--jobs", type=int, help="the number of processes to run (default: one for each core)"
    )
    parser.add_argument(
        "--csv", metavar="FILE", help="write every estimator's results on every design to this file"
    )
    return parser


if __name__ == "__main__":
    sys.exit(main())
