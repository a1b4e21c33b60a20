"""Lines of text cut into fields. Each field stays the text that was written."""

import csv
import re
from collections.abc import Iterable, Iterator

from harness.data.readers.formats.grids import SPACES
from harness.data.readers.formats.margins import Numbered
from harness.errors import InputError

_SPACED_FIELD = re.compile(r'"([^"]*)"|([^ \t\n]+)')


def by_row(
    place: str, lines: Iterable[bytes], separator: str, above: int = 0
) -> Iterator[Numbered]:
    """Each row's fields, with the number of its last line. No line is read before it is needed."""
    if separator == SPACES:
        for number, line in enumerate(lines, above + 1):
            yield number, [quoted or bare for quoted, bare in _SPACED_FIELD.findall(line.decode())]
        return
    exhausted = False

    def decoded() -> Iterator[str]:
        nonlocal exhausted
        yield from map(bytes.decode, lines)
        exhausted = True

    reader = csv.reader(decoded(), delimiter=separator, skipinitialspace=True)
    number = above
    try:
        for row in reader:
            if exhausted:  # only an open quote makes the reader look beyond the last line
                raise _never_closed(place, number + 1)
            number = above + reader.line_num
            yield number, row
    except csv.Error:
        if above + reader.line_num > number + 1:
            raise _never_closed(place, number + 1) from None
        raise InputError(
            f"{place}, line {number + 1}: a cell has over {csv.field_size_limit():,} characters; "
            "shorten it, or export the table again as CSV"
        ) from None


def _never_closed(place: str, line: int) -> InputError:
    return InputError(f"{place}, line {line}: a quote is never closed; close or remove it")
