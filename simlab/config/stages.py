"""The stages that draw a sample, in the order in which it passes through them.

The configuration and the store know the stages only from `STAGES`. A new one needs an entry here,
a package, its files in conf/, and a step in engine/sampling.py.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from simlab.core.errors import InputError
from simlab.core.options import Options, validated
from simlab.core.record import DATA_SUM, GRAPH_SUM, OBSERVED_SUM
from simlab.dgps.base import Process
from simlab.dgps.custom import CustomProcess
from simlab.networks.base import Generator
from simlab.networks.custom import CustomGenerator, GivenGraph
from simlab.observation import CustomSurvey, Survey


@dataclass(frozen=True, kw_only=True, eq=False)
class Stage:
    """A step in drawing a sample, for which a user picks one of our classes or gives a function.

    Attributes
    ----------
    key
        Its group in the configuration, and its folder in conf/.
    title
        Its heading in reports.
    base
        The class that the engine works with, from which all of simlab's own choices derive.
    wrapper
        The subclass of `base` that holds a user's function, in its field `function`.
    arguments
        What simlab passes to a user's function, by position. Its other arguments are its options.
    optional_arguments
        What simlab also passes, by name, to a function that has such an argument.
    common
        The class whose options every choice takes, a user's function too. They go to the `wrapper`.
    neutral
        The `name` and `target` of the choice that does nothing, as a manifest holds them. It is the
        default, it is what `~KEY` chooses, and it is what a study ran with if it was stored before
        the stage existed. None for a stage that every study needs.
    shapes_links
        Whether it decides the networks that a study describes, the true or the observed ones.
    zero_is_null
        Whether a swept zero of one of its keys can be the null hypothesis of a test.
    checksum
        The column of a record that holds a checksum of its draws, to tell whether they changed.
    changed
        The reason that a user is given when that checksum differs from the stored one.
    """

    key: str
    title: str
    base: type[Options]
    wrapper: type[Options]
    arguments: tuple[str, ...]
    optional_arguments: tuple[str, ...] = ()
    common: type[Options] | None = None
    neutral: Mapping[str, str] | None = None
    shapes_links: bool
    zero_is_null: bool
    checksum: str
    changed: str

    def wrap(self, built: Any, options: Mapping[str, Any] | None = None) -> Any:
        """Return an instance of `base` as it is, and a user's function inside the `wrapper`.

        `options` are the wrapper's, such as those that are `common` to the stage.
        """
        if isinstance(built, self.base):
            return built
        values = {**(options or {}), "function": _require_callable(built)}
        return validated(self.wrapper, values, f"{self.key}.")


NETWORK = Stage(
    key="network",
    title="Network",
    base=Generator,
    wrapper=CustomGenerator,
    arguments=("rng",),
    shapes_links=True,
    zero_is_null=False,
    checksum=GRAPH_SUM,
    changed="the network generator now draws other graphs",
)
DGP = Stage(
    key="dgp",
    title="Model",
    base=Process,
    wrapper=CustomProcess,
    arguments=("network", "rng"),
    optional_arguments=("latent",),
    shapes_links=False,
    zero_is_null=True,
    checksum=DATA_SUM,
    changed="the DGP now draws other data",
)
OBSERVE = Stage(
    key="observe",
    title="Observation",
    base=Survey,
    wrapper=CustomSurvey,
    arguments=("network", "rng"),
    common=Survey,
    neutral={"name": "survey", "target": "simlab.observation.Survey"},
    shapes_links=True,
    zero_is_null=True,
    checksum=OBSERVED_SUM,
    changed="other links are now observed",
)
STAGES: tuple[Stage, ...] = (NETWORK, DGP, OBSERVE)


def stage_of(key: str) -> Stage | None:
    """Return the stage that has this key, or None if it is any other key."""
    return next((stage for stage in STAGES if stage.key == key), None)


def as_network(value: Any) -> Any:
    """Return a matrix or a networkx graph as a function that draws it, and all else as it is."""
    return GivenGraph(value) if hasattr(value, "shape") or hasattr(value, "is_directed") else value


def as_generator(built: Any) -> Generator:
    """Return a network generator as it is, and a user's function in the form of one."""
    return NETWORK.wrap(built)


def as_process(built: Any, truth: Mapping[str, float] | None = None) -> Process:
    """Return a DGP as it is, and a user's function in the form of one.

    `truth` holds the cell's true values, from which those of the function's samples may differ.
    """
    return DGP.wrap(built, {"expected": None if truth is None else dict(truth)})


def _require_callable(built: Any) -> Callable[..., Any]:
    if not callable(built):
        raise InputError(
            f"{built!r} is no network, DGP or observer. Give a function, or a callable object."
        )
    return built
