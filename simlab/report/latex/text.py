"""Any text as plain ASCII that pdflatex sets with no further package, and its width."""

import re
import unicodedata
from functools import cache, lru_cache

_SYMBOLS = {character: "\\" + character for character in "&%$#_{}"} | {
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
}
_SYMBOLS |= {
    c: f"$\\{n}$"
    for c, n in zip("×≥≤±≠≈∞→·", "times geq leq pm neq approx infty to cdot".split(), strict=True)
}
_SYMBOLS |= {
    c: f"\\{n}{{}}"
    for c, n in zip("ßæÆøØłŁœŒ\u0131", "ss ae AE o O l L oe OE i".split(), strict=True)
}
_SYMBOLS |= {chr(0x2080 + k): f"$_{k}$" for k in range(10)}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_GREEK = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (?:FINAL )?(\w+)")
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega"
).split()
_CAPITALS = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega".split()
_LIKE_LATIN = {"Eta": "H", "Rho": "P", "Chi": "X"}
# In points of Computer Modern at 10 pt, rounded up. Any other character counts as the widest.
_WIDTHS = {
    2.8: "il.,:;[]!'|",
    3.4: "fj- ",
    4.0: "rst()I",
    4.5: "cez",
    5.0: '0123456789ago*/_$–\\{}^~"',
    5.6: "bdhknpquvxySJ?",
    7.9: "wABCDEFGHKLNOPQRTUVXYZ=+−<>&×",
    8.4: "m%#",
}
_WIDTH_OF = {character: width for width, characters in _WIDTHS.items() for character in characters}
_WIDEST, _AFTER_A_STOP = 10.3, 1.2


def settable(text: str) -> str:
    """A letter of another script, which would need a font, becomes its code, such as U+4E2D."""
    characters = unicodedata.normalize("NFC", text)
    return "".join(each if _written(each) else f"U+{ord(each):04X}" for each in characters)


def escape(text: str) -> str:
    return "".join(map(_written, settable(text)))


@lru_cache(maxsize=10_000)
def width(text: str) -> float:
    """At least that of the escaped text, in points."""
    letters = sum(map(_width, settable(text)))
    return letters + _AFTER_A_STOP * len(re.findall(r"[.,:;?!]\W? ", text))


@cache
def _written(character: str) -> str:
    """Nothing if it cannot be set."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isspace() or unicodedata.category(character) in ("Cc", "Cf"):
        return " "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if found := _GREEK.fullmatch(unicodedata.name(base, "")):
        return _greek(found[2].lower().replace("lamda", "lambda"), found[1] == "CAPITAL")
    if not base.isascii():
        return ""
    for mark in (mark for mark in marks if mark in _ACCENTS):
        base = f"\\{_ACCENTS[mark]}{{{base}}}"
    return base


def _greek(name: str, capital: bool) -> str:
    if name not in _GREEK_NAMES:
        return ""
    if capital:
        name = name.capitalize()
        return f"$\\{name}$" if name in _CAPITALS else _LIKE_LATIN.get(name, name[0])
    return "o" if name == "omicron" else f"$\\{name}$"


@cache
def _width(character: str) -> float:
    """An accent may be wider than its letter."""
    base = " " if _written(character) == " " else unicodedata.normalize("NFD", character)[0]
    return 22 if base == "€" else max(_WIDTH_OF.get(base, _WIDEST), 5 * (base != character))
