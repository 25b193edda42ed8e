"""Tables for LaTeX, with booktabs, and longtable past a page."""

import re

from simlab.report.content import Table

_ROWS_ON_A_PAGE = 45
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "]": "{]}",
        "*": "{*}",
        "\n": " ",
        "–": "--",
        "−": "$-$",
        "×": r"$\times$",
        "≥": r"$\geq$",
        "≤": r"$\leq$",
        "²": "$^2$",
        "³": "$^3$",
    }
)


def escape(text: str) -> str:
    return text.translate(_ESCAPES)


def as_latex(table: Table) -> str:
    columns = "".join("r" if table.is_number(j) else "l" for j in range(len(table.header)))
    head = [r"\toprule", " & ".join(map(escape, table.header)) + r" \\", r"\midrule"]
    body = []
    for i, row in enumerate(table.rows):
        cells = [_minus(escape(t)) if table.is_number(j) else escape(t) for j, t in enumerate(row)]
        body += [r"\addlinespace"] * (i in table.rules) + [" & ".join(cells) + r" \\"]
    long = len(table.rows) > _ROWS_ON_A_PAGE
    kind = "longtable" if long else "tabular"
    lines = [
        *(f"% {' '.join(text.split())}" for text in (table.title, table.note) if text),
        rf"% Needs \usepackage{{booktabs{',longtable' * long}}}",
        rf"\begin{{{kind}}}{{{columns}}}",
        *head,
        *[r"\endhead"] * long,
        *body,
        r"\bottomrule",
        rf"\end{{{kind}}}",
    ]
    return "\n".join(lines) + "\n"


def _minus(text: str) -> str:
    return re.sub(r"(?<![\w-])-(?=\d)", "$-$", text)
