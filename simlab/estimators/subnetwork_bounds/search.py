"""The extent of a set in several parameters, by differential evolution.

The margin jumps where the selected moments change, so the search takes no derivatives. Every
point that it reports was accepted, so its projections can only fall short of the set's own.
"""

from collections.abc import Callable

import numpy as np

from simlab.core.arrays import Floats

_MOST_ROUNDS = 400


class Search:
    """Points, (T, d), stay within `box`, (2, d)."""

    def __init__(self, margin: Callable[[Floats], Floats], box: Floats, rng: np.random.Generator):
        self._margin, self._box, self._rng = margin, box, rng
        self._kept = 8 + 4 * box.shape[1]

    def descend(self, start: Floats) -> tuple[Floats, Floats]:
        """Points and their margins: until enough are accepted, or the least is found."""
        points, margins = start, self._margin(start)
        for _ in range(_MOST_ROUNDS):
            best = np.argsort(margins)[: 2 * self._kept]
            spread = np.ptp(margins[best])
            if margins[best[-1]] <= 0 or spread < 0.01 * margins[best[0]]:
                break
            new = self._offspring(points[best], len(best))
            points, margins = np.vstack([points, new]), np.append(margins, self._margin(new))
        return points, margins

    def extent(self, accepted: Floats, tolerance: float) -> tuple[Floats, bool]:
        """The least and greatest accepted values, (2, d), and whether they have settled.

        An end has settled once `patience` rounds move it by less than `tolerance` times the
        set's width.
        """
        count = accepted.shape[1]
        patience, signs = 4 * count, np.array([[1], [-1]])
        history = [np.array([accepted.min(axis=0), accepted.max(axis=0)])]
        moving = np.ones((2, count), dtype=bool)
        while moving.any() and len(history) < _MOST_ROUNDS:
            leaders = np.argsort(signs[:, None] * accepted, axis=1)[:, : self._kept]
            everyone, new = accepted[np.unique(leaders)], []
            for side, k in np.argwhere(moving).tolist():
                own = accepted[leaders[side, :, k]]
                children = self._offspring(own, 2 * self._kept, everyone)
                bar = own[len(own) // 2, k]
                new.append(children[signs[side] * (children[:, k] - bar) <= 0][: self._kept])
            tried = np.vstack([*new, everyone[:1]])
            accepted = np.vstack([everyone, tried[:-1][self._margin(tried)[:-1] <= 0]])
            history.append(ends := np.array([accepted.min(axis=0), accepted.max(axis=0)]))
            if len(history) > patience:
                moving = np.abs(ends - history[-1 - patience]) > tolerance * (ends[1] - ends[0])
            moving &= ends != self._box
        return history[-1], not moving.any()

    def _offspring(self, ranked: Floats, count: int, others: Floats | None = None) -> Floats:
        """From one of the better points, a step along differences between the ranked ones.

        A smaller step along a difference between `others` keeps them from closing in too soon.
        """
        rng = self._rng

        def steps(points: Floats, shortest: float, longest: float) -> Floats:
            a, b = points[rng.integers(len(points), size=(2, count))]
            return np.exp(rng.uniform(np.log(shortest), np.log(longest), (count, 1))) * (a - b)

        children = ranked[rng.integers(max(1, len(ranked) // 4), size=count)]
        children = children + steps(ranked, 0.3, 2)
        children += steps(ranked, 0.1, 1) if others is None else steps(others, 0.003, 0.3)
        return np.clip(children, *self._box)
