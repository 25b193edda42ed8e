"""Monte Carlo comparison of estimators of peer effects in networks.

The names below are the public interface. They load on first use, so that `simlab --help`
does not wait for NumPy.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simlab.api import load, run
    from simlab.applied.calibration import calibrate
    from simlab.applied.diagnosis import diagnose
    from simlab.applied.fitting import fit
    from simlab.checks import check
    from simlab.contract.estimate import Estimate, Estimates
    from simlab.contract.needs import needs
    from simlab.core.confidence import ConfidenceSet
    from simlab.core.errors import InputError, NotIdentified
    from simlab.core.network import Network
    from simlab.core.sample import Block, Sample
    from simlab.dgps.custom import Outcome
    from simlab.replays import replay
    from simlab.replays.export import export
    from simlab.replays.importing import import_estimates
    from simlab.replays.single import draw, estimate
    from simlab.report.study import Study
    from simlab.suite import benchmark

__version__ = "0.2.0"

__all__ = [
    "Block",
    "ConfidenceSet",
    "Estimate",
    "Estimates",
    "InputError",
    "Network",
    "NotIdentified",
    "Outcome",
    "Sample",
    "Study",
    "benchmark",
    "calibrate",
    "check",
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

_HOMES = {
    "Block": "core.sample",
    "ConfidenceSet": "core.confidence",
    "Estimate": "contract.estimate",
    "Estimates": "contract.estimate",
    "InputError": "core.errors",
    "Network": "core.network",
    "NotIdentified": "core.errors",
    "Outcome": "dgps.custom",
    "Sample": "core.sample",
    "Study": "report.study",
    "benchmark": "suite",
    "calibrate": "applied.calibration",
    "check": "checks",
    "diagnose": "applied.diagnosis",
    "draw": "replays.single",
    "estimate": "replays.single",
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
