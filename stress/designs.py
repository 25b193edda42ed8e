"""Random designs: generator, sizes, coefficients, errors and the estimators' options.

A design depends on the order in which the dice are rolled, so reordering the rolls changes every
design. A choice that is listed several times is that many times as likely.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

# Configuration keys, or a component's options, with their values.
Settings = dict[str, Any]

_GENERATORS = [
    *["erdos_renyi", "degree_heterogeneity"] * 3,
    *["small_world", "groups"] * 2,
    *["tunable", "transitivity", "wheel", "networkx"],
]
_NETWORK_SIZES = (8, 12, 15, 20, 25, 40, 60, 100, 200, 400, 800)
_NON_NORMAL_ERRORS = ("student_t", "laplace", "uniform", "exponential", "chi_squared", "lognormal")


class _Dice:
    """The random choices of one design. Numbers are rounded, to keep its command short."""

    def __init__(self, seed: int, number: int) -> None:
        self._rng = np.random.default_rng([seed, number])

    def pick(self, choices: Sequence[Any]) -> Any:
        """Return one of the choices, each with the same probability."""
        return choices[self._rng.integers(len(choices))]

    def chance(self, probability: float) -> bool:
        """Return True with the given probability."""
        return bool(self._rng.random() < probability)

    def uniform(self, low: float, high: float) -> float:
        """Return a uniform number, to two decimals."""
        return round(float(self._rng.uniform(low, high)), 2)

    def log_uniform(self, low: float, high: float) -> float:
        """Return a number whose logarithm is uniform, to two significant digits."""
        return _two_digits(np.exp(self._rng.uniform(np.log(low), np.log(high))))


def design(seed: int, number: int) -> Settings:
    """Return the configuration of one study. It depends on the seed and its number alone."""
    dice = _Dice(seed, number)
    settings, sizes = _networks(dice)
    settings |= _under("dgp", _outcomes(dice, len(sizes)))
    estimators = _usual_estimators(dice, settings, sizes)
    estimators |= _further_estimators(dice, estimators)

    if "dgp.error_correlation" not in settings and dice.chance(0.25):
        settings["dgp.error_correlation"] = dice.uniform(-0.5, 0.7)
    elif settings["network"] == "degree_heterogeneity" and dice.chance(0.3):
        # Peers are self-selected, and only the estimator that models this is run.
        settings |= {"sample.redraw": True, "sample.distinct": True}
        settings["dgp.selection"] = dice.pick(["linear", "exp", "sin"])
        estimators = {"control_function": estimators["control_function"]}

    settings["estimator"] = list(estimators)
    for label, options in estimators.items():
        settings |= _under(f"estimator.{label}", options)
    return settings | {"seed": 1000 * seed + number}


def _networks(dice: _Dice) -> tuple[Settings, list[int]]:
    """Choose the generator and the sample. Return their keys, and the size of each network."""
    generator = dice.pick(_GENERATORS)
    nodes = dice.log_uniform(250, 3000)
    size = _size_that_suits(generator, dice.pick(_NETWORK_SIZES))
    if generator == "groups":
        sizes = sorted({dice.pick(range(low, 2 * low + 1)) for low in (2, 5, 11)})
        count = max(2, round(nodes / sum(sizes)))
        settings = {"network": generator, "network.sizes": sizes, "sample.networks": count}
        return settings, sizes * count

    count = max(1, round(nodes / size))
    sizes = [size] * count
    mean_degree = dice.log_uniform(1.5, 20)
    density = _two_digits(min(mean_degree / (size - 1), 0.5))
    options: Settings = {"size": size, "density": density, "directed": dice.chance(0.5)}
    if generator in ("erdos_renyi", "degree_heterogeneity") and count > 5 and dice.chance(0.3):
        # One network is much larger than the others.
        sizes = [size * dice.pick([2, 4, 8]), *[size] * (count // 2)]
        options["size"] = sizes
    options = _generator_options(dice, generator, options)
    sample = {"networks": len(sizes), "distinct": dice.chance(0.7)}
    return {"network": generator} | _under("sample", sample) | _under("network", options), sizes


def _size_that_suits(generator: str, size: int) -> int:
    """Return a size near `size` at which the generator can draw its graphs, and quickly."""
    if generator == "transitivity":
        return min(size, 40)
    if generator == "tunable":
        return max(size, 40)
    if generator == "small_world":  # every size of clique must divide it
        return 20 * math.ceil(size / 20)
    return size


def _generator_options(dice: _Dice, generator: str, common: Settings) -> Settings:
    """Choose a generator's options, starting from a `common` size, density and direction."""
    size = common["size"]
    if generator == "degree_heterogeneity":
        shock_sds = [0.5, 1, 2]
        if not common["directed"]:  # only undirected links can do without shocks
            shock_sds += [0, 0]
        shock_sd = dice.pick(shock_sds)
        return common | {"shock_sd": shock_sd, "form": dice.pick(["normal", "exponential"])}
    if generator == "small_world":
        return {
            "size": size,
            "directed": common["directed"],
            "clique_size": dice.pick([4, 5, 10]),
            "rewire": dice.log_uniform(0.02, 0.6),
        }
    if generator == "tunable":
        density = min(max(common["density"], 4 / size), 0.15)
        return common | {"density": density, "intransitivity": dice.uniform(0.4, 0.75)}
    if generator == "wheel":
        return {"size": size, "spokes": dice.pick(["in", "out", "both"])}
    if generator == "networkx":
        return {"generator": "barabasi_albert_graph", "n": size, "m": dice.pick([1, 2, 3])}
    return common


