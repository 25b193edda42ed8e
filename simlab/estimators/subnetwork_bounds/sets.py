"""From inequalities to confidence sets: a test, and the search that suits it.

A test gives each point, or vector of parameters, a margin that is positive if it is rejected. A
parameter's set is its values among the accepted points. A search has settled if the sets' ends
stopped moving before it ran out of steps. There are d searched parameters and T points.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.sample import Sample
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities
from simlab.estimators.subnetwork_bounds.inference import MomentSelection, Subsampling
from simlab.estimators.subnetwork_bounds.local_search import LocalSearch
from simlab.estimators.subnetwork_bounds.options import BoundsOptions
from simlab.estimators.subnetwork_bounds.scan import accepted_set, scan
from simlab.estimators.subnetwork_bounds.search import Search, ends_of
from simlab.estimators.subnetwork_bounds.smooth_selection import Ratios, SmoothSelection
from simlab.estimators.subnetwork_bounds.space import Space

# A scan over one parameter finds this many digits beyond its first grid.
_SCAN_DIGITS = 3
# Each subsample's minimum is taken over this many of the whole sample's best points.
_POINTS_AROUND_MINIMUM = 2000
# The local search chooses its starts among this many points for each parameter.
_LOCAL_STARTS_PER_PARAMETER = 10


class Sets(NamedTuple):
    """A confidence set for each searched parameter, and whether the search for them settled."""

    by_parameter: dict[str, ConfidenceSet]
    settled: bool


def binned_sets(
    options: BoundsOptions, sample: Sample, space: Space, inequalities: Inequalities
) -> Sets:
    """Invert a test of inequalities on bins of the regressors, by a search without derivatives."""
    rng = sample.rng
    test: MomentSelection | Subsampling
    if options.inference == "gms":
        test = MomentSelection(inequalities, sample.y, sample.level, options.draws, rng)
        start = space.scattered(rng)
    else:
        power = 1 if options.inference == "subsampling" else 0.5
        test = Subsampling(inequalities, sample.y, sample.level, options.draws, rng, power)
        start = _around_the_minimum(_of_searched(test.criterion, space), space, rng)
        test.anchor(space.completed(start))

    margin = _of_searched(test.margin, space)
    if len(space.names) == 1:
        return _scanned_set(margin, space)
    search = Search(margin, space.box, rng)
    points, margins = search.descend(start)
    accepted = points[margins <= 0]
    if not len(accepted):
        return _empty_sets(space)
    ends, settled = search.extent(accepted, options.tolerance)
    return _intervals(ends, settled, space)


def graded_sets(
    options: BoundsOptions, sample: Sample, space: Space, inequalities: GradedInequalities
) -> Sets:
    """Invert a test of inequalities that are smooth in the point, by following its gradient."""
    rng = sample.rng
    test = SmoothSelection(inequalities, sample.y, sample.level, options.draws, rng)
    margin = _of_searched(test.margin, space)
    if len(space.names) == 1:
        return _scanned_set(margin, space)

    def ratios(free: Floats) -> Ratios:
        """Test the point that has these searched coordinates, (d)."""
        return test.ratios(space.completed(free[None])[0])

    local = LocalSearch(ratios, space.box, options.tolerance)
    evolution = Search(margin, space.box, rng)
    if not local.enter(space.scattered(rng, _LOCAL_STARTS_PER_PARAMETER)):
        # Discrete covariates can leave the statistic too rough to descend by its gradient.
        points, margins = evolution.descend(space.scattered(rng))
        accepted_or_best = points[np.argsort(margins)[: max(1, (margins <= 0).sum())]]
        if not local.enter(accepted_or_best):
            return _empty_sets(space)

    settled = local.extend()
    if options.polish:
        ends, settled = evolution.extent(local.accepted, options.tolerance)
    else:
        ends = ends_of(local.accepted)
    return _intervals(ends, settled, space)


def _of_searched(function: Callable[[Floats], Floats], space: Space) -> Callable[[Floats], Floats]:
    """Turn a function of whole points into one of their searched coordinates, (T, d)."""
    return lambda free: function(space.completed(free))


def _scanned_set(margin: Callable[[Floats], Floats], space: Space) -> Sets:
    """Find the set for the only searched parameter. It may have several pieces."""
    values, margins = scan(margin, space.box[:, 0], rounds=_SCAN_DIGITS)
    return Sets({space.names[0]: accepted_set(values, margins)}, settled=True)


def _intervals(ends: Floats, settled: bool, space: Space) -> Sets:
    """Give each parameter the interval between its `ends`, (2, d)."""
    intervals = [ConfidenceSet([pair]) for pair in ends.T]
    return Sets(dict(zip(space.names, intervals, strict=True)), settled)


def _empty_sets(space: Space) -> Sets:
    return Sets({name: ConfidenceSet([]) for name in space.names}, settled=True)


def _around_the_minimum(
    criterion: Callable[[Floats], Floats], space: Space, rng: np.random.Generator
) -> Floats:
    """Minimise a criterion, and return points, (T, d), that were tried on the way."""
    if len(space.names) == 1:
        values, _ = scan(criterion, space.box[:, 0], rounds=_SCAN_DIGITS)
        return values[:, None]
    points, criteria = Search(criterion, space.box, rng).descend(space.scattered(rng))
    return points[np.argsort(criteria)[:_POINTS_AROUND_MINIMUM]]
