"""Bad input, which stops a run, and failures, which are results."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum


class InputError(ValueError):
    """Input that simlab refuses. Each problem names its cause and the remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*dict.fromkeys(problems))

    def __str__(self) -> str:
        if len(self.args) == 1:
            return str(self.args[0])
        shown = [f"  - {problem}" for problem in self.args[:12]]
        if len(self.args) > len(shown):
            shown.append(f"  - and {len(self.args) - len(shown)} more")
        return "\n".join([f"{len(self.args)} problems:", *shown])


class RunError(RuntimeError):
    """A run that had begun could not go on. Its finished blocks are kept."""


class Interrupted(KeyboardInterrupt):
    """Ctrl-C in a run. The same command with `out` as its folder goes on from there."""

    def __init__(self, out: object) -> None:
        super().__init__(f"finished blocks are kept. To go on, repeat this with out={out}")
        self.out = out


class Status(IntEnum):
    """How one estimator fared on one replication. The numbers are part of the stored format."""

    OK = 0
    ERROR = 1
    NOT_IDENTIFIED = 2
    RANK_DEFICIENT = 3
    NON_FINITE = 4
    NOT_APPLICABLE = 5
    NO_DATA = 6
    NOT_RUN = 7
    NO_EQUILIBRIUM = 8
    TOO_MANY_EQUILIBRIA = 9
    CRASHED = 10
    TIMED_OUT = 11

    @property
    def words(self) -> str:
        return self.name.lower().replace("_", " ")


class Failure(Exception):
    """An expected way for a replication to have no result."""

    status = Status.ERROR


class NotIdentified(Failure):
    """The design does not identify the parameters, however large the sample."""

    status = Status.NOT_IDENTIFIED


class RankDeficient(Failure):
    """This sample's regressors or instruments are collinear."""

    status = Status.RANK_DEFICIENT


class NonFinite(Failure):
    """An estimate or a standard error is not a usable number."""

    status = Status.NON_FINITE


class NotApplicable(Failure):
    """The estimator, with these options, cannot be used on this kind of sample."""

    status = Status.NOT_APPLICABLE


class NoData(Failure):
    """The network or the outcomes could not be drawn."""

    status = Status.NO_DATA


class NoEquilibrium(NoData):
    status = Status.NO_EQUILIBRIUM


class TooManyEquilibria(NoData):
    status = Status.TOO_MANY_EQUILIBRIA


class Crashed(Failure):
    status = Status.CRASHED


class TimedOut(Failure):
    status = Status.TIMED_OUT


class Caution(UserWarning):
    """A warning of our own, which is kept with a result in its own words."""


def describe(error: BaseException) -> str:
    """One line for an exception: our own speak for themselves, others get their type."""
    text = " ".join(str(error).split())
    if isinstance(error, Failure | InputError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice nearest to a mistyped word, or else all of them."""
    known = sorted(set(choices))
    nearest = get_close_matches(word, known, n=1, cutoff=0.6)
    if nearest:
        return f"Did you mean {nearest[0]}?"
    if not known:
        return "There are none to choose from."
    return f"Choose from: {', '.join(known[:30])}{', ...' if len(known) > 30 else ''}."
