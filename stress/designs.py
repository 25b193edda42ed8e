"""Random designs: generator, sizes, coefficients, errors and the estimators' options."""

from collections.abc import Sequence
from typing import Any

import numpy as np

Settings = dict[str, Any]

_SIZES = (8, 12, 15, 20, 25, 40, 60, 100, 200, 400, 800)
_ERRORS = ("student_t", "laplace", "uniform", "exponential", "chi_squared", "lognormal")


class _Dice:
    def __init__(self, seed: int, number: int) -> None:
        self._rng = np.random.default_rng([seed, number])

    def pick(self, choices: Sequence[Any]) -> Any:
        return choices[self._rng.integers(len(choices))]

    def chance(self, probability: float) -> bool:
        return bool(self._rng.random() < probability)

    def between(self, low: float, high: float) -> float:
        return round(float(self._rng.uniform(low, high)), 2)

    def scale(self, low: float, high: float) -> float:
        return float(f"{np.exp(self._rng.uniform(np.log(low), np.log(high))):.2g}")


def design(seed: int, number: int) -> Settings:
    """The keys of one study. It depends on the seed and its number alone."""
    dice = _Dice(seed, number)
    settings, sizes = _networks(dice)
    settings |= _outcomes(dice, len(sizes))
    settings |= _estimators(dice, settings, sizes)
    return _with_dependence(dice, settings) | {"seed": 1000 * seed + number}


