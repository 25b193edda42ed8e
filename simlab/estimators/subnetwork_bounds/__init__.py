"""Confidence sets for a binary game, from bounds on the choices in subnetworks."""

import warnings
from collections.abc import Mapping

import numpy as np

from simlab.contract.estimate import Estimate
from simlab.contract.estimator import Appearance
from simlab.contract.needs import Needs
from simlab.core import literature
from simlab.core.arrays import Floats
from simlab.core.confidence import ConfidenceSet
from simlab.core.errors import Caution, NotApplicable, RankDeficient
from simlab.core.network import Network, remembered
from simlab.core.sample import Sample
from simlab.estimators.subnetwork_bounds import subnetworks
from simlab.estimators.subnetwork_bounds.graded import GradedInequalities
from simlab.estimators.subnetwork_bounds.inequalities import Inequalities
from simlab.estimators.subnetwork_bounds.options import BoundsOptions
from simlab.estimators.subnetwork_bounds.scan import accepted_set, scan
from simlab.estimators.subnetwork_bounds.sets import binned_sets, graded_sets
from simlab.estimators.subnetwork_bounds.space import INDEX_REACH, SLOPE_REACH, Space
from simlab.models import parameters
from simlab.models.assumptions import Departure, omitted_context
from simlab.models.binary_game import BINARY_GAME
from simlab.models.patterns import Law

_ENOUGH_CLUSTERS = 20
_MOST_FACTORS = 30_000_000
_MOST_SEARCHED = 12


