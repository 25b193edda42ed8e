"""Which estimators a study has, and the label of each."""

from collections.abc import Callable, Collection, Iterable, Mapping
from typing import Any

from simlab.config.interpolation import is_interpolated
from simlab.config.keys import EVERY_ESTIMATOR
from simlab.config.overrides import plain
from simlab.core.errors import InputError
from simlab.plugins import Target, is_code

# The estimators of a study that names none.
DEFAULT_ESTIMATORS = ("ols", "tsls", "g2sls")


def preset_estimators(composed: Mapping[str, Any]) -> list[str]:
    """Return the estimators that the configuration's files name, or else the default ones."""
    preset = composed.get("estimator") or ()
    names = preset.split(",") if isinstance(preset, str) else preset
    if not isinstance(names, list | tuple | dict) or not all(isinstance(n, str) for n in names):
        raise InputError("estimator must be a list of names, or map each label to its options.")
    return [name for name in names if name != EVERY_ESTIMATOR] or [*DEFAULT_ESTIMATORS]


def relabelled(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Return the estimators that some settings give a label, as in `estimator={"mine": boot}`."""
    estimators = settings.get("estimator")
    if not isinstance(estimators, Mapping):
        return {}
    return {
        label: plain(source)
        for label, source in estimators.items()
        if "." not in str(label)
        and not isinstance(source, Mapping | None)
        and not is_interpolated(source)
    }


def by_label(
    asked: Iterable[Any], target_of: Callable[[Any], Target], files: Collection[str]
) -> dict[str, Any]:
    """Return the estimators that are asked for, each a name, an address or code, by label.

    The label is the name of the file or of the function. `asked` may hold lists too. `target_of`
    loads code or its address, and `files` are the names that have a configuration file.
    """
    sources: dict[str, Any] = {}
    for entry in asked:
        for source in entry if isinstance(entry, list) else [entry]:
            if is_code(source):
                label = target_of(source).name
            else:
                source = str(source).strip()
                label = source.rpartition("/")[2]
            earlier = sources.get(label, source)
            # A plugin may take over a label that was listed as a bare name with no file.
            if earlier != source and (is_code(earlier) or label in files):
                raise InputError(
                    f"Two estimators would have the label {label}. Rename the plugin, or label "
                    f"it: estimator=[{label},mine] estimator.mine.method=FILE.py:NAME."
                )
            if label == EVERY_ESTIMATOR or "." in label:
                raise InputError(f"{label} cannot be an estimator's label. Choose a plain name.")
            sources[label] = source
    if not sources:
        raise InputError("estimator is empty. Name at least one, as in estimator=tsls.")
    return sources
