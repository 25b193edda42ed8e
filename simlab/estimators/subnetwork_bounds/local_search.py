"""The extent of a set in several parameters, by Gauss–Newton steps in a trust region.

A point is in the set, or accepted, if ‖max(t, 0)‖ is at most the critical value, where t are the
t-ratios of some moment inequalities. With t and that value linearised, the best step solves a small
convex problem. The search first goes downhill in ‖max(t, 0)‖ to reach the set, and then outward to
its ends: each parameter's least and greatest value. It reports only accepted points, so its
intervals can be too short but never too long.

There are d searched parameters, J inequalities and T points. A place, (d), is a point with the box
of searched values scaled to the unit cube. An aim, (d), is plus or minus a unit vector: the
direction of one end. The tips are the accepted points at the two ends of the first parameter.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds.smooth_selection import Ratios, violation
from simlab.estimators.subnetwork_bounds.steps import downhill, outward

# The set may have several lobes, so it is approached from this many slices of the first parameter.
_STARTS = 5
# The most steps on one path, downhill or outward.
_MOST_STEPS = 60
# A rejected step outward is corrected up to this many times.
_CORRECTIONS = 2
# A path outward ends after this many steps in a row that gain less than the tolerance.
_MOST_SLOW_STEPS = 2
# A descent ends once a step's predicted gain is below this share of the gap to the critical value.
_LEAST_PROMISE = 0.01
# Steps aim this far inside the critical value, so that they converge to an accepted point.
_INSIDE = 0.02

# The trust region's radius at the start of a descent, as a share of the box's sides.
_FIRST_DOWNHILL_RADIUS = 0.4
# The trust region's radius at the start of a path outward.
_FIRST_OUTWARD_RADIUS = 0.1
# The trust region's radius never grows beyond this.
_LARGEST_RADIUS = 10.0
# The length of the finite differences, as a share of the box's sides.
_DIFFERENCE = 1e-6

# A path stops once it is within this share of the set's widths of a point found further out.
_MERGED = 0.15
# On a path from a tip, a Jacobian is reused within this share of the set's widths of its place.
_JACOBIAN_REACH = 0.05


class _Point(NamedTuple):
    """A place that has been tested."""

    place: Floats
    t: Floats  # the t-ratios, (J)
    critical: float
    critical_gradient: Floats  # in t, (J)

    @property
    def accepted(self) -> bool:
        """Whether the statistic ‖max(t, 0)‖ is at most the critical value."""
        return violation(self.t) <= self.critical


class LocalSearch:
    """A search within `box`, (2, d), for the ends of the set that a smooth test accepts.

    Call `enter` to reach the set, and then `extend`. `ratios` tests one point, (d), and
    `tolerance` is a share of the set's width.
    """

    def __init__(self, ratios: Callable[[Floats], Ratios], box: Floats, tolerance: float) -> None:
        self._ratios = ratios
        self._box = box
        self._tolerance = tolerance
        self._accepted: list[_Point] = []
        self._jacobians: list[tuple[Floats, Floats]] = []  # each with its place

    def enter(self, start: Floats) -> bool:
        """Descend from some of the points in `start`, (T, d), and say if the set was reached.

        They are split into slices by their first parameter, and each slice's best starts a descent.
        """
        lowest, highest = self._box
        places = (start - lowest) / (highest - lowest)
        in_order = places[np.argsort(places[:, 0])]
        for in_slice in np.array_split(in_order, min(_STARTS, len(places))):
            best = min(in_slice, key=lambda place: violation(self._t_ratios(place)))
            self._descend(self._visit(best))
        return bool(self._accepted)

    def extend(self) -> bool:
        """Seek both ends of every parameter, and say whether they have all settled.

        The first parameter's ends, or tips, come first. The other ends are sought from both tips,
        and at last each is sought from the best point so far.
        """
        aims = [sign * axis for axis in np.eye(self._box.shape[1]) for sign in (-1, 1)]
        first_aims, other_aims = aims[:2], aims[2:]
        settled = [self._push(self._leader(aim), aim) for aim in first_aims]
        tips = [self._leader(aim) for aim in first_aims]
        for aim in other_aims:
            for tip in sorted(tips, key=lambda tip: -tip.place @ aim):
                self._push(tip, aim, _JACOBIAN_REACH)
        settled += [self._push(self._leader(aim), aim) for aim in aims]
        return all(settled)

    @property
    def accepted(self) -> Floats:
        """The points accepted so far, (T, d)."""
        return self._unscaled(np.array([point.place for point in self._accepted]))

    def _descend(self, point: _Point) -> None:
        """Lower the statistic, until a point is accepted or it falls no more."""
        radius = _FIRST_DOWNHILL_RADIUS
        for _ in range(_MOST_STEPS):
            if point.accepted:
                return
            jacobian = self._jacobian(point)
            before = violation(point.t)
            step = downhill(point.place, point.t, jacobian, radius)
            promised = before - violation(point.t + jacobian @ step)
            tried = self._visit(point.place + step)
            gain = before - violation(tried.t)
            # The region grows while the linear ratios predict well, and shrinks when they do not.
            growth = 3 if gain > promised / 2 else 1 / 4
            radius = min(radius * growth, _LARGEST_RADIUS)
            if gain > 0:
                point = tried
            if promised < _LEAST_PROMISE * (before - point.critical):
                return

    def _push(self, point: _Point, aim: Floats, jacobian_reach: float = 0.0) -> bool:
        """Go as far as possible in the direction `aim`, through accepted points.

        Return False if it was still moving after the last step allowed. `jacobian_reach` is the
        distance, as a share of the set's widths, within which a Jacobian is reused.
        """
        radius = _FIRST_OUTWARD_RADIUS
        slow_steps = 0
        best_so_far = self._leader(aim).place
        for _ in range(_MOST_STEPS):
            widths = np.ptp([each.place for each in self._accepted], axis=0)
            gap = best_so_far - point.place
            merged = gap @ aim > 0 and (np.abs(gap) < _MERGED * widths).all()
            at_side_of_box = point.place @ aim >= aim.clip(0).sum()  # 1 upwards, 0 downwards
            if merged or at_side_of_box or slow_steps == _MOST_SLOW_STEPS:
                return True

            jacobian = self._jacobian(point, jacobian_reach * widths)
            tried, tries = self._advance(point, jacobian, aim, radius)
            if not tries:
                return True

            gain = (tried.place - point.place) @ aim
            negligible = max(self._tolerance * abs(widths @ aim), _DIFFERENCE)
            if tried.accepted and gain > 0:
                point = tried
                slow_steps = slow_steps + 1 if gain < negligible else 0
                unused_corrections = 1 + _CORRECTIONS - tries
                radius = min(radius * 2**unused_corrections, _LARGEST_RADIUS)
            else:
                radius = min(radius, 1) / 4
                if radius < negligible:
                    return True
        return False

    def _advance(
        self, point: _Point, jacobian: Floats, aim: Floats, radius: float
    ) -> tuple[_Point, int]:
        """Take one step along `aim`, and correct it while it is rejected.

        Return the last point that was tried, and how many were: none if no step leads further.
        """
        tried = point
        for tries in range(1 + _CORRECTIONS):
            # The linear ratios pass through the last point tried, to follow a curved edge.
            back = point.place - tried.place
            t = tried.t + jacobian @ back
            limit_gradient = tried.critical_gradient @ jacobian
            limit = tried.critical + float(limit_gradient @ back) - _INSIDE * (1 + tries)
            step = outward(point.place, t, jacobian, radius, aim, limit, limit_gradient)
            if not step @ aim > 0:
                return tried, tries
            tried = self._visit(point.place + step)
            if tried.accepted:
                break
        return tried, tries + 1

    def _visit(self, place: Floats) -> _Point:
        """Test the nearest place in the box, and keep it if it is accepted."""
        place = place.clip(0, 1).round(12)
        t, critical_value = self._ratios(self._unscaled(place))
        point = _Point(place, t, *critical_value())
        if point.accepted:
            self._accepted.append(point)
        return point

    def _jacobian(self, point: _Point, reach: Floats | float = 0.0) -> Floats:
        """Return the t-ratios' derivatives, (J, d), reusing any taken within `reach` of here."""
        for place, jacobian in reversed(self._jacobians):
            if (np.abs(place - point.place) <= reach).all():
                return jacobian
        # Differences are taken towards the middle, so that they stay in the box.
        lengths = np.where(point.place < 0.5, _DIFFERENCE, -_DIFFERENCE)
        moved = np.array([self._t_ratios(point.place + step) for step in np.diag(lengths)])
        jacobian = (moved - point.t).T / lengths
        self._jacobians.append((point.place, jacobian))
        return jacobian

    def _t_ratios(self, place: Floats) -> Floats:
        """Return the t-ratios, (J), without the cost of the critical value."""
        t, _ = self._ratios(self._unscaled(place))
        return t

    def _leader(self, aim: Floats) -> _Point:
        """Return the accepted point that lies furthest along `aim`."""
        return max(self._accepted, key=lambda point: point.place @ aim)

    def _unscaled(self, place: Floats) -> Floats:
        """Turn places in the unit cube into values of the parameters."""
        return (1 - place) * self._box[0] + place * self._box[1]