class SubnetworkBounds(BoundsOptions):
    """Li and Zhao (2016). It assumes nothing about which equilibrium is played."""

    model = BINARY_GAME
    appearance = Appearance("Subnetwork bounds", "#117733", "-", "o")
    references = (
        literature.LI_ZHAO,
        "Andrews, D. W. K. and Soares, G. (2010). Inference for parameters defined by moment "
        "inequalities using generalized moment selection. Econometrica 78, 119–157.",
    )

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        return omitted_context(self.contextual, truth)

    @property
    def needs(self) -> Needs:
        return Needs(binary=True)

    def fit(self, sample: Sample) -> Estimate:
        system: Inequalities | GradedInequalities
        if self.instruments == "bounds" and sample.names:
            space, system = self._graded_model(sample)
            sets, settled = graded_sets(self, sample, space, system)
        else:
            space, system = self._model(sample.network, sample.x, sample.names, sample.controls)
            sets, settled = binned_sets(self, sample, space, system)
        cautions = ["The search did not settle, so sets may be too short."] * (not settled)
        found = dict(zip(space.names, sets, strict=True))
        edges = [n for n, e in zip(found, space.box.T, strict=True) if set(found[n].hull) & set(e)]
        cautions += self._cautions(sample, system.subnetworks.effective_clusters, found, edges)
        if cautions:
            warnings.warn(" ".join(cautions), Caution, stacklevel=1)
        diagnostics = {
            "subnetworks": len(system.subnetworks.members),
            "inequalities": system.count,
            "clusters": system.subnetworks.clusters.shape[0],
            "at_edge": float(bool(edges)),
        }
        return Estimate(confidence_sets=found, diagnostics=diagnostics)

    def identified_sets(self, network: Network, law: Law) -> dict[str, ConfidenceSet]:
        """What these inequalities allow in the population, if it lies inside one searched range."""
        space, system = self._model(network, np.empty((network.n, 0)), ())
        if len(space.names) > 1:
            return {}
        expected = system.expected(law(system.subnetworks.members))

        def margin(free: Floats) -> Floats:
            excess = (expected - system.allowed(space.completed(free))) / system.sizes
            return excess.max(axis=1) - 1e-9

        found = accepted_set(*scan(margin, space.box[:, 0], rounds=10))
        return {} if set(found.hull) & set(space.box[:, 0]) else {space.names[0]: found}

    def _model(
        self, network: Network, x: Floats, names: tuple[str, ...], controls: tuple[str, ...] = ()
    ) -> tuple[Space, Inequalities]:
        columns = self._columns(network, x, names, controls)
        space = self._space(columns)

        def build() -> Inequalities:
            return Inequalities(*self._design(network, columns), self.bins, self.smallest_cell)

        return space, build() if names else remembered(network, (self, "inequalities"), build)

    def _graded_model(self, sample: Sample) -> tuple[Space, GradedInequalities]:
        columns = self._columns(sample.network, sample.x, sample.names, sample.controls)
        space, design = self._space(columns), self._design(sample.network, columns)
        return space, GradedInequalities(*design, self.bins, self.smallest_cell)

    def _columns(
        self, network: Network, x: Floats, names: tuple[str, ...], controls: tuple[str, ...]
    ) -> dict[str, Floats]:
        columns = dict(zip(parameters.own(names), x.T, strict=True))
        if self.contextual:
            columns |= zip(parameters.context(names), network.lag(x.T), strict=True)
            columns = {k: v for k, v in columns.items() if k not in parameters.context(controls)}
        return columns

    def _design(
        self, network: Network, columns: dict[str, Floats]
    ) -> tuple[subnetworks.Subnetworks, Floats]:
        """The subnetworks, and the regressors with the constant, (n, P)."""
        chosen = remembered(network, (self, "subnetworks"), lambda: self._choose(network))
        if columns and chosen.members.size * 2 ** chosen.members.shape[1] > _MOST_FACTORS / 10:
            raise NotApplicable("With covariates these subnetworks are too many. Set count.")
        return chosen, np.column_stack([*columns.values(), np.ones(network.n)])

    def _space(self, columns: dict[str, Floats]) -> Space:
        ranges = {parameters.PEER: self.peer}
        for name, values in columns.items():
            if values.min() == values.max():
                raise RankDeficient(f"The regressor of {name} is constant. Leave it out.")
            ranges[name] = self.slopes or (-SLOPE_REACH / values.std(), SLOPE_REACH / values.std())
        means = {name: values.mean() for name, values in columns.items()}
        reach = INDEX_REACH + sum(abs(means[n]) * np.abs(ranges[n]).max() for n in columns)
        ranges[parameters.INTERCEPT] = self.intercept or ((-reach, reach) if columns else (0.0,))
        space = Space(ranges | {parameters.CORRELATION: self.correlation}, means)
        if not 1 <= len(space.names) <= _MOST_SEARCHED:
            raise NotApplicable(
                f"It searches 1 to {_MOST_SEARCHED} parameters, not {len(space.names)}. Give peer "
                "a range, or use fewer covariates or contextual=false."
            )
        return space

    def _choose(self, network: Network) -> subnetworks.Subnetworks:
        rng = np.random.default_rng(0)  # the same graph always gives the same subnetworks
        if self.nodes:
            members = subnetworks.named(network, self.nodes)
        else:
            members = subnetworks.connected(network, self.size, self.count, rng)
        if not len(members):
            raise NotApplicable("The sample has no such subnetwork. Use a smaller size, or nodes.")
        if members.size * 2 ** members.shape[1] > _MOST_FACTORS:
            most = _MOST_FACTORS // 2 ** members.shape[1] // members.shape[1]
            raise NotApplicable(f"It takes up to {most:,} subnetworks of this size. Set count.")
        held = np.bincount(network.group[members[:, 0]])
        few = subnetworks.effective_count(held) < _ENOUGH_CLUSTERS
        split = self.clusters == "patches" or (self.clusters == "auto" and few)
        split &= not self.correlation[-1]
        cluster = subnetworks.patches(network, rng) if split else network.group
        chosen = subnetworks.describe(network, members, cluster)
        if chosen.clusters.shape[0] < 5:
            raise NotApplicable(
                "It needs five clusters or more: networks or, with independent shocks, patches of "
                "a network.",
                more_networks="Raise sample.networks, or use more subnetworks.",
            )
        return chosen

    def _cautions(
        self, sample: Sample, clusters: float, sets: dict[str, ConfidenceSet], edges: list[str]
    ) -> list[str]:
        binned = bool(sample.names) and self.instruments == "covariates"
        remedy = "instruments=bounds" + " with inference=gms" * (self.inference != "gms")
        found = {
            f"The set for {', '.join(edges)} touches the edge of the searched range, and may go "
            "on beyond it.": edges,
            f"Try {remedy}, which keeps more of the covariates' information.": edges and binned,
            "No value was accepted: the model may be wrong, or the range too narrow.": not any(
                each.intervals for each in sets.values()
            ),
            f"With in effect under {_ENOUGH_CLUSTERS} clusters, sets may be too short.": (
                clusters < _ENOUGH_CLUSTERS
            ),
            "With no covariate the intercept is held at 0, unless its option gives a range.": (
                self.intercept is None and not sample.names
            ),
        }
        return [message for message, applies in found.items() if applies]
