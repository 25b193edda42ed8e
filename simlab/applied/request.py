"""What the three commands share: the files, the variables, and how they were read."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simlab.core.console import headed
from simlab.core.errors import InputError, suggest
from simlab.core.options import validated
from simlab.readers import Data, read_data
from simlab.readers.options import LISTS, Reading

Names = str | Sequence[str]


@dataclass(frozen=True)
class Request:
    """`reading` holds the options of `Reading`."""

    nodes: Any
    edges: Any
    outcome: str | None = None
    covariates: Names = ()
    categorical: Names = ()
    columns: Names = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    controls: Names = ()

    def read(self, further: Sequence[str] = ()) -> Data:
        for name in self.reading.keys() - Reading.model_fields.keys():
            raise InputError(f"{name} is not an option. {suggest(name, Reading.model_fields)}")
        options = dict(self.reading)
        for name in LISTS:
            options[name] = listed(options.get(name, ()))
        covariates, controls = listed(self.covariates), listed(self.controls)
        for name in (name for name in controls if name in covariates):
            raise InputError(
                f"{name} is both a covariate and a control. As a covariate it has a contextual "
                "effect, and as a control it has none. List it once."
            )
        data = read_data(
            self.nodes,
            self.edges,
            validated(Reading, options),
            self.outcome,
            [*covariates, *controls],
            listed(self.categorical),
            [*listed(self.columns), *further],
        )
        stems = tuple(f"{name}:" for name in controls)  # of dummies
        own = [x for x in data.x if x not in covariates and (x in controls or x.startswith(stems))]
        return replace(data, controls=tuple(own))


def listed(names: Any) -> list[str]:
    """Text is split at its commas, and a list is taken as it is."""
    if isinstance(names, str | int | float):
        names = filter(None, (name.strip() for name in str(names).split(",")))
    return list(dict.fromkeys(map(str, names)))


def announce(lines: Sequence[str], kind: str = "Note") -> None:
    for line in lines:
        print(headed(line, kind), file=sys.stderr)
