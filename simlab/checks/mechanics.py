"""Checks that compare an estimator's results on a few samples.

Each returns a remark if the estimator passes, and raises `Problem` if it does not.
"""

import pickle
import random
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from simlab.checks.trial import FAILED, Problem, Skip, Trial, columns, first_message
from simlab.core import record
from simlab.core.arrays import Floats
from simlab.core.errors import Status, suggest
from simlab.core.network import Network, all_asked, from_pairs, pairs_of
from simlab.core.record import Record
from simlab.core.sample import Block, Networks, alone
from simlab.models.parameters import without_environment

# Results that are not finite have a check of their own.
_FAILED_OTHERWISE = [status for status in FAILED if status != Status.NON_FINITE]
# The quantities that are compared, with their names in messages.
_COMPARED = {
    "estimate": "estimate",
    "std_error": "standard error",
    "lower": "lower end",
    "upper": "upper end",
    "p_value": "p-value",
}
# Two results are the same within this share of their spread over samples, which is loose enough for
# a numerical optimiser.
_SAME = 2e-3
# What the outcome is multiplied by, to change its units.
_Y_FACTOR = 3.0
# What the covariates are multiplied by.
_X_FACTOR = 0.25


def inputs_untouched(trial: Trial) -> str:
    """Check that the estimator does not write to its sample, or try to."""

    def contents() -> list[bytes]:
        arrays = trial.few.y, trial.few.x, trial.few[0].adjacency.data
        return [each.tobytes() for each in arrays]

    before = contents()
    # NumPy's refusal to write is a plain ValueError, which only its text tells from others.
    refusals = [each.decode() for each in trial.first["message"] if b"read-only" in each]
    if refusals or contents() != before:
        evidence = f" ({refusals[0]})" if refusals else ""
        raise Problem(
            f"It writes to its input{evidence}. All estimators "
            "share one sample, so work on a copy: y = sample.y - mean, not sample.y -= mean."
        )
    return ""


def shape_of_the_result(trial: Trial) -> str:
    """Check that the estimator returns a result, under names that have true values."""
    if failure := first_message(trial.first, *_FAILED_OTHERWISE):
        raise Problem(f"It failed {failure}")
    names = list(columns(trial.first, "estimate") | columns(trial.first, "lower"))
    unknown = [name for name in names if name not in trial.truth]
    main = trial.model.main_parameter
    lacks_main = main in trial.truth and main not in names
    if unknown and (lacks_main or unknown == names):
        problem = f"It reports {unknown[0]}, which is not a parameter and cannot be measured"
        if lacks_main:
            problem += f", and it does not report {main}"
        raise Problem(f"{problem}. {suggest(unknown[0], trial.truth)}")
    aside = f" There is no true value for {', '.join(unknown)}." if unknown else ""
    names += [f"the test {name}" for name in trial.tests]
    return f"It reports {', '.join(names)}.{aside}" if names else ""


def finite_results(trial: Trial) -> str:
    """Check that the estimator has a finite result in each of many samples."""
    if failure := first_message(trial.small, Status.NON_FINITE):
        raise Problem(
            f"It returned NaN or infinity {failure} Look for a division by the degree of a node "
            "that names nobody, or the root of a negative variance."
        )
    if failure := first_message(trial.small, *_FAILED_OTHERWISE):
        raise Problem(f"It has no result {failure}")
    return f"In all {len(trial.small['status'])} samples."


def global_random_state(trial: Trial) -> str:
    """Check that the estimator neither draws from nor seeds the global generators."""
    legacy = np.random.mtrand._rand
    saved = legacy.get_state(), random.getstate()
    try:
        legacy.seed(20_101_205)  # so that an estimator that sets a seed moves the state too
        random.seed(20_101_205)
        before = pickle.dumps((legacy.get_state(), random.getstate()))
        trial.fresh()(trial.few)
        after = pickle.dumps((legacy.get_state(), random.getstate()))
    finally:
        legacy.set_state(saved[0])
        random.setstate(saved[1])
    if before != after:
        raise Problem(
            "It draws from, or seeds, np.random or the random module. Its results then depend on "
            "the worker that runs it, or repeat one draw in every replication. Use sample.rng."
        )
    return ""


def same_answer_twice(trial: Trial) -> str:
    """Check that a second fit to the same samples gives the same results."""
    if change := _difference(trial, trial.fit(trial.few), tolerance=1e-12):
        raise Problem(
            f"On the same sample again, {change}. It probably makes an unseeded generator, or "
            "keeps something from one call to the next. Use sample.rng, and prepare() to cache."
        )
    return ""


def node_order(trial: Trial) -> str:
    """Check that renumbering the nodes and networks changes nothing."""
    fitted = record.join([trial.fresh()(block) for block in _relabelled(trial.few)])
    # Random numbers fall on other nodes now, so allow what other random numbers would change.
    repeats = trial.with_other_streams() if trial.drew_from_rng else []
    if change := _difference(trial, fitted, _SAME, repeats=repeats):
        raise Problem(
            f"With the nodes and networks renumbered, {change}. It probably picks, drops or "
            "splits nodes by their position."
        )
    return "Up to the noise of its own random numbers." if trial.drew_from_rng else ""


