"""The linear model, y = intercept + peer Gy + X own + GX context + error, and its effects."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from simlab.core.arrays import Floats
from simlab.core.errors import InputError
from simlab.core.sample import Block, Networks, Sample, as_block, networks_of
from simlab.models import parameters as names
from simlab.models.assumptions import Departure
from simlab.models.base import Effect, Model, Settings
from simlab.models.parameters import INTERCEPT, MULTIPLIER, PEER
from simlab.models.specification import Specification
from simlab.models.spillover import Spillover, spillover_if_all_linked, spillover_on

# The values of `peer` that `simlab.calibrate` simulates. Those near 0 show the least detectable.
_CALIBRATED_PEERS = sorted([-0.05, 0.05, *(tenths / 10 for tenths in range(-8, 9))])
# A t-statistic that the true model passes with a probability below one in a million.
_BEYOND_CHANCE = 5
# Outcomes count as discrete or censored if fewer than this share of their values are distinct.
_DISTINCT = 0.9


@dataclass(frozen=True, repr=False)
class LinearModel(Model):
    """The model y = intercept + peer Gy + X own + GX context + error.

    Its effects are the multiplier, and each covariate's direct, indirect and total effect.

    Parameters
    ----------
    aggregate
        "mean" if Gy and GX are peers' means, or "sum" if they are peers' sums.
    omitted_are_zero
        True if a contextual effect that is not reported is zero. Otherwise it is unknown, and that
        covariate gets no effects.
    zeros
        Contextual effects, such as "context[x]", that are zero in any case.

    Examples
    --------
    >>> sample = simlab.draw("network=groups")
    >>> effects = simlab.LinearModel().effects({"peer": 0.5}, sample)
    >>> round(effects["multiplier"], 6)
    2.0
    """

    aggregate: Literal["mean", "sum"] = "mean"
    omitted_are_zero: bool = False
    zeros: tuple[str, ...] = ()

    parameters: ClassVar[Mapping[str, str]] = {
        PEER: "Peer effect",
        "own[{}]": "{}",
        "context[{}]": "Peers' {}",
        INTERCEPT: "Intercept",
    }
    assumptions: ClassVar[frozenset[Departure]] = frozenset(
        {Departure.SELECTION, Departure.ENVIRONMENTS}
    )

    def __post_init__(self) -> None:
        if self.aggregate not in ("mean", "sum"):
            raise InputError(f'aggregate={self.aggregate!r}: it must be "mean" or "sum".')

    @property
    def name(self) -> str:
        """The name, which tells the model of means from that of sums."""
        return f"the linear-in-{self.aggregate}s model"

    @property
    def premise(self) -> str:
        """What holds under this model, in words that complete "In this design, ..."."""
        if self.aggregate == "sum":
            return "peers' outcomes and covariates are summed"
        return "peers' outcomes and covariates are averaged"

    def _spillover(self, networks: Networks, peer: Floats) -> Spillover:
        """Return how far a change spreads through each replication's links at `peer`, (R)."""
        return spillover_on(networks.summed() if self.aggregate == "sum" else networks, peer)

    def effects(self, values: Mapping[str, float], sample: Sample) -> dict[str, float]:
        """Return the multiplier and the covariates' effects in one sample."""
        columns = {name: np.array([value], dtype=float) for name, value in values.items()}
        effects = self.block_effects(columns, as_block(sample, lambda: sample.rng))
        return {name: float(effect.value[0]) for name, effect in effects.items()}

    def block_effects(
        self,
        values: Mapping[str, Floats],
        block: Block,
        std_errors: Mapping[str, Floats] | None = None,
    ) -> dict[str, Effect]:
        """Return the effects with exact derivatives. They are NaN where `peer` is explosive."""
        if PEER not in values:
            return {}
        spillover = self._spillover(networks_of(block), values[PEER])
        return effects_of(values, spillover, self.omitted_are_zero, self.zeros)

    def lacking_for_effects(
        self, reported: Collection[str], covariates: Sequence[str]
    ) -> list[str]:
        """List `peer` if it is not reported. With it alone there is a multiplier."""
        return [] if PEER in reported else [PEER]

    def as_fitted(self, reported: Collection[str]) -> "LinearModel":
        """Name the contextual effects that were left out, so that no other passes for zero."""
        if not self.omitted_are_zero:
            return self
        contexts = names.context(names.covariates_in(reported))
        zeros = tuple(name for name in contexts if name not in reported)
        return replace(self, omitted_are_zero=False, zeros=zeros)

    def effect_names(self, truth: Mapping[str, float], trial: Callable[[], Block]) -> list[str]:
        """List the effects, which exist only if one `peer` holds in all networks."""
        return names.effects(names.covariates_in(truth)) if PEER in truth else []

    def check_design(self) -> Settings:
        """Return a design on which every consistent estimator works, and OLS is far off."""
        # Nodes name about four others, so sums need smaller coefficients to stay stable.
        peer, context = (0.4, 1.5) if self.aggregate == "mean" else (0.08, 0.5)
        return super().check_design() | {
            "dgp.aggregate": self.aggregate,
            "dgp.x_mean": 1,
            "dgp.peer": peer,
            "dgp.context": context,
            "dgp.intercept": 0.5,
            "dgp.error_sd": 0.75,
        }

    def null_designs(self) -> list[Settings]:
        """Return the designs without a peer effect, without a contextual one, and with neither."""
        return [{"dgp.peer": 0}, {"dgp.context": 0}, {"dgp.peer": 0, "dgp.context": 0}]

    def hard_design(self) -> Settings:
        """Return a large `peer`, at which errors such as the wrong residuals show."""
        return {"dgp.peer": 0.8} if self.aggregate == "mean" else {}

    def design_with_covariates(self, count: int) -> Settings:
        """Return coefficients that all differ, so that mixed-up labels show."""
        return {
            "dgp.own": [(-1) ** k * (1.0 + k) for k in range(count)],
            "dgp.context": [1.5 + 1.25 * k for k in range(count)],
        }

    def rescaled(
        self, covariates: Sequence[str], y_factor: float, x_factor: float
    ) -> dict[str, float]:
        """Return the factors: `peer` has no units, and slopes have those of y over those of x."""
        slopes = names.own(covariates) + names.context(covariates)
        return {PEER: 1.0, INTERCEPT: y_factor} | dict.fromkeys(slopes, y_factor / x_factor)

    def calibration_design(self, fitted: Sequence[Specification]) -> Settings | None:
        """Return the calibrated DGP, with each term that any estimator has. Sums have none."""
        if self.aggregate == "sum":
            return None
        chosen = [each for each in fitted if not each.effects_by_method] or [Specification()]
        settings = {
            "sweep": {"dgp.peer": _CALIBRATED_PEERS},
            "dgp": "calibrated",
            "dgp.contextual": any(each.contextual is not False for each in chosen),
            "dgp.network_effects": any(each.has_fixed_effects for each in chosen),
        }
        if any(each.isolates == "intercept" for each in chosen):
            settings["dgp.isolates"] = "intercept"
        return settings


