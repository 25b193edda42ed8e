"""From the user's words, files and Python values to a validated plan of cells."""

from simlab.config.cell import Cell, Plan, as_generator, as_process, blocks
from simlab.config.components import Component, defaults_of, digest, parts_of_content
from simlab.config.keys import GROUPS, as_written, flatten, key_of
from simlab.config.request import PathLike, as_network, choices, estimator_of, plan_study
from simlab.config.settings import CellSettings, StudySettings

__all__ = [
    "GROUPS",
    "Cell",
    "CellSettings",
    "Component",
    "PathLike",
    "Plan",
    "StudySettings",
    "as_generator",
    "as_network",
    "as_process",
    "as_written",
    "blocks",
    "choices",
    "defaults_of",
    "digest",
    "estimator_of",
    "flatten",
    "key_of",
    "parts_of_content",
    "plan_study",
]
