"""`simlab check`: does an estimator behave as a consistent estimator with valid errors must?"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from simlab.checks import mechanics, statistics, tests
from simlab.checks.trial import Problem, Skip, Trial
from simlab.config import PathLike
from simlab.core.console import printable
from simlab.report.content import Table

# The verdicts, as they are printed.
PASS = "pass"
FAIL = "FAIL"
SKIP = "skip"

# Once one of these has failed, no later check means anything.
_ESSENTIAL = {
    "inputs untouched": mechanics.inputs_untouched,
    "shape of the result": mechanics.shape_of_the_result,
    "finite results": mechanics.finite_results,
}
# Once one of these has failed, no other comparison of two fits means anything.
_REPEATABILITY = {
    "global random state": mechanics.global_random_state,
    "same answer twice": mechanics.same_answer_twice,
}
_COMPARISONS = _REPEATABILITY | {
    "node order": mechanics.node_order,
    "rescaling": mechanics.rescaling,
    "block and single fits": mechanics.block_and_single_fits,
}
_STATISTICS = {"consistency": statistics.consistency, "standard errors": statistics.standard_errors}


@dataclass(frozen=True)
class Finding:
    """The result of one check, whose `verdict` is "pass", "FAIL" or "skip"."""

    name: str
    verdict: str
    message: str


@dataclass(frozen=True)
class Findings:
    """The results of `simlab.check`.

    It counts as true if no check failed, so a test can be `assert simlab.check(estimator)`.

    Parameters
    ----------
    estimator
        The estimator's label.
    findings
        Each check's `name`, `verdict` and `message`.
    note
        Which model the samples followed, and why.
    """

    estimator: str
    findings: Sequence[Finding]
    note: str = ""

    @property
    def failed(self) -> list[str]:
        """The names of the checks that failed."""
        return [each.name for each in self.findings if each.verdict == FAIL]

    def __bool__(self) -> bool:
        return not self.failed and any(each.verdict == PASS for each in self.findings)

    def __repr__(self) -> str:
        width = max(len(each.name) for each in self.findings)
        lines = [f"{f.verdict}  {f.name:<{width}}  {f.message}".rstrip() for f in self.findings]
        return printable("\n".join(filter(None, [*lines, self.note, self._ending()])))

    def _repr_html_(self) -> str:
        from simlab.report.html import as_html

        rows = [(each.verdict, each.name, each.message) for each in self.findings]
        return as_html(
            [Table("check", self._ending(), ("Verdict", "Check", "Found"), rows), self.note]
        )

    def _ending(self) -> str:
        """Return the last line of the output, which sums the verdicts up."""
        if self.failed:
            return f"{self.estimator} failed: {', '.join(self.failed)}."
        return f"{self.estimator} {'passed' if self else 'could not be checked'}."


def check(
    estimator: Any, *overrides: str, config_dir: PathLike | Sequence[PathLike] = (), **options: Any
) -> Findings:
    """Look for bugs in an estimator, such as wrong standard errors or inconsistency.

    The samples follow the model that the estimator names. If it names none, they follow the
    linear-in-means model or, for binary outcomes, the game of complete information.

    Parameters
    ----------
    estimator
        A function or class, `FILE.py:NAME`, or the name of a built-in estimator.
    *overrides
        Settings as `key=value` words, such as another `seed` or a design that suits it better.
    config_dir
        Folders with configuration files of your own.
    **options
        The estimator's own options.

    Returns
    -------
    Findings
        A table of verdicts, which counts as true if no check failed. `failed` lists any that did.

    Examples
    --------
    >>> simlab.check("ols").failed
    ['consistency']
    """
    with threadpool_limits(1):
        trial = Trial(estimator, overrides, config_dir, options)
        return Findings(trial.label, list(_findings(trial)), trial.note())


def _findings(trial: Trial) -> Iterator[Finding]:
    """Run the checks in order, and skip those that an earlier failure leaves without meaning."""
    blocked, repeatable = trial.not_applicable, True
    for name, run in (_ESSENTIAL | _COMPARISONS | _STATISTICS).items():
        if blocked:
            finding = Finding(name, SKIP, blocked)
        elif name in _COMPARISONS and not repeatable:
            finding = Finding(name, SKIP, "Its results must be repeatable first.")
        else:
            finding = _finding(name, run, trial)
        if finding.verdict == FAIL and name in _ESSENTIAL:
            blocked = f"Mend '{name}' first."
        if finding.verdict == FAIL and name in _REPEATABILITY:
            repeatable = False
        yield finding
    if not blocked and trial.tests:
        yield _finding("size of tests", tests.size, trial)


def _finding(name: str, run: Callable[[Trial], str], trial: Trial) -> Finding:
    """Run one check, and turn what it returns or raises into a verdict."""
    try:
        return Finding(name, PASS, run(trial))
    except Skip as reason:
        return Finding(name, SKIP, str(reason))
    except Problem as problem:
        return Finding(name, FAIL, str(problem))
