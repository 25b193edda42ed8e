"""Keys, measures, estimators and parameters in a reader's words."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from simlab.report.numbers import setting

ESTIMATORS = {
    "ols": "OLS",
    "tsls": "2SLS",
    "g2sls": "G2SLS",
    "liml": "LIML",
    "control_function": "Control function",
    "tsls_correlated": "2SLS, correlated errors",
    "qml_correlated": "QML, correlated errors",
    "qml": "QML",
    "gmm": "GMM",
    "anderson_rubin": "Anderson–Rubin",
    "leave_own_out": "Leave-own-out",
    "potential_iv": "Potential IV",
    "simulated_gmm": "Simulated GMM",
    "unobserved_links": "Unobserved links",
    "all_linked": "All linked",
    "subnetwork_bounds": "Subnetwork bounds",
    "probit": "Probit",
}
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
# For a key without a value, or one that does not apply.
NONE = "none"
_KEYS = {
    "network": "Network",
    "dgp": "Model",
    "observe": "Observation",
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
_EFFECTS = {
    "own": "{}",
    "context": "Peers' {}",
    "direct": "Direct effect of {}",
    "indirect": "Indirect effect of {}",
    "total": "Total effect of {}",
}


class Words:
    """The user's `labels` come first. `keys` are those that must be told apart."""

    def __init__(self, labels: Mapping[Any, str] | None = None, keys: Sequence[str] = ()) -> None:
        self._labels, self._keys = {setting(k): v for k, v in (labels or {}).items()}, keys

    def name(self, name: str) -> str:
        """Of a key, a realised statistic or a measure."""
        if name in self._labels:
            return self._labels[name]
        found = _plain(name)
        if sum(_plain(each) == found for each in {name, *self._keys}) > 1 and "." in name:
            return f"{found} ({name.split('.')[-2]})"
        return found

    def estimator(self, label: str) -> str:
        """A variant, such as `tsls (powers=3)`, has its estimator's name before its options."""
        base, space, options = label.partition(" (")
        named = self._labels.get(base, ESTIMATORS.get(base, base))
        return self._labels.get(label, named + space + options.replace("_", " "))

    def parameter(self, name: str) -> str:
        if name in self._labels:
            return self._labels[name]
        if found := re.fullmatch(rf"({'|'.join(_EFFECTS)})\[(.*)\]", name):
            return _EFFECTS[found[1]].format(self.covariate(found[2]))
        return _plain(name) if name in _PLAIN_PARAMETERS else name

    def covariate(self, name: str) -> str:
        """A dummy such as `sex:girl` takes the label of its column."""
        column, colon, level = name.partition(":")
        return self._labels.get(
            name, self._labels.get(column, column) + f"{colon} {level}".rstrip()
        )

    def value(self, key: str, value: Any) -> str:
        if key in ("estimator", "parameter"):
            return self.estimator(value) if key == "estimator" else self.parameter(value)
        if key == "measure":
            return self.name(value)
        return self._labels.get(text := setting(value) or NONE, text)

    def settings(self, values: Mapping[str, Any], separator: str = ", ") -> str:
        """`Density = 0.1, Peer effect = 0.5`, for the keys that apply."""
        given = {key: value for key, value in values.items() if setting(value)} or values
        texts = {key: self.value(key, value) for key, value in given.items()}
        return separator.join(
            text if key in _SELF_EVIDENT else f"{self.name(key)} = {text}"
            for key, text in texts.items()
        )


_PLAIN_PARAMETERS = ("peer", "intercept", "multiplier", "error_correlation")
_SELF_EVIDENT = ("network", "dgp", "observe", "scenario", "estimator", "parameter", "design")


def _plain(name: str) -> str:
    words = re.sub(r"\bsd\b", "SD", name.rpartition(".")[2].replace("_", " "))
    return MEASURES.get(name) or _KEYS.get(name) or words[:1].upper() + words[1:]
