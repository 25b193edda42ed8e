"""Draw random designs, and list those on which an estimator misses the truth with no warning."""

import sys
from argparse import ArgumentParser

import pandas as pd
from rich.console import Console
from rich.progress import track

from stress import search
from stress.designs import design


def main() -> int:
    parser = ArgumentParser("scripts/stress", description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--designs", type=int, default=200)
    parser.add_argument("--replications", type=int, default=500)
    parser.add_argument("--jobs", type=int, help="by default, all cores")
    parser.add_argument("--csv", metavar="FILE", help="write every pair's results")
    given = parser.parse_args()
    each = search.search(given.seed, range(given.designs), given.replications, given.jobs)
    found = pd.concat(track(each, "Designs", given.designs, console=Console(stderr=True)))
    if given.csv:
        found.to_csv(given.csv, index=False)

    misses, sound = search.misses(found), search.sound(found)
    for row in misses.itertuples():
        print(
            f"{row.estimator} on design {row.design} covers {row.coverage:.2f}, and misses "
            f"unwarned in {row.unwarned_miss_rate:.1%} of fits:\n"
            f"  {search.command(design(given.seed, row.design), row.estimator)}\n"
        )
    warned = sound["warning_rate"].mean()
    print(
        f"{len(misses)} of {len(found)} pairs of a design and an estimator "
        f"({len(misses) / len(found):.2%}) miss unwarned in over {search.TOO_MANY_MISSES:.0%} "
        f"of fits. The worst does in {found['unwarned_miss_rate'].max():.1%}.\n"
        f"In the {len(sound)} pairs that cover {search.GOOD_COVERAGE} with a median length under "
        f"{search.SHORT}, {warned:.1%} of fits warn."
    )
    return int(len(misses) > 0.005 * len(found) or warned > 0.15)


if __name__ == "__main__":
    sys.exit(main())
