"""Whether stored results still hold: a few of their replications are drawn and fitted again.

No reading of source could tell. A result also depends on data files, subprocesses and libraries,
and does not depend on most changes to simlab.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from simlab.config import STAGES, Cell, blocks, digest
from simlab.core.errors import Status
from simlab.core.record import ADDED_SINCE, GRAPH_SUM, SECONDS, SUMMED, Record, remarks_in, rows
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import SAMPLES_ALONE, Task
from simlab.engine.workers import Workers, execute

# The probes that are not necessary may take this share of the time that the stored fits took.
_SHARE_OF_TIME = 0.05
# However quick those fits were, they may take this long.
_LEAST_SECONDS = 0.8
# Multiples of the golden ratio, less their whole part, spread evenly over a sweep.
_GOLDEN_RATIO = 0.618
# With these statuses, the estimator's code was not run.
_NEVER_CALLED = (Status.NOT_APPLICABLE, Status.NOT_RUN, Status.NO_DATA)
# The relative difference that rounding may explain, as in a smaller block or on another processor.
_SAME = 1e-6
_ESTIMATOR_CHANGED = "it no longer gives its stored results, so something that it uses has changed"


@dataclass(frozen=True, eq=False)
class _Probe:
    """A few stored replications of one estimator, to be computed again.

    Attributes
    ----------
    c, label, key
        The cell's number, the estimator, and the key of its results.
    numbers, stored
        The replications, and what is stored for them.
    fits
        Whether the estimator is fitted. If not, only the samples are compared.
    necessary
        Whether the probe is made however long it takes.
    stored_seconds
        The time that the stored fits took, of which this probe is a test.
    """

    c: int
    label: str
    key: str
    numbers: range
    stored: Record
    fits: bool
    necessary: bool
    stored_seconds: float


@dataclass
class Findings:
    """The keys whose results are `stale`, `remarks` to print now, and `notes` for the study."""

    stale: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def probe(cells: Sequence[Cell], shelf: Shelf, workers: Workers) -> Findings:
    """Find the stored results that the code no longer gives.

    After an upgrade every cell is probed. Otherwise each piece of the user's code is, and then as
    many cells as time allows; or all of them, once one has changed.
    """
    probes = list(_probes(cells, shelf))
    if not probes:
        return Findings()
    batch = [each for each in probes if each.necessary]
    waiting = [each for each in probes if not each.necessary]
    waiting.sort(key=lambda each: (each.c * _GOLDEN_RATIO % 1, each.c))
    list(execute([Task("", range(0), ())], workers))  # so that a worker's start is not timed
    stored_seconds = sum(each.stored_seconds for each in probes)
    budget = max(_LEAST_SECONDS, _SHARE_OF_TIME * stored_seconds / workers.count)

    reasons: dict[_Probe, str] = {}
    unsteady: set[str] = set()
    new_remarks: list[str] = []
    start, done = time.monotonic(), 0
    while batch:
        fresh = _computed(batch, cells, workers)
        new_remarks += _remarks_not_stored(fresh)
        new_reasons, new_unsteady = _judge(fresh, cells, workers)
        reasons |= new_reasons
        unsteady |= new_unsteady
        done += len(batch)
        affordable = int((budget / (time.monotonic() - start) - 1) * done)
        count = len(waiting) if reasons else max(min(3 * done, affordable), 0)
        batch, waiting = waiting[:count], waiting[count:]

    findings = _findings(reasons, unsteady, shelf, len(cells))
    findings.notes += dict.fromkeys(new_remarks)
    unchecked = {each.c for each in waiting if _plugins_in(cells[each.c])}
    if unchecked:
        findings.remarks.append(
            f"Your code gives its stored results where they were checked. To save time, "
            f"{len(unchecked):,} of the {len(cells):,} cells were not checked in full: after a "
            "change that only some cells feel, choose a new out."
        )
    return findings


def _plugins_in(cell: Cell) -> bool:
    return any(component.target.is_plugin for component in cell.components())


def _remarks_not_stored(fresh: dict[_Probe, Record]) -> list[str]:
    """Return the notes that the fits call for today, and that their stored blocks do not hold."""
    return [
        f"{each.label}: {remark}"
        for each, record in fresh.items()
        for remark in sorted(remarks_in(record) - remarks_in(each.stored))
    ]


def _judge(
    first: dict[_Probe, Record], cells: Sequence[Cell], workers: Workers
) -> tuple[dict[_Probe, str], set[str]]:
    """From probes' `first` results, return why each that changed did, and any unsteady labels.

    A probe that disagrees with what is stored is made twice. What differs from one try to the next,
    such as a timing, is no sign of a change.
    """
    suspects = [each for each in first if _differing(each.stored, first[each])]
    reasons, unsteady = {}, set()
    for suspect, second in _computed(suspects, cells, workers).items():
        noisy = _differing(first[suspect], second)
        if changed := _differing(suspect.stored, first[suspect]) - noisy:
            of_stages = (stage.changed for stage in STAGES if stage.checksum in changed)
            reasons[suspect] = next(of_stages, _ESTIMATOR_CHANGED)
        elif not all(column.startswith("diagnostic:") for column in noisy):
            unsteady.add(suspect.label)
    return reasons, unsteady


def _findings(
    reasons: dict[_Probe, str], unsteady: set[str], shelf: Shelf, cell_count: int
) -> Findings:
    """Put the probes' results into words."""
    remarks = []
    if shelf.upgrades:
        remarks.append(f"Since the last run, {'; '.join(shelf.upgrades)}.")
    concerned = defaultdict(set)
    for changed, reason in reasons.items():
        concerned[changed.label, reason].add(changed.c)
    for (label, reason), numbers in concerned.items():
        where = f" in {len(numbers):,} of the cells" if len(numbers) < cell_count else ""
        remarks.append(f"{label} is fitted again{where}: {reason}.")
    notes = [
        f"{label} gives other results each time that it is run, so its stored ones could not be "
        "checked, and are kept. Take random numbers only from the generator that simlab passes."
        for label in sorted(unsteady - {changed.label for changed in reasons})
    ]
    return Findings({changed.key for changed in reasons}, remarks + notes, notes)


