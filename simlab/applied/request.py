"""What the three commands share: the files, the variables, and how they were read."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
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

    def read(self, further: Sequence[str] = ()) -> Data:
        for name in self.reading.keys() - Reading.model_fields.keys():
            raise InputError(f"{name} is not an option. {suggest(name, Reading.model_fields)}")
        options = dict(self.reading)
        for name in LISTS:
            options[name] = listed(options.get(name, ()))
        return read_data(
            self.nodes,
            self.edges,
            validated(Reading, options),
            self.outcome,
            listed(self.covariates),
            listed(self.categorical),
            [*listed(self.columns), *further],
        )


def listed(names: Any) -> list[str]:
    """Text is split at its commas, and a list is taken as it is."""
    if isinstance(names, str | int | float):
        names = filter(None, (name.strip() for name in str(names).split(",")))
    return list(dict.fromkeys(map(str, names)))


def announce(lines: Sequence[str], kind: str = "Note") -> None:
    for line in lines:
        print(headed(line, kind), file=sys.stderr)
