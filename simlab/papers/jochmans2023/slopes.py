"""Figures 3 and 4: the first-stage slope of Gx on Q₁x, equation (3.2), by simulation.

Q₁x is the paper's instrument for Gx: for node i, it is the mean over the other nodes of their
peers' mean x, once i is deleted from the network. In the paper's model (2.8), i and j are linked if
v_i + v_j > u_ij, where v is a node's propensity to link, and u is a pair's shock.
"""

from collections.abc import Callable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.special import ndtr

from simlab.core.arrays import Floats
from simlab.core.network import DenseStack
from simlab.core.streams import stream
from simlab.estimators.leave_own_out.dense import weights
from simlab.networks.degree_heterogeneity import DegreeHeterogeneity
from simlab.report import style
from simlab.report.content import Plot, Table

# The three lines of a panel.
_LOOKS: list[style.Look] = [
    {"color": "#000000", "linestyle": "-"},
    {"color": "#0072B2", "linestyle": "--"},
    {"color": "#D55E00", "linestyle": "-."},
]
# The exponential model has a line for each rate of v, with the rates of u on the x axis.
_RATES_OF_V = (1, 5, 10)
_RATES_OF_U = (0.25, 0.5, 1, 2, 3, 5, 7, 10)
# The normal model has a line for each standard deviation of v, with the means of v on the x axis.
_SDS_OF_V = (0.5, 1, 2)
_MEANS_OF_V = (-1, -0.75, -0.5, -0.25, 0, 0.25, 0.5, 0.75, 1)
# The network sizes of the two columns of Figure 3.
_SMALL_SIZES = (3, 4)
# The network sizes on the x axis of Figure 4.
_SIZES = (3, 5, 10, 15, 20, 30, 40, 50)
# A change between neighbouring points counts against a claim beyond this many Monte Carlo errors.
_MOST_ERRORS = 4


class _Simulated(NamedTuple):
    """Simulated values and their Monte Carlo errors, in two arrays of one shape."""

    values: Floats
    errors: Floats

    def steps(self, axis: int) -> "_Simulated":
        """Return the changes between neighbours along an axis, with errors as if independent."""
        before = np.delete(self.errors, -1, axis)
        after = np.delete(self.errors, 0, axis)
        return _Simulated(np.diff(self.values, axis=axis), np.hypot(after, before))


def exponential(rate: float, shock_rate: float) -> DegreeHeterogeneity:
    """Return model (2.8) with v ~ Exponential(rate) and u ~ Exponential(shock_rate)."""
    # This is P(v_i + v_j > u). The generator's v has rate 1, so u is rescaled to match.
    density = 1 - (rate / (rate + shock_rate)) ** 2
    return DegreeHeterogeneity(form="exponential", shock_sd=rate / shock_rate, density=density)


def normal(sd: float, mean: float) -> DegreeHeterogeneity:
    """Return model (2.8) with v ~ Normal(mean, sd²) and u ~ Normal(0, 1)."""
    # The density is P(v_i + v_j > u). The generator's v is standard normal, so u is rescaled.
    return DegreeHeterogeneity(shock_sd=1 / sd, density=ndtr(2 * mean / np.sqrt(2 * sd**2 + 1)))


def slope(model: DegreeHeterogeneity, size: int, pairs: int, seed: int) -> tuple[float, float]:
    """Return the slope of Gx on Q₁x and its Monte Carlo error, from graphs of `size` nodes.

    The graphs have about `pairs` pairs of nodes in all. For an independent x of mean zero the
    slope is E tr(Q₁′G) / E tr(Q₁′Q₁), so no x is drawn.
    """
    rng = stream(seed, "first-stage slope", size)
    count = pairs // size**2
    latent = rng.standard_normal((count, size))
    graphs = DenseStack(model.links(rng, latent, latent))
    q = weights(graphs, None, 1)[0]  # Q₁ of each graph, (count, size, size)
    numerators = (q * graphs.weights).sum(axis=(1, 2))
    denominators = (q * q).sum(axis=(1, 2))
    ratio = numerators.mean() / denominators.mean()
    # The delta method's error of a ratio of means.
    error = (numerators - ratio * denominators).std() / denominators.mean() / np.sqrt(count)
    return ratio, error


