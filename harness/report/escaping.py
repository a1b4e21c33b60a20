"""Keeping text as text in Markdown and LaTeX."""

import re
import unicodedata

from harness.labels import legible

_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*"},  # after \\ they would be options
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "−": "$-$",
    "–": "--",
    "≤": r"$\le$",
    "²": "$^2$",
    "Δ": r"$\Delta$",
    "α": r"$\alpha$",
    "β": r"$\beta$",
    "μ": r"$\mu$",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc"))
_LETTERS = dict(zip("øØæÆßłŁœŒ", "o O ae AE ss l L oe OE".split()))


def latex(text: str) -> str:
    """Plain ASCII that pdflatex takes with no packages; other scripts become their code points."""
    words = " ".join(legible(text).split())
    return "".join(map(_latex_character, words.replace("--", "-\0-")))


def _latex_character(character: str) -> str:
    if character == "\0":
        return "{}"  # keeps the two hyphens of an option from becoming a dash
    if character in _LATEX or character.isascii() and character.isprintable():
        return _LATEX.get(character, character)
    if character in _LETTERS:
        return f"\\{_LETTERS[character]}{{}}"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(character):04X})"


def markdown(text: str) -> str:
    escaped = re.sub(r"([\\`*_\[\]|$~#])", r"\\\1", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def anchor(heading: str) -> str:
    """What Markdown viewers call a heading in links."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
