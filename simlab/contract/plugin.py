"""A user's function or object in the form of an `Estimator`, so that all go one way."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

from simlab.contract.estimate import Estimate, Estimates
from simlab.contract.estimator import Estimator
from simlab.contract.needs import Needs
from simlab.core.errors import InputError
from simlab.core.network import Network
from simlab.core.sample import Block, Sample
from simlab.models.assumptions import Departure
from simlab.models.base import Model
from simlab.models.specification import Specification


class Plugin(Estimator):
    """A function of a sample, or any object with the method `fit` or `fit_block`."""

    words_its_warnings: ClassVar[bool] = False

    code: Any
    """The function or object, with its options filled in."""
    options: Mapping[str, Any] = {}
    """Those options, by name."""

    @property
    def _declaring(self) -> Any:
        """What the user decorated: the function inside a `functools.partial`, or else `code`."""
        return getattr(self.code, "func", self.code)

    @property
    def needs(self) -> Needs:
        declared = getattr(self._declaring, "needs", None)
        return declared if isinstance(declared, Needs) else Needs()

    @property
    def model(self) -> Model | None:
        """The model in the code's attribute `model`, or else the one in its declared needs."""
        # An attribute of this name that is no `Model` is the user's own business.
        attribute = getattr(self._declaring, "model", None)
        return attribute if isinstance(attribute, Model) else self.needs.model

    @property
    def specification(self) -> Specification:
        return Specification.from_options(self.options)

    @property
    def columns_used(self) -> Sequence[str]:
        return getattr(self.code, "columns_used", ())

    def implements(self, method: str) -> bool:
        """Tell whether the user's code has a method. A plain function counts as `fit`."""
        if method == "fit":
            return callable(getattr(self.code, "fit", self.code))
        return method in ("prepare", "fit_block") and callable(getattr(self.code, method, None))

    def prepare(self, network: Network) -> Any:
        return self.code.prepare(network)

    def fit(self, sample: Sample, *prepared: Any) -> Estimate:
        return getattr(self.code, "fit", self.code)(sample, *prepared)

    def fit_block(self, block: Block, *prepared: Any) -> Estimates:
        return self.code.fit_block(block, *prepared)

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return nothing, since a plugin may be written to bear any departure."""
        return set()

    def misled_by(self, errors: set[Departure], rates: Mapping[str, Any]) -> set[Departure]:
        """Return nothing, since a plugin may be written to bear any error in the links."""
        return set()


def as_estimator(built: Any, options: Mapping[str, Any] | None = None) -> Estimator:
    """Return an `Estimator` as it is, and wrap anything else. Refuses what can fit nothing."""
    estimator = built if isinstance(built, Estimator) else Plugin(code=built, options=options or {})
    if not (estimator.implements("fit") or estimator.implements("fit_block")):
        raise InputError(
            f"{built!r} is not an estimator. Give a function of a sample, or a class "
            "with the method fit(sample) or fit_block(block)."
        )
    return estimator
