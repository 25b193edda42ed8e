"""When two cells of two manifests are the same, whichever releases wrote them.

An option at its default counts for nothing, so adding one changes no study's identity. The code
plays no part here: whether stored results still hold is found by computing some again.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simlab.config import (
    CellSettings,
    Plan,
    as_written,
    defaults_of,
    digest,
    flatten,
    parts_of_content,
)
from simlab.core.errors import InputError
from simlab.observation import Survey

Values = dict[str, Any]

_NOT_OF_THE_SAMPLES = (
    "network",
    "dgp",
    "observe",
    "effects",
    "estimator",
    "replications",
    "time_limit",
    "scenario",
    "skip",
)
_INSIDE_A_STUDY = re.compile(r".*[/\\](?=blocks[/\\]data[/\\])")


@dataclass(frozen=True)
class Entry:
    """One estimator in one `cell` of a manifest. `samples` and `options` have no defaults."""

    cell: Mapping[str, Any]
    label: str
    samples: Values
    options: Values
    design: str
    variant: str

    @property
    def cap(self) -> int:
        return self.cell["configuration"]["replications"]

    @property
    def code(self) -> list[str]:
        """Digests of the user's files. A study of release 0.1.0 has none."""
        known = self.cell.get("code", {})
        keys = ["network", "dgp", f"estimator.{self.label}", *["observe"] * ("observe" in known)]
        return [known.get(key, "") for key in keys]


class Identities:
    """Reads any manifest by the defaults of the code that a plan uses."""

    def __init__(self, plan: Plan) -> None:
        used = {each.target.identity: each for cell in plan.cells for each in cell.components()}
        self._defaults = {name: each.defaults() for name, each in used.items()}
        self._formerly = {name: each.formerly() for name, each in used.items()}
        self._settings = defaults_of(CellSettings)

    def entries(self, manifest: Mapping[str, Any]) -> Iterator[Entry]:
        for cell in manifest["cells"]:
            configuration = cell["configuration"]
            settings = flatten(
                {k: v for k, v in configuration.items() if k not in _NOT_OF_THE_SAMPLES}
            )
            samples = _unusual(settings, self._settings)
            for key in ("network", "dgp"):
                samples |= {f"{key}.{k}": v for k, v in self._component(cell, key).items()}
            if "observe" in configuration:  # of ours, only the errors count, and not its name
                own = self._component(cell, "observe").items()
                ours = "observe" not in cell["sources"]
                samples |= {f"observe.{k}": v for k, v in own if not (ours and k.startswith("_"))}
            if cell.get("fingerprint"):  # of the files and of how they are read
                samples = {k: v for k, v in samples.items() if not k.startswith("network.")}
                samples["network.files"] = cell["fingerprint"]
            design = digest(samples)
            for label in manifest["estimators"]:
                options = self._component(cell, f"estimator.{label}")
                if label in configuration.get("skip", ()):
                    options["skip"] = label
                if configuration.get("effects"):
                    options["effects"] = True
                if configuration.get("time_limit") and f"estimator.{label}" in cell.get(
                    "sources", ()
                ):
                    options["time_limit"] = configuration["time_limit"]
                yield Entry(cell, label, samples, options, design, digest(design, label, options))

    def differences(self, old: Entry, new: Entry, side: Entry) -> list[str]:
        """The settings in which two entries differ, with the values that `side` has."""
        first, second = ({"estimator": e.label} | e.samples for e in (old, new))
        values = flatten({k: v for k, v in side.cell["configuration"].items() if k != "estimator"})
        values |= {"estimator": side.label}
        if old.design == new.design and old.label == new.label:
            first, second = old.options, new.options
            values |= side.cell["configuration"]["estimator"][side.label]
        values = {f"observe.{k}": v for k, v in defaults_of(Survey).items()} | values
        keys = [k for k in first | second if digest(first.get(k)) != digest(second.get(k))]
        return [
            "other contents of a network file, or another way to read it"
            if key == "network.files"
            else f"{key.replace('_target_', 'target')}="
            + (as_written(values.get(key, (side.samples | side.options).get(key))) or "null")
            for key in keys
        ]

    def _component(self, cell: Mapping[str, Any], key: str) -> Values:
        content = cell["configuration"]
        for part in key.split("."):
            content = content[part]
        name, target, options = parts_of_content(content, cell.get("sources", {}).get(key))
        options = self._formerly.get(target, {}) | options
        for option, value in options.items():
            if isinstance(value, str) and _INSIDE_A_STUDY.match(value):
                options[option] = _INSIDE_A_STUDY.sub("", value).replace("\\", "/")
        return {"_name_": name, "_target_": target} | _unusual(
            options, self._defaults.get(target, {})
        )


def refuse_to_lose(old: list[Entry], new: list[Entry], identities: Identities, out: object) -> None:
    """A folder's study can be finished or extended, but never replaced by a different one."""
    kept = _by_design(new)
    for key, was in _by_design(old).items():
        now = kept.get(key, [])
        counts = [len({e.variant for e in each if "skip" not in e.options}) for each in (was, now)]
        if not now:
            nearest = min((identities.differences(was[0], e, was[0]) for e in new), key=len)
            loss = " ".join(nearest[:3]).replace("._name_", "")
        elif counts[1] < counts[0]:
            loss = f"{key[1]} under {counts[0]} sets of options" if counts[0] > 1 else key[1]
        elif max(e.cap for e in now) < (cap := max(e.cap for e in was)):
            loss = f"replications={cap}"
        else:
            continue
        raise InputError(
            f"out={out} holds results with {loss}, which this run would leave out. "
            "Choose a new folder, or ask for all that the study has."
        )


def _by_design(entries: list[Entry]) -> dict[tuple[str, str], list[Entry]]:
    found: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        found.setdefault((entry.design, entry.label), []).append(entry)
    return found


def _unusual(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> Values:
    return {key: v for key, v in values.items() if key not in defaults or defaults[key] != v}
