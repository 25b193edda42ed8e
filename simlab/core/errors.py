"""The kinds of trouble: bad input stops a run, whereas failures and warnings are results."""

from collections.abc import Iterable
from difflib import get_close_matches
from enum import IntEnum

_MOST_PROBLEMS_SHOWN = 12
_MOST_CHOICES_SHOWN = 30


class InputError(ValueError):
    """Input that simlab refuses. Each problem names its cause and the remedy.

    Parameters
    ----------
    *problems
        One message for each thing that is wrong.

    Examples
    --------
    >>> try:
    ...     simlab.run("network.densty=0.1")
    ... except simlab.InputError as error:
    ...     print(error)
    network.densty is not a key of network=erdos_renyi. Did you mean network.density?
    """

    def __init__(self, *problems: str) -> None:
        super().__init__(*dict.fromkeys(problems))

    def __str__(self) -> str:
        if len(self.args) == 1:
            return str(self.args[0])
        shown = [f"  - {problem}" for problem in self.args[:_MOST_PROBLEMS_SHOWN]]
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
        """The status as tables show it, such as "not identified"."""
        return self.name.lower().replace("_", " ")


class Failure(Exception):
    """An expected way for a replication to have no result.

    `message` must suit both a study and a fit to data. Advice to simulate more networks suits only
    a study, so it goes in `more_networks`, which `simlab.fit` leaves out.
    """

    status = Status.ERROR
    more_networks = ""  # also for a user's subclass that has a constructor of its own

    def __init__(self, message: object = "", *details: object, more_networks: str = "") -> None:
        super().__init__(message, *details)
        self.more_networks = more_networks

    def __str__(self) -> str:
        return f"{super().__str__()} {self.more_networks}".strip()


class NotIdentified(Failure):
    """The design does not identify the parameters, however large the sample.

    Raise it in your estimator, and the study reports the design as not identified.

    Parameters
    ----------
    message
        Why no sample from this design could give an answer.
    *details
        Further arguments, as for any exception.
    more_networks
        Advice to simulate more networks, which a fit to data leaves out.

    Examples
    --------
    >>> def mine(sample):
    ...     if sample.network.intransitivity == 0:
    ...         raise simlab.NotIdentified("Everyone's peers' peers are their own peers.")
    >>> study = simlab.run("network=groups", estimator=mine, replications=5, report=False)
    >>> study.failures["status"].tolist()
    ['not identified']
    """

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
    """The game has no equilibrium in pure strategies with these shocks."""

    status = Status.NO_EQUILIBRIUM


class TooManyEquilibria(NoData):
    """The game has more candidate equilibria than can be listed."""

    status = Status.TOO_MANY_EQUILIBRIA


class Crashed(Failure):
    """A plugin ended the process that it ran in."""

    status = Status.CRASHED


class TimedOut(Failure):
    """A plugin took longer than `time_limit` for one fit."""

    status = Status.TIMED_OUT


class Caution(UserWarning):
    """A warning about one fit, which is kept with its result.

    Parameters
    ----------
    text
        What is wrong and what to do about it, on one line.
    code
        The kind of trouble, such as "weak_instruments". Programs read this, and never the text.

    Examples
    --------
    >>> import warnings
    >>> def mine(sample):
    ...     warnings.warn(simlab.Caution("This is only a guess.", code="a_guess"))
    ...     return simlab.Estimate({"peer": 0.5})
    >>> study = simlab.run(estimator=mine, replications=5, report=False)
    >>> study.failures["code"].tolist()
    ['a_guess']
    """

    def __init__(self, text: str, code: str = "other") -> None:
        super().__init__(text)
        self.code = code

    def with_remedy(self, remedy: str) -> "Caution":
        """Return the same kind of warning, with a further sentence.

        Parameters
        ----------
        remedy
            What to do about it.
        """
        return Caution(f"{self} {remedy}", self.code)


def describe(error: BaseException) -> str:
    """Put an exception on one line. Those that are not simlab's own are named by their type."""
    text = " ".join(str(error).split())
    if isinstance(error, Failure | InputError):
        return text
    return f"{type(error).__name__}: {text}" if text else type(error).__name__


def nearest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that a mistyped word most resembles, or None if none is close."""
    return next(iter(get_close_matches(word, sorted(set(choices)), n=1, cutoff=0.6)), None)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return a sentence that offers the choice nearest to a mistyped word, or else all of them."""
    known = sorted(set(choices))
    if close := nearest(word, known):
        return f"Did you mean {close}?"
    if not known:
        return "There are none to choose from."
    if len(known) > _MOST_CHOICES_SHOWN:
        known = [*known[:_MOST_CHOICES_SHOWN], "..."]
    return f"Choose from: {', '.join(known)}."
