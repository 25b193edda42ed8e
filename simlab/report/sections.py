"""Choose the figures and tables that suit a study, and arrange them under headings."""

from collections.abc import Iterator
from dataclasses import replace

from simlab.contract.estimate import WEAK_FIRST_STAGE
from simlab.core.errors import InputError
from simlab.measures.summary import HEAVY, WEAK
from simlab.report import closeups, sweeps, tables
from simlab.report.content import Plot, Section, Table
from simlab.report.failures import failures_table
from simlab.report.notes import notes
from simlab.report.selection import focus, reported, tested
from simlab.report.words import Words
from simlab.store import Study

# Further tests are in the table, but get no figures.
_MOST_TESTS_DRAWN = 6
# What it means for the reader that the summary's column `note` has each of these flags.
_MEANING_OF_FLAGS = {
    WEAK: f"the median effective F is below {WEAK_FIRST_STAGE}. Estimates may lean towards "
    "least squares, and the usual intervals need not have their nominal coverage.",
    HEAVY: "a few replications rule the bias, SD, RMSE and mean SE, which may not exist in the "
    "population, and their Monte Carlo errors are unreliable. Read the medians and the coverage.",
}


def sections(study: Study) -> list[Section]:
    """Return the usual sections of a study's report. The page leaves out any that is empty."""
    parameter = focus(study)
    tests = tables.tests_table(study)
    # A quick reproduction of a paper has too few replications for the usual figures.
    is_quick = (study.manifest.get("paper") or {}).get("quick")
    performance: list[str | Plot] = []
    of_tests: list[Plot | Table] = []
    closer_look: list[str | Plot] = []
    if study.partial or not is_quick:
        if reported(study):
            performance = _as_far_as_they_fit(sweeps.performance_plots(study, parameter))
        for test in tested(study)[:_MOST_TESTS_DRAWN]:
            of_tests += [*sweeps.rejection_plots(study, test), closeups.p_value_plot(study, test)]
        closer_look = list(closeups.estimate_plots(study, parameter))
    if tests:
        of_tests.append(tests)
    heading = Words(manifest=study.manifest).heading(parameter)
    return [
        Section("Read this first", list(caveats(study, parameter))),
        Section(f"Performance for {heading}", performance),
        Section("Tests", of_tests),
        Section("Measures", _measure_tables(study, parameter)),
        Section("A closer look", closer_look),
        Section("Networks", [*closeups.network_drawings(study), tables.networks_table(study)]),
    ]


def caveats(study: Study, parameter: str) -> Iterator[str | Table]:
    """Yield a study's notes, what its flags mean for a parameter, and its table of failures."""
    yield from notes(study)
    rows = study.table[study.table["parameter"] == parameter]
    for flag, meaning in _MEANING_OF_FLAGS.items():
        flagged = rows[rows["note"].str.contains(flag)]
        if len(flagged):
            labels = ", ".join(flagged["estimator"].unique())
            cells = f"{flagged['cell'].nunique():,} of {rows['cell'].nunique():,} cells"
            yield f"{flag.capitalize()} ({labels}; {cells}): {meaning}"
    if failures := failures_table(study):
        yield failures


def _measure_tables(study: Study, parameter: str) -> list[Table]:
    """Return the table for `parameter`, folded ones for the others, and the diagnostics."""
    names = reported(study)
    shown = []
    if names or not tested(study):
        shown.append(tables.measures_table(study, parameter))
    for name in names:
        if name != parameter:
            shown.append(replace(tables.measures_table(study, name), folded=True))
    if diagnostics := tables.diagnostics_table(study):
        shown.append(diagnostics)
    return shown


def _as_far_as_they_fit(plots: Iterator[Plot]) -> list[str | Plot]:
    """Collect plots until one is refused for having too many panels, and then add a note."""
    items: list[str | Plot] = []
    try:
        items.extend(plots)
    except InputError:
        items.append("Further figures would be too large. simlab plot draws any part of them.")
    return items
