"""When two cells of two manifests are the same, whichever releases wrote them.

Cells are compared by their settings, as dotted keys such as `dgp.peer`. Options at their defaults
are left out, and so is a stage at its neutral choice (the one that does nothing). So a release that
adds an option or a stage still recognises older studies. Source code is not compared here: whether
stored results still hold is found by computing some again.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from simlab.config import (
    STAGES,
    CellSettings,
    Plan,
    Stage,
    as_written,
    defaults_of,
    digest,
    flatten,
    parts_of_content,
)
from simlab.core.errors import InputError

Values = dict[str, Any]

# The settings of a cell that leave its samples as they are.
_NOT_OF_THE_SAMPLES = ("effects", "estimator", "replications", "time_limit", "scenario", "skip")
# The start of a path that leads into a study's own data, which changes when the study is moved.
_INSIDE_A_STUDY = re.compile(r".*[/\\](?=blocks[/\\]data[/\\])")
# The key that stands in for all the network's options, if it is read from files.
_NETWORK_FILES = "network.files"
# The most settings that a refusal names.
_MOST_NAMED = 3


@dataclass(frozen=True)
class Entry:
    """An estimator in one cell of a manifest.

    Attributes
    ----------
    cell
        The cell, as the manifest holds it.
    label
        The estimator's label.
    samples
        The keys that decide the samples, less those at their defaults.
    options
        The keys that decide the estimator's results on them, less those at their defaults.
    design
        A digest of `samples`.
    variant
        A digest of the design, the label and the options.
    """

    cell: Mapping[str, Any]
    label: str
    samples: Values
    options: Values
    design: str
    variant: str

    @property
    def cap(self) -> int:
        """The most replications that the cell may have."""
        return self.cell["configuration"]["replications"]

    @property
    def is_skipped(self) -> bool:
        """Whether the cell leaves this estimator out."""
        return self.label in self.cell["configuration"].get("skip", ())

    @property
    def code(self) -> dict[str, str]:
        """The digests of the user's code for the stages and this estimator, by their keys.

        Built-in code has "", and so has all code in a study of release 0.1.0. The names of stored
        blocks depend on this order, and on a stage that has a neutral choice being listed only
        where a plugin fills it.
        """
        stored = self.cell.get("code", {})
        needed = [stage.key for stage in STAGES if not stage.neutral]
        optional = [stage.key for stage in STAGES if stage.neutral and stage.key in stored]
        return {key: stored.get(key, "") for key in (*needed, f"estimator.{self.label}", *optional)}

    @property
    def design_code(self) -> dict[str, str]:
        """The digests of the user's code for the stages alone."""
        return {key: code for key, code in self.code.items() if key != f"estimator.{self.label}"}


class Identities:
    """A maker of the `Entry`s of any manifest. It takes the defaults from one plan's components."""

    def __init__(self, plan: Plan) -> None:
        used = {each.target.identity: each for cell in plan.cells for each in cell.components()}
        self._defaults = {target: each.defaults() for target, each in used.items()}
        self._formerly = {target: each.formerly() for target, each in used.items()}
        self._default_settings = defaults_of(CellSettings)

    def entries(self, manifest: Mapping[str, Any]) -> Iterator[Entry]:
        """Yield an entry for each estimator in each cell, cell by cell."""
        for cell in manifest["cells"]:
            samples = self._samples(cell)
            design = digest(samples)
            for label in manifest["estimators"]:
                options = self._options(cell, label)
                yield Entry(cell, label, samples, options, design, digest(design, label, options))

    def _samples(self, cell: Mapping[str, Any]) -> Values:
        """Return the keys that decide a cell's samples, less those at their defaults."""
        left_out = {*_NOT_OF_THE_SAMPLES, *(stage.key for stage in STAGES)}
        settings = {k: v for k, v in cell["configuration"].items() if k not in left_out}
        samples = _without_defaults(flatten(settings), self._default_settings)
        for stage in STAGES:
            samples |= {f"{stage.key}.{k}": v for k, v in self._stage(cell, stage).items()}
        if cell.get("fingerprint"):  # which covers the files, and how they are read
            samples = {k: v for k, v in samples.items() if not k.startswith("network.")}
            samples[_NETWORK_FILES] = cell["fingerprint"]
        return samples

    def _stage(self, cell: Mapping[str, Any], stage: Stage) -> Values:
        """Return what identifies a stage's choice. Of the neutral class, only options count."""
        if stage.key not in cell["configuration"]:  # it was stored before the stage existed
            return {}
        values = self._component(cell, stage.key)
        if stage.neutral and values["_target_"].replace(":", ".") == stage.neutral["target"]:
            del values["_name_"], values["_target_"]
        return values

    def _options(self, cell: Mapping[str, Any], label: str) -> Values:
        """Return an estimator's options, with the settings of the cell that change its results."""
        configuration = cell["configuration"]
        key = f"estimator.{label}"
        settings: Values = {}
        if label in configuration.get("skip", ()):
            settings["skip"] = label
        if configuration.get("effects"):
            settings["effects"] = True
        if configuration.get("time_limit") and key in cell.get("sources", ()):
            settings["time_limit"] = configuration["time_limit"]
        options = self._component(cell, key)
        # A plugin's own option may have the name of such a setting, and both must count.
        for name in settings.keys() & options.keys():
            options[f"{key}.{name}"] = options[name]
        return options | settings

    def _component(self, cell: Mapping[str, Any], key: str) -> Values:
        """Return a component's `_name_`, its `_target_`, and its options that are not defaults."""
        content = cell["configuration"]
        for part in key.split("."):
            content = content[part]
        name, target, options = parts_of_content(content, cell.get("sources", {}).get(key))
        # An option that did not exist when the cell was stored gets the value that it ran with.
        options = self._formerly.get(target, {}) | options
        for option, value in options.items():
            if isinstance(value, str) and _INSIDE_A_STUDY.match(value):
                options[option] = _INSIDE_A_STUDY.sub("", value).replace("\\", "/")
        options = _without_defaults(options, self._defaults.get(target, {}))
        return {"_name_": name, "_target_": target} | options


