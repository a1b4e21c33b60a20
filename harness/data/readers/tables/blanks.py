"""Labels that a table writes once: as the heading of a section, or on the first row of a block."""

import numpy as np

from harness.arrays import Mask
from harness.data.readers.formats.columns import Column, Labels
from harness.data.readers.language import meanings, spans
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted

SECTION_YEAR, _SECTION_SEX, _SECTION = "section year", "section sex", "section"


def sections(headings: dict[int, str], rows: int, title: list[str]) -> dict[str, Column]:
    """A column for each kind of heading, given by row. The title may be the first."""
    columns = {}
    for kind in dict.fromkeys(map(_kind, headings.values())):
        own = {row: text for row, text in headings.items() if _kind(text) == kind}
        first = next((line for line in reversed(title) if _kind(line) == kind), "")
        texts = [first, *own.values()]
        if kind == _SECTION_SEX:
            texts = [meanings.sex_in(text) or text for text in texts]
        starts = np.zeros(rows, np.int32)
        starts[list(own)] = 1
        columns[kind] = Column(Labels.of(np.cumsum(starts, dtype=np.int32), texts))
    return columns


def _kind(heading: str) -> str:
    if spans.year(heading):
        return SECTION_YEAR
    is_sex = meanings.sexes_of([heading])[heading] in ("female", "male", "total")
    return _SECTION_SEX if is_sex or meanings.sex_in(heading) in ("female", "male") else _SECTION


def filled_years(years: Labels[str], remarks: Mask, totals: Mask) -> Labels[str]:
    """A blank year is the year above, unless its row is marked as a total."""
    blank = ~years.where(bool) | remarks & ~years.where(spans.year)
    return years.filled_down(blank & ~totals) if np.any(blank & ~remarks) else years


def filled_blocks(
    columns: dict[int, Column], names: list[str], totals: Mask, reading: Reading
) -> dict[int, Column]:
    """Those of the `columns` whose blanks stand for the label above, with it filled in.

    Such a label is never written twice running, and each row under it moves on in another column.
    A subtotal's blank does not: its other labels are those of the row above.
    """
    written = {at: column.filled() for at, column in columns.items()}
    gappy = [at for at, rows in written.items() if rows[:1].any() and not rows.all()]
    if not gappy or reading.options.blanks == "total":
        return {}
    labels = {at: column.labels() for at, column in columns.items() if column.could_label()}
    changes = {at: each.codes[1:] != each.codes[:-1] for at, each in labels.items()}
    filled = {}
    for position in (at for at in gappy if at in labels):
        blank = ~written[position]
        others = [written[at][1:] & changes[at] for at in labels if at != position]
        moved_on = np.any(others, axis=0) & blank[1:] & ~totals[1:]
        once = np.all(blank[1:] | changes[position]) and moved_on.sum() > 0.9 * blank.sum()
        if once or reading.options.blanks == "above":
            filled[position] = Column(labels[position].filled_down(blank))
            name = quoted(names[position]) if names[position] else position + 1
            note = f"a blank in column {name} stands for the label above it"
            reading.decide("blanks", "above" if len(gappy) == 1 else None)
            if reading.options.blanks:
                reading.note(note)
            else:
                reading.assume("blank_above", names[position] or f"#{name}", note, "--blanks total")
    return filled
