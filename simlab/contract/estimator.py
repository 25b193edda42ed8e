"""The base class that holds an estimator's whole contract."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from pydantic import ConfigDict

from simlab.contract.estimate import Estimate, Estimates
from simlab.contract.needs import Needs
from simlab.core.confidence import ConfidenceSet
from simlab.core.network import Network
from simlab.core.options import Options
from simlab.core.sample import Block, Sample
from simlab.models.assumptions import Departure
from simlab.models.base import Model
from simlab.models.patterns import Law
from simlab.models.specification import Specification


@dataclass(frozen=True)
class Appearance:
    """How an estimator is named and drawn in every table and figure.

    Parameters
    ----------
    title
        Its name for a reader, such as "2SLS".
    color, linestyle, marker
        Its line, in Matplotlib's terms. Without a colour, simlab chooses a line.

    Examples
    --------
    >>> simlab.Appearance("My estimator", "#0072B2", "--", "s").title
    'My estimator'
    """

    title: str
    color: str | None = None
    linestyle: Any = "-"
    marker: str = "o"


class Estimator(Options):
    """The base of an estimator that is written as a class. All that simlab asks of one is here.

    Declare the options as annotated attributes, each with a docstring under it. Then write `fit`,
    or `fit_block` for speed. Everything else has a default. A plain function of a sample is an
    estimator too, and simlab wraps it in this class.

    Parameters
    ----------
    model
        This and the others are attributes that a subclass may set. The model that it estimates
        decides its effects, and the designs of `simlab.check` and `simlab.calibrate`.
    needs
        What it needs of a sample. Set this with the decorator `simlab.needs`.
    appearance
        Its title and its line in figures, as a `simlab.Appearance`.
    references
        The papers that a report cites when a study uses it.
    caveat
        A warning for every fit to data, where no simulation shows that a method is inconsistent.
    uses_outcome_covariance
        True if it reads the peer effect from the covariance of linked outcomes, so that shocks
        which friends share would bias it. `simlab.fit` and `simlab.calibrate` then say so.
    words_its_warnings
        With False, simlab adds a warning where the diagnostics report an F below 10.

    Examples
    --------
    >>> class Shrunk(simlab.Estimator):
    ...     model = simlab.LinearModel()
    ...     appearance = simlab.Appearance("Shrunk 2SLS")
    ...     factor: float = 0.9
    ...     '''The number that the 2SLS estimate is multiplied by.'''
    ...
    ...     def fit(self, sample):
    ...         peer = simlab.estimate(sample, "tsls").values["peer"]
    ...         return simlab.Estimate({"peer": self.factor * peer})
    >>> simlab.estimate(simlab.draw(), Shrunk, factor=0).values
    {'peer': 0.0}
    """

    model_config = ConfigDict(ignored_types=(Model, Needs))

    appearance: ClassVar[Appearance | None] = None
    caveat: ClassVar[str] = ""
    uses_outcome_covariance: ClassVar[bool] = False
    words_its_warnings: ClassVar[bool] = True

    @property
    def model(self) -> Model | None:
        """The model that it estimates, or None if it names none."""
        return self.needs.model

    @property
    def needs(self) -> Needs:
        """What it needs of a sample."""
        return Needs()

    @property
    def specification(self) -> Specification:
        """The estimator's fixed effects, standard errors and so on, read from its options."""
        return Specification.from_options(dict(self))

    @property
    def columns_used(self) -> Sequence[str]:
        """The columns of a node table that its options name, which `simlab.fit` then reads."""
        return ()

    def prepare(self, network: Network) -> Any:
        """Do the work that depends on the network alone, once for each network. This is optional.

        Parameters
        ----------
        network
            The links. The result is passed to `fit` or `fit_block` as a second argument.
        """
        raise NotImplementedError

    def fit(self, sample: Sample, /, *prepared: Any, **unused: Any) -> Estimate:
        """Fit one sample. Raise an exception where it has no result.

        Parameters
        ----------
        sample
            The data.
        prepared
            The result of `prepare`, if the class has that method.
        """
        raise NotImplementedError

    def fit_block(self, block: Block, /, *prepared: Any, **unused: Any) -> Estimates:
        """Fit many replications at once. If this raises an exception, each is tried alone.

        Parameters
        ----------
        block
            The samples. With `prepare`, they all have the same network.
        prepared
            The result of `prepare`, if the class has that method.
        """
        raise NotImplementedError

    def implements(self, method: str) -> bool:
        """Tell whether it has its own version of an optional method.

        Parameters
        ----------
        method
            "prepare", "fit", "fit_block" or "identified_sets".
        """
        return getattr(type(self), method) is not getattr(Estimator, method)

    def identified_sets(self, network: Network, law: Law) -> dict[str, ConfidenceSet]:
        """Return the values that its assumptions allow in the population. This is optional.

        Parameters
        ----------
        network
            The links.
        law
            The exact distribution of binary outcomes on them.
        """
        raise NotImplementedError

    def broken_by(self, departures: set[Departure], truth: Mapping[str, float]) -> set[Departure]:
        """Return how a design breaks its assumptions, which by default are those of its model.

        Parameters
        ----------
        departures
            How the design differs from the textbook one.
        truth
            The design's true parameters.
        """
        return departures & self.model.assumptions if self.model else set()

    def misled_by(self, errors: set[Departure], rates: Mapping[str, Any]) -> set[Departure]:
        """Return the errors in the observed links that break its assumptions.

        Parameters
        ----------
        errors
            The kinds of error with which the links are observed.
        rates
            The options of `observe`, such as `missed`.
        """
        return errors if self.needs.links else errors & {Departure.UNSURVEYED_NODES}

    def for_data(self) -> Self:
        """Return the version that `simlab.fit` uses, which may report tests that studies skip."""
        return self
