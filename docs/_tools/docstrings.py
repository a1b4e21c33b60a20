"""The docstrings are written for `help()`. This keeps Sphinx from misreading them."""

import re
from typing import Any

from sphinx.application import Sphinx

from harness.models.base import BuiltinFit, BuiltinModel

# What all models and all fits have is listed once. The docstrings of these are for contributors.
SHARED = {BuiltinModel: "What every model below has.", BuiltinFit: "What every fit has."}

# Arguments that share a description, and run on to a second line.
_FOLDED_NAMES = re.compile(r"^(    \w+(?:, \w+)*,)\n +", re.MULTILINE)
# Sphinx would take `.csv` for a name to look up, and drop its dot.
_FILE_SUFFIX = re.compile(r"(?<![`\w])`\.\w+`")
# Napoleon would take the words before a colon for a type, here and in a property's first line.
_RETURNED = re.compile(r"(?<=^Returns:\n).*", re.MULTILINE)
_FIRST_LINE = re.compile(r"\A.*")
_HIDDEN_COLON = "\N{FULLWIDTH COLON}"
_PRIVATE_ARGUMENT = re.compile(r", _\w+=[^,)]*")


def _prepare(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    text = SHARED[thing] + "\n" if what == "class" and thing in SHARED else "\n".join(lines)
    text = _FILE_SUFFIX.sub(r"`\g<0>`", _FOLDED_NAMES.sub(r"\1 ", text))
    untyped = _FIRST_LINE if what in ("property", "attribute") else _RETURNED
    lines[:] = untyped.sub(lambda line: line[0].replace(":", _HIDDEN_COLON), text).split("\n")


def _finish(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    lines[:] = [line.replace(_HIDDEN_COLON, ":").replace("** -- ", "** – ") for line in lines]


def _public_signature(*given: Any) -> tuple[str | None, str | None]:
    *_, signature, returned = given
    return signature and _PRIVATE_ARGUMENT.sub("", signature), returned


def setup(app: Sphinx) -> None:
    # Napoleon, which lays out a docstring's sections, runs between these two.
    app.connect("autodoc-process-docstring", _prepare, priority=400)
    app.connect("autodoc-process-docstring", _finish, priority=600)
    app.connect("autodoc-process-signature", _public_signature)
