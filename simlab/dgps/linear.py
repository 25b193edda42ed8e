"""The DGP of the linear model, in peers' means or in their sums.

Shapes are given for R replications of n nodes with K covariates. `draws` holds each replication's
networks, and `streams(role)` yields a random generator for each replication. All replications in
`draws` have networks of the same sizes, so the first replication stands for all:
`networks.first.sizes` are those sizes, and `networks.first.group` numbers each node's network.

An environment is one of several sets of coefficients, which a sample's networks take in turn.
"""

from collections.abc import Callable, Sequence
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from simlab.core.arrays import Floats, Ints
from simlab.core.errors import InputError, NoData
from simlab.core.options import AnyNumber, NonNegative, Positive
from simlab.core.sample import Networks
from simlab.dgps.base import Outcomes, Streams
from simlab.dgps.coefficients import Environment, Stable, by_environment
from simlab.dgps.covariates import WithCovariates
from simlab.dgps.distributions import ErrorShape, error_sampler, measurement_errors
from simlab.dgps.selection import SELECTION_MEANS, Selection, selection_term
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import LinearModel
from simlab.networks.base import Draw

# The model of sums counts as explosive from this |peer| × largest eigenvalue: 1, less rounding.
_EXPLOSIVE = 1 - 1e-9
# A value of peer × own + context below this is zero but for rounding.
_ROUNDED_ZERO = 1e-12
# The default of `error_df`. Any other value shows that the user meant it to matter.
_DEFAULT_DF = 5.0


