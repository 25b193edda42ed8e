"""The table of a study's failures and warnings, with a row for each kind.

Each line of a warning has a code: a short name for its cause, such as "inconsistent_method".
"""

import re
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from simlab.core.console import command_line
from simlab.report.content import Table
from simlab.report.design import distinct_fits
from simlab.store import Study, store_of

# A number in a message, other than that of a line of code.
_NUMBER = re.compile(r"(?<!line )(?<![\w.])-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")
_BETWEEN_SENTENCES = re.compile(r"(?<=[.?!]) +(?=[A-Z])")
# The codes that name no cause. Failures, and warnings from before release 0.3.0, have "". The
# others are given to users' own texts.
_UNSPECIFIC_CODES = ("", "other", "python", "r")


class Trouble(NamedTuple):
    """One kind of failure or warning in a study.

    `fits` counts the fits that had it, `message` is the first of its messages, and `replay` is the
    command that repeats that fit, or "" for imported estimates.
    """

    estimators: str
    status: str
    fits: int
    message: str
    replay: str


def troubles(study: Study) -> list[Trouble]:
    """List the kinds of failure and warning, the most frequent first."""
    if study.failures.empty:
        return []
    grouped = _by_line(study).groupby(["status", "kind"], sort=False)
    kinds = grouped.agg(
        estimators=("estimator", lambda labels: ", ".join(pd.unique(labels))),
        fits=("count", "sum"),
        message=("message", "first"),
        cell=("cell", "first"),
        estimator=("estimator", "first"),
        replication=("first_replication", "first"),
    )
    return [
        Trouble(
            kind.estimators,
            "warning" if kind.status == "ok" else kind.status,
            kind.fits,
            kind.message,
            _replay_command(study, kind.cell, kind.replication, kind.estimator),
        )
        for kind in kinds.sort_values("fits", ascending=False).reset_index().itertuples()
    ]


def failures_table(study: Study) -> Table | None:
    """Tabulate the kinds of failure and warning, or return None if there are none."""
    rows = [
        (kind.estimators, kind.status, f"{kind.fits:,}", kind.message, kind.replay)
        for kind in troubles(study)
    ]
    if not rows:
        return None
    header = ("Estimators", "Status", "Fits", "First message", "To replay it")
    return Table("failures", "Failures and warnings", header, rows, (2, 3), aside=(4,))


def _by_line(study: Study) -> pd.DataFrame:
    """Split `study.failures` into a row for each line of a message, and add its `kind`.

    A fit counts once for a kind, even if cells share the fit or two of its lines are of that kind.
    """
    distinct = distinct_fits(study.manifest)
    rows = []
    for row in study.failures.to_dict("records"):
        if (row["cell"], row["estimator"]) not in distinct:
            continue
        lines = row["message"].split("\n")
        codes = row["code"].split("\n")
        if len(codes) != len(lines):
            codes = [""] * len(lines)
        first_of_kind: dict[str, str] = {}
        for line, code in zip(lines, codes, strict=True):
            first_of_kind.setdefault(_kind(line, code), line)
        rows += [row | {"kind": kind, "message": line} for kind, line in first_of_kind.items()]
    return pd.DataFrame(rows, columns=[*study.failures.columns, "kind"])


def _kind(message: str, code: str) -> str:
    """Return a text by which to group messages: those with the same text get one row in the table.

    It is the message with every number replaced by 0. A code that names a cause replaces the first
    sentence, which says what is wrong; the later ones stay, so that different advice gets different
    rows. A message of one sentence stays whole, after its code.
    """
    text = _NUMBER.sub("0", message)
    if code in _UNSPECIFIC_CODES:
        return text
    advice = _BETWEEN_SENTENCES.split(text, maxsplit=1)[-1]
    return f"{code}\n{advice}"


def _replay_command(study: Study, cell: int, replication: int, label: str) -> str:
    """Write the command that repeats one fit, or "" if its estimates were imported."""
    if label in study.manifest.get("imported", ()):
        return ""
    folder = store_of(study).folder
    if folder.is_relative_to(Path.cwd()):
        folder = folder.relative_to(Path.cwd())
    flags = ["--cell", cell, "--replication", replication, "--estimator", label]
    return command_line(["simlab", "replay", folder, *flags])
