import numpy as np
import pytest
import xarray as xr

import simlab
from simlab.core.streams import stream, streams

SMALL = ("network.size=40", "network.density=0.1")


def noisy(sample):
    return simlab.Estimate({"peer": sample.rng.normal()}, {"peer": 1.0})


def first_values(sample):
    found = {"x": sample.x[0, 0], "links": sample.adjacency.nnz}
    return simlab.Estimate({"peer": sample.y[0]}, diagnostics=found)


def seen(study, name):
    return study.replications["diagnostics"].sel(diagnostic=name).to_numpy()[:, 0]


@pytest.mark.parametrize("design", ["network.size=240", "sample.redraw=true", "network.size=600"])
def test_jobs_change_no_bit(run, design):
    words = (*SMALL, design, "network.density=0.01,0.03")
    one, two = (run(*words, plugins=[noisy], replications=300, jobs=jobs) for jobs in (1, 2))
    xr.testing.assert_identical(one.replications, two.replications)
    assert (one.path / "summary.csv").read_bytes() == (two.path / "summary.csv").read_bytes()


@pytest.mark.parametrize("redraw", [False, True])
def test_reordering_and_adding_change_no_bit(run, redraw):
    common = {"sample": {"redraw": redraw}, "network": {"size": 40}, "replications": 260}
    few = run("network.density=0.1,0.2", estimator=["g2sls", noisy], **common)
    sweep = ("dgp.peer=0,0.5", "network.density=0.3,0.2,0.1")
    many = run(*sweep, estimator=[noisy, "ols", "tsls", "g2sls"], **common)
    same = many.replications.sel(cell=[5, 4], estimator=["g2sls", "noisy"])
    for name in ("estimate", "std_error", "lower", "diagnostics", "density"):
        np.testing.assert_array_equal(same[name], few.replications[name])
    assert np.isfinite(same["estimate"].sel(parameter="peer")).all()


def test_more_replications_leave_the_first_ones(run):
    few, many = (run(*SMALL, replications=n).replications["estimate"] for n in (260, 500))
    np.testing.assert_array_equal(few[..., :250], many[..., :250])
    np.testing.assert_allclose(few, many[..., :260], rtol=1e-9)


def test_cells_that_differ_in_coefficients_share_their_draws(run):
    study = run(*SMALL, "dgp.peer=0,0.5", "sample.redraw=true", estimator=first_values)
    np.testing.assert_array_equal(*seen(study, "x"))
    np.testing.assert_array_equal(*seen(study, "links"))
    assert len(set(seen(study, "links")[0])) > 5


def test_the_graph_is_fixed_and_follows_its_number_and_the_seed(run):
    study = run(*SMALL, "network.size=200", "seed=0,1", "sample.graph=0,1", estimator=first_values)
    links = seen(study, "links")
    assert (links == links[:, :1]).all()
    assert len(set(links[:, 0])) == 4
    np.testing.assert_allclose(study.replications["density"], links[:, 0] / (200 * 199))
    assert len(set(seen(study, "x")[:, 0])) == 2


def test_each_estimator_and_replication_has_a_stream_of_its_own(run):
    study = run(
        *SMALL, estimator={"a": {"method": noisy}, "b": {"method": noisy}}, replications=300
    )
    assert len(np.unique(study.replications["estimate"].sel(parameter="peer"))) == 600


def test_streams_do_not_collide():
    keys = [(s, role, r) for s in (0, 1, 2**32) for role in ("a", "b") for r in (0, 1, 2)]
    assert len({stream(*key).random() for key in keys}) == len(keys)


def test_a_replications_stream_does_not_depend_on_those_before_it():
    together = [rng.integers(2**32, size=3, dtype=np.uint32) for rng in streams(1, "a", range(4))]
    alone = next(streams(1, "a", [3])).integers(2**32, size=3, dtype=np.uint32)
    np.testing.assert_array_equal(together[3], alone)
    assert len(np.unique(together)) == 12
