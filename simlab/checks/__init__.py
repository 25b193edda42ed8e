"""`simlab check`: does an estimator behave as a consistent estimator with valid errors must?"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from threadpoolctl import threadpool_limits

from simlab.checks import mechanics, statistics, tests
from simlab.checks.trial import Problem, Skip, Trial
from simlab.config import PathLike
from simlab.core.console import printable
from simlab.report.content import Table

PASS, FAIL, SKIP = "pass", "FAIL", "skip"

# The later checks compare results, and so mean nothing once one of the first three has failed.
_ESSENTIAL = {
    "inputs untouched": mechanics.inputs_untouched,
    "shape of the result": mechanics.shape_of_the_result,
    "finite results": mechanics.finite_results,
}
_FURTHER = {
    "global random state": mechanics.global_random_state,
    "same answer twice": mechanics.same_answer_twice,
    "node order": mechanics.node_order,
    "rescaling": mechanics.rescaling,
    "block and single fits": mechanics.block_and_single_fits,
    "consistency": statistics.consistency,
    "standard errors": statistics.standard_errors,
    "size of tests": tests.size,
}
_COMPARISONS = list(_FURTHER)[:5]


@dataclass(frozen=True)
class Finding:
    """One check's `verdict`: "pass", "FAIL" or "skip"."""

    name: str
    verdict: str
    message: str


@dataclass(frozen=True)
class Findings:
    """The results of `simlab.check`.

    It counts as true if no check failed, so a test can be `assert simlab.check(estimator)`.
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
        if self.failed:
            return f"{self.estimator} failed: {', '.join(self.failed)}."
        return f"{self.estimator} {'passed' if self else 'could not be checked'}."


def check(
    estimator: Any, *overrides: str, config_dir: PathLike | Sequence[PathLike] = (), **options: Any
) -> Findings:
    """Look for bugs in an estimator, such as wrong standard errors or inconsistency.

    Give the estimator as a function or class, as `FILE.py:NAME`, or by its name in simlab.
    `options` are the estimator's own options. `overrides` are `key=value` words, such as another
    `seed` or a design that suits the estimator better.
    """
    findings: list[Finding] = []
    with threadpool_limits(1):
        trial = Trial(estimator, overrides, config_dir, options)
        blocked, repeatable = trial.not_applicable, True
        for name, run in (_ESSENTIAL | _FURTHER).items():
            if run is tests.size and (blocked or not trial.tests):
                continue
            try:
                if blocked:
                    raise Skip(blocked)
                if name in _COMPARISONS and not repeatable:
                    raise Skip("Its results must be repeatable first.")
                findings.append(Finding(name, PASS, run(trial)))
            except Skip as reason:
                findings.append(Finding(name, SKIP, str(reason)))
            except Problem as problem:
                findings.append(Finding(name, FAIL, str(problem)))
                blocked = f"Mend '{name}' first." if name in _ESSENTIAL else None
                repeatable &= name not in _COMPARISONS[:2]
    return Findings(trial.label, findings, trial.note())
