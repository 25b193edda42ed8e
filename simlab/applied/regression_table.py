"""A fit as a regression table: a column for each estimator, and its rows in groups."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtridf

from simlab.core.confidence import ConfidenceSet
from simlab.measures.summary import ON_A_GRID
from simlab.models.parameters import ERROR_CORRELATION, INTERCEPT, MULTIPLIER, PEER
from simlab.report.content import Table
from simlab.report.numbers import MISSING
from simlab.report.words import Words

# The titles of the diagnostics, in the order of their rows. Any others follow under their names.
_TITLES = {
    "effective_f": "Effective F",
    "effective_f[step_1]": "  first step",
    "effective_f[step_2]": "  second step",
    "first_stage_f": "First-stage F",
    "bias_over_se": "Likely bias / std. error",
    "effective_clusters": "Effective clusters",
    "bandwidth": "Bandwidth",
    "neighbourhood_share": "Share of nodes in a neighbourhood",
    "trace_error_over_se": "Numerical error / std. error",
    "kappa": "κ",
    "cluster_dof": "Degrees of freedom",
    "overid_statistic": "Overidentification test",
    "overid_dof": "  degrees of freedom",
    "overid_p": "  p-value",
}
# The groups of coefficients in their order, each with its heading if it has one.
_GROUPS = {
    PEER: "",
    "own": "Own covariates",
    "context": "Peers' covariates",
    "control": "Controls",
    "other": "",
    MULTIPLIER: "",
    "direct": "Direct effects",
    "indirect": "Indirect effects",
    "total": "Total effects",
}
# The groups whose parameters have names such as own[x], with a covariate in brackets.
_BY_COVARIATE = ("own", "context", "direct", "indirect", "total")
# The parameters whose confidence sets are shown even where they have a standard error.
_ALWAYS_WITH_SET = (PEER, MULTIPLIER, ERROR_CORRELATION)
# A coefficient gets a star for each of these that its p-value is below.
_STARS = (0.1, 0.05, 0.01)
# The fewest decimals of a coefficient. It has more where a standard error would otherwise vanish.
_LEAST_DECIMALS = 3
# The most decimals of a coefficient.
_MOST_DECIMALS = 12
# Two critical values that differ by less than this are the same but for rounding.
_ROUNDING = 1e-6

# One line of the table: its title, and then a cell for each estimator.
_Row = list[str]


@dataclass(frozen=True)
class RegressionTable:
    """The numbers of a fit, and how to lay them out.

    `estimates` is the `table` of a `Fit`, and the next seven fields are its fields of those names.
    With `stars`, stars replace the p-values. `labels` renames covariates, parameters and
    estimators.
    """

    estimates: pd.DataFrame
    sets: Mapping[tuple[str, str], ConfidenceSet]
    diagnostics: pd.DataFrame
    p_values: pd.DataFrame
    models: Mapping[str, Mapping[str, str]]
    controls: Sequence[str]
    level: float
    nodes: int
    stars: bool
    labels: Mapping[str, str]

    def laid_out(self) -> Table:
        """Return the table, with rules between its groups of coefficients and its other parts."""
        parts = [*self._coefficient_groups(), self._diagnostic_rows(), self._foot()]
        parts = [part for part in parts if part]
        header = ["", *map(self._renamed, self._estimators)]
        rows = [row for part in parts for row in part]
        rules = frozenset(np.cumsum([len(part) for part in parts])[:-1].tolist())
        return Table("fit", "Estimates", header, rows, (1, len(header)), self._note(), rules)

    @property
    def _estimators(self) -> list[str]:
        """The labels of the estimators that have a result."""
        return list(self.diagnostics.columns)

    def _renamed(self, text: str) -> str:
        return self.labels.get(text, text)

    def _coefficient_groups(self) -> list[list[_Row]]:
        """Return the rows of each group of coefficients, indented under its heading."""
        groups: dict[str, list[_Row]] = {group: [] for group in _GROUPS}
        for name, results in self.estimates.groupby("parameter", sort=False):
            group, title = self._group_and_title(name)
            title = self.labels.get(name, title)
            if _GROUPS[group]:
                title = f"  {title}"
            by_estimator = results.set_index("estimator").reindex(self._estimators)
            groups[group] += self._coefficient_rows(name, title, by_estimator)
        blank = [""] * len(self._estimators)
        for group, heading in _GROUPS.items():
            if heading and groups[group]:
                groups[group].insert(0, [heading, *blank])
        return list(groups.values())

    def _group_and_title(self, name: str) -> tuple[str, str]:
        """Return the group that a parameter belongs to, and its title there."""
        words = Words(self.labels)
        if _without_environment(name) in (PEER, MULTIPLIER):
            return _without_environment(name), words.parameter(name)
        group, _, rest = name.partition("[")
        if group in _BY_COVARIATE and rest.endswith("]"):
            covariate = rest.removesuffix("]")
            if group == "own" and covariate in self.controls:
                group = "control"
            return group, words.covariate(covariate)
        if name in (INTERCEPT, ERROR_CORRELATION):
            return "other", words.parameter(name)
        return "other", name

    def _coefficient_rows(self, name: str, title: str, results: pd.DataFrame) -> list[_Row]:
        """Return a parameter's estimates, and under them its standard errors, p-values and sets.

        `results` has a row for each estimator.
        """
        digits = _decimals_for(results["std_error"])
        if _without_environment(name) == MULTIPLIER:  # it is 1, not 0, without a peer effect
            p_values = [np.nan] * len(results)
        else:
            p_values = [_p_value(row, self.level) for row in results.itertuples()]

        points = [_number(value, digits) for value in results["estimate"]]
        if self.stars:
            points = [point + _stars(p) for point, p in zip(points, p_values, strict=True)]
            tests = []
        else:
            tests = [_p_value_text(p) for p in p_values]
        errors = [f"({_number(se, digits)})" if se >= 0 else "" for se in results["std_error"]]
        sets = [set_text(self.sets.get((label, name)), digits) for label in results.index]
        if _without_environment(name) not in _ALWAYS_WITH_SET:
            # A set is shown only in place of a standard error that is lacking.
            errors = [error or text for error, text in zip(errors, sets, strict=True)]
            sets = []
        below = [["", *cells] for cells in (errors, tests, sets) if any(cells)]
        return [[title, *points], *below]

    def _diagnostic_rows(self) -> list[_Row]:
        """Return a row for each diagnostic, and for each test that is not among them."""
        # Leave out the points of a curve, such as first_stage_f[0.5].
        names = [name for name in self.diagnostics.index if not ON_A_GRID.match(name)]
        known = [name for name in _TITLES if name in names]
        others = [name for name in names if name not in _TITLES]
        rows = []
        for name in known + others:
            cells = [_diagnostic_text(value, name) for value in self.diagnostics.loc[name]]
            rows.append([_TITLES.get(name, name), *cells])
        for test, values in self.p_values.iterrows():
            if f"p_{test}" in names or (test == "overidentification" and "overid_p" in names):
                continue
            rows.append([f"{test}, p-value", *map(_diagnostic_text, values)])
        return rows

    def _foot(self) -> list[_Row]:
        """Return the rows that say what was fitted, and to how many nodes."""
        rows = []
        for title in dict.fromkeys(title for model in self.models.values() for title in model):
            texts = [self.models[label].get(title, "") for label in self._estimators]
            rows.append([title, *map(self._renamed, texts)])
        rows.append(["Nodes", *(f"{self.nodes:,}" for _ in self._estimators)])
        return rows

    def _note(self) -> str:
        """Return the note under the table, which explains its brackets and p-values."""
        note = f"Standard errors in parentheses; {100 * self.level:g}% confidence sets in brackets."
        if self.stars:
            note += " * p < 0.1, ** p < 0.05, *** p < 0.01."
        else:
            note += " p-values are for a true value of 0."
        of_peer = self.estimates[self.estimates["parameter"] == PEER].itertuples()
        if any(row.std_error > 0 and np.isnan(_p_value(row, self.level)) for row in of_peer):
            note += " A set that does not come from the standard error has no p-value."
        return note


def _without_environment(name: str) -> str:
    """Return "peer" for "peer@2". The suffix names a set of networks with its own coefficients."""
    return name.partition("@")[0]


def _decimals_for(std_errors: pd.Series) -> int:
    """Return the number of decimals that shows two digits of the smallest standard error."""
    smallest = std_errors.abs().min()
    if smallest > 0:
        return int(np.clip(1 - np.floor(np.log10(smallest)), _LEAST_DECIMALS, _MOST_DECIMALS))
    return _LEAST_DECIMALS


def _p_value(row: Any, level: float) -> float:
    """Return the p-value for a true value of zero, from the distribution that gave the interval.

    So the two always agree. The interval's half-length in standard errors is taken as the critical
    value of a normal or a t distribution. The result is NaN if there is no standard error, or if
    the interval is asymmetric (as with a bootstrap) or shorter than the normal one.
    """
    if not row.std_error > 0:
        return np.nan
    errors_below = (row.estimate - row.lower) / row.std_error
    critical = (row.upper - row.estimate) / row.std_error
    quantile = (1 + level) / 2
    normal_critical = ndtri(quantile)
    symmetric = np.isfinite(critical) and np.isclose(errors_below, critical, rtol=_ROUNDING)
    if not symmetric or critical <= normal_critical - _ROUNDING:
        return np.nan
    t = abs(row.estimate / row.std_error)
    if critical < normal_critical + _ROUNDING:
        return float(2 * ndtr(-t))
    dof = stdtridf(quantile, critical)  # of the t distribution that has this critical value
    return float(2 * stdtr(dof, -t))


def _stars(p: float) -> str:
    return "".join("*" for threshold in _STARS if p < threshold)


def _p_value_text(p: float) -> str:
    if np.isnan(p):
        return ""
    return "p < 0.001" if p < 0.001 else f"p = {p:.3f}"


def _diagnostic_text(value: float, name: str = "") -> str:
    """Write a diagnostic with three significant digits. LIML's κ, which is near 1, gets more."""
    if np.isnan(value):
        return ""
    if name == "kappa":
        return f"{value:.5f}"
    return f"{value:,.0f}" if abs(value) > 999 else f"{value:.3g}"


def _number(value: float, digits: int) -> str:
    return MISSING if np.isnan(value) else f"{value:z.{digits}f}"


def set_text(confidence_set: ConfidenceSet | None, digits: int) -> str:
    """Write a confidence set as its intervals, such as "[-inf, -1.000] or [0.500, 2.000]"."""
    if confidence_set is None:
        return ""
    if not confidence_set.intervals:
        return "empty"
    return " or ".join(
        f"[{_number(lower, digits)}, {_number(upper, digits)}]"
        for lower, upper in confidence_set.intervals
    )