def _networks(dice: _Dice) -> tuple[Settings, list[int]]:
    kinds = ["erdos_renyi", "degree_heterogeneity"] * 3 + ["small_world", "groups"] * 2
    kind = dice.pick([*kinds, "tunable", "transitivity", "wheel", "networkx"])
    nodes, size = dice.scale(250, 3000), dice.pick(_SIZES)
    if kind == "groups":
        sizes = sorted({dice.pick(range(low, 2 * low + 1)) for low in (2, 5, 11)})
        count = max(2, round(nodes / sum(sizes)))
        return {"network": kind, "network.sizes": sizes, "sample.networks": count}, sizes * count
    size = min(size, 40) if kind == "transitivity" else max(size, 40) if kind == "tunable" else size
    size = 20 * -(-size // 20) if kind == "small_world" else size
    count, degree = max(1, round(nodes / size)), dice.scale(1.5, 20)
    density = float(f"{min(degree / (size - 1), 0.5):.2g}")
    options: Settings = {"size": size, "density": density, "directed": dice.chance(0.5)}
    sizes = [size] * count
    if kind in ("erdos_renyi", "degree_heterogeneity") and count > 5 and dice.chance(0.3):
        options["size"] = [size * dice.pick([2, 4, 8]), *[size] * (count // 2)]
        count, sizes = len(options["size"]), options["size"]
    if kind == "degree_heterogeneity":
        options["shock_sd"] = dice.pick([0.5, 1, 2] + [0, 0] * (not options["directed"]))
        options["form"] = dice.pick(["normal", "exponential"])
    elif kind == "small_world":
        del options["density"]
        options |= {"clique_size": dice.pick([4, 5, 10]), "rewire": dice.scale(0.02, 0.6)}
    elif kind == "tunable":
        options |= {"density": min(max(density, 4 / size), 0.15)}
        options |= {"intransitivity": dice.between(0.4, 0.75)}
    elif kind == "wheel":
        options = {"size": size, "spokes": dice.pick(["in", "out", "both"])}
    elif kind == "networkx":
        options = {"generator": "barabasi_albert_graph", "n": size, "m": dice.pick([1, 2, 3])}
    found = {"network": kind, "sample.networks": count, "sample.distinct": dice.chance(0.7)}
    return found | {f"network.{key}": value for key, value in options.items()}, sizes


def _outcomes(dice: _Dice, networks: int) -> Settings:
    count = dice.pick([1, 1, 1, 2, 2, 3, 5])
    options: Settings = {
        "peer": dice.between(-0.6, 0.9),
        "intercept": dice.pick([0, 0, 1, 5]),
        "own": [dice.pick([-1, 1, 1]) * dice.scale(0.1, 2) for _ in range(count)],
        "context": [dice.pick([0, -1, 1, 1]) * dice.scale(0.1, 1.5) for _ in range(count)],
        "x_distribution": dice.pick(["normal"] * 4 + ["lognormal", "bernoulli", "student_t"]),
        "x_correlation": dice.pick([0, 0, 0.5]),
        "error_sd": dice.scale(0.3, 2),
        "error_distribution": "normal" if dice.chance(0.4) else dice.pick(_ERRORS),
        "heteroskedasticity": dice.pick(["none"] * 4 + ["covariate", "degree"]),
    }
    means = {"lognormal": 1, "bernoulli": 0.3}
    options["x_mean"] = means.get(options["x_distribution"], dice.pick([0, 1, 3]))
    if networks > 1 and dice.chance(0.3):
        options |= {"group_sd": 1, "group_correlation": dice.pick([0, 0.6])}
    if networks > 1 and dice.chance(0.15):
        options["x_group_sd"] = 0.5
    if networks > 1 and dice.chance(0.1):
        options["error_correlation"] = dice.between(0.1, 0.5)
    return {f"dgp.{key}": value for key, value in options.items()}


def _estimators(dice: _Dice, design: Settings, sizes: list[int]) -> Settings:
    """Options that suit the design, as a careful user would choose them."""
    effects = "dgp.group_sd" in design or dice.chance(0.2)
    clustered = "dgp.error_correlation" in design or (len(sizes) > 3 and dice.chance(0.45))
    plain = ["robust"] * 3 + ["homoskedastic"] * (design["dgp.heteroskedasticity"] == "none")
    by_cluster = ["cluster"] * 3 + ["cr2", "cr2", "cr3", "wild" if len(sizes) <= 60 else "cr2"]
    covariance = dice.pick(by_cluster if clustered else plain)
    shared = {"isolates": dice.pick(["zero", "zero", "intercept"])}
    within = shared | {"fixed_effects": "global" if effects else "none"}
    errors = {"covariance": covariance, "small_sample": dice.chance(0.25), "draws": 199}
    powers = {"powers": dice.pick([2, 2, 2, 3, 4])}
    iv = (
        within
        | errors
        | powers
        | ({"fixed_effects": "local"} if effects and dice.chance(0.2) else {})
    )
    chosen = dict.fromkeys(["tsls", "g2sls", "anderson_rubin"], iv)
    # The others are left out where they would take minutes.
    if max(sizes) <= 500:
        chosen["leave_own_out"] = shared | errors
    if max(sizes) <= 1000:
        kind = covariance if not clustered else "cluster" if len(sizes) >= 30 else "robust"
        chosen |= {"qml": within, "gmm": within | powers | {"covariance": kind}}
    graphs = sizes if design.get("sample.distinct") else set(sizes)
    if len(sizes) > 1 and sum(size**2 + 400 for size in graphs) < 25_000:
        chosen["potential_iv"] = shared | {"covariance": dice.pick(["cluster", "cr2"])}
    return {"estimator": list(chosen)} | {
        f"estimator.{name}.{key}": value for name in chosen for key, value in chosen[name].items()
    }


def _with_dependence(dice: _Dice, design: Settings) -> Settings:
    """Add the estimators that model correlated errors or selection, and now and then those."""
    plain = {k.split(".")[2]: v for k, v in design.items() if k.startswith("estimator.tsls.")}
    within = plain | {"fixed_effects": plain["fixed_effects"].replace("local", "global")}
    exact = {"covariance": plain["covariance"].replace("wild", "cr2")}
    near = {"covariance": "network"}
    chosen = {
        "liml": plain | exact | {"fuller": dice.pick([0, 1])},
        "control_function": within | {"isolates": "intercept"},
        "tsls_correlated": within | exact | {"method": "tsls", "correlated_errors": True},
        "tsls_network": within | near | {"method": "tsls"},
        "anderson_rubin_network": within | near | {"method": "anderson_rubin"},
    }
    del chosen["liml"]["draws"]
    if "qml" in design["estimator"]:
        shared = {key: within[key] for key in ("fixed_effects", "isolates")}
        chosen["qml_correlated"] = shared | {"method": "qml", "correlated_errors": True}
    if "dgp.error_correlation" not in design and dice.chance(0.25):
        design = design | {"dgp.error_correlation": dice.between(-0.5, 0.7)}
    elif design["network"] == "degree_heterogeneity" and dice.chance(0.3):
        design = {k: v for k, v in design.items() if not k.startswith("estimator")}
        design |= {"sample.redraw": True, "sample.distinct": True, "estimator": []}
        design["dgp.selection"] = dice.pick(["linear", "exp", "sin"])
        chosen = {"control_function": chosen["control_function"]}
    options = {f"estimator.{k}.{key}": value for k in chosen for key, value in chosen[k].items()}
    return design | options | {"estimator": [*design["estimator"], *chosen]}
