"""Text files: their encoding, and the separator that their first lines show."""

import codecs
import io
import itertools
import re
from collections.abc import Collection, Iterable

import numpy as np

from harness.data.readers import limits
from harness.data.readers.formats import delimited, fields, grids, margins, plain_numbers
from harness.data.readers.formats.grids import SPACES, Body, Grid
from harness.data.readers.formats.margins import HEAD_ROWS
from harness.data.readers.language import numbers

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
# Digits are the same in every legacy code page.
_LEGACY = "cp1252"


def as_utf8(content: bytes, code_page: str | None = None) -> bytes:
    """With plain line ends, and without byte-order marks or padding at the end."""
    encoding = next((to for mark, to in _BYTE_ORDER_MARKS.items() if content.startswith(mark)), "")
    if not encoding and content[:200].count(0) > len(content[:200]) // 3:
        encoding = "utf-16-le" if content[0] else "utf-16-be"
    if encoding or not content.isascii():
        legacy = code_page or _LEGACY
        content = _recoded(content, encoding) if encoding else _from_utf8_or(legacy, content)
        content = content.replace(codecs.BOM_UTF8, b"")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return content.rstrip(b"\x1a\0")


def _from_utf8_or(legacy: str, content: bytes) -> bytes:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for start in range(0, len(content), limits.CHUNK_BYTES):
            decoder.decode(content[start : start + limits.CHUNK_BYTES])
    except UnicodeDecodeError:
        return _recoded(content, legacy)
    # The last byte may be a legacy letter, or all that a cut has left of a character.
    unfinished = decoder.getstate()[0]
    return content.removesuffix(unfinished) + _recoded(unfinished, legacy)


def _recoded(content: bytes, encoding: str) -> bytes:
    return content.decode(encoding, errors="replace").encode()


def is_binary(content: bytes) -> bool:
    return bool(re.search(rb"[\x00-\x08]", content[:2000]))


def from_text(place: str, file_name: str, content: bytes, decimal: str | None) -> Grid:
    """`content` is from `as_utf8`."""
    if re.match(rb"[\w,]+,\w+\\\w+\t", content):  # Eurostat packs its labels into one field
        content = content.replace(b",", b"\t")
    content = content.replace(b"\0", "\ufffd".encode())  # pandas would end a cell at a NUL
    separator = _separator(content)
    rows = margins.without_margins(fields.by_row(place, io.BytesIO(content), separator))
    head = grids.head_of(rows)
    text = delimited.Text(place, content, separator, margins.table_width(r.cells for r in head))

    def below(line: int, labelling: Collection[int]) -> Body:
        first_rows = [row for row in head if row.line > line]
        converters = plain_numbers.converters(first_rows, decimal, labelling)
        return delimited.read_body(text, line, converters)

    return Grid(place, head, below, file_name, separator=separator)


def _separator(content: bytes) -> str:
    """The one that cuts out most numbers. Spaces also occur inside cells, so they must win well."""
    written = (line for line in io.BytesIO(content) if line.strip(b" \t\n;|,"))
    lines = [line.decode() for line in itertools.islice(written, HEAD_ROWS)]

    def numbers_in(rows: Iterable[list[str]]) -> int:
        cells = itertools.chain.from_iterable(row[:40] for row in rows if len(row) > 1)
        return sum(numbers.looks_numeric(cell.strip().strip('"')) for cell in cells)

    def split(line: str, mark: str) -> list[str]:
        return re.findall(rf' *"[^"]*"|[^{mark}]+', line) if mark in line else []

    scores = {mark: numbers_in(split(line, mark) for line in lines) for mark in "\t;|,"}
    # Commas and spaces occur inside cells, so a rarer mark that is on most lines counts for more.
    for mark in "\t;|":
        if 2 * sum(mark in line for line in lines) > len(lines):
            scores[mark] *= 3
    best = max(scores, key=lambda mark: scores[mark])
    unquoted = (re.sub(r'"[^"]*"', "text", line).split() for line in lines)
    return best if 2 * scores[best] > numbers_in(unquoted) else SPACES


class CellCounter:
    """Counts the filled cells of a file as it grows, roughly: it takes no notice of quotes."""

    def __init__(self) -> None:
        self._cells = self._bytes_counted = 0
        self._is_gap = np.zeros(256, bool)

    def count(self, content: io.BytesIO) -> int:
        """0 if it is no text. The stream is left at its end."""
        content.seek(self._bytes_counted)
        while chunk := content.read(limits.CHUNK_BYTES):
            if not self._bytes_counted and not is_binary(start := as_utf8(chunk)):
                self._is_gap[list(b"\r\n" + _separator(start).encode())] = True
            self._bytes_counted += len(chunk)
            narrow = np.frombuffer(chunk.replace(b"\0", b""), np.uint8)  # UTF-16 has many NULs
            gaps = self._is_gap[narrow]
            self._cells += int(np.count_nonzero(gaps[1:] & ~gaps[:-1]))
        return self._cells
