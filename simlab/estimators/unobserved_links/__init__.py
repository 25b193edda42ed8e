"""Peer effects from many small groups whose links nobody observed (Lewbel, Qu and Tang 2023).

Array shapes in this package use L groups of up to n members, K covariates and P group covariates.
A first axis of length B holds the sample itself, and then each bootstrap draw. Equations, sections
and appendices are the paper's.

An environment is a set of groups with parameters of their own. A stratum is the groups that share
an environment and a value of the option `condition_on`.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from simlab.contract.estimate import Estimate
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core.arrays import Floats, Ints
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import NotApplicable
from simlab.core.sample import Sample
from simlab.estimators.unobserved_links.bootstrap import covariance, interval, spread
from simlab.estimators.unobserved_links.cautions import cautions_for
from simlab.estimators.unobserved_links.diagnostics import diagnostics_of, p_values_among
from simlab.estimators.unobserved_links.fit import first_step, model_of, steps_2_and_3
from simlab.estimators.unobserved_links.groups import Members, Stratum
from simlab.estimators.unobserved_links.options import UnobservedLinksOptions
from simlab.estimators.unobserved_links.restrictions import is_false
from simlab.models.assumptions import Departure
from simlab.models.linear import UnknownLinksModel, assumed_by_linear_model

# Every stratum needs at least this many groups.
_FEWEST_GROUPS = 10


class UnobservedLinks(UnobservedLinksOptions):
    """Peer effects from many small groups, without their links (Lewbel, Qu and Tang 2023).

    It estimates the linear-in-means model y = intercept + peer Gy + X own + GX context + error
    from data that say who is in each group, but not who names whom. The links must be independent
    of the covariates and the errors, and everyone must name someone.

    The method is indirect least squares. Step 1 regresses, across groups, each member's outcome on
    each member's covariates, which gives a matrix of slopes for each covariate. Step 2 finds the
    combination of that matrix and a reference covariate's that equals the identity. Step 3 solves
    the linear equations in the parameters that those weights give, under `restrictions` that you
    must supply. Intervals and standard errors come from a bootstrap over groups.
    """

    model = UnknownLinksModel()
    appearance = Appearance("Unobserved links")
    references = (
        "Lewbel, A., Qu, X. and Tang, X. (2023). Social networks with unobserved links. Journal "
        "of Political Economy 131(4).",
    )

    @property
    def needs(self) -> Needs:
        """Enough groups and at least two covariates, but no links."""
        return Needs(links=False, networks=_FEWEST_GROUPS, covariates=2)

    @property
    def columns_used(self) -> list[str]:
        """The columns of a node table that its options name."""
        named = (self.environment, self.condition_on, self.order_by, *self.group_covariates)
        return [name for name in named if name]

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return the design's departures that break this method's assumptions.

        Besides the linear model's, these are isolates, links that depend on x, a restriction that
        `truth` contradicts and, under `step_1=pairwise`, covariates correlated between members.
        """
        ruled_out = assumed_by_linear_model(
            fixed_effects=self.fixed_effects != "none", clustered=True
        )
        ruled_out |= {Departure.ISOLATES, Departure.HOMOPHILY}
        if self.step_1 == "pairwise":
            ruled_out |= {Departure.ALIKE_MEMBERS}
        if self.environment:
            ruled_out -= {Departure.ENVIRONMENTS}
        broken = departures & ruled_out
        if any(is_false(restriction, truth) for restriction in self.restrictions):
            broken.add(Departure.FALSE_RESTRICTION)
        return broken

    def fit(self, sample: Sample) -> Estimate:
        """Fit one sample, whose networks are the groups."""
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
        """Fit data that have a row for each person, in any order.

        Parameters
        ----------
        y
            The outcomes, (people).
        x, names
            The covariates, (people, K), and their names.
        group
            Each person's group, (people), under any labels.
        columns
            The further columns that the options name, each (people).
        rng
            The source of the bootstrap's draws.
        level
            The confidence level of the intervals.
        """
        members = Members(group, columns)
        everyone = members.arrange(y, x, self.order_by, self.group_covariates)
        strata = members.strata(self.environment, self.condition_on)
        _require_enough_groups(strata)
        environments = list(dict.fromkeys(stratum.environment for stratum in strata))
        model = model_of(self, names, environments)

        parts = {
            stratum: first_step(self, everyone.subset(groups), rng)
            for stratum, groups in strata.items()
        }
        fit = steps_2_and_3(self, model, parts, units=x.std(axis=0) / y.std())
        diagnostics = diagnostics_of(self, fit, level)
        for caution in cautions_for(self, fit, x, diagnostics):
            warnings.warn(caution, stacklevel=2)

        values = {name: float(draws[0]) for name, draws in fit.coefficients.items()}
        p_values = p_values_among(diagnostics)
        if not self.bootstrap:
            return Estimate(values, diagnostics=diagnostics, p_values=p_values)
        draws = np.column_stack(list(fit.coefficients.values()))
        sets = [ConfidenceSet([(lower, upper)]) for lower, upper in interval(draws, level).T]
        return Estimate(
            values,
            std_errors=dict(zip(values, spread(draws).tolist(), strict=True)),
            confidence_sets=dict(zip(values, sets, strict=True)),
            diagnostics=diagnostics,
            p_values=p_values,
            covariance=covariance(draws),
        )


def _require_enough_groups(strata: Mapping[Stratum, Ints]) -> None:
    for stratum, groups in strata.items():
        if len(groups) < _FEWEST_GROUPS:
            raise NotApplicable(
                f"groups{stratum.suffix} number {len(groups)}, and {_FEWEST_GROUPS} are "
                "needed. Merge some values of the environment or of condition_on."
            )
