"""Text for whichever terminal and shell the user has."""

import codecs
import os
import re
import shlex
import subprocess
import sys
import unicodedata
from collections.abc import Iterable

# The name of an error handler that writes the nearest characters that an encoding has.
NEAREST = "simlab.nearest"
# Signs whose nearest ASCII form Unicode does not give.
_SPELLED = {"−": "-", "–": "-", "─": "-", "━": "-", "′": "'", "×": "x", "±": "+-", "√": "root "}


def _nearest(error: UnicodeError) -> tuple[str, int]:
    """Return ASCII text for a letter that cannot be encoded, and the position to go on from."""
    assert isinstance(error, UnicodeEncodeError)
    letter = error.object[error.start]
    plain = unicodedata.normalize("NFKD", letter).replace("−", "-").encode("ascii", "ignore")
    escaped = plain or letter.encode("ascii", "backslashreplace")
    return _SPELLED.get(letter, escaped.decode()), error.start + 1


codecs.register_error(NEAREST, _nearest)


def printable(text: str) -> str:
    """Replace the letters that the console lacks, such as a minus sign under Windows-1252."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, NEAREST).decode(encoding)


def command_line(words: Iterable[object]) -> str:
    """Join words into a command that the user can paste into their shell.

    Double quotes are used where they will do, since cmd.exe takes single ones for letters.
    """

    def quoted(word: str) -> str:
        if os.name == "nt":
            special = re.search(r"[\s&|<>^(),;'\[\]{}$]", word) and '"' not in word
            return f'"{word}"' if special else subprocess.list2cmdline([word])
        if re.fullmatch(r"[\w@%+=:,./-]+", word):
            return word
        return shlex.quote(word) if re.search(r'[$`\\!"]', word) else f'"{word}"'

    return " ".join(quoted(str(word)) for word in words)


def headed(note: str, kind: str = "Note") -> str:
    """Put "Note: " or another heading before a note, unless it is headed as a warning already."""
    return note if note.startswith("Warning: ") else f"{kind}: {note}"
