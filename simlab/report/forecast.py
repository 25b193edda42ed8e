"""What `--dry-run` and `--cfg job` print."""

import json
from datetime import timedelta
from pathlib import Path

import yaml

from simlab.config import Plan, as_written
from simlab.core.console import headed
from simlab.core.text import counted
from simlab.engine import forecast
from simlab.report.content import Table
from simlab.report.terminal import print_paragraphs, print_table
from simlab.store import Ledger, Store

_MOST_CELLS_LISTED = 200


def print_forecast(plan: Plan) -> None:
    """Print a plan's cells, and the time, memory and disk space that running it would take."""
    print_table(_cells_table(plan))
    expected = forecast(plan, Ledger(Store(plan.settings.out or Path("outputs")), plan, "", {}))
    work = f"{expected.replications:,} replications are to be done"
    if plan.settings.precision.mcse:
        work += ", unless cells reach their precision sooner"
    work += f". From a pilot of {counted(expected.piloted, 'cell')}, expect about:"
    print_paragraphs([*(headed(note) for note in plan.notes), work])
    duration = timedelta(seconds=round(expected.seconds))
    print(f"  time    {duration} with jobs={expected.jobs}, and then the report")
    print(f"  memory  {_size(expected.memory)} for each worker")
    print(f"  disk    {_size(expected.disk)}")


def _cells_table(plan: Plan) -> Table:
    """List each cell's swept values and its number of replications."""
    rows = []
    for number, cell in enumerate(plan.cells[:_MOST_CELLS_LISTED]):
        settings = [as_written(values[number]) for values in plan.swept.values()]
        rows.append([str(number), *settings, f"{cell.settings.replications:,}"])
    header = ["Cell", *plan.swept, "Replications"]
    title = f"{counted(len(plan.cells), 'cell')}, with {', '.join(plan.cells[0].estimators)}"
    note = f"These are the first {len(rows)}." if len(plan.cells) > len(rows) else ""
    return Table("cells", title, header, rows, (len(header) - 1, len(header)), note)


def print_configuration(plan: Plan) -> None:
    """Print the first cell's configuration as YAML, with the distinct values of each swept key."""
    swept = {key: list({repr(v): v for v in values}.values()) for key, values in plan.swept.items()}
    tree = plan.cells[0].content() | plan.settings.model_dump(mode="json") | {"sweep": swept}
    print(yaml.safe_dump(json.loads(json.dumps(tree, default=repr)), sort_keys=False), end="")


def _size(count: float) -> str:
    """Write a number of bytes in MB or GB."""
    return f"{count / 1e9:.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):.0f} MB"
