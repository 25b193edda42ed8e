"""A small table of text, for showing a sample or an estimate in a terminal or a notebook."""

from collections.abc import Sequence
from html import escape

from simlab.core.console import printable


class Shown:
    """A base class for things that show themselves as a small table."""

    def _shown(self) -> tuple[str, Sequence[Sequence[str]]]:
        """Return a heading and the table's rows, the first of which is its header."""
        raise NotImplementedError

    def __repr__(self) -> str:
        heading, rows = self._shown()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
            for row in rows
        ]
        return printable("\n".join([heading, *lines]))

    def _repr_html_(self) -> str:
        heading, rows = self._shown()
        lines = ["".join(f"<th>{escape(text)}</th>" for text in rows[0])]
        lines += ["".join(f"<td>{escape(text)}</td>" for text in row) for row in rows[1:]]
        return f"<p>{escape(heading)}</p><table><tr>{'</tr><tr>'.join(lines)}</tr></table>"


def figure(value: object) -> str:
    """Write one number with four significant digits, and anything else as a short text."""
    try:
        number = float(value)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return "" if value is None else repr(value)[:30]
    return f"{number:,.0f}" if 1e4 <= abs(number) < 1e12 else f"{number:.4g}"
