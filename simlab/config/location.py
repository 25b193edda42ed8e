"""Where simlab's own configuration files lie."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# The folder is inside an installed package, and beside the package in a checkout.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
