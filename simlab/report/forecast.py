"""What `--dry-run` and `--cfg job` print."""

import json
from datetime import timedelta
from pathlib import Path

import yaml

from simlab.config import Plan, as_written
from simlab.core.console import headed
from simlab.engine import forecast
from simlab.report.content import Table
from simlab.report.terminal import print_paragraphs, print_table
from simlab.store import Ledger, Store

_MOST_LISTED = 200


def print_forecast(plan: Plan) -> None:
    rows = [
        [
            str(c),
            *(as_written(v[c]) for v in plan.swept.values()),
            f"{cell.settings.replications:,}",
        ]
        for c, cell in enumerate(plan.cells[:_MOST_LISTED])
    ]
    header, count = ["Cell", *plan.swept, "Replications"], len(plan.cells)
    title = f"{count:,} cell{'s' * (count > 1)}, with {', '.join(plan.cells[0].estimators)}"
    note = f"These are the first {_MOST_LISTED}." * (count > _MOST_LISTED)
    print_table(Table("cells", title, header, rows, (len(header) - 1, len(header)), note))
    found = forecast(plan, Ledger(Store(plan.settings.out or Path("outputs")), plan, "", {}))
    estimate = (
        f"{found.replications:,} replications are to be done"
        + ", unless cells reach their precision sooner" * bool(plan.settings.precision.mcse)
        + f". From a pilot of {found.piloted} cell{'s' * (found.piloted > 1)}, expect about:"
    )
    print_paragraphs([*(headed(note) for note in plan.notes), estimate])
    wall = timedelta(seconds=round(found.seconds))
    print(f"  time    {wall} with jobs={found.jobs}, and then the report")
    print(f"  memory  {_size(found.memory)} for each worker")
    print(f"  disk    {_size(found.disk)}")


def print_configuration(plan: Plan) -> None:
    """The first cell, and the values of each swept key."""
    swept = {key: list({repr(v): v for v in values}.values()) for key, values in plan.swept.items()}
    tree = plan.cells[0].content() | plan.settings.model_dump(mode="json") | {"sweep": swept}
    print(yaml.safe_dump(json.loads(json.dumps(tree, default=repr)), sort_keys=False), end="")


def _size(count: float) -> str:
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"
