"""Turns LaTeX into MathML as the site is built, so that a browser needs no script to show it.

The converter is that of docutils, which Sphinx brings with it. A formula that it cannot read fails
the build. What is added here is the `aligned` environment, and a few repairs to the result.
"""

import html
import re
import unicodedata
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import docutils
from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

# The converter aligns the rows of any displayed formula, but does not know these names for that.
_ALIGNED = re.compile(r"\\(?:begin|end)\{(?:aligned|split)\}")
_ROW_SPACING = re.compile(r"(?<=\\\\)\[[\d.]+\w\w\]")
_ALPHABETS = {
    "bold": "BOLD",
    "bold-italic": "BOLD ITALIC",
    "double-struck": "DOUBLE-STRUCK",
    "sans-serif": "SANS-SERIF",
    "script": "SCRIPT",
}
_ACCENTS = set("^ˆ~˜¯ˉ_‾˙¨ˇ˘→\u20d7")
# Chromium would stretch these to the tallest part of the whole formula, or set them far apart.
_TIGHT = set("|/⌊⌋")
_PUNCTUATION = re.compile(r"[.,:;)]+")
_APPLY_FUNCTION = "\u2061"
_THIN_SPACE = "0.17em"


def mathml(latex: str, displayed: bool) -> str:
    latex = _ROW_SPACING.sub("", _ALIGNED.sub("", latex)).strip()
    # Newer versions of docutils would make the rest of the formula bold too.
    latex = latex.replace(r"\boldsymbol", r"\mathbfit")
    if docutils.__version_info__ >= (0, 21):
        made = tex2mathml(latex, as_block=displayed)
    else:
        made = tex2mathml(latex, inline=not displayed)
    made = made.replace("&ApplyFunction;", _APPLY_FUNCTION)
    formula = ElementTree.fromstring(re.sub(r'\n\s*| xmlns="[^"]*"', "", made))
    for element in list(formula.iter()):
        _put_in_its_alphabet(element)
        _put_subscript_beside_accent(element)
        _space_functions(element)
        if element.tag == "mo" and element.text in _TIGHT:
            element.attrib.update(stretchy="false", lspace="0", rspace="0")
    for element in list(formula.iter("msup")):
        _stack_scripts(element)
    return ElementTree.tostring(formula, encoding="unicode", method="html")


def _put_in_its_alphabet(element: Element) -> None:
    """Chromium ignores `mathvariant`, so a bold x has to be Unicode's own bold x."""
    if element.text and element.get("mathvariant") in _ALPHABETS:
        alphabet = _ALPHABETS[element.attrib.pop("mathvariant")]
        element.text = "".join(_styled(letter, alphabet) for letter in element.text)


def _styled(letter: str, alphabet: str) -> str:
    name = re.sub("LATIN |GREEK |LETTER ", "", unicodedata.name(letter))
    # A few, such as the script L, were in Unicode first and lack the prefix. No digit is italic.
    for prefix in (f"MATHEMATICAL {alphabet}", alphabet, "MATHEMATICAL BOLD"):
        try:
            return unicodedata.lookup(f"{prefix} {name}")
        except KeyError:
            continue
    return letter


def _put_subscript_beside_accent(element: Element) -> None:
    """Older versions of docutils put the subscript of an accented letter beneath it."""
    if element.tag == "munderover" and element[2].text in _ACCENTS:
        letter, subscript, accent = element
        accented = Element("mover", accent="true")
        accented.extend([letter, accent])
        element.clear()
        element.tag = "msub"
        element.extend([accented, subscript])


def _stack_scripts(power: Element) -> None:
    """An accented letter's superscript would come after its subscript, and not above it."""
    base, exponent = power
    if base.tag == "msub":
        power.tag = "msubsup"
        power[:] = [*base, exponent]


def _space_functions(row: Element) -> None:
    """Chromium would run the three parts of `a log b` together."""
    parts = list(row)
    for place, part in enumerate(parts):
        if part.text != _APPLY_FUNCTION:
            continue
        if not _text(parts[place + 1 :]).startswith(("(", "[")):
            part.set("rspace", _THIN_SPACE)
        before = parts[place - 2] if place >= 2 else None
        if before is not None and (before.tag != "mo" or before.text in (")", "]")):
            parts[place - 1].set("style", f"padding-left: {_THIN_SPACE}")


def _text(elements: list[Element]) -> str:
    return "".join(text for element in elements for text in element.itertext())


def _write(translator: HTML5Translator, node: nodes.Element) -> None:
    displayed = isinstance(node, nodes.math_block)
    try:
        made = mathml(node.astext(), displayed)
    except Exception as error:  # its type differs between versions of docutils
        logging.getLogger(__name__).warning(f"{error} in {node.astext()}", location=node)
        made = html.escape(node.astext())
    if displayed:
        made = f"{translator.starttag(node, 'div', CLASS='formula')}{made}</div>"
    elif marks := node.get("punctuation"):
        made = f'<span class="unbroken">{made}{marks}</span>'
    translator.body.append(made)
    raise nodes.SkipNode


def _keep_punctuation_with_formulas(app: Sphinx, tree: nodes.document, page: str) -> None:
    """A browser would start a new line with it."""
    for formula in list(tree.findall(nodes.math)):
        siblings, place = formula.parent, formula.parent.index(formula) + 1
        following = siblings[place] if place < len(siblings) else None
        if isinstance(following, nodes.Text) and (marks := _PUNCTUATION.match(following)):
            siblings[place] = nodes.Text(following[marks.end() :])
            formula["punctuation"] = marks[0]


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write, None), (_write, None))
    app.connect("doctree-resolved", _keep_punctuation_with_formulas)
