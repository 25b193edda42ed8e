"""Users' code: find it, load it, tell whether it has changed, ship it, and contain its faults."""

from simlab.plugins.containment import contained, dismiss_helper
from simlab.plugins.digests import own_code
from simlab.plugins.inspection import explain, keywords, named_parameters
from simlab.plugins.shipping import Parcel
from simlab.plugins.target import SOURCE_FILES, Target, forget_files, is_code

__all__ = [
    "SOURCE_FILES",
    "Parcel",
    "Target",
    "contained",
    "dismiss_helper",
    "explain",
    "forget_files",
    "is_code",
    "keywords",
    "named_parameters",
    "own_code",
]