def figures_and_claims(seed: int, quick: bool) -> list[Plot | Table]:
    """Simulate the slopes, and return Figures 3 and 4 and a table of the text's claims on them."""
    pairs = 100_000 if quick else 600_000
    by_rate = _on_grid(
        lambda size, rate, shock_rate: slope(exponential(rate, shock_rate), size, pairs, seed),
        (_SMALL_SIZES, _RATES_OF_V, _RATES_OF_U),
    )
    by_mean = _on_grid(
        lambda size, sd, mean: slope(normal(sd, mean), size, pairs, seed),
        (_SMALL_SIZES, _SDS_OF_V, _MEANS_OF_V),
    )
    by_size = _on_grid(
        lambda rate, size: slope(exponential(rate, 0.5), size, 3 * pairs, seed),
        (_RATES_OF_V, _SIZES),
    )
    return [
        Plot(
            "figure_3",
            "Figure 3: the first-stage slope in model (2.8). The paper's exact grid is not in its "
            "text, so this one is ours. Bands are 95% Monte Carlo intervals.",
            _figure_3(by_rate, by_mean),
        ),
        Plot(
            "figure_4",
            "Figure 4: the same slope against n, where u has rate 1/2.",
            _figure_4(by_size),
        ),
        _claims_table(by_rate, by_mean, by_size),
    ]


def _on_grid(
    slope_at: Callable[..., tuple[float, float]], grid: Sequence[Sequence[float]]
) -> _Simulated:
    """Compute a slope at every combination of the grid's values, with an axis for each argument."""
    results = np.array([slope_at(*point) for point in product(*grid)])
    shape = [len(values) for values in grid]
    return _Simulated(results[:, 0].reshape(shape), results[:, 1].reshape(shape))


def _figure_3(by_rate: _Simulated, by_mean: _Simulated) -> Figure:
    """Draw the exponential model above the normal one, with a column for each network size."""
    figure, grid = style.panels(2, 2, 3.1, 2.3, sharey=True)
    rate_names = [f"rate of v = {rate}" for rate in _RATES_OF_V]
    sd_names = [f"SD of v = {sd}" for sd in _SDS_OF_V]
    for column, size in enumerate(_SMALL_SIZES):
        top, bottom = grid[:, column]
        _draw(top, _RATES_OF_U, by_rate.values[column], by_rate.errors[column], rate_names)
        top.set(xlabel="Rate of u", title=f"Exponential, n = {size}")
        _draw(bottom, _MEANS_OF_V, by_mean.values[column], by_mean.errors[column], sd_names)
        bottom.set(xlabel="Mean of v", title=f"Normal, n = {size}")
    return figure


def _figure_4(by_size: _Simulated) -> Figure:
    """Draw the slope of the exponential model against the size of the network."""
    figure, grid = style.panels(1, 1, 4.2, 2.6)
    names = [f"rate of v = {rate}" for rate in _RATES_OF_V]
    _draw(grid[0, 0], _SIZES, by_size.values, by_size.errors, names)
    grid[0, 0].set_xlabel("Network size n")
    return figure


def _draw(axes: Axes, x: Sequence[float], slopes: Floats, errors: Floats, names: list[str]) -> None:
    """Draw a line with its 95% band for each row of `slopes` and `errors`, (lines, len(x))."""
    for line, error, name, look in zip(slopes, errors, names, _LOOKS, strict=True):
        style.band(axes, x, line - 1.96 * error, line + 1.96 * error, look)
        axes.plot(x, line, label=name, **look)
    axes.set_ylim(0, max(1.05, axes.get_ylim()[1]))
    if axes.get_subplotspec().is_first_col():  # type: ignore[union-attr]
        axes.set_ylabel("First-stage slope")
        axes.legend(loc="best")


def _claims_table(by_rate: _Simulated, by_mean: _Simulated, by_size: _Simulated) -> Table:
    """Check what the text says of the figures, between neighbouring points.

    The last axis of each array is a figure's x axis, and the one before it runs over the lines.
    """
    along_lines = -1
    across_lines = -2
    rise = by_size.steps(along_lines)
    gradient = _Simulated(rise.values / np.diff(_SIZES), rise.errors / np.diff(_SIZES))
    # Each claim, the sign that it gives to the steps, and the steps.
    claims = [
        ("rises with the rate of u", 1, by_rate.steps(along_lines)),
        ("falls with the rate of v", -1, by_rate.steps(across_lines)),
        ("rises with the mean of v", 1, by_mean.steps(along_lines)),
        ("rises with the SD of v", 1, by_mean.steps(across_lines)),
        ("rises with n", 1, rise),
        ("is concave in n", -1, gradient.steps(along_lines)),
    ]
    rows = []
    for claim, sign, steps in claims:
        against = int((sign * steps.values < -_MOST_ERRORS * steps.errors).sum())
        verdict = "does not hold" if against else "holds"
        rows.append((claim, f"{against} of {steps.values.size}", verdict))
    return Table(
        "slope_claims",
        "What the text says of the slope",
        ("The slope", "Steps against it", "Verdict"),
        rows,
        note="A step between neighbouring points counts against a claim if it goes the other way "
        f"by more than {_MOST_ERRORS} Monte Carlo errors. These do not enter the reproduction's "
        "verdict.",
    )
