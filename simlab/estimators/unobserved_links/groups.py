"""A sample as arrays over groups and positions, one set for each environment and condition."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import NotApplicable, suggest


class Stratum(NamedTuple):
    """Either is empty where the sample is not split that way."""

    environment: str
    condition: str

    @property
    def suffix(self) -> str:
        return "@" * any(self) + ",".join(filter(None, self))


@dataclass(frozen=True)
class Groups:
    """L groups, padded with zeros to n members: `y` and `present` (L, n), and `x` (L, n, K).

    `controls`, (L, 1 + P), holds a constant and the group-level covariates.
    """

    y: Floats
    x: Floats
    present: Floats
    controls: Floats

    @cached_property
    def sizes(self) -> Floats:
        return self.present.sum(axis=1)


class Members:
    """Who is in which group, and the further columns that describe them."""

    def __init__(self, group: np.ndarray, columns: Mapping[str, Any]) -> None:
        if (group != group).any():
            raise NotApplicable("Some people's group is missing. Drop their rows.")
        _, self._first, self._group, self._sizes = np.unique(
            group, return_index=True, return_inverse=True, return_counts=True
        )
        self._columns = columns
        if self._sizes.min() < 2:
            raise NotApplicable("A group has one member, who can have no peers. Leave it out.")

    def strata(self, environment: str | None, condition: str | None) -> dict[Stratum, Ints]:
        """The groups of each stratum."""
        (environments, e), (conditions, c) = self._labels(environment), self._labels(condition)
        return {
            Stratum(one, other): np.flatnonzero((e == i) & (c == j))
            for j, other in enumerate(conditions)
            for i, one in enumerate(environments)
        }

    def arrange(
        self, y: Floats, x: Floats, order_by: str | None, group_covariates: Sequence[str]
    ) -> Groups:
        """Members keep their order, unless `order_by` names a column. Missing values go last."""
        order = np.lexsort([*([self._column(order_by)] if order_by else []), self._group])
        present = np.arange(self._sizes.max()) < self._sizes[:, None]
        padded = np.zeros((*present.shape, 1 + x.shape[1]))
        padded[present] = np.column_stack([y, x])[order]
        controls = np.column_stack([np.ones(len(present)), *map(self._by_group, group_covariates)])
        if controls.dtype.kind != "f":
            raise NotApplicable("group_covariates must be numbers. Turn text into dummies.")
        if not (np.isfinite(padded).all() and np.isfinite(controls).all()):
            raise NotApplicable("The outcome or a covariate has missing values. Fill or drop them.")
        return Groups(padded[..., 0], padded[..., 1:], present.astype(float), controls)

    def _column(self, name: str) -> np.ndarray:
        if name not in self._columns:
            raise NotApplicable(f"The sample has no column {name}. {suggest(name, self._columns)}")
        return np.asarray(self._columns[name])

    def _by_group(self, name: str) -> np.ndarray:
        column = self._column(name)
        if (column != column[self._first][self._group]).any():
            raise NotApplicable(f"{name} must have one value, not missing, for each whole group.")
        return column[self._first]

    def _labels(self, name: str | None) -> tuple[list[str], Ints]:
        if name is None:
            return [""], np.zeros(len(self._sizes), dtype=int)
        values, codes = np.unique(self._by_group(name), return_inverse=True)
        return [f"{v:.15g}" if isinstance(v, float) else str(v) for v in values.tolist()], codes


def subset(groups: Groups, chosen: Ints) -> Groups:
    n = int(groups.sizes[chosen].max())
    y, x, present = (each[chosen, :n] for each in (groups.y, groups.x, groups.present))
    return Groups(y, x, present, groups.controls[chosen])
