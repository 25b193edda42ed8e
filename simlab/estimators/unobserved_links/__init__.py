"""Peer effects from many small groups whose links nobody observed (Lewbel, Qu and Tang 2023)."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simlab.contract.estimate import Estimate
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Caution, NotApplicable
from simlab.core.sample import Sample
from simlab.estimators.unobserved_links import cautions, diagnostics
from simlab.estimators.unobserved_links.bootstrap import covariance, interval, spread
from simlab.estimators.unobserved_links.fit import (
    coefficients,
    first_step,
    model_of,
    pooled_instead,
    solved,
)
from simlab.estimators.unobserved_links.groups import Groups, Members, subset
from simlab.estimators.unobserved_links.options import Settings
from simlab.estimators.unobserved_links.restrictions import is_false
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import UnknownLinksModel, assumed_by_linear_model

_FEWEST_GROUPS = 10


class UnobservedLinks(Settings):
    """Indirect least squares, from the mean reduced form of the groups in each environment."""

    model = UnknownLinksModel()
    appearance = Appearance("Unobserved links")
    references = (
        "Lewbel, A., Qu, X. and Tang, X. (2023). Social networks with unobserved links. Journal "
        "of Political Economy 131(4).",
    )

    @property
    def needs(self) -> Needs:
        return Needs(links=False, networks=_FEWEST_GROUPS, covariates=2)

    @property
    def columns_used(self) -> list[str]:
        """Those of a node table that its options name."""
        named = (self.environment, self.condition_on, self.order_by, *self.group_covariates)
        return [name for name in named if name]

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        assumed = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=True
        )
        assumed |= {Departure.ISOLATES, Departure.HOMOPHILY}
        assumed |= chosen({Departure.ALIKE_MEMBERS: self.step_1 == "pairwise"})
        assumed -= chosen({Departure.ENVIRONMENTS: self.environment})
        false = any(is_false(each, truth) for each in self.restrictions)
        return departures & assumed | chosen({Departure.FALSE_RESTRICTION: false})

    def fit(self, sample: Sample) -> Estimate:
        if sample.controls:
            raise NotApplicable(
                "It takes no controls. List them as covariates, and give each a restriction such "
                f"as context[{sample.controls[0]}]=0."
            )
        return self.estimate(
            sample.y, sample.x, sample.names, sample.group, sample.columns, sample.rng, sample.level
        )

    def estimate(
        self,
        y: Floats,
        x: Floats,
        names: Sequence[str],
        group: np.ndarray,
        columns: Mapping[str, Any],
        rng: np.random.Generator,
        level: float = 0.95,
    ) -> Estimate:
        """From one row a person, in any order: y (n), x (n, K), and each one's `group` (n)."""
        members = Members(group, columns)
        everyone = members.arrange(y, x, self.order_by, self.group_covariates)
        strata = members.strata(self.environment, self.condition_on)
        for stratum, own in strata.items():
            if len(own) < _FEWEST_GROUPS:
                raise NotApplicable(
                    f"groups{stratum.suffix} number {len(own)}, and {_FEWEST_GROUPS} are "
                    "needed. Merge some values of the environment or of condition_on."
                )
        model = model_of(self, names, list(dict.fromkeys(each.environment for each in strata)))
        parts = {s: first_step(self, subset(everyone, own), rng) for s, own in strata.items()}
        units = x.std(axis=0) / y.std()
        systems, thetas = solved(self, model, parts, units)
        draws = coefficients(self, model, parts, thetas)

        extra = dict(diagnostics.multipliers(draws, level))
        if self.tests:
            extra.update(diagnostics.tests(self, model, parts, systems, thetas))
        if self.counterfactuals:
            extra.update(diagnostics.counterfactuals(model, parts, thetas))
        values = {name: float(each[0]) for name, each in draws.items()}
        if self.bootstrap:
            extra.update(diagnostics.strength(model, parts.values(), systems.values()))
        found = self._cautions([part.groups for part in parts.values()], x, names, extra)
        if self.bootstrap and self.step_1 == "pairwise" and self.fixed_effects == "none":
            found += cautions.unlike_pooled(draws, pooled_instead(self, model, parts, units))
        if found:
            warnings.warn("\n".join(found), Caution, stacklevel=2)
        tests = {k[2:]: p for k, p in extra.items() if k.startswith("p_") and not np.isnan(p)}
        if not self.bootstrap:
            return Estimate(values, diagnostics=extra, p_values=tests)
        table = np.column_stack(list(draws.values()))
        sets = [ConfidenceSet([(lower, upper)]) for lower, upper in interval(table, level).T]
        return Estimate(
            values,
            dict(zip(draws, spread(table).tolist(), strict=True)),
            dict(zip(draws, sets, strict=True)),
            extra,
            p_values=tests,
            covariance=covariance(table),
        )

    def _cautions(
        self, strata: Sequence[Groups], x: Floats, names: Sequence[str], extra: Mapping[str, float]
    ) -> list[str]:
        return [
            *(cautions.correlated_members(strata, names) if self.step_1 == "pairwise" else ()),
            *(cautions.entangled(x, names, self.unconfounded) if self.unconfounded else ()),
            *cautions.weak(extra.get("effective_f", np.inf), extra.get("step_3_strength", np.inf)),
        ]
