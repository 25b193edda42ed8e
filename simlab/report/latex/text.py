"""Any text as plain ASCII that pdflatex sets with no further package, and its width."""

import re
import unicodedata
from functools import cache, lru_cache

# The characters that LaTeX needs written in some other way.
_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{chr(ord("₀") + digit): f"$_{digit}$" for digit in range(10)},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "\u2018": "`",
    "\u2019": "'",
    "“": "``",
    "”": "''",
    "′": "$'$",
    "√": r"$\surd$",
    "²": "$^2$",
    "³": "$^3$",
    "…": r"\ldots{}",
    "°": r"$^\circ$",
    "£": r"\pounds{}",
    "€": "EUR",
    "†": r"\dag{}",
    "§": r"\S{}",
    "\u00b5": r"$\mu$",
    "×": r"$\times$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "±": r"$\pm$",
    "≠": r"$\neq$",
    "≈": r"$\approx$",
    "∞": r"$\infty$",
    "→": r"$\to$",
    "·": r"$\cdot$",
    "ß": r"\ss{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "œ": r"\oe{}",
    "Œ": r"\OE{}",
    "\u0131": r"\i{}",
}
# The command that puts each combining accent on a letter.
_ACCENTS = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING CEDILLA}": "c",
}
# Matches the Unicode name of a Greek letter.
_GREEK = re.compile(r"GREEK (?P<case>SMALL|CAPITAL) LETTER (?:FINAL )?(?P<letter>\w+)")
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega"
).split()
# The Greek capitals that LaTeX has a command for. The others look like Latin letters.
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
# The capitals that look like another Latin letter than their name's first.
_LIKE_LATIN = {"Eta": "H", "Rho": "P", "Chi": "X"}
# The widths of characters, in points of Computer Modern at 10 pt, rounded up.
_WIDTHS = {
    2.8: "il.,:;[]!'|",
    3.4: "fj- ",
    4.0: "rst()I",
    4.5: "cez",
    5.0: '0123456789ago*/_$–\\{}^~"',
    5.6: "bdhknpquvxySJ?",
    7.9: "wABCDEFGHKLNOPQRTUVXYZ=+−<>&×",
    8.4: "m%#",
    22: "€",  # which is written as EUR
}
_WIDTH_OF = {character: width for width, characters in _WIDTHS.items() for character in characters}
# The width of any other character.
_WIDEST = 10.3
# The width of an accent, which may be more than that of its letter.
_ACCENT_WIDTH = 5
# The further space that LaTeX leaves after punctuation.
_AFTER_A_STOP = 1.2


def settable(text: str) -> str:
    """Replace each character that pdflatex cannot set by its code point, such as U+4E2D."""
    characters = unicodedata.normalize("NFC", text)
    return "".join(each if _written(each) else f"U+{ord(each):04X}" for each in characters)


def escape(text: str) -> str:
    """Write any text as LaTeX."""
    return "".join(map(_written, settable(text)))


@lru_cache(maxsize=10_000)
def width(text: str) -> float:
    """Return an upper bound on the width that LaTeX gives a text, in points."""
    letters = sum(map(_width, settable(text)))
    return letters + _AFTER_A_STOP * len(re.findall(r"[.,:;?!]\W? ", text))


@cache
def _written(character: str) -> str:
    """Write one character as LaTeX, or return "" if it cannot be set."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace() or unicodedata.category(character) in ("Cc", "Cf"):  # invisible ones
        return " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if greek := _GREEK.fullmatch(unicodedata.name(base, "")):
        # Unicode spells lambda without its b.
        name = greek["letter"].lower().replace("lamda", "lambda")
        return _greek(name, capital=greek["case"] == "CAPITAL")
    if not base.isascii():
        return ""
    for mark in marks:
        if mark in _ACCENTS:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base


def _greek(name: str, capital: bool) -> str:
    """Write the Greek letter with a name such as "alpha", or return "" for an archaic one."""
    if name not in _GREEK_NAMES:
        return ""
    if capital:
        name = name.capitalize()
        return f"$\\{name}$" if name in _CAPITALS else _LIKE_LATIN.get(name, name[0])
    return "o" if name == "omicron" else f"$\\{name}$"


@cache
def _width(character: str) -> float:
    """Return an upper bound on the width of one character, with any accent, in points."""
    base = " " if _written(character) == " " else unicodedata.normalize("NFD", character)[0]
    letter = _WIDTH_OF.get(base, _WIDEST)
    return letter if base == character else max(letter, _ACCENT_WIDTH)
