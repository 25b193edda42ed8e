"""Confidence sets for a binary game, from bounds on the choices in subnetworks.

Array shapes in this package use n nodes, S subnetworks of k members, U clusters, J inequalities,
P regressors, and T points. A point gives a value to every parameter: d of them are searched over a
range, and the others are held fixed. Clusters are the sets of nodes taken to be independent.
"""

import warnings
from collections.abc import Mapping

import numpy as np

from simlab.contract.estimate import Estimate
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Caution
from simlab.core.network import Network
from simlab.core.sample import Sample
from simlab.estimators.subnetwork_bounds.design import (
    ENOUGH_CLUSTERS,
    binned_inequalities,
    graded_inequalities,
)
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities
from simlab.estimators.subnetwork_bounds.options import BoundsOptions
from simlab.estimators.subnetwork_bounds.scan import accepted_set, scan
from simlab.estimators.subnetwork_bounds.sets import Sets, binned_sets, graded_sets
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.binary_game import BINARY_GAME
from simlab.models.patterns import Law
from simlab.regression.inference.cautions import EMPTY, FEW_CLUSTERS

# In the population, a probability may exceed its bound by this much through rounding.
_ROUNDING = 1e-9
# The ends of an identified set are found to this many digits beyond the first grid.
_IDENTIFIED_SET_DIGITS = 10

_UNSETTLED = Caution(
    "The search did not settle, so sets may be too short.", code="search_unsettled"
)
_NOTHING_ACCEPTED = Caution(
    "No value was accepted: the model may be wrong, or the range too narrow.", code=EMPTY.code
)
_FEW_CLUSTERS = Caution(
    f"With in effect under {ENOUGH_CLUSTERS} clusters, sets may be too short.",
    code=FEW_CLUSTERS.code,
)
_INTERCEPT_HELD = Caution(
    "With no covariate the intercept is held at 0, unless its option gives a range.",
    code="intercept_held",
)


class SubnetworkBounds(BoundsOptions):
    """Confidence sets for the peer effect in a game of binary choices (Li and Zhao 2016).

    Each person chooses y = 1(intercept + peer Gy + X own + GX context + shock > 0), with standard
    normal shocks. The choices form a Nash equilibrium, and nothing is assumed about which one.

    A pattern of choices in a small subnetwork, such as a linked pair, can occur only if each
    member's choice is a best reply when the peers outside choose as favours it most. That bounds
    the pattern's probability from above. The joint confidence set holds the parameter values at
    which a test of these moment inequalities does not reject, by default that of Andrews and
    Soares (2010). Its projection on each searched parameter is reported. There is no point
    estimate.
    """

    model = BINARY_GAME
    appearance = Appearance("Subnetwork bounds", "#117733", "-", "o")
    references = (
        literature.LI_ZHAO,
        "Andrews, D. W. K. and Soares, G. (2010). Inference for parameters defined by moment "
        "inequalities using generalized moment selection. Econometrica 78, 119–157.",
    )

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Report only contextual effects that are in the truth but left out of the regressors."""
        return omitted_context(self.contextual, truth)

    @property
    def needs(self) -> Needs:
        """Outcomes that are 0 or 1."""
        return Needs(binary=True)

    def fit(self, sample: Sample) -> Estimate:
        """Return a confidence set for each parameter that is searched."""
        inequalities: Inequalities | GradedInequalities
        if self.instruments == "bounds" and sample.names:
            space, inequalities = graded_inequalities(self, sample)
            sets = graded_sets(self, sample, space, inequalities)
        else:
            space, inequalities = binned_inequalities(
                self, sample.network, sample.x, sample.names, sample.controls
            )
            sets = binned_sets(self, sample, space, inequalities)

        subnetworks = inequalities.subnetworks
        at_edge = space.at_the_edge(sets.by_parameter)
        for caution in self._cautions(sample, sets, at_edge, subnetworks.effective_clusters):
            warnings.warn(caution, stacklevel=1)
        diagnostics = {
            "subnetworks": len(subnetworks.members),
            "inequalities": inequalities.count,
            "clusters": subnetworks.clusters.shape[0],
            "at_edge": float(bool(at_edge)),
        }
        return Estimate(confidence_sets=sets.by_parameter, diagnostics=diagnostics)

    def identified_sets(self, network: Network, law: Law) -> dict[str, ConfidenceSet]:
        """Return the values that these inequalities allow in a population without covariates.

        `law` gives the true probability of each pattern of choices in any subnetworks. The result
        is {} if several parameters are searched, or if the set touches an end of the range.
        """
        space, inequalities = binned_inequalities(self, network, np.empty((network.n, 0)), ())
        if len(space.names) > 1:
            return {}
        expected = inequalities.expected(law(inequalities.subnetworks.members))

        def margin(free: Floats) -> Floats:
            """Return the most by which a probability exceeds its bound, at each value: (T)."""
            excess = (expected - inequalities.allowed(space.completed(free))) / inequalities.sizes
            return excess.max(axis=1) - _ROUNDING

        values, margins = scan(margin, space.box[:, 0], rounds=_IDENTIFIED_SET_DIGITS)
        identified = {space.names[0]: accepted_set(values, margins)}
        return {} if space.at_the_edge(identified) else identified

    def _cautions(
        self, sample: Sample, sets: Sets, at_edge: list[str], effective_clusters: float
    ) -> list[Caution]:
        """Return a fit's warnings. `at_edge` names the parameters whose sets touch the edge."""
        cautions = []
        if not sets.settled:
            cautions.append(_UNSETTLED)
        if at_edge:
            cautions.append(self._edge_caution(at_edge, has_covariates=bool(sample.names)))
        if not any(each.intervals for each in sets.by_parameter.values()):
            cautions.append(_NOTHING_ACCEPTED)
        if effective_clusters < ENOUGH_CLUSTERS:
            cautions.append(_FEW_CLUSTERS)
        if self.intercept is None and not sample.names:
            cautions.append(_INTERCEPT_HELD)
        return cautions

    def _edge_caution(self, at_edge: list[str], has_covariates: bool) -> Caution:
        """Warn that sets reach an end of their range; suggest `instruments=bounds` if it helps."""
        caution = Caution(
            f"The set for {', '.join(at_edge)} touches the edge of the searched range, and may go "
            "on beyond it.",
            code="set_at_the_edge",
        )
        if not has_covariates or self.instruments == "bounds":
            return caution
        remedy = "instruments=bounds"
        if self.inference != "gms":
            remedy += " with inference=gms"
        return caution.with_remedy(
            f"Try {remedy}, which keeps more of the covariates' information."
        )