class Linear(WithCovariates):
    """The linear-in-means model, in which an outcome depends on peers' outcomes and covariates.

        y = intercept + peer Gy + X own + GX context + network effect + selection + error

    Gy and GX are the means over the peers whom a node names, and are zero if it names nobody. By
    default there is one standard normal covariate, the errors are independent and standard normal,
    and there is no network effect and no selection. Covariates are drawn anew in each replication.

    Results call the parameters `peer`, `own[x]`, `context[x]` and `intercept`. Several covariates
    are called `x1`, `x2` and so on.
    """

    peer: Stable = 0.5
    """The endogenous effect, which is that of peers' outcomes on a node's own. It must lie strictly
    between −1 and 1."""

    intercept: float = 0.0
    """The constant of the outcome's equation."""

    aggregate: Literal["mean", "sum"] = "mean"
    """Whether a node responds to the mean or to the sum of its peers' outcomes and covariates. With
    sum, |peer| times the largest eigenvalue of the adjacency matrix must be below 1."""

    group_covariates: AnyNumber[float] = ()
    """The coefficients of standard normal variables that have one value for a whole network, which
    results call `group[z]`, or `group[z1]` and so on. These variables are in `sample.columns` and
    not in X, so they act as a network effect for an estimator that does not use them."""

    environments: AnyNumber[Environment] = ()
    """Two or more sets of coefficients that the networks take in turn, such as [{peer: 0.3},
    {peer: 0.7}]. Each may change peer, intercept, own, context and group_covariates, and results
    call them `peer@1`, `peer@2` and so on."""

    error_sd: Positive = 1.0
    """The standard deviation of the shocks, which are the errors unless `error_correlation` is
    set."""

    error_distribution: ErrorShape = "normal"
    """The shocks' distribution: normal, student_t, laplace or uniform; or the skewed exponential,
    chi_squared or lognormal. Each has mean zero, and is scaled to `error_sd`."""

    error_df: Annotated[float, Field(gt=2)] = _DEFAULT_DF
    """The degrees of freedom of student_t and chi_squared shocks, above 2."""

    heteroskedasticity: Literal["none", "covariate", "degree"] = "none"
    """What the shocks' variance depends on: none, covariate or degree. With covariate it is
    proportional to 1 + z², where z is the standardised first covariate, and with degree to the
    number of peers named (at least 1); its mean stays at error_sd²."""

    error_correlation: Stable = 0.0
    """How far errors spread along links: error = error_correlation G error + shock. Here G takes
    peers' means, even with aggregate=sum."""

    group_sd: NonNegative = 0.0
    """The standard deviation of the network effect, which all nodes of a network share, such as the
    quality of a school. Its mean is zero."""

    group_correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    """The correlation between a network's effect and its mean of the first covariate. In large
    networks that mean hardly varies, unless you also set `x_group_sd`."""

    group_median: float = 0.0
    """How much a network's effect rises with its median of the first covariate. The medians are
    centred on their mean over the networks."""

    selection: Selection = "none"
    """How the standard normal trait η behind the links enters the errors, which makes the links
    endogenous: none, linear for η, exp for exp(3Φ(η)), or sin for sin(3Φ(η)). As in Jochmans (2023)
    this term is not centred, so its mean is added to the true intercept."""

    selection_strength: float = 1.0
    """The number that the selection term is multiplied by."""

    measurement_sd: NonNegative = 0.0
    """The standard deviation of a normal error in measuring y. Peers do not respond to it, and
    estimators see only the mismeasured outcome, in both y and Gy."""

    @model_validator(mode="after")
    def _has_the_covariate_it_needs(self) -> Self:
        effects_need_it = self.group_correlation != 0 or self.group_median != 0
        if not self.count and (effects_need_it or self.heteroskedasticity == "covariate"):
            raise ValueError(
                "covariates=0 leaves nothing for group_correlation, group_median or "
                "heteroskedasticity=covariate to depend on. Add a covariate, or unset them."
            )
        return self

    @model_validator(mode="after")
    def _environments_fit(self) -> Self:
        if len(self.environments) == 1:
            raise ValueError("environments has one entry. Give two or more, or none.")
        for variant in self._variants():
            slopes_fit = {len(variant.own), len(variant.context)} <= {1, self.count}
            if not slopes_fit or len(variant.group_covariates) != len(self.group_covariates):
                raise ValueError(
                    f"environments: each needs the DGP's {self.count} covariates and "
                    f"{len(self.group_covariates)} group_covariates. Give one value for each."
                )
        return self

    @property
    def model(self) -> LinearModel:
        """The linear model of means, or that of sums."""
        return LinearModel(self.aggregate, omitted_are_zero=True)

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        """Return the true parameters. Refuse a model of sums that explodes on `trial()`'s draw."""
        if self.aggregate == "sum":
            failure = self._explosion(Networks([trial().network]).summed())
            if failure is not None:
                raise InputError(str(failure))
        return by_environment([variant._coefficients() for variant in self._variants()])

    def _explosion(self, summed: Networks) -> NoData | None:
        """Return an error for the first replication whose model of sums is unstable, or None.

        It is unstable if |peer| × the adjacency matrix's largest eigenvalue is 1 or more.
        """
        peer = max((variant.peer for variant in self._variants()), key=abs)
        if peer == 0:
            return None
        for radius in summed.radius:
            if abs(peer) * radius >= _EXPLOSIVE:
                return NoData(
                    f"dgp.peer={peer:g} gives the model of sums no stable solution. The largest "
                    f"eigenvalue of the links is {radius:.3g}, so |peer| must stay below "
                    f"{1 / radius:.3g}. Lower it, or the density."
                )
        return None

    def _variants(self) -> list[Self]:
        """Return a copy of this DGP with each environment's coefficients, or one plain copy."""
        changes = [environment.changes() for environment in self.environments] or [{}]
        return [self.model_copy(update=change | {"covariates": self.count}) for change in changes]

    def _coefficients(self) -> dict[str, float]:
        """Return the true parameters of one environment, by name."""
        intercept = self.intercept + self.selection_strength * SELECTION_MEANS[self.selection]
        group = dict(zip(parameters.group(self._group_names), self.group_covariates, strict=True))
        return {
            parameters.PEER: self.peer,
            **self.slopes(),
            **group,
            parameters.INTERCEPT: intercept,
        }

    @property
    def _group_names(self) -> tuple[str, ...]:
        """The group covariates' names: `z`, or `z1`, `z2` and so on."""
        return parameters.covariate_names(len(self.group_covariates), "z")

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Check that the network generator suits these options, and return notes for the user.

        `supplies` names the variables that the generator draws with the links. Selection needs
        "latent", the unobserved trait η, and is refused without it. `independent` says whether
        every network of every replication is a new draw. If not, a note warns that η is reused with
        its graph.
        """
        notes = super().suits(supplies, independent)
        if self.selection != "none" and "latent" not in supplies:
            raise InputError(
                f"dgp.selection={self.selection} needs a network with a latent variable. Use "
                "network=degree_heterogeneity or network=transitivity, or dgp.selection=none."
            )
        if self.selection != "none" and not independent:
            notes.append(
                "The latent variable belongs to the graph, so the selection term is repeated "
                "with it and does not average out. The moment conditions of Jochmans (2023) "
                "need sample.redraw=true sample.distinct=true."
            )
        return notes

    def of_the_errors(self) -> dict[str, float]:
        """Return the true `error_correlation` by name, for estimators that estimate it too."""
        return {parameters.ERROR_CORRELATION: self.error_correlation}

    def departures(self) -> set[Departure]:
        """Return how these options depart from the textbook model."""
        first, *others = (variant._coefficients() for variant in self._variants())
        effects_follow_mean = self.group_sd != 0 and self.group_correlation != 0
        effects_follow_median = self.group_median != 0
        has_effects = any([self.group_sd, self.group_median, *self.group_covariates])
        return chosen(
            {
                Departure.CORRELATED_ERRORS: self.error_correlation != 0,
                Departure.UNEQUAL_VARIANCES: self.heteroskedasticity != "none",
                Departure.NOT_NORMAL: self.error_distribution != "normal",
                Departure.NETWORK_EFFECTS: has_effects,
                Departure.CORRELATED_EFFECTS: effects_follow_mean or effects_follow_median,
                Departure.SELECTION: self.selection != "none" and self.selection_strength != 0,
                Departure.MEASUREMENT_ERROR: self.measurement_sd != 0,
                Departure.ENVIRONMENTS: any(other != first for other in others),
                Departure.ALIKE_MEMBERS: any(self.x_group_sd),
            }
        )

    def notes(self) -> list[str]:
        """Point out coefficients that are not identified, and options that have no effect."""
        notes = []
        spillovers = self.peer * np.array(self.per_covariate("own")) + self.per_covariate("context")
        if self.count and (np.abs(spillovers) < _ROUNDED_ZERO).all():
            notes.append(
                "Where peer × own + context = 0, the instruments G²x, G³x, ... do not identify "
                "peer and context on any network (Bramoullé et al. 2009, Proposition 1)."
            )
        if self.group_correlation and not self.group_sd:
            notes.append("dgp.group_correlation has no effect while dgp.group_sd is 0.")
        uses_df = self.error_distribution in ("student_t", "chi_squared")
        if self.error_df != _DEFAULT_DF and not uses_df:
            notes.append(
                "dgp.error_df has no effect unless dgp.error_distribution is student_t or "
                "chi_squared."
            )
        if self.selection_strength != 1 and self.selection == "none":
            notes.append("dgp.selection_strength has no effect while dgp.selection is none.")
        return notes

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """Draw covariates and unobserved terms, and solve for the outcomes."""
        networks = Networks([draw.network for draw in draws])
        x = self.draw_covariates(draws, streams)
        unobserved = self._unobserved(draws, networks, x, streams)
        if self.aggregate == "sum":
            networks = networks.summed()
            failure = self._explosion(networks)
            if failure is not None:
                # The caller then retries each replication alone, so only unstable ones fail.
                raise failure

        columns = self._draw_group_covariates(networks, streams)
        # Solve all networks under each environment's coefficients: a list of (R, n) outcomes.
        solutions = [
            variant._solve(networks, x, columns, unobserved) for variant in self._variants()
        ]
        if self.environments:
            # Network g is in environment g mod E, of E. From the stacked solutions, (R, n, E),
            # each node takes the outcome under its own environment.
            environment = networks.first.group % len(self.environments)
            y = np.stack(solutions, axis=2)[:, np.arange(len(environment)), environment]
            columns["environment"] = np.broadcast_to(environment + 1, y.shape)
        else:
            [y] = solutions
        if self.measurement_sd:
            y = y + measurement_errors(self.measurement_sd, y.shape[1], streams)
        return Outcomes(y, x, self.names, columns)

    def _draw_group_covariates(self, networks: Networks, streams: Streams) -> dict[str, Floats]:
        """Draw each group covariate, (R, n), with one value for all nodes of a network."""
        count = len(networks.first.sizes)
        columns = {}
        for k, name in enumerate(self._group_names):
            by_network = np.array([rng.standard_normal(count) for rng in streams(f"group {k}")])
            columns[name] = by_network[:, networks.first.group]
        return columns

    def _solve(
        self, networks: Networks, x: Floats, z: dict[str, Floats], unobserved: Floats
    ) -> Floats:
        """Return the outcomes, (R, n), given the covariates x and the group covariates z.

        They are (I − peer G)⁻¹ (intercept + X own + GX context + z group_covariates + unobserved).
        """
        index = unobserved + self.intercept + self.covariate_effects(networks, x)
        for coefficient, values in zip(self.group_covariates, z.values(), strict=True):
            index += coefficient * values
        return networks.solve(self.peer, index) if self.peer else index

    def _unobserved(
        self, draws: Sequence[Draw], networks: Networks, x: Floats, streams: Streams
    ) -> Floats:
        """Draw the sum of the errors, the selection term and the network effects, (R, n)."""
        total = self._errors(networks, x, streams)
        if self.selection != "none":
            latent = np.array([draw.latent for draw in draws])
            total += self.selection_strength * selection_term(self.selection, latent)
        if self.group_sd:
            total += self._network_effects(networks, x, streams)
        if self.group_median:
            total += self.group_median * _centred_medians(x[:, 0], networks.first.sizes)
        return total

    def _errors(self, networks: Networks, x: Floats, streams: Streams) -> Floats:
        """Draw the errors, (I − error_correlation G)⁻¹ shocks, (R, n).

        Heteroskedasticity rescales the shocks, and leaves their mean variance at error_sd².
        """
        draw = error_sampler(self.error_distribution, self.error_sd, self.error_df)
        errors = np.array([draw(rng, networks.first.n) for rng in streams("errors")])
        if self.heteroskedasticity == "covariate":
            mean, within, between = self.moments_of_first_covariate()
            errors *= np.sqrt((1 + (x[:, 0] - mean) ** 2 / (within + between)) / 2)
        elif self.heteroskedasticity == "degree":
            variance = np.maximum(networks.out_degree, 1)
            errors *= np.sqrt(variance / variance.mean(axis=1, keepdims=True))
        if self.error_correlation:
            return networks.solve(self.error_correlation, errors)
        return errors

    def _network_effects(self, networks: Networks, x: Floats, streams: Streams) -> Floats:
        """Draw the effect of each node's network, (R, n): group_sd (√(1 − c²) u + c m).

        Here c is `group_correlation`, u is standard normal, and m is the network's mean of the
        first covariate, standardised by its mean and variance in the population.
        """
        sizes = networks.first.sizes
        effects = np.array([rng.standard_normal(len(sizes)) for rng in streams("network effects")])
        if self.group_correlation:
            mean, within, between = self.moments_of_first_covariate()
            deviation = networks.first.group_sums(x[:, 0]) / sizes - mean
            effects *= np.sqrt(1 - self.group_correlation**2)
            effects += self.group_correlation * deviation / np.sqrt(within / sizes + between)
        return np.repeat(self.group_sd * effects, sizes, axis=1)


def _centred_medians(x: Floats, sizes: Ints) -> Floats:
    """Return the median of x, (R, n), in each node's network, less the mean of those medians."""
    starts = np.cumsum(sizes) - sizes
    medians = np.empty((len(x), len(sizes)))
    for size in np.unique(sizes):
        # The nodes of all networks of this size, (networks, size).
        members = starts[sizes == size, None] + np.arange(size)
        medians[:, sizes == size] = np.median(x[:, members], axis=2)
    return np.repeat(medians - medians.mean(axis=1, keepdims=True), sizes, axis=1)
