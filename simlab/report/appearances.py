"""The title and the line that each estimator has in tables and figures."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from simlab.contract.estimator import Appearance
from simlab.report.built_ins import class_named

Appearances = Mapping[str, Appearance]


def appearance_of(label: str, in_study: Appearances | None = None) -> Appearance | None:
    """Return how the estimator with this label looks, or None if nothing declares it.

    `in_study` comes from `study_appearances`. Any other label has an appearance only if it is the
    name of a built-in estimator.
    """
    if in_study and label in in_study:
        return in_study[label]
    return getattr(class_named("estimator", label), "appearance", None)


def study_appearances(manifest: Mapping[str, Any]) -> Appearances:
    """Return, by label, the appearances that cannot be looked up by a built-in estimator's name.

    They are those that users' classes declare, which the manifest stores, and those of labels such
    as `tsls_correlated`, which name a built-in estimator and one of its options.
    """
    declared = manifest.get("appearances") or {}
    appearances = {}
    for label in manifest["estimators"]:
        if label in declared:
            linestyle = _as_tuples(declared[label]["linestyle"])
            appearances[label] = Appearance(**declared[label] | {"linestyle": linestyle})
        elif title := _title_with_option(label, manifest):
            appearances[label] = Appearance(title)
    if not appearances:
        return appearances
    return _told_apart(appearances, manifest["estimators"])


def _as_tuples(value: Any) -> Any:
    """Turn JSON's lists back into the tuples that Matplotlib wants for a pattern of dashes."""
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value


def _title_with_option(label: str, manifest: Mapping[str, Any]) -> str | None:
    """Return the title of a label that names a built-in estimator and an option that is on.

    So `tsls_correlated`, with `correlated_errors=true`, is "2SLS, correlated errors". The label
    NAME_WORD must be the estimator NAME in every cell, with an option that is off by default, is on
    in every cell, and has WORD as its first word. For any other label, return None.
    """
    name, _, word = label.rpartition("_")
    kind = class_named("estimator", name)
    appearance = appearance_of(name)
    if kind is None or appearance is None:
        return None
    used = [cell["configuration"]["estimator"].get(label, {}) for cell in manifest["cells"]]
    if any(options.get("name") != name for options in used):
        return None
    for option, field in kind.model_fields.items():
        is_named = option.partition("_")[0] == word and field.default is False
        if is_named and all(options.get(option) is True for options in used):
            return f"{appearance.title}, {option.replace('_', ' ')}"
    return None


def _told_apart(appearances: Appearances, labels: list[str]) -> Appearances:
    """Return `appearances`, with the label added to each title that several estimators share.

    `labels` are all the study's estimators. An appearance that equals an earlier one in every
    field, as with two uses of one class, also loses its colour. Figures then choose another line
    for it.
    """
    everyone = {label: appearance_of(label, appearances) or Appearance(label) for label in labels}
    uses = Counter(appearance.title for appearance in everyone.values())
    distinct = {}
    earlier: list[Appearance] = []
    for label, appearance in appearances.items():
        distinct[label] = appearance
        if uses[appearance.title] > 1:
            color = None if appearance in earlier else appearance.color
            distinct[label] = replace(
                appearance, title=f"{appearance.title} ({label})", color=color
            )
        earlier.append(appearance)
    return distinct
