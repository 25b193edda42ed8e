"""The linear model on the user's own covariates, with coefficients and errors from the data."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from simlab.core import literature
from simlab.core.arrays import Floats, reciprocal
from simlab.core.errors import InputError
from simlab.core.network import Network, remembered
from simlab.core.options import AnyNumber, NonNegative
from simlab.core.sample import Networks
from simlab.dgps.base import Outcomes, Process, Streams
from simlab.dgps.coefficients import Stable
from simlab.dgps.variances import fitted_variances, own_squares
from simlab.models import parameters
from simlab.models.assumptions import Departure, chosen
from simlab.models.linear import LINEAR_IN_MEANS
from simlab.networks.base import Draw


@dataclass(frozen=True)
class _Model:
    """`residuals` are scaled to the errors' size. They are `spreads` times a draw from `pool`."""

    coefficients: dict[str, float]
    index: Floats
    residuals: Floats
    spreads: Floats
    pool: Floats


class Calibrated(Process):
    """Given `peer`, all else is the least-squares fit of y − peer Gy to the data.

    So the covariates predict the simulated outcomes as well as they do the real ones, whatever
    `peer` is. The errors take their size from that fit too, and their shape from the residuals at
    `residuals_at`, by default `peer`. `simlab calibrate` sets that, and writes the file `data`.
    """

    model = LINEAR_IN_MEANS
    references = (literature.BRAMOULLE_DJEBBARI_FORTIN,)

    formerly: ClassVar[Mapping[str, Any]] = {"residuals_at": "least_squares"}

    data: Path
    peer: Stable = 0.0
    contextual: bool = True
    controls: AnyNumber[str] = ()
    network_effects: bool = False
    isolates: Literal["zero", "intercept"] = "zero"
    errors: Literal["modelled", "signs", "resampled", "normal"] = "modelled"
    residuals_at: float | Literal["least_squares"] | None = None
    error_correlation: Stable = 0.0
    measurement_sd: NonNegative = 0.0

    def truth(self, trial: Callable[[], Draw]) -> dict[str, float]:
        network = trial().network
        if network.n != len(_load(self.data)["y"]):
            raise InputError("dgp=calibrated needs the network of its data, as it is.")
        return {parameters.PEER: self.peer, **self._model(network).coefficients}

    def suits(self, supplies: set[str], independent: bool) -> list[str]:
        return []

    def of_the_errors(self) -> dict[str, float]:
        return {parameters.ERROR_CORRELATION: self.error_correlation}

    def departures(self) -> set[Departure]:
        return chosen(
            {
                Departure.CORRELATED_ERRORS: self.error_correlation,
                Departure.NETWORK_EFFECTS: self.network_effects,
                Departure.MEASUREMENT_ERROR: self.measurement_sd,
            }
        )

    def draw(self, draws: Sequence[Draw], streams: Streams) -> Outcomes:
        networks, data = Networks([draw.network for draw in draws]), _load(self.data)
        model = self._model(networks.first)
        errors = np.array([self._errors(model, rng) for rng in streams("errors")])
        if self.error_correlation:
            errors = networks.solve(self.error_correlation, errors)
        y = networks.solve(self.peer, model.index + errors)
        if self.measurement_sd:
            y += [rng.normal(0, self.measurement_sd, y.shape[1]) for rng in streams("measurement")]
        further = zip(
            data["column_names"].tolist(), (data[k] for k in data if k[:4] == "arr_"), strict=True
        )
        columns = {name: np.broadcast_to(values, y.shape) for name, values in further}
        x = np.broadcast_to(data["x"], (len(y), *data["x"].shape))
        return Outcomes(y, x, tuple(data["names"].tolist()), columns, controls=self.controls)

    def _errors(self, model: _Model, rng: np.random.Generator) -> Floats:
        residuals = model.residuals
        if self.errors == "modelled":
            return model.spreads * rng.choice(model.pool, len(residuals))
        if self.errors == "signs":
            return np.where(rng.random(len(residuals)) < 0.5, residuals, -residuals)
        if self.errors == "resampled":
            return rng.choice(residuals, len(residuals))
        return rng.normal(0, residuals.std(), len(residuals))

    def _model(self, network: Network) -> _Model:
        return remembered(network, self, lambda: self._fit(network))

    def _fit(self, network: Network) -> _Model:
        data = _load(self.data)
        names, x = data["names"].tolist(), data["x"]
        columns = dict(zip(parameters.own(names), x, strict=True))
        if self.contextual:
            columns |= zip(parameters.context(names), network.lag(x), strict=True)
            columns = {
                k: v for k, v in columns.items() if k not in parameters.context(self.controls)
            }
        if not self.network_effects:
            columns[parameters.INTERCEPT] = np.ones(network.n)
        alone = [network.out_degree == 0] * (self.isolates == "intercept")
        peers = network.lag(data["y"])
        both = np.array([data["y"], peers, *columns.values(), *alone])
        both = network.demean(both) if self.network_effects else both
        coefficients, residuals = _regress(both[0] - self.peer * both[1], both[2:])
        free = network.n - len(both[2:]) - self.network_effects * len(network.sizes)
        size = np.sqrt(network.n / max(free, 1)) * residuals.std()

        # Far from the data's own peer, those residuals hold what is left of Gy, and would make
        # variances depend on the links. Removing a network's mean shrinks them by a known factor.
        kept = 1 - self.network_effects / network.sizes[network.group]
        if self.residuals_at == "least_squares":
            shape = left = _regress(both[0], both[1:])[1]
        else:
            at = self.peer if self.residuals_at is None else self.residuals_at
            left = _regress(both[0] - at * both[1], both[2:])[1]
            shape = left * np.sqrt(reciprocal(kept))
        squares = own_squares(left, network) if self.network_effects else left**2
        spreads = np.sqrt(fitted_variances(squares, x, network, kept > 0))
        pool = (shape / spreads)[kept > 0]
        return _Model(
            dict(zip(columns, coefficients.tolist(), strict=False)),
            data["y"] - self.peer * peers - residuals,
            size * shape / shape.std(),
            size * spreads,
            (pool - pool.mean()) / pool.std(),
        )


def _regress(y: Floats, regressors: Floats) -> tuple[Floats, Floats]:
    """Coefficients and residuals, from regressors (k, n)."""
    scales = np.maximum(np.linalg.norm(regressors, axis=1), 1e-300)
    coefficients = np.linalg.lstsq(regressors.T / scales, y, rcond=None)[0] / scales
    return coefficients, y - coefficients @ regressors


def save(path: Path, y: Floats, x: dict[str, Floats], columns: dict[str, np.ndarray]) -> None:
    """Plain arrays, so that opening the file runs no code."""
    np.savez(
        path,
        *(each.astype(str) if each.dtype == object else each for each in columns.values()),
        column_names=np.array(list(columns), dtype=str),
        y=y,
        x=np.reshape(list(x.values()), (-1, len(y))),
        names=np.array(list(x), dtype=str),
    )


@lru_cache(maxsize=2)
def _read(path: Path, changed: int) -> dict[str, np.ndarray]:
    with np.load(path, allow_pickle=False) as file:
        return dict(file)


def _load(path: Path) -> dict[str, np.ndarray]:
    try:
        return _read(path.resolve(), path.stat().st_mtime_ns)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read dgp.data={path}. Run simlab calibrate again.") from error
