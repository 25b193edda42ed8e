"""How to read a user's files. Messages name these options as the command line spells them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

from simlab.core.errors import InputError
from simlab.core.options import AnyNumber, Options


class Reading(Options):
    id: str = "id"
    group: str | None = None
    subgroup: str | None = None
    source: str = "source"
    target: str = "target"
    weights: str = "auto"
    directed: bool = True
    relation: str | None = None
    nominations: AnyNumber[str] = ()
    nobody: AnyNumber[str] = ()
    missing: AnyNumber[str] = ()
    no_link: AnyNumber[str] = ()
    real_ids: AnyNumber[str] = ()
    match: str = "auto"
    key: Path | None = None
    across_groups: Literal["refuse", "drop"] = "refuse"
    decimal: Literal["auto", "point", "comma"] = "auto"
    encoding: str | None = None

    @property
    def link_codes(self) -> tuple[str, ...]:
        """The values that mean no link. The codes for missing values serve if there are none."""
        return self.no_link or self.missing

    @property
    def named_weights(self) -> bool:
        return self.weights not in ("auto", "none", "values")


LISTS = ("nominations", "nobody", "missing", "no_link", "real_ids")
_NAMES = [*Reading.model_fields, "nodes", "edges", "categorical", "covariates"]
FLAG = re.compile(
    rf"--({'|'.join(name.replace('_', '-') for name in _NAMES)})[ =]"
    r'("[^"]*"|\S+?(?=[.,;:]?(?:\s|$)))'
)


def flag(name: str, *values: object) -> str:
    """An option for a message, in a form that can be pasted into a command."""
    text = ",".join(f"{each:g}" if isinstance(each, float) else str(each) for each in values)
    shown = text if re.fullmatch(r"[-\w.,]*\w", text) else f'"{text}"'
    return f"--{name.replace('_', '-')}{'=' if text[:1] == '-' else ' '}{shown}"


def respelled(message: str, prefix: str) -> str:
    """`--missing 9,10` as `network.missing=[9,10]`, or with no prefix as `missing="9,10"`."""

    def spelt(found: re.Match[str]) -> str:
        name, value = found[1].replace("-", "_"), found[2].strip('"')
        if not prefix:
            return f"{name}={value.title()}" if name == "directed" else f'{name}="{value}"'
        if name in LISTS and "," in value:  # bare commas would make a sweep
            value = f"[{value}]"
        return f"{prefix}{name}={value}" if " " not in value else f'"{prefix}{name}={value}"'

    return FLAG.sub(spelt, message)


@contextmanager
def spelling(prefix: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(*(respelled(problem, prefix) for problem in error.args)) from None


def some(labels: Iterable[object], count: int = 4) -> str:
    """The first few, for a message."""
    shown = [str(label) for label, _ in zip(labels, range(count + 1), strict=False)]
    return ", ".join(shown[:count]) + ", ..." * (len(shown) > count)
