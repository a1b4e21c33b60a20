"""Names in any script: an installed font that has their letters, or their code points."""

import functools
import unicodedata
import warnings
from typing import Any

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from harness.errors import MachineWarning
from harness.labels import legible
from harness.notes import users_stacklevel

# Before 3.11 matplotlib sets letters one by one from the left, which garbles the scripts that run
# from the right. Those from Devanagari to Myanmar and Khmer, whose letters combine, are not drawn.
_RIGHT_TO_LEFT, _SHAPED_SINCE = ("R", "AL"), (3, 11)
_COMBINING = (range(0x0900, 0x0E00), range(0x0F00, 0x10A0), range(0x1780, 0x1800))
_NOTE = (
    "some letters of a name cannot be drawn, so charts give their code points; a font such as "
    "Noto Sans CJK supplies most, and a report's HTML shows any script"
)


def mend_names(figure: Any) -> list[Any]:
    """Leaves no undecoded bytes, which matplotlib refuses. Gives the texts that are not ASCII."""
    texts = [text for text in figure.findobj(Text) if not text.get_text().isascii()]
    for text in texts:
        text.set_text(legible(text.get_text()))
    return texts


def make_legible(figure: Any) -> bool:
    """Gives each text the fonts that it needs. True if any needed another."""
    borrowed = False
    for text in mend_names(figure):
        words = text.get_text()
        own = font_manager.findfont(text.get_fontproperties())
        families = {letter: _family(letter, own) for letter in words if letter != "\n"}
        if lacking := {letter for letter, family in families.items() if family is None}:
            text.set_text("".join(f"[{ord(c):04X}]" if c in lacking else c for c in words))
            _say_once()
        if others := list(dict.fromkeys(filter(None, families.values()))):
            text.set_fontfamily([*text.get_fontfamily(), *others])
            borrowed = True
    return borrowed


@functools.cache
def _say_once() -> None:
    warnings.warn(_NOTE, MachineWarning, stacklevel=users_stacklevel())


@functools.cache
def _family(letter: str, own_font: str) -> str | None:
    """Empty if the text's own font will do, and None if none will."""
    code = ord(letter)
    from_right = unicodedata.bidirectional(letter) in _RIGHT_TO_LEFT
    if from_right and matplotlib.__version_info__[:2] < _SHAPED_SINCE:
        return None
    if any(code in block for block in _COMBINING):
        return None
    if FT2Font(own_font).get_char_index(code):
        return ""
    for path in _installed():
        try:
            if (font := FT2Font(path)).scalable and font.get_char_index(code):
                font.load_char(code)
                font_manager.fontManager.addfont(path)  # its own list may predate the font
                return str(font.family_name)
        except (RuntimeError, OSError, NotImplementedError):
            continue  # a bitmap font, or a damaged one
    return None


@functools.cache
def _installed() -> list[str]:
    """Plain faces first."""

    def fanciness(path: str) -> tuple[bool, bool, int, str]:
        return "Regular" not in path, "Sans" not in path, len(path), path

    return sorted(font_manager.findSystemFonts(), key=fanciness)
