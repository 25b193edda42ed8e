"""The linear model on the user's own covariates, with coefficients and errors from the data.

Shapes are given for n nodes and K covariates.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from simlab.core import literature
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import InputError
from simlab.core.network import Network, remembered
from simlab.core.options import AnyNumber, NonNegative
from simlab.core.sample import Networks
from simlab.dgps.base import Outcomes, Process, Streams
from simlab.dgps.coefficients import Stable
from simlab.dgps.distributions import measurement_errors
from simlab.dgps.variances import fitted_variances, unbiased_squares
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import LINEAR_IN_MEANS
from simlab.networks.base import Draw

# What a regressor of zeros is divided by, in place of its length.
_LEAST_SCALE = 1e-300


class _Variables(NamedTuple):
    """The user's outcome `y`, (n), covariates `x`, (K, n), their names, and other columns, (n)."""

    y: Floats
    x: Floats
    names: tuple[str, ...]
    columns: dict[str, np.ndarray]


@dataclass(frozen=True)
class _Fitted:
    """The linear model as it fits the data at one value of `peer`.

    Attributes
    ----------
    coefficients
        The other true parameters, by name.
    index
        The fitted values of y − peer Gy, (n).
    residuals
        Each node's residual, (n), scaled to the size that the errors must have.
    error_sds
        The standard deviation of each node's error, from a fitted model of the variance, (n).
    pool
        The values to resample: residuals over those standard deviations, with mean 0 and
        variance 1.
    """

    coefficients: dict[str, float]
    index: Floats
    residuals: Floats
    error_sds: Floats
    pool: Floats


class Calibrated(Process):
    """The linear-in-means model on your own network and covariates, which `calibrate` sets up.

    You choose the true `peer`. All other coefficients are then the least-squares fit of
    y − peer Gy to your data, so the covariates predict the simulated outcomes as well as they do
    the real ones, whatever `peer` is. The errors take their size from that fit too, and their shape
    from the residuals at `residuals_at`.
    """

    model = LINEAR_IN_MEANS
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    formerly: ClassVar[Mapping[str, Any]] = {"residuals_at": "least_squares"}

    data: Path
    """The file with your outcome and covariates, which `simlab calibrate` writes."""

    peer: Stable = 0.0
    """The true effect of peers' mean outcome on a node's own. It must lie strictly between −1 and
    1."""

    contextual: bool = True
    """Whether peers' mean covariates, GX, are in the model."""

    controls: AnyNumber[str] = ()
    """The names of the covariates that have no contextual effect."""

    network_effects: bool = False
    """Whether each network keeps its fitted effect. Otherwise all share one intercept."""

    isolates: Literal["zero", "intercept"] = "zero"
    """How nodes that name nobody are modelled. With zero their peers' means are zero, and with
    intercept they also keep a fitted intercept of their own."""

    errors: Literal["modelled", "signs", "resampled", "normal"] = "modelled"
    """How errors are drawn: modelled resamples the residuals, with a variance that depends on the
    covariates, the degree or the network's size where the data clearly show it. The choice signs
    gives each node its own residual with a random sign, resampled gives all nodes one
    distribution, and normal a normal one."""

    residuals_at: float | Literal["least_squares"] | None = None
    """The value of peer whose residuals give the errors their shape, or least_squares for the one
    that least squares finds. By default it is `peer`, but `simlab calibrate` sets it to an
    estimate from your data."""

    error_correlation: Stable = 0.0
    """How far errors spread along links: error = error_correlation G error + shock."""

    measurement_sd: NonNegative = 0.0
    """The standard deviation of a normal error in measuring y. Peers do not respond to it, and
    estimators see only the mismeasured outcome, in both y and Gy."""

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        """Return `peer`, and the other coefficients as they fit the data at that value."""
        network = trial().network
        if network.n != len(_load(self.data).y):
            raise InputError("dgp=calibrated needs the network of its data, as it is.")
        return {parameters.PEER: self.peer, **self._fitted(network).coefficients}

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        """Accept any network generator, without notes: only its links are used."""
        return []

    def of_the_errors(self) -> dict[str, float]:
        """Return the true `error_correlation` by name, for estimators that estimate it too."""
        return {parameters.ERROR_CORRELATION: self.error_correlation}

    def departures(self) -> set[Departure]:
        """Return how these options depart from the textbook model."""
        return chosen(
            {
                Departure.CORRELATED_ERRORS: self.error_correlation != 0,
                Departure.NETWORK_EFFECTS: self.network_effects,
                Departure.MEASUREMENT_ERROR: self.measurement_sd != 0,
            }
        )

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        """Draw new errors and solve for the outcomes. The covariates are always the user's."""
        networks = Networks([draw.network for draw in draws])
        data = _load(self.data)
        fitted = self._fitted(networks.first)
        errors = np.array([self._draw_errors(fitted, rng) for rng in streams("errors")])
        if self.error_correlation:
            errors = networks.solve(self.error_correlation, errors)
        y = networks.solve(self.peer, fitted.index + errors)
        if self.measurement_sd:
            y += measurement_errors(self.measurement_sd, y.shape[1], streams)
        columns = {name: np.broadcast_to(values, y.shape) for name, values in data.columns.items()}
        x = np.broadcast_to(data.x, (len(y), *data.x.shape))
        return Outcomes(y, x, data.names, columns, controls=self.controls)

    def _draw_errors(self, fitted: _Fitted, rng: np.random.Generator) -> Floats:
        """Draw one replication's errors, (n), in the way that the option `errors` names."""
        residuals = fitted.residuals
        if self.errors == "modelled":
            return fitted.error_sds * rng.choice(fitted.pool, len(residuals))
        if self.errors == "signs":
            return np.where(rng.random(len(residuals)) < 0.5, residuals, -residuals)
        if self.errors == "resampled":
            return rng.choice(residuals, len(residuals))
        return rng.normal(0, residuals.std(), len(residuals))

    def _fitted(self, network: Network) -> _Fitted:
        """Return the fit to the data, which is computed once for each network."""
        return remembered(network, self, lambda: self._fit(network))

    def _fit(self, network: Network) -> _Fitted:
        """Regress y − peer Gy on the other terms, and model the errors on the residuals."""
        data = _load(self.data)
        named = self._named_regressors(data, network)
        peers_y = network.lag(data.y)
        # The rows are y, Gy and then the regressors.
        rows = [data.y, peers_y, *named.values()]
        if self.isolates == "intercept":
            rows.append(network.out_degree == 0)
        variables = np.array(rows)
        if self.network_effects:
            variables = network.demean(variables)

        coefficients, residuals = _regress_at(self.peer, variables)
        dof = network.n - len(variables[2:])
        if self.network_effects:
            dof -= len(network.sizes)
        error_sd = np.sqrt(network.n / max(dof, 1)) * residuals.std()

        # The errors take their size from this fit, and their shape from that at `residuals_at`.
        shape, relative_sds, pool = self._shape_of_errors(variables, data.x, network)
        return _Fitted(
            # The isolates' intercept comes last, and is no parameter of the results.
            coefficients=dict(zip(named, coefficients.tolist(), strict=False)),
            index=data.y - self.peer * peers_y - residuals,
            residuals=error_sd * shape / shape.std(),
            error_sds=error_sd * relative_sds,
            pool=(pool - pool.mean()) / pool.std(),
        )

    def _named_regressors(self, data: _Variables, network: Network) -> dict[str, Floats]:
        """Return the regressors, each (n), by the names of their coefficients."""
        regressors = dict(zip(parameters.own(data.names), data.x, strict=True))
        if self.contextual:
            regressors |= zip(parameters.context(data.names), network.lag(data.x), strict=True)
            for name in parameters.context(self.controls):
                regressors.pop(name, None)
        if not self.network_effects:
            regressors[parameters.INTERCEPT] = np.ones(network.n)
        return regressors

    def _shape_of_errors(
        self, variables: Floats, x: Floats, network: Network
    ) -> tuple[Floats, Floats, Floats]:
        """Return the residuals at `residuals_at`, (n), their relative SDs, (n), and their ratios.

        The rows of `variables` are y, Gy and the regressors. The ratios leave out nodes whose
        residual is zero by construction. The residuals at the true `peer` would not serve: if it is
        far from the value that fits the data, they contain a multiple of Gy, and their variance
        depends on the links.
        """
        # Removing a network's mean leaves this share of an error's variance, and none if the
        # network has one node.
        share_left = np.ones(network.n)
        if self.network_effects:
            share_left -= 1 / network.sizes[network.group]
        if self.residuals_at == "least_squares":
            _, residuals = _regress(variables[0], variables[1:])
            shape = residuals
        else:
            peer = self.peer if self.residuals_at is None else self.residuals_at
            _, residuals = _regress_at(peer, variables)
            shape = residuals * np.sqrt(reciprocal(share_left))
        squares = unbiased_squares(residuals, network) if self.network_effects else residuals**2
        relative_sds = np.sqrt(fitted_variances(squares, x, network, share_left > 0))
        return shape, relative_sds, (shape / relative_sds)[share_left > 0]


