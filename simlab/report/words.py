"""Keys, measures, estimators and parameters in a reader's words."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from simlab.config import STAGES
from simlab.models.linear import LinearModel
from simlab.models.parameters import ERROR_CORRELATION, MULTIPLIER
from simlab.report.appearances import appearance_of, study_appearances
from simlab.report.design import Manifest, models_of
from simlab.report.numbers import setting

MEASURES = {
    "bias": "Bias",
    "median_bias": "Median bias",
    "sd": "SD",
    "rmse": "RMSE",
    "median_abs_error": "Median abs. error",
    "mean_se": "Mean SE",
    "model_se": "Root mean square SE",
    "t_mean": "Mean of t",
    "t_sd": "SD of t",
    "coverage": "Coverage",
    "size": "Size",
    "power": "Power",
    "ci_length": "Mean CI length",
    "median_ci_length": "Median CI length",
    "first_stage_f": "First-stage F",
    "conditional_f": "Conditional F",
    "effective_f": "Effective F",
    "failure_rate": "Failure rate",
    "warning_rate": "Warning rate",
    "unwarned_miss_rate": "Unwarned misses",
    "empty_rate": "Empty sets",
    "unbounded_rate": "Unbounded sets",
    "set_coverage": "Coverage of the identified set",
    "rejection_rate": "Rejection rate",
    "size_adjusted_power": "Size-adjusted power",
}
# Stands for a key without a value, or one that does not apply.
NONE = "none"
# The titles of keys and statistics whose last word would not do.
_KEYS = {
    **{stage.key: stage.title for stage in STAGES},
    "network.size": "Network size",
    "network.sizes": "Group sizes",
    "sample.networks": "Networks",
    "dgp.peer": "Peer effect",
    "dgp.own": "Own effect",
    "dgp.context": "Contextual effect",
    "observe.missed": "Links missed",
    "observe.spurious": "Spurious links",
    "observe.unasked": "Pairs unasked",
    "observe.cap": "Most links named",
    "observe.surveyed": "Share surveyed",
    "isolated": "Share who name nobody",
    "truth": "True value",
    "peer": "Peer effect",
}
# The titles of parameters that the study's model does not name. Braces stand for a covariate.
_USUAL_PARAMETERS = {
    **LinearModel.parameters,
    ERROR_CORRELATION: "Error correlation",
    MULTIPLIER: "Multiplier",
    "direct[{}]": "Direct effect of {}",
    "indirect[{}]": "Indirect effect of {}",
    "total[{}]": "Total effect of {}",
}
# The keys whose values are names, which need no "Key = " before them.
_SELF_EVIDENT = (*(stage.key for stage in STAGES), "scenario", "estimator", "parameter", "design")


class Words:
    """The titles that tables and figures give to keys, values, estimators and parameters.

    The user's `labels` replace any title. `keys` are those that appear together, and so need
    different titles. A study's `manifest` adds what its estimators and its model declare.
    """

    def __init__(
        self,
        labels: Mapping[Any, str] | None = None,
        keys: Sequence[str] = (),
        manifest: Manifest | None = None,
    ) -> None:
        self._labels = {setting(name): title for name, title in (labels or {}).items()}
        self._keys = keys
        self.appearances = study_appearances(manifest) if manifest else {}
        self._model_titles: dict[str, str] = {}
        for model in models_of(manifest) if manifest else []:
            for name, title in model.parameters.items():
                self._model_titles.setdefault(name, title)

    def name(self, name: str) -> str:
        """Return the title of a key, a realised statistic or a measure."""
        if name in self._labels:
            return self._labels[name]
        title = self._key_title(name)
        is_shared = any(self._key_title(key) == title for key in self._keys if key != name)
        if is_shared and "." in name:
            return f"{title} ({name.split('.')[-2]})"
        return title

    def has_title(self, text: str) -> bool:
        """Tell whether a text is the label of an estimator with a title, or a variant of one."""
        return appearance_of(text.partition(" (")[0], self.appearances) is not None

    def estimator(self, label: str) -> str:
        """Return an estimator's title. A variant such as `tsls (powers=3)` keeps its options."""
        if label in self._labels:
            return self._labels[label]
        base, bracket, options = label.partition(" (")
        appearance = appearance_of(base, self.appearances)
        title = self._labels.get(base, appearance.title if appearance else base)
        return title + bracket + options.replace("_", " ")

    def parameter(self, name: str) -> str:
        """Return a parameter's title, or its name if it has none."""
        if name in self._labels:
            return self._labels[name]
        return self._title(name, self._model_titles) or self._title(name, _USUAL_PARAMETERS) or name

    def heading(self, parameter: str) -> str:
        """Return what a report's headings call a parameter.

        The usual parameters go by the names that users type, such as `peer`. Those that a model
        brings go by the titles that it gives them.
        """
        title = self._title(parameter, self._model_titles)
        if not title or title == self._title(parameter, _USUAL_PARAMETERS):
            return parameter
        return title

    def covariate(self, name: str) -> str:
        """Return a covariate's title. A dummy such as `sex:girl` takes the label of its column."""
        if name in self._labels:
            return self._labels[name]
        column, colon, level = name.partition(":")
        return self._labels.get(column, column) + f"{colon} {level}".rstrip()

    def value(self, key: str, value: Any) -> str:
        """Write one value of a swept key, or of "estimator", "parameter" or "measure"."""
        if key == "estimator":
            return self.estimator(value)
        if key == "parameter":
            return self.parameter(value)
        if key == "measure":
            return self.name(value)
        text = setting(value) or NONE
        return self._labels.get(text, text)

    def settings(self, values: Mapping[str, Any], separator: str = ", ") -> str:
        """Write "Density = 0.1, Own effect = 1", with only the keys that apply if any does."""
        applying = {key: value for key, value in values.items() if setting(value)}
        texts = []
        for key, value in (applying or values).items():
            text = self.value(key, value)
            texts.append(text if key in _SELF_EVIDENT else f"{self.name(key)} = {text}")
        return separator.join(texts)

    def _key_title(self, key: str) -> str:
        """Return a key's title, which is the model's where the key sets one of its parameters."""
        group, _, option = key.partition(".")
        if group == "dgp" and self.heading(option) != option:
            return self.heading(option)
        return _plain(key)

    def _title(self, parameter: str, titles: Mapping[str, str]) -> str | None:
        """Look a parameter up among titles, in whose names braces stand for a covariate."""
        if parameter in titles:
            return titles[parameter]
        for name, title in titles.items():
            pattern = re.escape(name).replace(re.escape("{}"), "(.*)")
            if match := re.fullmatch(pattern, parameter):
                return title.replace("{}", self.covariate(match[1]))
        return None


def _plain(name: str) -> str:
    """Return the title of a key or measure, which by default is made from its last part."""
    words = re.sub(r"\bsd\b", "SD", name.rpartition(".")[2].replace("_", " "))
    return MEASURES.get(name) or _KEYS.get(name) or words[:1].upper() + words[1:]
