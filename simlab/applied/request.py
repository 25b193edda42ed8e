"""What `fit`, `calibrate` and `diagnose` share: which data to read, and how to read them."""

import sys
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from simlab.core.console import headed
from simlab.core.errors import InputError
from simlab.core.options import validated
from simlab.readers import Data, read_data
from simlab.readers.options import LISTS, Reading, flag

# Names of columns: a list, or one text with commas between them.
Names = str | Sequence[str]
# Values in a file that have a special meaning: one, a list, or one text with commas between them.
Codes = str | float | Sequence[str | float]


@dataclass(frozen=True)
class Request:
    """The data that a user asks to be read.

    `reading` holds options of `Reading`. The other fields are the arguments of `simlab.fit` that
    have the same names.
    """

    nodes: Any
    edges: Any
    outcome: str | None = None
    covariates: Names = ()
    categorical: Names = ()
    columns: Names = ()
    reading: Mapping[str, Any] = field(default_factory=dict)
    controls: Names = ()

    def read(self, further_columns: Sequence[str] = ()) -> Data:
        """Read the links and the variables, with any further columns that estimators ask for."""
        covariates = _as_list(self.covariates)
        controls = _as_list(self.controls)
        for name in controls:
            if name in covariates:
                raise InputError(
                    f"{name} is both a covariate and a control. As a covariate it has a contextual "
                    "effect, and as a control it has none. List it once."
                )
        lists = {name: _as_list(self.reading.get(name, ())) for name in LISTS}
        data = read_data(
            self.nodes,
            self.edges,
            validated(Reading, {**self.reading, **lists}),
            self.outcome,
            [*covariates, *controls],
            _as_list(self.categorical),
            [*_as_list(self.columns), *further_columns],
        )
        # A control that holds categories has become dummies, with names such as "sex:girl".
        dummy_prefixes = tuple(f"{name}:" for name in controls)
        control_columns = [
            name
            for name in data.x
            if name not in covariates and (name in controls or name.startswith(dummy_prefixes))
        ]
        return replace(data, controls=tuple(control_columns))


def _as_list(names: Any) -> list[str]:
    """Return names or codes as a list of distinct texts. A single text is split at its commas."""
    if isinstance(names, str | int | float):
        names = [name.strip() for name in str(names).split(",") if name.strip()]
    return list(dict.fromkeys(map(str, names)))


def how_to_give_links() -> str:
    """Return the remedy for data that have no links."""
    return f"Give {flag('edges', 'FILE')}, or {flag('nominations', 'A,B,C')}."


def announce(lines: Sequence[str], kind: str = "Note") -> None:
    """Print notes or warnings to stderr, each headed by its `kind`."""
    for line in lines:
        print(headed(line, kind), file=sys.stderr)
