"""Write docs/options.md from the descriptions in the source. Run it after changing an option."""

from pathlib import Path

from simlab.catalogue import options_of, study_keys
from simlab.config import STAGES, TRUE_LINKS, TRUE_LINKS_DESCRIPTION, choices, class_of
from simlab.core.options import descriptions_of, summary_of

PAGE = Path(__file__).parents[1] / "docs" / "options.md"
OPENING = f"""<!-- scripts/options.py writes this page from the source. Do not edit it. -->
# Options

What can you set, and what does each setting mean? This page lists every key with its default.
`simlab list NAME` prints the same text for one choice, and so does `simlab.describe("NAME")`.
A default of `null` means that the key is not set, and `???` that you must set it.

You set a network's option as `network.density=0.05`, a DGP's as `dgp.peer=0.3`, and an
estimator's as `estimator.tsls.powers=3`.
`estimator.all.OPTION` sets an option for every estimator that has it.

| Key of every estimator | Default | Meaning |
| --- | --- | --- |
| `{TRUE_LINKS}` | `false` | {TRUE_LINKS_DESCRIPTION} |
"""
HEADINGS = {"network": "Networks", "dgp": "DGPs", "estimator": "Estimators"}


def page() -> str:
    offered = choices()
    parts = [OPENING, "## The study\n", _table(Path(offered[""]["config"]), study_keys())]
    parts.append("An experiment file may also give the report a `title` and a `description`.\n")
    titles = {stage.key: stage.title for stage in STAGES} | HEADINGS
    for group, title in titles.items():
        parts.append(f"## {title}\n")
        for name, path in sorted(offered[group].items()):
            kind = class_of(group, name)
            parts += [f"### {name}\n", f"{_as_text(summary_of(kind))}\n"]
            parts.append(_table(Path(path), descriptions_of(kind)))
    return "\n".join(parts)


def _table(path: Path, descriptions: dict[str, str]) -> str:
    lines = ["| Key | Default | Meaning |", "| --- | --- | --- |"]
    for key, default, text in options_of(path, descriptions):
        if default:  # a section, such as `sample`, has none
            meaning = _as_text(text).replace("|", "\\|")
            lines.append(f"| `{key}` | `{default}` | {meaning} |")
    return "\n".join(lines) + "\n"


def _as_text(text: str) -> str:
    """Escape square brackets outside code, which Markdown would take for links."""
    pieces = text.split("`")
    pieces[::2] = [piece.replace("[", "\\[") for piece in pieces[::2]]
    return "`".join(pieces)


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
