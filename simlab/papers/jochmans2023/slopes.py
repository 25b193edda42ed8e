"""Figures 3 and 4: the first-stage slope of Gx on Q₁x, equation (3.2), by simulation."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtr

from simlab.core.network import DenseStack
from simlab.core.streams import stream
from simlab.estimators.leave_own_out.dense import weights
from simlab.networks.degree_heterogeneity import DegreeHeterogeneity
from simlab.report import style
from simlab.report.content import Plot, Table

_SHADES: list[style.Look] = [
    {"color": "#000000", "linestyle": "-"},
    {"color": "#0072B2", "linestyle": "--"},
    {"color": "#D55E00", "linestyle": "-."},
]
_RATES, _SHOCK_RATES = (1, 5, 10), (0.25, 0.5, 1, 2, 3, 5, 7, 10)
_SPREADS, _MEANS = (0.5, 1, 2), (-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1)
_SIZES = (3, 5, 10, 15, 20, 30, 40, 50)


def exponential(rate: float, shock_rate: float) -> DegreeHeterogeneity:
    """Model (2.8) with v ~ Exponential(rate) and u ~ Exponential(shock_rate)."""
    density = 1 - (rate / (rate + shock_rate)) ** 2
    return DegreeHeterogeneity(form="exponential", shock_sd=rate / shock_rate, density=density)


def normal(sd: float, mean: float) -> DegreeHeterogeneity:
    """Model (2.8) with v ~ Normal(mean, sd²) and u ~ Normal(0, 1)."""
    return DegreeHeterogeneity(shock_sd=1 / sd, density=ndtr(2 * mean / np.sqrt(2 * sd**2 + 1)))


def slope(model: DegreeHeterogeneity, size: int, pairs: int, seed: int) -> tuple[float, float]:
    """π₂ and its Monte Carlo error, from graphs that have about `pairs` pairs of nodes in all.

    For an independent x of mean zero the slope is E tr(Q₁′G) / E tr(Q₁′Q₁), so no x is drawn.
    """
    rng = stream(seed, "first-stage slope", size)
    latent = rng.standard_normal((pairs // size**2, size))
    graphs = DenseStack(model.links(rng, latent, latent))
    q = weights(graphs, None, 1)[0]
    cross, square = (q * graphs.weights).sum(axis=(1, 2)), (q * q).sum(axis=(1, 2))
    ratio = cross.mean() / square.mean()
    return ratio, (cross - ratio * square).std() / square.mean() / np.sqrt(len(q))


def items(seed: int, quick: bool) -> list[Plot | Table]:
    pairs = 100_000 if quick else 600_000

    def curves(point: Callable, lines: Sequence[float], along: Sequence[float]) -> np.ndarray:
        """(lines, along, value and error)."""
        return np.array([[point(line, value) for value in along] for line in lines])

    def at(model: Callable, size: int, line: float, value: float) -> tuple[float, float]:
        return slope(model(line, value), size, pairs, seed)

    by_rate = [curves(partial(at, exponential, n), _RATES, _SHOCK_RATES) for n in (3, 4)]
    by_mean = [curves(partial(at, normal, n), _SPREADS, _MEANS) for n in (3, 4)]
    by_size = curves(
        lambda rate, n: slope(exponential(rate, 0.5), n, 3 * pairs, seed), _RATES, _SIZES
    )

    third, grid = style.panels(2, 2, 3.1, 2.3, sharey=True)
    for k, size in enumerate((3, 4)):
        _draw(
            grid[0, k], _SHOCK_RATES, by_rate[k], "Rate of u", [f"rate of v = {r}" for r in _RATES]
        )
        _draw(grid[1, k], _MEANS, by_mean[k], "Mean of v", [f"SD of v = {s}" for s in _SPREADS])
        grid[0, k].set_title(f"Exponential, n = {size}")
        grid[1, k].set_title(f"Normal, n = {size}")
    fourth, grid = style.panels(1, 1, 4.2, 2.6)
    _draw(grid[0, 0], _SIZES, by_size, "Network size n", [f"rate of v = {r}" for r in _RATES])
    source = (
        "The paper's exact grid is not in its text, so this one is ours. Bands are 95% Monte "
        "Carlo intervals."
    )
    return [
        Plot("figure_3", f"Figure 3: the first-stage slope in model (2.8). {source}", third),
        Plot("figure_4", "Figure 4: the same slope against n, where u has rate 1/2.", fourth),
        _claims(np.array(by_rate), np.array(by_mean), by_size),
    ]


def _draw(axes: Axes, x: Sequence[float], curves: np.ndarray, title: str, names: list[str]) -> None:
    for (value, error), name, look in zip(curves.swapaxes(1, 2), names, _SHADES, strict=True):
        style.band(axes, x, value - 1.96 * error, value + 1.96 * error, look)
        axes.plot(x, value, label=name, **look)
    axes.set(xlabel=title, ylim=(0, max(1.05, axes.get_ylim()[1])))
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("First-stage slope")
        axes.legend(loc="best")


def _claims(by_rate: np.ndarray, by_mean: np.ndarray, by_size: np.ndarray) -> Table:
    """What the text says of the figures, checked between neighbouring points."""

    def steps(curves: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
        values, errors = np.moveaxis(np.moveaxis(curves, -1, 0), axis, 1)
        return np.diff(values, axis=0), np.hypot(errors[1:], errors[:-1])

    rise, error = steps(by_size, -1)
    gradient = np.stack([rise, error], axis=-1) / np.diff(_SIZES)[:, None, None]
    checks = {
        "rises with the rate of u": (1, steps(by_rate, -1)),
        "falls with the rate of v": (-1, steps(by_rate, -2)),
        "rises with the mean of v": (1, steps(by_mean, -1)),
        "rises with the SD of v": (1, steps(by_mean, -2)),
        "rises with n": (1, (rise, error)),
        "is concave in n": (-1, steps(gradient, -2)),
    }
    rows = []
    for claim, (sign, (change, errors)) in checks.items():
        against = int((sign * change < -4 * errors).sum())
        rows.append((claim, f"{against} of {change.size}", "does not hold" if against else "holds"))
    return Table(
        "slope_claims",
        "What the text says of the slope",
        ("The slope", "Steps against it", "Verdict"),
        rows,
        note="A step between neighbouring points counts against a claim if it goes the other way "
        "by more than 4 Monte Carlo errors. These do not enter the reproduction's verdict.",
    )
