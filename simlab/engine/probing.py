"""Whether stored results still hold: a few of their replications are drawn and fitted again.

No reading of source could tell. A result also depends on data files, subprocesses and libraries,
and does not depend on most changes to simlab.
"""

import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from simlab.config import Cell, blocks, digest
from simlab.core.errors import Status
from simlab.core.record import (
    ADDED_SINCE,
    DATA_SUM,
    GRAPH_SUM,
    OBSERVED_SUM,
    SECONDS,
    SUMMED,
    Record,
    rows,
)
from simlab.engine.shelf import Shelf
from simlab.engine.tasks import SAMPLES_ALONE, Task
from simlab.engine.workers import Workers, execute

# Probes that are not necessary get this share of the stored fits' time, or these seconds.
_SHARE, _SECONDS = 0.05, 0.8
_NEVER_CALLED = (Status.NOT_APPLICABLE, Status.NOT_RUN, Status.NO_DATA)
# A smaller block rounds differently, and so does another processor.
_SAME = 1e-6
_REASONS = {
    GRAPH_SUM: "the network generator now draws other graphs",
    DATA_SUM: "the DGP now draws other data",
    OBSERVED_SUM: "other links are now observed",
    "": "it no longer gives its stored results, so something that it uses has changed",
}


@dataclass(frozen=True, eq=False)
class _Probe:
    """Some `numbers` of cell `c`, with what is stored. Unless `fits`, only samples are compared."""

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
    """The `stale` keys; `remarks` on them for now, and `notes` for the study's readers."""

    stale: set[str] = field(default_factory=set)
    remarks: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def probe(cells: Sequence[Cell], shelf: Shelf, workers: Workers) -> Findings:
    """After an upgrade every cell is probed. Otherwise each piece of the user's code is, and then
    as many cells as time allows; or all of them, once one has changed."""
    probes = list(_probes(cells, shelf))
    if not probes:
        return Findings()
    batch, waiting = ([p for p in probes if p.necessary == wanted] for wanted in (True, False))
    waiting.sort(key=lambda p: (p.c * 0.618 % 1, p.c))  # spread over the sweep
    list(execute([Task("", range(0), ())], workers))  # a worker's start is not timed
    budget = max(_SECONDS, _SHARE * sum(p.stored_seconds for p in probes) / workers.count)
    start, done, changed, unsteady = time.monotonic(), 0, dict[_Probe, str](), set[str]()
    while batch:
        first = _computed(batch, cells, workers)
        suspects = [p for p in batch if _differing(p.stored, first[p])]
        # What differs from one try to the next, such as a timing, is no sign of a change.
        for each, second in _computed(suspects, cells, workers).items():
            noisy = _differing(first[each], second)
            if columns := _differing(each.stored, first[each]) - noisy:
                changed[each] = next(name for name in _REASONS if not name or name in columns)
            elif not all(name.startswith("diagnostic:") for name in noisy):
                unsteady.add(each.label)
        done, spent = done + len(batch), time.monotonic() - start
        room = len(waiting) if changed else int(min(3 * done, (budget / spent - 1) * done))
        batch, waiting = waiting[: max(room, 0)], waiting[max(room, 0) :]
    findings = _findings(changed, unsteady, shelf, len(cells))
    if left := {p.c for p in waiting if any(e.target.is_plugin for e in cells[p.c].components())}:
        findings.remarks.append(
            f"Your code gives its stored results where they were checked. To save time, "
            f"{len(left):,} of the {len(cells):,} cells were not checked in full: after a change "
            "that only some cells feel, choose a new out."
        )
    return findings


def _findings(changed: dict[_Probe, str], unsteady: set[str], shelf: Shelf, cells: int) -> Findings:
    concerned = defaultdict(set)
    for each, reason in changed.items():
        concerned[each.label, reason].add(each.c)
    remarks = [f"Since the last run, {'; '.join(shelf.upgrades)}."] * bool(shelf.upgrades)
    for (label, reason), own in concerned.items():
        where = f" in {len(own):,} of the cells" * (len(own) < cells)
        remarks.append(f"{label} is fitted again{where}: {_REASONS[reason]}.")
    notes = [
        f"{label} gives other results each time that it is run, so its stored ones could not be "
        "checked, and are kept. Take random numbers only from the generator that simlab passes."
        for label in sorted(unsteady - {each.label for each in changed})
    ]
    return Findings({each.key for each in changed}, remarks + notes, notes)