def _regress_at(peer: float, variables: Floats) -> tuple[Floats, Floats]:
    """Regress y − peer Gy on the regressors. The rows of `variables` are y, Gy and then those."""
    return _regress(variables[0] - peer * variables[1], variables[2:])


def _regress(y: Floats, regressors: Floats) -> tuple[Floats, Floats]:
    """Return the least-squares coefficients and residuals of y, (n), on rows of regressors."""
    scales = np.maximum(np.linalg.norm(regressors, axis=1), _LEAST_SCALE)
    coefficients = np.linalg.lstsq(regressors.T / scales, y, rcond=None)[0] / scales
    return coefficients, y - coefficients @ regressors


def save(path: Path, y: Floats, x: dict[str, Floats], columns: dict[str, np.ndarray]) -> None:
    """Write the file of the option `data`. It holds plain arrays, so opening it runs no code."""
    # The columns may have any names, so NumPy is left to call them arr_0, arr_1 and so on.
    np.savez(
        path,
        *(values.astype(str) if values.dtype == object else values for values in columns.values()),
        column_names=np.array(list(columns), dtype=str),
        y=y,
        x=np.reshape(list(x.values()), (-1, len(y))),
        names=np.array(list(x), dtype=str),
    )


def _load(path: Path) -> _Variables:
    """Return what `save` wrote. The file is read again only if it has changed."""
    try:
        return _read(path.resolve(), path.stat().st_mtime_ns)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read dgp.data={path}. Run simlab calibrate again.") from error


@lru_cache(maxsize=2)
def _read(path: Path, changed_at: int) -> _Variables:
    """Read the file. `changed_at` serves only as part of the cache's key."""
    with np.load(path, allow_pickle=False) as file:
        column_names = file["column_names"].tolist()
        columns = {name: file[f"arr_{k}"] for k, name in enumerate(column_names)}
        return _Variables(file["y"], file["x"], tuple(file["names"].tolist()), columns)
