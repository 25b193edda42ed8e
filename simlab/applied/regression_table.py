"""A fit as a regression table: a column for each estimator, and its rows in groups."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri, stdtr, stdtridf

from simlab.core.confidence import ConfidenceSet
from simlab.measures.summary import ON_A_GRID
from simlab.models.parameters import ERROR_CORRELATION, INTERCEPT, MULTIPLIER, PEER
from simlab.report.content import Table
from simlab.report.numbers import MISSING
from simlab.report.words import Words

if TYPE_CHECKING:
    from simlab.applied.results import Fit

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
_STARS = (0.1, 0.05, 0.01)


def regression_table(fit: "Fit", stars: bool, labels: Mapping[str, str] | None) -> Table:
    words, estimators = Words(labels), list(fit.diagnostics.columns)
    groups: dict[str, list[list[str]]] = {kind: [] for kind in _GROUPS}
    for name, own in fit.table.groupby("parameter", sort=False):
        kind, title = _place(name, fit, words)
        title = "  " * bool(_GROUPS[kind]) + (labels or {}).get(name, title)
        groups[kind] += _coefficient(
            fit, name, title, own.set_index("estimator").reindex(estimators), stars
        )
    blank = [""] * len(estimators)
    blocks = [
        [[_GROUPS[k], *blank]] * bool(_GROUPS[k]) + rows for k, rows in groups.items() if rows
    ]
    blocks += filter(None, [list(_diagnostics(fit)), list(_models(fit, estimators, labels or {}))])
    note = f"Standard errors in parentheses; {100 * fit.level:g}% confidence sets in brackets. "
    note += (
        "* p < 0.1, ** p < 0.05, *** p < 0.01." if stars else "p-values are for a true value of 0."
    )
    peer = fit.table[fit.table["parameter"] == PEER]
    if any(row.std_error > 0 and np.isnan(p_value(row, fit.level)) for row in peer.itertuples()):
        note += " A set that does not come from the standard error has no p-value."
    header = ["", *((labels or {}).get(each, each) for each in estimators)]
    rules = frozenset(np.cumsum(list(map(len, blocks)))[:-1].tolist())
    rows = [row for block in blocks for row in block]
    return Table("fit", "Estimates", header, rows, (1, len(header)), note, rules)


def _place(name: str, fit: "Fit", words: Words) -> tuple[str, str]:
    """A parameter's group, and its title there."""
    kind, _, rest = name.partition("[")
    if name.partition("@")[0] in (PEER, MULTIPLIER):
        return name.partition("@")[0], words.parameter(name)
    if kind in _GROUPS and rest.endswith("]") and kind not in ("control", "other"):
        control = kind == "own" and rest[:-1] in fit.controls
        return "control" if control else kind, words.covariate(rest[:-1])
    return "other", words.parameter(name) if name in (INTERCEPT, ERROR_CORRELATION) else name


def _coefficient(
    fit: "Fit", name: str, title: str, own: pd.DataFrame, stars: bool
) -> list[list[str]]:
    scale = own["std_error"].abs().min()
    digits = int(np.clip(1 - np.floor(np.log10(scale)), 3, 12)) if scale > 0 else 3
    tested = name.partition("@")[0] != MULTIPLIER  # which is 1, not 0, without a peer effect
    p = [p_value(row, fit.level) if tested else np.nan for row in own.itertuples()]
    points = [
        _number(value, digits) + "*" * sum(each < size for size in _STARS) * stars
        for value, each in zip(own["estimate"], p, strict=True)
    ]
    errors = [f"({_number(each, digits)})" * (each >= 0) for each in own["std_error"]]
    sets = [set_text(fit.sets.get((label, name)), digits) for label in own.index]
    # A set stands in for a standard error that is lacking, and always follows these three.
    if name.partition("@")[0] not in (PEER, MULTIPLIER, ERROR_CORRELATION):
        errors, sets = [e or s for e, s in zip(errors, sets, strict=True)], []
    shown = [("p < 0.001" if each < 0.001 else f"p = {each:.3f}") * (each >= 0) for each in p]
    below = errors, [] if stars else shown, sets
    return [[title, *points], *(["", *each] for each in below if any(each))]


def p_value(row: Any, level: float) -> float:
    """From the distribution that gave the interval, so that the two agree. NaN if the interval is
    not one of so many standard errors on each side, as from a bootstrap."""
    if not row.std_error > 0:
        return np.nan
    below, above = (
        (row.estimate - row.lower) / row.std_error,
        (row.upper - row.estimate) / row.std_error,
    )
    t, tail = abs(row.estimate / row.std_error), (1 + level) / 2
    if not (np.isfinite(above) and np.isclose(below, above, 1e-6) and above > ndtri(tail) - 1e-6):
        return np.nan
    return float(2 * (ndtr(-t) if above < ndtri(tail) + 1e-6 else stdtr(stdtridf(tail, above), -t)))


def _diagnostics(fit: "Fit") -> Iterator[list[str]]:
    shown = [name for name in fit.diagnostics.index if not ON_A_GRID.match(name)]
    for name in sorted(shown, key=lambda name: [*_TITLES, name].index(name)):
        shown_as = _diagnostic if name != "kappa" else lambda v: f"{v:.5f}" * (v == v)
        yield [_TITLES.get(name, name), *map(shown_as, fit.diagnostics.loc[name])]
    for name, values in fit.p_values.iterrows():
        if {f"p_{name}", "overid_p" * (name == "overidentification")}.isdisjoint(shown):
            yield [f"{name}, p-value", *map(_diagnostic, values)]


def _models(fit: "Fit", estimators: list[str], labels: Mapping[str, str]) -> Iterator[list[str]]:
    for title in dict.fromkeys(title for each in fit.models.values() for title in each):
        texts = [fit.models[label].get(title, "") for label in estimators]
        yield [title, *(labels.get(text, text) for text in texts)]
    yield ["Nodes", *[f"{fit.nodes:,}"] * len(estimators)]


def _diagnostic(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:,.0f}" if abs(value) > 999 else f"{value:.3g}"


def _number(value: float, digits: int) -> str:
    return MISSING if np.isnan(value) else f"{value:z.{digits}f}"


def set_text(found: ConfidenceSet | None, digits: int) -> str:
    if found is None:
        return ""
    pieces = [f"[{_number(a, digits)}, {_number(b, digits)}]" for a, b in found.intervals]
    return " or ".join(pieces) or "empty"
