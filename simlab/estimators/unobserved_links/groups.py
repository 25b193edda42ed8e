"""Arrange data with a row for each person into arrays by group and by position in the group.

There are L groups of up to n members, and K covariates. The options `environment` and
`condition_on` name columns that split the groups into strata, each with its own reduced form.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import NotApplicable, suggest


class Stratum(NamedTuple):
    """A value of the option `environment`, with one of `condition_on`.

    Either is empty where the sample is not split that way.
    """

    environment: str
    condition: str

    @property
    def suffix(self) -> str:
        """What is appended to a name to show this stratum, such as "@small,2"; "" if unsplit."""
        values = [value for value in self if value]
        return f"@{','.join(values)}" if values else ""


@dataclass(frozen=True)
class Groups:
    """The data of L groups, padded with zeros to n members.

    Attributes
    ----------
    y
        The outcomes, (L, n).
    x
        The K covariates, (L, n, K).
    present
        1 for a member and 0 for padding, (L, n).
    controls
        A constant and the P group covariates, (L, 1 + P).
    """

    y: Floats
    x: Floats
    present: Floats
    controls: Floats

    @cached_property
    def sizes(self) -> Floats:
        """The number of members of each group, (L)."""
        return self.present.sum(axis=1)

    def subset(self, chosen: Ints) -> "Groups":
        """Return some of the groups, padded only to the size of the largest of them."""
        n = int(self.sizes[chosen].max())
        return Groups(
            self.y[chosen, :n], self.x[chosen, :n], self.present[chosen, :n], self.controls[chosen]
        )


class Members:
    """The people of a sample: each one's `group`, and the further `columns` that describe them."""

    def __init__(self, group: np.ndarray, columns: Mapping[str, Any]) -> None:
        is_missing = group != group  # true of NaN alone, and safe for text
        if is_missing.any():
            raise NotApplicable("Some people's group is missing. Drop their rows.")
        _, self._first_member, self._group, self._sizes = np.unique(
            group, return_index=True, return_inverse=True, return_counts=True
        )
        self._columns = columns
        if self._sizes.min() < 2:
            raise NotApplicable("A group has one member, who can have no peers. Leave it out.")

    def strata(self, environment: str | None, condition_on: str | None) -> dict[Stratum, Ints]:
        """Return the indices of the groups with each combination of these two columns' values."""
        environments, environment_of_group = self._values(environment)
        conditions, condition_of_group = self._values(condition_on)
        strata = {}
        for c, condition in enumerate(conditions):
            for e, label in enumerate(environments):
                inside = (environment_of_group == e) & (condition_of_group == c)
                strata[Stratum(label, condition)] = np.flatnonzero(inside)
        return strata

    def arrange(
        self, y: Floats, x: Floats, order_by: str | None, group_covariates: Sequence[str]
    ) -> Groups:
        """Lay out y, (people), and x, (people, K), by group and position.

        Members keep their order, unless `order_by` names a column. Its missing values go last.
        """
        # `lexsort` sorts by its last key first. The sorted rows then fill each group's slots.
        keys = [self._column(order_by), self._group] if order_by else [self._group]
        present = np.arange(self._sizes.max()) < self._sizes[:, None]
        padded = np.zeros((*present.shape, 1 + x.shape[1]))
        padded[present] = np.column_stack([y, x])[np.lexsort(keys)]

        controls = np.column_stack([np.ones(len(present)), *map(self._by_group, group_covariates)])
        if controls.dtype.kind != "f":
            raise NotApplicable("group_covariates must be numbers. Turn text into dummies.")
        if not (np.isfinite(padded).all() and np.isfinite(controls).all()):
            raise NotApplicable("The outcome or a covariate has missing values. Fill or drop them.")
        return Groups(padded[..., 0], padded[..., 1:], present.astype(float), controls)

    def _column(self, name: str) -> np.ndarray:
        """Return a column, (people), or raise `NotApplicable` if the sample lacks it."""
        if name not in self._columns:
            raise NotApplicable(f"The sample has no column {name}. {suggest(name, self._columns)}")
        return np.asarray(self._columns[name])

    def _by_group(self, name: str) -> np.ndarray:
        """Return each group's value, (L), of a column that must be constant within groups."""
        column = self._column(name)
        by_group = column[self._first_member]
        if (column != by_group[self._group]).any():
            raise NotApplicable(f"{name} must have one value, not missing, for each whole group.")
        return by_group

    def _values(self, name: str | None) -> tuple[list[str], Ints]:
        """Return a column's different values as text, and each group's place among them, (L)."""
        if name is None:
            return [""], np.zeros(len(self._sizes), dtype=int)
        values, places = np.unique(self._by_group(name), return_inverse=True)
        return [_as_text(value) for value in values.tolist()], places


def _as_text(value: object) -> str:
    """Write a column's value for use in a name, with 2.0 as "2"."""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
