"""Columns of text that hold plain numbers become floats at once, which is what makes reading fast.

Any other column stays text, and `language/numbers.py` reads it if it is wanted.
"""

import itertools
import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from harness.arrays import Floats
from harness.data.readers.formats.columns import Column, Labels, text_of
from harness.data.readers.formats.grids import Row
from harness.data.readers.formats.quick_fields import Fields
from harness.data.readers.language import numbers

# Its float gives the same text back, so even a code loses nothing.
_WHOLE = r"0|[1-9][0-9]{0,14}"


@dataclass
class Converter:
    """Turns one column's fields into a `Column`, piece by piece.

    Without a decimal `mark` it takes only whole numbers.
    """

    mark: str | None = None
    is_label: bool = False
    met_text: bool = False

    def piece(self, fields: Fields) -> Column:
        codes, texts = fields.codes, list(map(str.strip, fields.texts))
        if not self.takes(texts):
            self.met_text = True
        elif any(texts):
            return Column(Labels.constant("", codes.size), self._floats(texts)[codes])
        return Column.of_distinct(codes, texts)

    def finished(self, whole: Column) -> Column:
        """Is 1.234 among whole numbers a thousand? It takes the text of them all to tell."""
        return Column(whole.labels()) if self.met_text and not self.mark else whole

    def takes(self, texts: list[str]) -> bool:
        """Whether each is a plain number, or empty. One search is quicker than a match for each."""
        lines = "\n".join(["", *texts, ""])
        if lines.count("\n") > len(texts) + 1:  # a text has a line break of its own
            return False
        return not re.search(rf"\n(?!(?:{self._form()})\n|\n|\Z)", lines)

    def _floats(self, texts: list[str]) -> Floats:
        """Python's own `float` gives the nearest, so no last bit depends on a library's version."""
        if self.mark == ",":
            texts = [text.replace(",", ".") for text in texts]
        return np.fromiter(map(float, [text or "nan" for text in texts]), float, len(texts))

    def _form(self) -> str:
        if not self.mark:
            return _WHOLE
        mark = f"[{self.mark}]"
        if self.is_label:  # 2010.0 is 2010, but the code 1.10 is not 1.1
            return f"(?:{_WHOLE})(?:{mark}0+)?"
        return f"-?(?:(?:{_WHOLE})(?:{mark}[0-9]+)?|{mark}[0-9]+)(?:[eE][+-]?[0-9]{{1,2}})?"


def converters(
    first_rows: list[Row], decimal: str | None, labelling: Collection[int]
) -> dict[int, Converter]:
    """By position, for the columns that start as plain numbers with the table's decimal mark."""
    columns = itertools.zip_longest(*(row.cells for row in first_rows), fillvalue="")
    samples = [[text_of(cell) for cell in column] for column in columns]
    shown = [numbers.evidence(sample)[0] for sample in samples]
    mark = decimal or ("," if shown.count(",") > shown.count(".") else ".")
    found = {}
    for position, sample in enumerate(samples):
        written = [text for text in sample if not numbers.is_missing(text)]
        has_mark = mark == (decimal or shown[position]) and any(mark in text for text in written)
        converter = Converter(mark, position in labelling)
        if has_mark and converter.takes(written):
            found[position] = converter
    return found