def differences(old: Entry, new: Entry, side: Entry) -> list[str]:
    """List the settings in which two entries differ, as `key=value`.

    `side` is `old` or `new`, the one whose values are shown. If the design and the label are
    the same, the estimator's options are compared, and otherwise the design and the label.
    """
    configuration = side.cell["configuration"]
    values = _common_defaults() | side.samples | side.options
    values |= flatten({key: value for key, value in configuration.items() if key != "estimator"})
    values["estimator"] = side.label
    if old.design == new.design and old.label == new.label:
        before, after = old.options, new.options
        values |= configuration["estimator"][side.label]
    else:
        before = {"estimator": old.label} | old.samples
        after = {"estimator": new.label} | new.samples
    words = []
    for key in before | after:
        if digest(before.get(key)) == digest(after.get(key)):
            continue
        if key == _NETWORK_FILES:
            words.append("other contents of a network file, or another way to read it")
        else:
            value = as_written(values.get(key)) or "null"
            words.append(f"{key.replace('_target_', 'target')}={value}")
    return words


def refuse_to_lose(old: list[Entry], new: list[Entry], out: object) -> None:
    """Raise an `InputError` if the `new` entries leave out results that the folder `out` holds.

    A folder's study can be finished or extended, but never replaced by a different one.
    """
    asked_for = _by_design_and_label(new)
    for key, stored in _by_design_and_label(old).items():
        if key in asked_for:
            loss = _loss(stored, asked_for[key])
        else:
            nearest = min((differences(stored[0], entry, stored[0]) for entry in new), key=len)
            loss = " ".join(nearest[:_MOST_NAMED]).replace("._name_", "")
        if loss is not None:
            raise InputError(
                f"out={out} holds results with {loss}, which this run would leave out. "
                "Choose a new folder, or ask for all that the study has."
            )


def _loss(stored: list[Entry], asked_for: list[Entry]) -> str | None:
    """Name what is stored of one estimator on one design and is not asked for, if anything is."""
    label = stored[0].label
    variants = _count_variants(stored)
    if _count_variants(asked_for) < variants:
        return f"{label} under {variants} sets of options" if variants > 1 else label
    cap = max(entry.cap for entry in stored)
    if max(entry.cap for entry in asked_for) < cap:
        return f"replications={cap}"
    return None


def _count_variants(entries: list[Entry]) -> int:
    """Count the different sets of options among the entries that are not skipped."""
    return len({entry.variant for entry in entries if not entry.is_skipped})


def _by_design_and_label(entries: list[Entry]) -> dict[tuple[str, str], list[Entry]]:
    grouped = defaultdict(list)
    for entry in entries:
        grouped[entry.design, entry.label].append(entry)
    return dict(grouped)


def _common_defaults() -> Values:
    """Return the defaults of the options that all choices of a stage take, by dotted key."""
    defaults: Values = {}
    for stage in STAGES:
        if stage.common:
            defaults |= {f"{stage.key}.{k}": v for k, v in defaults_of(stage.common).items()}
    return defaults


def _without_defaults(values: Mapping[str, Any], defaults: Mapping[str, Any]) -> Values:
    return {k: v for k, v in values.items() if k not in defaults or defaults[k] != v}
