"""The titles that readers see for keys, measures, estimators and parameters.

A key is the dotted name of a setting, such as `network.density`. A realised statistic describes the
networks that were actually drawn, as `mean_degree` does.
"""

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
# The titles of keys and statistics for which the text after the last dot would be a poor title.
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

    `labels` maps names and values to the user's own titles, which every method but `heading` and
    `has_title` prefers. `keys` are those that appear in one table or figure, and so need different
    titles. A study's `manifest` adds the titles that its estimators and its model declare.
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
        """Return the title of a key, a realised statistic or a measure.

        If another of the `keys` has the same title, the next-to-last piece of the dotted name is
        added: `estimator.tsls.powers` becomes "Powers (tsls)".
        """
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
        """Return a parameter's name, or its title if the study's model gives it an unusual one.

        So in a report's headings `peer` stays `peer`, unless the model calls it something other
        than "Peer effect". A user's label for the parameter is not looked up.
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
        """Return the title of one value of `key`, which is a swept key or another column.

        The values of the columns "estimator", "parameter" and "measure" are names, and get their
        titles. Any other value is written as it is, unless the user has a label for it.
        """
        if key == "estimator":
            return self.estimator(value)
        if key == "parameter":
            return self.parameter(value)
        if key == "measure":
            return self.name(value)
        text = setting(value) or NONE
        return self._labels.get(text, text)

    def settings(self, values: Mapping[str, Any], separator: str = ", ") -> str:
        """Write keys with their values, as in "Density = 0.1, Own effect = 1".

        A key whose value is NaN or "" does not apply to the cell. It is left out, unless all the
        keys are like that. A key in `_SELF_EVIDENT` is written as its value alone.
        """
        applying = {key: value for key, value in values.items() if setting(value)}
        texts = []
        for key, value in (applying or values).items():
            text = self.value(key, value)
            texts.append(text if key in _SELF_EVIDENT else f"{self.name(key)} = {text}")
        return separator.join(texts)

    def _key_title(self, key: str) -> str:
        """Return a key's title. `dgp.NAME` takes the `heading` of NAME, unless that is NAME."""
        group, _, option = key.partition(".")
        if group == "dgp" and self.heading(option) != option:
            return self.heading(option)
        return _plain(key)

    def _title(self, parameter: str, titles: Mapping[str, str]) -> str | None:
        """Return a parameter's title from `titles`, or None if it has none there.

        Braces stand for a covariate, so that an entry for `total[{}]` covers `total[age]`.
        """
        if parameter in titles:
            return titles[parameter]
        for name, title in titles.items():
            pattern = re.escape(name).replace(re.escape("{}"), "(.*)")
            if match := re.fullmatch(pattern, parameter):
                return title.replace("{}", self.covariate(match[1]))
        return None


def _plain(name: str) -> str:
    """Return a key's or measure's listed title, or make one from what follows its last dot."""
    words = re.sub(r"\bsd\b", "SD", name.rpartition(".")[2].replace("_", " "))
    return MEASURES.get(name) or _KEYS.get(name) or words[:1].upper() + words[1:]
