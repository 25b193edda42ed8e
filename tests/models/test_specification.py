import pytest

from simlab.models.specification import Specification


@pytest.mark.parametrize(
    ("value", "has_them"),
    [(None, False), ("none", False), (False, False), (True, True), ("local", True)],
)
def test_fixed_effects_are_understood_however_a_plugin_spells_them(value, has_them):
    assert Specification.from_options({"fixed_effects": value}).has_fixed_effects == has_them