def rescaling(trial: Trial) -> str:
    """Check that other units for y and x change the results as the model says."""
    if trial.model.outcome == "binary":
        raise Skip("Binary outcomes have no scale.")
    known = trial.model.rescaled(trial.few.names, _Y_FACTOR, _X_FACTOR)
    if known is None:
        raise Skip("Its model does not say how its parameters depend on the units.")
    scaled = trial.fit(replace(trial.few, y=_Y_FACTOR * trial.few.y, x=_X_FACTOR * trial.few.x))

    def factor(name: str) -> float | None:
        if name not in trial.truth:
            return None
        return known.get(without_environment(name)) or _nearest_factor(name, trial.first, scaled)

    if change := _difference(trial, scaled, _SAME, factor):
        raise Problem(
            f"With y and x in other units, and allowing for that, {change}. It probably has "
            "wrong residuals, or a fixed penalty, threshold or weighting matrix, or assumes that a "
            "variance is 1."
        )
    return ""


def _nearest_factor(name: str, before: Record, after: Record) -> float:
    """Guess the units of a DGP's own parameter: the powers of y's and x's that fit it best."""
    key = next(key for key in (f"estimate:{name}", f"upper:{name}") if key in before)
    factors = np.outer(_Y_FACTOR ** np.arange(-2, 3), _X_FACTOR ** np.arange(-2, 3)).ravel()
    with np.errstate(invalid="ignore"):
        gaps = np.abs(after.get(key, np.nan) / factors[:, None] - before[key])
    return factors[np.nansum(gaps, axis=1).argmin()]


def block_and_single_fits(trial: Trial) -> str:
    """Check that a sample's result does not depend on the block that it is fitted in."""
    fitter, few = trial.fresh(), trial.few
    if not fitter.fits_blocks:
        raise Skip("It has no fit_block.")
    ways = {"in a block of one": record.join([fitter(alone(few, r)) for r in range(len(few))])}
    if fitter.fits_samples:
        ways["by fit, not fit_block"] = fitter.by_sample(few)
    for way, fitted in ways.items():
        if change := _difference(trial, fitted, _SAME):
            raise Problem(
                f"Fitted {way}, {change}. Look for a mean or a sum over the wrong axis: the first "
                "one of a block runs over replications."
            )
    return ""


def _difference(
    trial: Trial,
    other: Record,
    tolerance: float,
    factor: Callable[[str], float | None] = lambda name: 1.0,
    repeats: Sequence[Record] = (),
) -> str | None:
    """Word the first way in which some results differ from those on the few samples, or None.

    `factor` gives what a parameter should have been multiplied by, or None to leave it out.
    `repeats` show how much other random numbers alone would change the results.
    """
    if failure := first_message(other, *FAILED):
        return f"it failed {failure.rstrip('.')}"
    for quantity, words in _COMPARED.items():
        for name, expected in columns(trial.first, quantity).items():
            scale = 1.0 if quantity == "p_value" else factor(name)
            if scale is None:
                continue
            column = f"{quantity}:{name}"
            actual = other.get(column, np.nan * expected) / scale
            allowed = tolerance * _spread(trial, quantity, name)
            allowed += 2.5 * _noise(expected, column, repeats)
            same = np.isclose(actual, expected, rtol=1e-9, atol=allowed, equal_nan=True)
            if not same.all():
                r = same.argmin()
                return f"the {words} of {name} went from {expected[r]:.6g} to {actual[r]:.6g}"
    return None


def _spread(trial: Trial, quantity: str, name: str) -> float:
    """Return the interquartile range of a parameter's results over many samples."""
    if quantity == "p_value":
        return 0.5
    values = trial.small.get(f"estimate:{name}", trial.small[f"{quantity}:{name}"])
    finite = values[np.isfinite(values)]
    return np.subtract(*np.quantile(finite, [0.75, 0.25])) if len(finite) else 0


def _noise(expected: Floats, column: str, repeats: Sequence[Record]) -> float:
    """Return the largest change in a column between repeats that differ in their random numbers."""
    with np.errstate(invalid="ignore"):
        changes = np.abs([repeat.get(column, expected) - expected for repeat in repeats])
    return changes[np.isfinite(changes)].max(initial=0)


def _relabelled(block: Block) -> list[Block]:
    """Shuffle the networks, and the nodes within each. Return a block for each distinct network."""
    if len(block) > 1 and block[0].network is not block[1].network:
        return [shuffled for r in range(len(block)) for shuffled in _relabelled(alone(block, r))]
    rng, network = np.random.default_rng(0), block[0].network
    members = [np.flatnonzero(network.group == k) for k in rng.permutation(len(network.sizes))]
    members = [rng.permutation(nodes) for nodes in members]
    order = np.concatenate(members)
    links = sparse.csr_array(network.adjacency, copy=True)
    subgroup = None if network.subgroup is None else network.subgroup[order]
    moved = Network.from_graphs([links[nodes][:, nodes] for nodes in members], subgroup)
    if not all_asked(network):
        moved = from_pairs(
            moved.sizes, *pairs_of(moved), subgroup, lambda: network.unasked[order][:, order]
        )
    shuffled = replace(
        block,
        y=block.y[:, order],
        x=block.x[:, order],
        columns={name: values[:, order] for name, values in block.columns.items()},
        _networks=Networks([moved] * len(block)),
    )
    return [shuffled]
