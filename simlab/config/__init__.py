"""From the user's words, files and Python values to a validated plan of cells."""

from simlab.config.cell import Cell, Plan, blocks
from simlab.config.components import (
    TRUE_LINKS,
    TRUE_LINKS_DESCRIPTION,
    Component,
    defaults_of,
    digest,
    parts_of_content,
)
from simlab.config.keys import GROUPS, as_written, flatten, key_of
from simlab.config.location import CONF
from simlab.config.request import PathLike, choices, class_of, estimator_of, plan_study
from simlab.config.settings import CellSettings, StudySettings
from simlab.config.stages import STAGES, Stage, as_generator, as_network, as_process

__all__ = [
    "CONF",
    "GROUPS",
    "STAGES",
    "TRUE_LINKS",
    "TRUE_LINKS_DESCRIPTION",
    "Cell",
    "CellSettings",
    "Component",
    "PathLike",
    "Plan",
    "Stage",
    "StudySettings",
    "as_generator",
    "as_network",
    "as_process",
    "as_written",
    "blocks",
    "choices",
    "class_of",
    "defaults_of",
    "digest",
    "estimator_of",
    "flatten",
    "key_of",
    "parts_of_content",
    "plan_study",
]