def _outcomes(dice: _Dice, networks: int) -> Settings:
    """Choose the options of the linear DGP, for a sample of this many networks."""
    covariates = range(dice.pick([1, 1, 1, 2, 2, 3, 5]))
    options: Settings = {
        "peer": dice.uniform(-0.6, 0.9),
        "intercept": dice.pick([0, 0, 1, 5]),
        "own": [dice.pick([-1, 1, 1]) * dice.log_uniform(0.1, 2) for _ in covariates],
        "context": [dice.pick([0, -1, 1, 1]) * dice.log_uniform(0.1, 1.5) for _ in covariates],
        "x_distribution": dice.pick(["normal"] * 4 + ["lognormal", "bernoulli", "student_t"]),
        "x_correlation": dice.pick([0, 0, 0.5]),
        "error_sd": dice.log_uniform(0.3, 2),
        "error_distribution": "normal" if dice.chance(0.4) else dice.pick(_NON_NORMAL_ERRORS),
        "heteroskedasticity": dice.pick(["none"] * 4 + ["covariate", "degree"]),
    }
    fixed_means = {"lognormal": 1, "bernoulli": 0.3}
    options["x_mean"] = fixed_means.get(options["x_distribution"], dice.pick([0, 1, 3]))
    if networks > 1 and dice.chance(0.3):
        options |= {"group_sd": 1, "group_correlation": dice.pick([0, 0.6])}
    if networks > 1 and dice.chance(0.15):
        options["x_group_sd"] = 0.5
    if networks > 1 and dice.chance(0.1):
        options["error_correlation"] = dice.uniform(0.1, 0.5)
    return options


def _usual_estimators(dice: _Dice, settings: Settings, sizes: list[int]) -> dict[str, Settings]:
    """Return estimators with options that suit the design, as a careful user would choose them."""
    has_effects = "dgp.group_sd" in settings or dice.chance(0.2)
    clustered = "dgp.error_correlation" in settings or (len(sizes) > 3 and dice.chance(0.45))
    covariance = dice.pick(_sensible_covariances(settings, clustered, len(sizes)))
    isolates = {"isolates": dice.pick(["zero", "zero", "intercept"])}
    model = isolates | {"fixed_effects": "global" if has_effects else "none"}
    inference = {"covariance": covariance, "small_sample": dice.chance(0.25), "draws": 199}
    powers = {"powers": dice.pick([2, 2, 2, 3, 4])}
    iv_options = model | inference | powers
    if has_effects and dice.chance(0.2):
        iv_options["fixed_effects"] = "local"
    estimators = dict.fromkeys(["tsls", "g2sls", "anderson_rubin"], iv_options)

    # The others are left out where they would take minutes.
    if max(sizes) <= 500:
        estimators["leave_own_out"] = isolates | inference
    if max(sizes) <= 1000:
        gmm_covariance = covariance
        if clustered:
            gmm_covariance = "cluster" if len(sizes) >= 30 else "robust"
        estimators["qml"] = model
        estimators["gmm"] = model | powers | {"covariance": gmm_covariance}
    sizes_of_graphs = sizes if settings.get("sample.distinct") else set(sizes)
    cost_of_weights = sum(size**2 + 400 for size in sizes_of_graphs)
    if len(sizes) > 1 and cost_of_weights < 25_000:
        estimators["potential_iv"] = isolates | {"covariance": dice.pick(["cluster", "cr2"])}
    return estimators


def _sensible_covariances(settings: Settings, clustered: bool, networks: int) -> list[str]:
    """Return the kinds of standard error to pick from."""
    if clustered:
        return ["cluster"] * 3 + ["cr2", "cr2", "cr3", "wild" if networks <= 60 else "cr2"]
    if settings["dgp.heteroskedasticity"] == "none":
        return ["robust"] * 3 + ["homoskedastic"]
    return ["robust"] * 3


def _further_estimators(dice: _Dice, usual: dict[str, Settings]) -> dict[str, Settings]:
    """Return LIML and the estimators that allow for correlated errors or for selection.

    They take their options from the `usual` estimators, as far as they can.
    """
    tsls = usual["tsls"]
    not_local = tsls | {"fixed_effects": tsls["fixed_effects"].replace("local", "global")}
    not_wild = {"covariance": tsls["covariance"].replace("wild", "cr2")}
    liml = tsls | not_wild | {"fuller": dice.pick([0, 1])}
    del liml["draws"]
    estimators = {
        "liml": liml,
        "control_function": not_local | {"isolates": "intercept"},
        "tsls_correlated": not_local | not_wild | {"method": "tsls", "correlated_errors": True},
        "tsls_network": not_local | {"covariance": "network", "method": "tsls"},
        "anderson_rubin_network": not_local | {"covariance": "network", "method": "anderson_rubin"},
    }
    if "qml" in usual:
        estimators["qml_correlated"] = usual["qml"] | {"method": "qml", "correlated_errors": True}
    return estimators


def _under(prefix: str, options: Settings) -> Settings:
    """Turn options into configuration keys, such as "peer" into "dgp.peer"."""
    return {f"{prefix}.{name}": value for name, value in options.items()}


def _two_digits(value: float) -> float:
    """Round a number to two significant digits."""
    return float(f"{value:.2g}")
