"""The fields that `fields.py` would give, cut out of many lines at once by NumPy.

Python then sees each distinct text once, and never each row. `pandas.read_csv` is as quick only if
it may infer types, and what it infers (that 02010 is 2010, say) differs between its versions.
"""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from harness.arrays import Ints, Mask
from harness.data.readers.formats.grids import SPACES
from harness.data.readers.formats.margins import FAR

_LINE_END, _QUOTE, _TAB = b'\n"\t'
_SIMPLY_QUOTED = re.compile(r' *"([^"]*)" *')
_WORD_BYTES = np.dtype(np.uint64).itemsize
# How many times its own size a block may take once its rows and fields are padded to one length.
_MOST_PADDING = 16


class Fields(NamedTuple):
    """A column in which row i has `texts[codes[i]]`, perhaps with spaces around it."""

    codes: Ints
    texts: list[str]


Cut = tuple[Ints, list[Fields], Ints]


class _Irregular(Exception):
    """The block must be cut row by row."""


def by_column(block: bytes, separator: str, width: int) -> Cut | None:
    """The lines that are not empty, counted from 0, their columns, and their numbers of fields.

    None if the block has unusual quotes, or anything far beyond the table's `width`.
    """
    try:
        return _by_column(np.frombuffer(block, np.uint8), separator, width)
    except _Irregular:
        return None


def _by_column(data: Ints, separator: str, table_width: int) -> Cut:
    # These two have an entry for each field.
    ends = np.flatnonzero(_is_end_of_field(data, separator))
    lengths = np.diff(ends, prepend=-1) - 1
    # These two have one for each line.
    counts = np.diff(np.flatnonzero(data[ends] == _LINE_END), prepend=-1)
    firsts = np.cumsum(counts) - counts

    lines = np.flatnonzero(np.add.reduceat(lengths, firsts))
    width = int(counts.max())
    if width > table_width:
        positions = np.arange(ends.size) - np.repeat(firsts, counts)
        width = int(positions[lengths > 0].max(initial=-1)) + 1
    if width > table_width + FAR or lines.size * width > _MOST_PADDING * data.size:
        raise _Irregular
    counts, firsts = counts[lines], firsts[lines]
    columns, padded = [], np.pad(data, (0, int(lengths.max()) + _WORD_BYTES))
    for position in range(width if lines.size else 0):
        fields = np.minimum(firsts + position, ends.size - 1)
        own_lengths = np.where(position < counts, lengths[fields], 0)
        columns.append(_distinct(padded, ends[fields] - own_lengths, own_lengths))
    return lines, columns, counts


def _is_end_of_field(data: Ints, separator: str) -> Mask:
    is_line_end, is_separator = data == _LINE_END, data == ord(separator)
    if separator == SPACES:  # only the first of a run ends a field; the others pad the next
        is_separator |= data == _TAB
        is_separator &= ~np.roll(is_separator | is_line_end, 1)
    if (is_quote := data == _QUOTE).any():
        is_quoted = np.logical_xor.accumulate(is_quote)
        if np.any(is_quoted & is_line_end):
            raise _Irregular
        is_separator &= ~is_quoted
    if not is_line_end[-1]:
        raise _Irregular
    return np.asarray(is_separator | is_line_end)


def _distinct(data: Ints, starts: Ints, lengths: Ints) -> Fields:
    """Each field's bytes are padded to whole words, which are compared as integers.

    `data` go on for a word beyond the longest field.
    """
    size = (int(lengths.max()) // _WORD_BYTES + 1) * _WORD_BYTES
    if max(starts.size, size) * size > _MOST_PADDING * data.size:
        raise _Irregular
    padded = sliding_window_view(data, size)[starts]
    masks = np.tri(size, k=-1, dtype=np.uint8)  # row n starts with n ones
    padded *= masks.take(lengths, axis=0)
    first_words, *later = padded.view(np.uint64).T
    codes = pd.factorize(first_words)[0]
    for words in later:
        word_codes, distinct_words = pd.factorize(words)
        codes = pd.factorize(codes * distinct_words.size + word_codes)[0]
    examples = np.zeros(codes.max() + 1, np.intp)
    examples[codes] = np.arange(codes.size)
    joined = b"\n".join(padded[examples].view(f"S{size}").ravel().tolist()).decode()
    texts = joined.split("\n")
    return Fields(codes, list(map(_unquoted, texts)) if '"' in joined else texts)


def _unquoted(text: str) -> str:
    if '"' not in text:
        return text
    if match := _SIMPLY_QUOTED.fullmatch(text):
        return match[1]
    raise _Irregular
