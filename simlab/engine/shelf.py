"""What the engine asks of the place where results are kept."""

from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from simlab.core.record import Record


class Shelf(Protocol):
    """A study's stored results, as the engine sees them.

    A key names one estimator's results on one design, so cells with equal results have equal keys.
    A survey holds the realised statistics of a cell's networks.

    Attributes
    ----------
    folder
        Where the study is written.
    keys
        For each cell, the key of each estimator by its label.
    floors
        For each cell, the fewest replications that it may end with.
    resumed
        Whether the folder held a study already.
    upgrades
        How the software has changed since that study was last run.
    remarks
        Why some of its results are not used.
    """

    folder: Path
    keys: list[dict[str, str]]
    floors: list[int]
    resumed: bool
    upgrades: list[str]
    remarks: list[str]

    @property
    def damaged(self) -> int:
        """The number of blocks that were found to be unreadable."""

    def trusts(self, key: str) -> bool:
        """Tell whether a key's blocks were last used with the same simlab and libraries."""

    def stored(self, key: str) -> list[range]:
        """List the replications of each block that is stored under a key."""

    def find(self, key: str, numbers: range) -> Record | None:
        """Return a block, or None if it is absent or damaged."""

    def read(self, key: str, numbers: range) -> Record:
        """Return a block that must be there."""

    def set_aside(self, stale: Collection[str]) -> None:
        """Stop using these keys, and give their cells new ones. The blocks stay on disk."""

    def survey(self, c: int) -> str:
        """Return the name of the survey of cell c."""

    def has_survey(self, name: str) -> bool:
        """Tell whether a survey is stored."""

    def begin(self, notes: Sequence[str]) -> None:
        """Start to write, and add these to the study's notes. Until now nothing has changed."""

    def aim_at(self, stops: Sequence[int], settled: bool) -> None:
        """Record each cell's number of replications, and whether those numbers are final."""

    def write(self, key: str, numbers: range, record: Record) -> None:
        """Store a block."""

    def write_survey(self, name: str, survey: Mapping[str, Any]) -> None:
        """Store a survey."""