def _probes(cells: Sequence[Cell], shelf: Shelf) -> Iterator[_Probe]:
    """Yield, for each key, a probe of the start of its first and of its last usable block."""
    if not shelf.resumed:
        return
    keys_probed: set[str] = set()
    code_probed: set[str] = set()
    for c, cell in enumerate(cells):
        for label, key in shelf.keys[c].items():
            if key in keys_probed:
                continue
            wanted = set(blocks(cell.settings.replications, cell.block_size))
            usable = [block for block in shelf.stored(key) if block in wanted]
            ends = _first_readable(shelf, key, usable) | _first_readable(shelf, key, usable[::-1])
            if not ends:
                continue
            keys_probed.add(key)

            estimator = cell.estimators[label]
            plugins = [each for each in (*cell.design(), estimator) if each.target.is_plugin]
            code = {cell.network.name, *(digest(each.key, each.content()) for each in plugins)}
            necessary = not (shelf.trusts(key) and code <= code_probed)
            if any(record["status"][0] not in _NEVER_CALLED for record in ends.values()):
                code_probed |= code

            total = sum(map(len, usable))
            count = min(max(total // (20 * len(ends)), 1), SUMMED)  # a twentieth, at most
            for block, record in ends.items():
                fits = estimator.target.is_plugin or not (shelf.trusts(key) and GRAPH_SUM in record)
                seconds = np.nan_to_num(record.get(SECONDS, [0])[0]) * total / len(ends)
                stored = {name: column.copy() for name, column in rows(record, 0, count).items()}
                yield _Probe(c, label, key, block[:count], stored, fits, necessary, seconds)


def _first_readable(shelf: Shelf, key: str, candidates: list[range]) -> dict[range, Record]:
    """Return the first of some blocks that is not damaged, as a dictionary of one entry or none."""
    for block in candidates:
        if record := shelf.find(key, block):
            return {block: record}
    return {}


def _computed(
    probes: Sequence[_Probe], cells: Sequence[Cell], workers: Workers
) -> dict[_Probe, Record]:
    """Compute the probes' replications afresh. Probes of the same samples share one task."""
    record_names: dict[_Probe, str] = {}
    work: dict[tuple[int, range], dict[str, str]] = defaultdict(dict)
    for each in sorted(probes, key=lambda each: cells[each.c].graphs_key):
        label = each.label if each.fits else SAMPLES_ALONE
        record_names[each] = f"{each.c} {each.numbers} {label}"
        work[each.c, each.numbers][label] = record_names[each]
    tasks = [
        Task(cells[c].graphs_key, numbers, [(cells[c], keys)])
        for (c, numbers), keys in work.items()
    ]
    records: dict[str, Record] = {}
    for _, done in execute(tasks, workers):
        records |= done.records
    return {each: records[record_names[each]] for each in probes}


def _differing(stored: Record, fresh: Record) -> set[str]:
    """Return the columns in which two records of the same replications disagree."""
    count = len(stored["status"])
    columns = {stage.checksum for stage in STAGES} & stored.keys()
    compared = np.ones(count, dtype=bool)
    if SECONDS in fresh:  # the estimator was fitted
        columns |= {"status", *(name for name in stored | fresh if ":" in name)}
        compared = (stored["status"] != Status.TIMED_OUT) & (fresh["status"] != Status.TIMED_OUT)
        if GRAPH_SUM in stored:
            stored = stored | {"warned": stored["message"] != b""}
            fresh = fresh | {"warned": fresh["message"] != b""}
            columns.add("warned")
        else:  # release 0.1.0 stored no sums, fewer warnings and fewer kinds of result
            added = fresh.keys() - stored.keys()
            columns -= {name for name in added if name.startswith(ADDED_SINCE)}

    absent, differing = np.full(count, np.nan), set()
    for name in columns:
        old = stored.get(name, absent)[compared].astype(float)
        new = fresh.get(name, absent)[compared].astype(float)
        size = np.abs(old[np.isfinite(old)]).max(initial=0)
        if not np.allclose(new, old, rtol=_SAME, atol=1e-3 * _SAME * size, equal_nan=True):
            differing.add(name)
    return differing
