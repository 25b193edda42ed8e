"""The same seed gives the same numbers as in every release, but for corrections."""

import json
from pathlib import Path

import pytest

from tests.released.pinned import RELEASES, numbers

PINNED = {
    release: json.loads((Path(__file__).parent / f"numbers_{release}.json").read_text())
    for release in RELEASES
}
# Where a default was corrected, the option that still gives a release's numbers.
AS_RELEASED = {
    "0d0e2ae": {
        "qml": "estimator.qml.covariance=homoskedastic",
        "potential_iv": "estimator.potential_iv.refine=false",
    },
    "684d8c1": {},
}


@pytest.mark.parametrize(
    ("release", "name"), [(release, name) for release in RELEASES for name in RELEASES[release]]
)
def test_released_numbers_stay(release, name):
    pinned = PINNED[release][name]
    labels = {key.split()[0] for key in pinned}
    options = [word for label, word in AS_RELEASED[release].items() if label in labels]
    found = numbers(RELEASES[release][name], *options)
    assert len(pinned) > 1
    assert {key: found.get(key) for key in pinned} == pytest.approx(pinned, rel=1e-7)
