"""Tables as HTML, for a report and for a notebook."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, Template

from simlab.report.content import Table, worded
from simlab.report.words import Words


@cache
def template(name: str) -> Template:
    """Load a file from templates/. It escapes every text that it is given."""
    return Environment(loader=PackageLoader("simlab.report"), autoescape=True).get_template(name)


def as_html(items: Sequence[Table | str], most_rows: int = 200, words: Words | None = None) -> str:
    """Write tables and paragraphs as HTML that can be shown inside another page."""
    parts = [item if isinstance(item, str) else worded(item, words) for item in items if item]
    return template("notebook.html").render(parts=parts, most_rows=most_rows)
