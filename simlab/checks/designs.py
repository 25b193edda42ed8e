"""The cells of a check: a model's own design, with the user's settings on top."""

from collections.abc import Mapping, Sequence
from typing import Any

from simlab.config import Cell, PathLike, estimator_of, key_of, plan_study
from simlab.contract.needs import Needs
from simlab.core.errors import InputError
from simlab.models.base import Model, Settings
from simlab.models.parameters import covariates_in

# The networks in one sample of the smaller design.
_NETWORKS = 40
_ONE_AT_A_TIME = "check takes one estimator on one design. Leave out the sweep."
_NOT_SETTABLE = ("estimator", "experiment", "replications", "out", "skip")


class Designs:
    """The estimator under check, as its `label` and `component`, and the cells to try it on.

    `has_own_dgp` tells whether the user chose the DGP.
    """

    def __init__(
        self,
        estimator: Any,
        overrides: Sequence[str],
        config_dir: PathLike | Sequence[PathLike],
        options: Mapping[str, Any],
    ) -> None:
        keys = [key_of(word) for word in overrides]
        for key, word in zip(keys, overrides, strict=True):
            if key in _NOT_SETTABLE:
                raise InputError(f"check takes no {key}: leave out {word}.")
        self._estimator, self._overrides, self._config_dir = estimator, overrides, config_dir
        self._chosen_groups = {"network", "dgp"} & set(keys)
        self.has_own_dgp = "dgp" in keys
        self._sets_the_dgp = any(key.partition(".")[0] == "dgp" for key in keys)
        if isinstance(estimator, list | tuple):
            raise InputError(_ONE_AT_A_TIME)
        self.label, _ = estimator_of(estimator, config_dir)
        self._options = {f"estimator.{self.label}.{name}": v for name, v in options.items()}
        about_it = [word for word in overrides if key_of(word).startswith("estimator.")]
        self.component = self._only_cell(self._options, about_it).estimators[self.label]

    def cell(
        self,
        model: Model,
        needs: Needs,
        under: Settings | None = None,
        over: Settings | None = None,
    ) -> Cell:
        """Return the model's design, large enough for the estimator's needs.

        The user's settings replace those `under` them, and those `over` replace the user's.
        """
        design = {
            key: value
            for key, value in model.check_design().items()
            if key.partition(".")[0] not in self._chosen_groups
        }
        design["sample.networks"] = max(_NETWORKS, needs.networks)
        as_given = self._only_cell(design, self._options, self._overrides)
        too_few = len(covariates_in(as_given.truth)) < needs.covariates
        if too_few and not as_given.dgp.target.is_plugin:
            design["dgp.covariates"] = needs.covariates
        return self._only_cell(design, under or {}, self._options, self._overrides, over or {})

    def require_dgp_of(self, model: Model, cell: Cell) -> None:
        """Refuse to judge an estimator on another model's data, unless the user chose them."""
        if not self._sets_the_dgp and cell.model and cell.model.name != model.name:
            raise InputError(
                f"{self.label} estimates {model.name}, whose check_design names no DGP of that "
                'model. Have it return super().check_design() | {"dgp": your_dgp}, or add '
                "dgp=FILE.py:NAME."
            )

    def _only_cell(self, *layers: Any) -> Cell:
        """Plan the estimator under some layers of settings, which must come to one cell."""
        layers = ({"estimator": [self._estimator]}, *layers)
        cells = plan_study(layers, (), self._config_dir).cells
        if len(cells) > 1 or len(cells[0].estimators) > 1:
            raise InputError(_ONE_AT_A_TIME)
        return cells[0]