def _probes(cells: Sequence[Cell], shelf: Shelf) -> Iterator[_Probe]:
    """For each key, the start of the first and of the last block that would be used."""
    seen: set[str] = set()
    for c, cell in enumerate(cells if shelf.resumed else ()):
        for label, key in shelf.keys[c].items():
            wanted = (
                set() if key in seen else set(blocks(cell.settings.replications, cell.block_size))
            )
            usable = [each for each in shelf.stored(key) if each in wanted] if wanted else []
            whole = (_first_whole(shelf, key, each) for each in (usable, usable[::-1]))
            if not (ends := dict(filter(None, whole))):
                continue
            estimator = cell.estimators[label]
            code = [each for each in (*cell.design(), estimator) if each.target.is_plugin]
            pieces = {cell.network.name, *(digest(each.key, each.content()) for each in code)}
            necessary = not (shelf.trusts(key) and pieces <= seen)
            called = any(each["status"][0] not in _NEVER_CALLED for each in ends.values())
            seen |= {key, *pieces} if called else {key}
            total = sum(map(len, usable))
            count = min(max(total // (20 * len(ends)), 1), SUMMED)
            for block, record in ends.items():
                fits = estimator.target.is_plugin or not (shelf.trusts(key) and GRAPH_SUM in record)
                seconds = np.nan_to_num(record.get(SECONDS, [0])[0]) * total / len(ends)
                stored = {k: v.copy() for k, v in rows(record, 0, count).items()}
                yield _Probe(c, label, key, block[:count], stored, fits, necessary, seconds)


def _first_whole(shelf: Shelf, key: str, ranges: list[range]) -> tuple[range, Record] | None:
    return next(((each, found) for each in ranges if (found := shelf.find(key, each))), None)


def _computed(
    probes: Sequence[_Probe], cells: Sequence[Cell], workers: Workers
) -> dict[_Probe, Record]:
    def name(each: _Probe) -> tuple[str, str]:
        label = each.label if each.fits else SAMPLES_ALONE
        return label, f"{each.c} {each.numbers} {label}"

    work = defaultdict[tuple[int, range], dict[str, str]](dict)
    for each in sorted(probes, key=lambda p: cells[p.c].graphs_key):
        work[each.c, each.numbers].update([name(each)])
    tasks = [Task(cells[c].graphs_key, rs, [(cells[c], own)]) for (c, rs), own in work.items()]
    found = {k: v for _, done in execute(tasks, workers) for k, v in done.records.items()}
    return {each: found[name(each)[1]] for each in probes}


def _differing(stored: Record, fresh: Record) -> set[str]:
    """The columns that disagree. Release 0.1.0 stored no sums, and fewer kinds of result."""
    names = {GRAPH_SUM, DATA_SUM, OBSERVED_SUM} & stored.keys()
    absent, kept = (
        np.full(len(stored["status"]), np.nan),
        np.ones(len(stored["status"]), dtype=bool),
    )
    if SECONDS in fresh:  # it was fitted
        names |= {"status", *(name for name in stored | fresh if ":" in name)}
        kept = (stored["status"] != Status.TIMED_OUT) & (fresh["status"] != Status.TIMED_OUT)
        if GRAPH_SUM in stored:
            stored, fresh = (each | {"warned": each["message"] != b""} for each in (stored, fresh))
            names.add("warned")
        else:
            names -= {name for name in fresh.keys() - stored.keys() if name.startswith(ADDED_SINCE)}
    found = set()
    for name in names:
        old, new = (each.get(name, absent)[kept].astype(float) for each in (stored, fresh))
        size = np.abs(old[np.isfinite(old)]).max(initial=0)
        if not np.allclose(new, old, _SAME, 1e-3 * _SAME * size, equal_nan=True):
            found.add(name)
    return found
