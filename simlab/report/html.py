"""Tables as HTML, for a report and for a notebook."""

from collections.abc import Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, Template

from simlab.report.content import Table, worded


@cache
def template(name: str) -> Template:
    return Environment(loader=PackageLoader("simlab.report"), autoescape=True).get_template(name)


def as_html(items: Sequence[Table | str], most_rows: int = 200) -> str:
    """Tables and paragraphs, to be shown inside another page."""
    parts = [each if isinstance(each, str) else worded(each) for each in items if each]
    return template("notebook.html").render(parts=parts, most_rows=most_rows)
