"""The linear-in-means model."""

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
from simlab.dgps.distributions import ErrorShape, error_sampler
from simlab.dgps.selection import MEANS, Selection, selection_term
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import LinearModel
from simlab.networks.base import Draw


class Linear(WithCovariates):
    """y = intercept + peer Gy + X own + GX context + Z group + network effect + selection + error.

    The networks of a sample take the `environments` in turn. With `aggregate=sum`, G is the
    adjacency matrix, except in the correlation of the errors.
    """

    peer: Stable = 0.5
    intercept: float = 0.0
    aggregate: Literal["mean", "sum"] = "mean"
    group_covariates: AnyNumber[float] = ()
    environments: AnyNumber[Environment] = ()
    error_sd: Positive = 1.0
    error_distribution: ErrorShape = "normal"
    error_df: Annotated[float, Field(gt=2)] = 5.0
    heteroskedasticity: Literal["none", "covariate", "degree"] = "none"
    error_correlation: Stable = 0.0
    group_sd: NonNegative = 0.0
    group_correlation: Annotated[float, Field(ge=-1, le=1)] = 0.0
    group_median: float = 0.0
    selection: Selection = "none"
    selection_strength: float = 1.0
    measurement_sd: NonNegative = 0.0

    @model_validator(mode="after")
    def _has_the_covariate_it_needs(self) -> Self:
        by_network = self.group_correlation or self.group_median
        if not self.count and (by_network or self.heteroskedasticity == "covariate"):
            raise ValueError(
                "covariates=0 leaves nothing for group_correlation, group_median or "
                "heteroskedasticity=covariate to depend on. Add a covariate, or unset them."
            )
        return self

    @model_validator(mode="after")
    def _environments_fit(self) -> Self:
        if len(self.environments) == 1:
            raise ValueError("environments has one entry. Give two or more, or none.")
        for each in self._variants():
            slopes_fit = {len(each.own), len(each.context)} <= {1, self.count}
            if not slopes_fit or len(each.group_covariates) != len(self.group_covariates):
                raise ValueError(
                    f"environments: each needs the DGP's {self.count} covariates and "
                    f"{len(self.group_covariates)} group_covariates. Give one value for each."
                )
        return self

    @property
    def model(self) -> LinearModel:
        return LinearModel(self.aggregate, omitted_are_zero=True)

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        if self.aggregate == "sum":
            for reason in self._unstable(self._influences(Networks([trial().network]))).values():
                raise InputError(str(reason))
        return by_environment([each._coefficients() for each in self._variants()])

    def _influences(self, networks: Networks) -> Networks:
        """Return the networks whose G is that of the model: peers' means, or their sums."""
        return networks.summed() if self.aggregate == "sum" else networks

    def _unstable(self, networks: Networks) -> dict[int, NoData]:
        """The replications in which sums of peers' outcomes would explode."""
        peer = max((each.peer for each in self._variants()), key=abs)
        return {
            r: NoData(
                f"dgp.peer={peer:g} gives the model of sums no stable solution. The largest "
                f"eigenvalue of the links is {radius:.3g}, so |peer| must stay below "
                f"{1 / radius:.3g}. Lower it, or the density."
            )
            for r, radius in enumerate(networks.radius if peer and self.aggregate == "sum" else ())
            if abs(peer) * radius >= 1 - 1e-9
        }

    def _variants(self) -> list[Self]:
        """This DGP as it is in each environment."""
        changes = [each.changes() for each in self.environments] or [{}]
        return [self.model_copy(update=each | {"covariates": self.count}) for each in changes]

    def _coefficients(self) -> dict[str, float]:
        intercept = self.intercept + self.selection_strength * MEANS[self.selection]
        group = dict(zip(parameters.group(self._group_names), self.group_covariates, strict=True))
        return {
            parameters.PEER: self.peer,
            **self.slopes(),
            **group,
            parameters.INTERCEPT: intercept,
        }

    @property
    def _group_names(self) -> tuple[str, ...]:
        return parameters.covariate_names(len(self.group_covariates), "z")

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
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
        return {parameters.ERROR_CORRELATION: self.error_correlation}

    def departures(self) -> set[Departure]:
        variants = [each._coefficients() for each in self._variants()]
        return chosen(
            {
                Departure.CORRELATED_ERRORS: self.error_correlation,
                Departure.UNEQUAL_VARIANCES: self.heteroskedasticity != "none",
                Departure.NOT_NORMAL: self.error_distribution != "normal",
                Departure.NETWORK_EFFECTS: self.group_sd
                or any(self.group_covariates)
                or self.group_median,
                Departure.CORRELATED_EFFECTS: (self.group_sd and self.group_correlation)
                or self.group_median,
                Departure.SELECTION: self.selection != "none" and self.selection_strength,
                Departure.MEASUREMENT_ERROR: self.measurement_sd,
                Departure.ENVIRONMENTS: any(each != variants[0] for each in variants),
                Departure.ALIKE_MEMBERS: any(self.x_group_sd),
            }
        )

    def notes(self) -> list[str]:
        notes = []
        reach = self.peer * np.array(self.each("own")) + self.each("context")
        if self.count and (np.abs(reach) < 1e-12).all():
            notes.append(
                "Where peer × own + context = 0, the instruments G²x, G³x, ... do not identify "
                "peer and context on any network (Bramoullé et al. 2009, Proposition 1)."
            )
        if self.group_correlation and not self.group_sd:
            notes.append("dgp.group_correlation has no effect while dgp.group_sd is 0.")
        if self.error_df != 5 and self.error_distribution not in ("student_t", "chi_squared"):
            notes.append(
                "dgp.error_df has no effect unless dgp.error_distribution is student_t or "
                "chi_squared."
            )
        if self.selection_strength != 1 and self.selection == "none":
            notes.append("dgp.selection_strength has no effect while dgp.selection is none.")
        return notes

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        networks = Networks([draw.network for draw in draws])
        x = self.draw_covariates(draws, streams)
        shocks = self._errors(networks, x, streams)
        if self.selection != "none":
            latent = np.array([draw.latent for draw in draws])
            shocks += self.selection_strength * selection_term(self.selection, latent)
        if self.group_sd:
            shocks += self._network_effects(networks, x, streams)
        if self.group_median:
            shocks += self.group_median * _centred_medians(x[:, 0], networks.first.sizes)
        networks = self._influences(networks)
        for failure in self._unstable(networks).values():
            raise failure  # and the engine draws each replication apart
        group, count = networks.first.group, len(networks.first.sizes)
        columns = {
            name: np.array([rng.standard_normal(count) for rng in streams(f"group {k}")])[:, group]
            for k, name in enumerate(self._group_names)
        }
        y, *others = (each._outcomes(networks, x, columns, shocks) for each in self._variants())
        if others:
            environment = group % len(self.environments)
            y = np.stack([y, *others], axis=2)[:, np.arange(len(group)), environment]
            columns["environment"] = np.broadcast_to(environment + 1, y.shape)
        if self.measurement_sd:
            y = y + [
                rng.normal(0, self.measurement_sd, y.shape[1]) for rng in streams("measurement")
            ]
        return Outcomes(y, x, self.names, columns)

    def _outcomes(
        self, networks: Networks, x: Floats, z: dict[str, Floats], shocks: Floats
    ) -> Floats:
        index = shocks + self.intercept + self.covariate_effects(networks, x)
        for coefficient, values in zip(self.group_covariates, z.values(), strict=True):
            index += coefficient * values
        return networks.solve(self.peer, index) if self.peer else index

    def _errors(self, networks: Networks, x: Floats, streams: Streams) -> Floats:
        """(R, n). Heteroskedasticity leaves the mean variance at error_sd²."""
        draw = error_sampler(self.error_distribution, self.error_sd, self.error_df)
        errors = np.array([draw(rng, networks.first.n) for rng in streams("errors")])
        if self.heteroskedasticity == "covariate":
            mean, within, between = self.first_moments()
            errors *= np.sqrt((1 + (x[:, 0] - mean) ** 2 / (within + between)) / 2)
        elif self.heteroskedasticity == "degree":
            variance = np.maximum(networks.out_degree, 1)
            errors *= np.sqrt(variance / variance.mean(axis=1, keepdims=True))
        if self.error_correlation:
            return networks.solve(self.error_correlation, errors)
        return errors

    def _network_effects(self, networks: Networks, x: Floats, streams: Streams) -> Floats:
        """(R, n). An effect has the given correlation with its network's mean first covariate."""
        sizes, correlation = networks.first.sizes, self.group_correlation
        effects = np.array([rng.standard_normal(len(sizes)) for rng in streams("network effects")])
        if correlation:
            mean, within, between = self.first_moments()
            deviation = networks.first.group_sums(x[:, 0]) / sizes - mean
            effects *= np.sqrt(1 - correlation**2)
            effects += correlation * deviation / np.sqrt(within / sizes + between)
        return np.repeat(self.group_sd * effects, sizes, axis=1)


def _centred_medians(x: Floats, sizes: Ints) -> Floats:
    """The median of x, (R, n), in each node's network, less the mean of those medians."""
    starts, medians = np.cumsum(sizes) - sizes, np.empty((len(x), len(sizes)))
    for size in np.unique(sizes):
        members = starts[sizes == size, None] + np.arange(size)
        medians[:, sizes == size] = np.median(x[:, members], axis=2)
    return np.repeat(medians - medians.mean(axis=1, keepdims=True), sizes, axis=1)
