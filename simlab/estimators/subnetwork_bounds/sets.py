"""From inequalities to confidence sets: a test, and the search that suits it."""

from collections.abc import Callable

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
from simlab.estimators.subnetwork_bounds.search import Search
from simlab.estimators.subnetwork_bounds.smooth_selection import SmoothSelection
from simlab.estimators.subnetwork_bounds.space import Space

# One for each searched parameter, and whether the search settled.
Sets = tuple[list[ConfidenceSet], bool]


def binned_sets(options: BoundsOptions, sample: Sample, space: Space, system: Inequalities) -> Sets:
    arguments = system, sample.y, sample.level, options.draws, sample.rng
    test: MomentSelection | Subsampling
    if options.inference == "gms":
        test, start = MomentSelection(*arguments), space.scattered(sample.rng)
    else:
        test = Subsampling(*arguments, power=1 if options.inference == "subsampling" else 0.5)
        start = _around_the_minimum(test.criterion, space, sample.rng)
        test.anchor(space.completed(start))

    def margin(free: Floats) -> Floats:
        return test.margin(space.completed(free))

    if len(space.names) == 1:
        return _scanned(margin, space)
    search = Search(margin, space.box, sample.rng)
    points, margins = search.descend(start)
    if not (margins <= 0).any():
        return _between(None, True, space)
    return _between(*search.extent(points[margins <= 0], options.tolerance), space)


def graded_sets(
    options: BoundsOptions, sample: Sample, space: Space, system: GradedInequalities
) -> Sets:
    test = SmoothSelection(system, sample.y, sample.level, options.draws, sample.rng)

    def margin(free: Floats) -> Floats:
        return test.margin(space.completed(free))

    if len(space.names) == 1:
        return _scanned(margin, space)
    local = LocalSearch(
        lambda free: test.ratios(space.completed(free[None])[0]), space.box, options.tolerance
    )
    evolution = Search(margin, space.box, sample.rng)
    if not local.enter(space.scattered(sample.rng, each=10)):
        # Discrete covariates can leave the statistic too rough to descend by its gradient.
        points, margins = evolution.descend(space.scattered(sample.rng))
        if not local.enter(points[np.argsort(margins)[: max(1, (margins <= 0).sum())]]):
            return _between(None, True, space)
    settled, accepted = local.extend(), local.accepted
    if options.polish:
        return _between(*evolution.extent(accepted, options.tolerance), space)
    return _between(np.array([accepted.min(axis=0), accepted.max(axis=0)]), settled, space)


def _scanned(margin: Callable[[Floats], Floats], space: Space) -> Sets:
    return [accepted_set(*scan(margin, space.box[:, 0], rounds=3))], True


def _between(ends: Floats | None, settled: bool, space: Space) -> Sets:
    if ends is None:
        return [ConfidenceSet([])] * len(space.names), settled
    return [ConfidenceSet([pair]) for pair in ends.T], settled


def _around_the_minimum(
    criterion: Callable[[Floats], Floats], space: Space, rng: np.random.Generator
) -> Floats:
    def value(free: Floats) -> Floats:
        return criterion(space.completed(free))

    if len(space.names) == 1:
        return scan(value, space.box[:, 0], rounds=3)[0][:, None]
    points, values = Search(value, space.box, rng).descend(space.scattered(rng))
    return points[np.argsort(values)[:2000]]
