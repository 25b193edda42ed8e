"""Monte Carlo comparison of estimators of peer effects in networks.

The names in `__all__` are the public interface. They load on first use, so that `simlab --help`
does not wait for NumPy.

All of the source uses these words:

node, peer
    A person, and someone whom they name.
network
    A group of nodes with no link to any other, such as a school. Arrays call it `group`, and
    one `Network` object holds all those of a sample.
G
    The matrix that averages over each node's peers.
sample
    One data set, of one or more networks.
replication
    One sample that a simulation draws, with the fits to it.
block
    Some consecutive replications, which are drawn, fitted and stored as one array.
stage
    A step in drawing a sample: the network, the DGP of the outcomes, or what is observed.
model
    What a DGP follows and an estimator fits: its parameters, effects and assumptions.
component
    The code that is chosen for a stage or an estimator, with its options.
plugin
    A component whose code is the user's.
label
    The name of an estimator within a study.
cell
    One combination of all the settings.
sweep
    The cells that come from giving some settings several values.
study
    The cells of one run, with their results, in one folder.
manifest
    The file in that folder that says what the study is.
record
    One estimator's results in a block, as columns.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simlab.api import load, run
    from simlab.applied.calibration import calibrate
    from simlab.applied.diagnosis import diagnose
    from simlab.applied.fitting import fit
    from simlab.applied.results import Fit
    from simlab.catalogue import describe
    from simlab.checks import check
    from simlab.contract.estimate import Estimate, Estimates
    from simlab.contract.estimator import Appearance, Estimator
    from simlab.contract.needs import needs
    from simlab.core.confidence import ConfidenceSet
    from simlab.core.errors import Caution, InputError, NotIdentified
    from simlab.core.network import Network
    from simlab.core.sample import Block, Sample
    from simlab.dgps.custom import Outcome
    from simlab.models.assumptions import Departure
    from simlab.models.base import Model
    from simlab.models.binary_game import BinaryGameModel
    from simlab.models.linear import LinearModel
    from simlab.replays import replay
    from simlab.replays.estimating import estimate
    from simlab.replays.export import export
    from simlab.replays.importing import import_estimates
    from simlab.replays.single import draw
    from simlab.report.study import Study
    from simlab.suite import benchmark

__version__ = "0.3.0"

__all__ = [
    "Appearance",
    "BinaryGameModel",
    "Block",
    "Caution",
    "ConfidenceSet",
    "Departure",
    "Estimate",
    "Estimates",
    "Estimator",
    "Fit",
    "InputError",
    "LinearModel",
    "Model",
    "Network",
    "NotIdentified",
    "Outcome",
    "Sample",
    "Study",
    "benchmark",
    "calibrate",
    "check",
    "describe",
    "diagnose",
    "draw",
    "estimate",
    "export",
    "fit",
    "import_estimates",
    "load",
    "needs",
    "replay",
    "run",
]

# The module that defines each of those names.
_HOMES = {
    "Appearance": "contract.estimator",
    "BinaryGameModel": "models.binary_game",
    "Block": "core.sample",
    "Caution": "core.errors",
    "ConfidenceSet": "core.confidence",
    "Departure": "models.assumptions",
    "Estimate": "contract.estimate",
    "Estimates": "contract.estimate",
    "Estimator": "contract.estimator",
    "Fit": "applied.results",
    "InputError": "core.errors",
    "LinearModel": "models.linear",
    "Model": "models.base",
    "Network": "core.network",
    "NotIdentified": "core.errors",
    "Outcome": "dgps.custom",
    "Sample": "core.sample",
    "Study": "report.study",
    "benchmark": "suite",
    "calibrate": "applied.calibration",
    "check": "checks",
    "describe": "catalogue",
    "diagnose": "applied.diagnosis",
    "draw": "replays.single",
    "estimate": "replays.estimating",
    "export": "replays.export",
    "fit": "applied.fitting",
    "import_estimates": "replays.importing",
    "load": "api",
    "needs": "contract.needs",
    "replay": "replays",
    "run": "api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'simlab' has no attribute {name!r}")
    return getattr(import_module(f"simlab.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