class CompleteGroupsModel(LinearModel):
    """The linear-in-means model in which everyone is linked to everyone in their network."""

    effects_need_links: ClassVar[bool] = False

    def _spillover(self, networks: Networks, peer: Floats) -> Spillover:
        return spillover_if_all_linked(networks.first.sizes, peer)


class UnknownLinksModel(CompleteGroupsModel):
    """The linear-in-means model on links that nobody saw, in which everyone names someone.

    The multiplier and the total effects are then those of any graph. Their parts are unknown.
    """

    def _spillover(self, networks: Networks, peer: Floats) -> Spillover:
        return super()._spillover(networks, peer)._replace(diagonal=np.nan * peer)


# The model of most built-in estimators and DGPs.
LINEAR_IN_MEANS = LinearModel(omitted_are_zero=True)
# What is assumed for a plugin that names no model.
ASSUMED = LinearModel()


def effects_of(
    coefficients: Mapping[str, Floats],
    spillover: Spillover,
    omitted_are_zero: bool,
    zeros: Collection[str] = (),
) -> dict[str, Effect]:
    """Return the multiplier and each covariate's three effects, from coefficients of shape (R).

    Raising a covariate moves the outcomes by own I + (peer own + context) M, where M is the matrix
    that `spillover` summarises. The last two arguments are the fields of `LinearModel`.
    """
    peer = coefficients[PEER]
    total, total_slope, diagonal, diagonal_slope = spillover
    effects = {MULTIPLIER: Effect(1 + peer * total, {PEER: total + peer * total_slope})}
    # For the direct, indirect and total effect: its share of I, its share of M, and the latter's
    # derivative in `peer`.
    shares = [
        (1, diagonal, diagonal_slope),
        (0, total - diagonal, total_slope - diagonal_slope),
        (1, total, total_slope),
    ]
    for covariate in names.covariates_in(coefficients):
        [own], [context] = names.own([covariate]), names.context([covariate])
        if context not in coefficients and not (omitted_are_zero or context in zeros):
            continue
        slope = coefficients[own]
        spread = peer * slope + coefficients.get(context, 0)
        for name, (of_itself, of_m, change) in zip(
            names.effects_of_covariate(covariate), shares, strict=True
        ):
            gradient = {PEER: slope * of_m + spread * change, own: of_itself + peer * of_m}
            if context in coefficients:
                gradient[context] = of_m
            effects[name] = Effect(of_itself * slope + spread * of_m, gradient)
    return effects


def is_evidently_not_linear(sample: Sample, truth: Mapping[str, float]) -> bool:
    """Tell whether discrete or censored outcomes contradict the linear model at these values.

    Under that model, y − peer Gy rises one for one with X own + GX context, even if y is 0 or 1.
    Under a logit, probit or Tobit it rises by less. Continuous outcomes are not tested, since an
    endogenous covariate would change that slope too, and leave the linear effects true.
    """
    if len(np.unique(sample.y)) >= _DISTINCT * len(sample.y):
        return False
    own = [truth.get(name, 0) for name in names.own(sample.names)]
    context = [truth.get(name, 0) for name in names.context(sample.names)]
    index = sample.x @ own + sample.lag(sample.x) @ context
    errors = sample.y - truth[PEER] * sample.lag(sample.y) - index
    index, errors = index - index.mean(), errors - errors.mean()
    if not index.any():
        return False
    residuals = errors - index * (index @ errors) / (index @ index)
    return bool(abs(index @ errors) > _BEYOND_CHANCE * np.linalg.norm(index * residuals))


def assumed_by_linear_model(*, fixed_effects: bool, clustered: bool) -> set[Departure]:
    """Return the departures that bias an estimator of this model, or its standard errors.

    `clustered` says whether the estimator allows for any dependence within a network.
    """
    ruled_out = set(LinearModel.assumptions)
    if not clustered:
        ruled_out |= {Departure.CORRELATED_ERRORS, Departure.MEASUREMENT_ERROR}
    if not fixed_effects:
        ruled_out.add(Departure.CORRELATED_EFFECTS if clustered else Departure.NETWORK_EFFECTS)
    return ruled_out
