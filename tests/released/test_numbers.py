"""The same seed gives the same numbers as in every release, but for corrections."""

import json
from pathlib import Path

import pytest

from tests.released.pinned import DESIGNS, numbers

PINNED = json.loads((Path(__file__).parent / "numbers.json").read_text())
# Where a default was corrected, the option that still gives the released numbers.
AS_RELEASED = {
    "qml": "estimator.qml.covariance=homoskedastic",
    "potential_iv": "estimator.potential_iv.refine=false",
}


@pytest.mark.parametrize("name", DESIGNS)
def test_released_numbers_stay(name):
    labels = {key.split()[0] for key in PINNED[name]}
    found = numbers(DESIGNS[name], *(word for k, word in AS_RELEASED.items() if k in labels))
    assert len(PINNED[name]) > 1
    assert {key: found.get(key) for key in PINNED[name]} == pytest.approx(PINNED[name], rel=1e-7)
