"""The extent of a set in several parameters, by Gauss–Newton steps in a trust region.

A point is accepted if the positive part of its t-ratios has a norm within the critical value.
With the ratios and that value linear, the best step solves a small convex problem. Every
point that it reports was accepted, so its projections can only fall short of the set's own.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from simlab.core.arrays import Floats
from simlab.estimators.subnetwork_bounds import steps
from simlab.estimators.subnetwork_bounds.smooth_selection import Ratios, violation

_STARTS = 5
_MOST_STEPS = 60
_CORRECTIONS = 2
# As shares of the box's sides.
_FIRST_DOWNHILL, _FIRST_OUTWARD, _LARGEST_RADIUS, _DIFFERENCE = 0.4, 0.1, 10.0, 1e-6
# Steps aim this far inside the critical value, so that they converge to an accepted point.
_INSIDE = 0.02
# As shares of the set's widths: a path ends within the first of a better one's end, and on
# the way from a tip a Jacobian serves within the second.
_MERGED, _NEAR = 0.15, 0.05


class _Point(NamedTuple):
    place: Floats
    t: Floats
    critical: float
    rise: Floats  # the critical value's gradient in t

    @property
    def accepted(self) -> bool:
        return violation(self.t) <= self.critical


class LocalSearch:
    """A place, (d), is a point of `box`, (2, d), with the box scaled to the unit cube."""

    def __init__(self, ratios: Callable[[Floats], Ratios], box: Floats, tolerance: float) -> None:
        self._ratios, self._box, self._tolerance = ratios, box, tolerance
        self._accepted: list[_Point] = []
        self._jacobians: list[tuple[Floats, Floats]] = []

    def enter(self, start: Floats) -> bool:
        """Whether the set is reached from `start`, (T, d).

        It may have several lobes, so the best point in each slice of the first parameter is tried.
        """
        places = (start - self._box[0]) / (self._box[1] - self._box[0])
        for some in np.array_split(places[np.argsort(places[:, 0])], min(_STARTS, len(places))):
            self._descend(self._visit(min(some, key=lambda place: violation(self._t(place)))))
        return bool(self._accepted)

    def extend(self) -> bool:
        """Seek the first parameter's ends, and the others' from both. Whether all have settled."""
        aims = [sign * axis for axis in np.eye(self._box.shape[1]) for sign in (-1, 1)]
        settled = [self._push(self._leader(aim), aim) for aim in aims[:2]]
        tips = [self._leader(aim) for aim in aims[:2]]
        for aim in aims[2:]:
            for tip in sorted(tips, key=lambda tip: -tip.place @ aim):
                self._push(tip, aim, _NEAR)
        settled += [self._push(self._leader(aim), aim) for aim in aims]
        return all(settled)

    @property
    def accepted(self) -> Floats:
        """The points accepted so far, (T, d)."""
        return self._unscaled(np.array([point.place for point in self._accepted]))

    def _descend(self, point: _Point) -> None:
        """Lower the statistic, until a point is accepted or it falls no more."""
        radius = _FIRST_DOWNHILL
        for _ in range(_MOST_STEPS):
            if point.accepted:
                return
            jacobian, before = self._jacobian(point), violation(point.t)
            step = steps.downhill(point.place, point.t, jacobian, radius)
            promised = before - violation(point.t + jacobian @ step)
            new = self._visit(point.place + step)
            gain = before - violation(new.t)
            radius = min(radius * (3 if gain > promised / 2 else 1 / 4), _LARGEST_RADIUS)
            if gain > 0:
                point = new
            if promised < 0.01 * (before - point.critical):
                return

    def _push(self, point: _Point, aim: Floats, near: float = 0.0) -> bool:
        """Go as far as possible along `aim`, through accepted points. Whether that came to rest."""
        radius, slow, rival = _FIRST_OUTWARD, 0, self._leader(aim).place
        for _ in range(_MOST_STEPS):
            widths = np.ptp([each.place for each in self._accepted], axis=0)
            gap = rival - point.place
            merged = gap @ aim > 0 and (np.abs(gap) < _MERGED * widths).all()
            if merged or slow == 2 or point.place @ aim >= aim.clip(0).sum():
                return True
            little = max(self._tolerance * abs(widths @ aim), _DIFFERENCE)
            new, tries = self._advance(point, self._jacobian(point, near * widths), aim, radius)
            if not tries:
                return True
            gain = (new.place - point.place) @ aim
            if new.accepted and gain > 0:
                point, slow = new, slow + 1 if gain < little else 0
                radius = min(radius * 2 ** (1 + _CORRECTIONS - tries), _LARGEST_RADIUS)
            elif (radius := min(radius, 1) / 4) < little:
                return True
        return False

    def _advance(
        self, point: _Point, jacobian: Floats, aim: Floats, radius: float
    ) -> tuple[_Point, int]:
        """One step, corrected while it is rejected: the last point tried, and how many were."""
        new = point
        for tries in range(1 + _CORRECTIONS):
            # The linear ratios pass through the last point tried, to follow a curved edge.
            back, rise = point.place - new.place, new.rise @ jacobian
            t = new.t + jacobian @ back
            limit = new.critical + float(rise @ back) - _INSIDE * (1 + tries)
            step = steps.outward(point.place, t, jacobian, radius, aim, limit, rise)
            if not step @ aim > 0:
                return new, tries
            if (new := self._visit(point.place + step)).accepted:
                break
        return new, tries + 1

    def _visit(self, place: Floats) -> _Point:
        place = place.clip(0, 1).round(12)
        t, critical = self._ratios(self._unscaled(place))
        point = _Point(place, t, *critical())
        if point.accepted:
            self._accepted.append(point)
        return point

    def _jacobian(self, point: _Point, near: Floats | float = 0.0) -> Floats:
        """Of the ratios, (J, d): one found within `near`, (d), or else by differences."""
        for place, jacobian in reversed(self._jacobians):
            if (np.abs(place - point.place) <= near).all():
                return jacobian
        lengths = np.where(point.place < 0.5, _DIFFERENCE, -_DIFFERENCE)
        moved = np.array([self._t(point.place + step) for step in np.diag(lengths)])
        self._jacobians.append((point.place, jacobian := (moved - point.t).T / lengths))
        return jacobian

    def _t(self, place: Floats) -> Floats:
        return self._ratios(self._unscaled(place))[0]

    def _leader(self, aim: Floats) -> _Point:
        return max(self._accepted, key=lambda point: point.place @ aim)

    def _unscaled(self, place: Floats) -> Floats:
        return (1 - place) * self._box[0] + place * self._box[1]
