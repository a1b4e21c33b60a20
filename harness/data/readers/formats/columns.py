"""Whole columns, held so that each distinct text is interpreted once."""

from __future__ import annotations

import array
import re
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import compress
from typing import Any, Generic, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from harness.arrays import Floats, Ints, Mask
from harness.data.readers.language.numbers import Cell

_MEASUREMENT = re.compile(r"-?\d*[.,]\d*[1-9]\d*%?|\d+%")
# Beyond this, whole numbers that differ can have the same float.
_LARGEST_EXACT = 2**53
# A sample of the rows mostly shows every label. A prime keeps out of step with a table's blocks.
_SAMPLE_STEP = 101
Objects = NDArray[np.object_]
Name = TypeVar("Name", bound=Hashable)
Other = TypeVar("Other", bound=Hashable)


@dataclass(frozen=True)
class Labels(Generic[Name]):
    """Row i has the label `names[codes[i]]`. The names differ, and some may be unused."""

    codes: Ints
    names: Sequence[Name]

    @staticmethod
    def constant(name: Other, rows: int) -> Labels[Other]:
        return Labels(np.zeros(rows, np.int8), [name])

    @staticmethod
    def of(codes: Ints, names: Iterable[Other]) -> Labels[Other]:
        """From names that may repeat."""
        distinct: dict[Other, int] = {}
        merged = [distinct.setdefault(name, len(distinct)) for name in names]
        if len(distinct) < len(merged):
            codes = np.array(merged, _narrowest(len(distinct)))[codes]
        return Labels(codes, list(distinct))

    @staticmethod
    def joined(parts: Sequence[Labels[Other]]) -> Labels[Other]:
        if len(parts) == 1:
            return parts[0]
        distinct: dict[Other, int] = {}
        merged = [[distinct.setdefault(n, len(distinct)) for n in part.names] for part in parts]
        if len(distinct) == 1:
            return Labels.constant(next(iter(distinct)), sum(part.codes.size for part in parts))
        kind = _narrowest(len(distinct))
        codes = [np.array(to, kind)[part.codes] for to, part in zip(merged, parts)]
        return Labels(np.concatenate(codes), list(distinct))

    def __getitem__(self, rows: Any) -> Labels[Name]:
        return Labels(self.codes[rows], self.names)

    def few(self, rows: Ints) -> Labels[Name]:
        """These rows, compact, at a cost that does not grow with the names left behind."""
        if len(self.names) <= rows.size:
            return self[rows].compact()
        used, codes = np.unique(self.codes[rows], return_inverse=True)
        return Labels(codes.astype(self.codes.dtype), [self.names[code] for code in used.tolist()])

    def at(self, row: int) -> Name:
        return self.names[int(self.codes[row])]

    def map(self, meaning: Callable[[Name], Other]) -> Labels[Other]:
        return Labels.of(self.codes, map(meaning, self.names))

    def where(self, test: Callable[[Name], object]) -> Mask:
        passed = [bool(test(name)) for name in self.names]
        if all(passed) or not any(passed):
            return np.full(self.codes.size, any(passed))
        return np.asarray(np.array(passed)[self.codes])

    def compact(self) -> Labels[Name]:
        """Without the unused names."""
        used = self._used()
        if all(used):
            return self
        renumbered = (np.cumsum(used) - 1).astype(self.codes.dtype)
        return Labels(renumbered[self.codes], list(compress(self.names, used)))

    def present(self) -> list[Name]:
        return list(compress(self.names, self._used()))

    def filled_down(self, blank: Mask) -> Labels[Name]:
        """Each `blank` row takes the label of the nearest row above that is not."""
        return self[np.maximum.accumulate(np.where(blank, 0, np.arange(blank.size)))]

    def _used(self) -> list[bool]:
        if len(self.names) == 1:
            return [self.codes.size > 0]
        used = np.zeros(len(self.names), bool)
        used[self.codes[::_SAMPLE_STEP]] = True
        if not used.all():
            used[self.codes] = True
        return list(used.tolist())


@dataclass(frozen=True)
class Column:
    """A cell is a number where `numbers` has one, and otherwise its text, which may be empty."""

    texts: Labels[str]
    numbers: Floats | None = None

    @staticmethod
    def of(values: Any) -> Column:
        """From a pandas series or index."""
        if values.dtype == object:
            return Column.of_objects(values.to_numpy())
        if values.dtype.kind in "iuf":
            numbers = values.to_numpy(dtype=float, na_value=np.nan)
            if values.dtype.kind == "f" or not np.any(np.abs(numbers) >= _LARGEST_EXACT):
                return Column(Labels.constant("", numbers.size), numbers)
        if isinstance(values.dtype, pd.CategoricalDtype):
            return Column.of_distinct(values.array.codes, values.array.categories)
        return Column.of_distinct(*pd.factorize(values))

    @staticmethod
    def of_objects(values: Objects) -> Column:
        # pandas takes True for 1, and cannot tell lists apart at all.
        if not set(map(type, values)) <= {str, float, int, type(None)}:
            values = np.array([as_cell(value) for value in values], object)
        return Column.of_distinct(*pd.factorize(values))

    @staticmethod
    def of_distinct(codes: Ints, distinct: Iterable[Any]) -> Column:
        cells = [*map(as_cell, distinct), ""]  # the code -1, for a missing value, takes the last
        codes = codes.astype(_narrowest(len(cells)))
        codes[codes < 0] = len(cells) - 1
        texts = Labels.of(codes, (cell if isinstance(cell, str) else "" for cell in cells))
        if all(isinstance(cell, str) for cell in cells):
            return Column(texts)
        return Column(texts, np.array([np.nan if isinstance(c, str) else c for c in cells])[codes])

    def __getitem__(self, rows: Any) -> Column:
        return Column(self.texts[rows], None if self.numbers is None else self.numbers[rows])

    def few(self, rows: Ints) -> Column:
        return Column(self.texts.few(rows), None if self.numbers is None else self.numbers[rows])

    def at(self, row: int) -> str:
        number = np.nan if self.numbers is None else float(self.numbers[row])
        return self.texts.at(row) if np.isnan(number) else text_of(number)

    def number_cells(self) -> Floats:
        return np.full(self.texts.codes.size, np.nan) if self.numbers is None else self.numbers

    def filled(self) -> Mask:
        written = self.texts.where(bool)
        return written if self.numbers is None else written | ~np.isnan(self.numbers)

    def could_label(self) -> bool:
        """Whether it holds words or whole numbers, and not measurements."""
        if self.numbers is not None:
            return not np.any(self.numbers[:1000] % 1 > 0)
        return not any(map(_MEASUREMENT.fullmatch, self.texts.names[:50]))

    def labels(self) -> Labels[str]:
        """Every cell as text."""
        if self.numbers is None:
            return self.texts
        codes, distinct = pd.factorize(self.numbers)
        names = [*map(text_of, distinct.tolist()), *self.texts.names]
        textual = np.flatnonzero(codes < 0)
        codes[textual] = distinct.size + self.texts.codes[textual].astype(np.intp)
        return Labels.of(codes.astype(_narrowest(len(names))), names)


class GrowingColumn:
    """Its numbers grow in place. Pieces that were joined at the end would take twice the memory."""

    def __init__(self) -> None:
        self._texts: list[Labels[str]] = []
        self._numbers, self._rows = array.array("d"), 0

    def add(self, piece: Column) -> None:
        if piece.numbers is not None:
            self._fill_up()
            self._numbers.frombytes(piece.numbers.tobytes())
        self._texts.append(piece.texts)
        self._rows += piece.texts.codes.size

    def whole(self) -> Column:
        if not self._numbers:
            return Column(Labels.joined(self._texts))
        self._fill_up()
        return Column(Labels.joined(self._texts), np.frombuffer(self._numbers))

    def _fill_up(self) -> None:
        self._numbers.frombytes(np.full(self._rows - len(self._numbers), np.nan).tobytes())


def as_cell(value: Any) -> Cell:
    if isinstance(value, str):
        return value.strip().strip("\ufeff\u200b")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, (float, np.floating, Decimal)):
        return float(value) if value == value else ""
    if isinstance(value, (int, np.integer)) and not isinstance(value, (bool, np.timedelta64)):
        return float(value) if abs(int(value)) < _LARGEST_EXACT else str(value)
    if isinstance(value, pd.Period) and value.freqstr in ("M", "ME"):
        return f"{value.year}M{value.month:02}"  # 2010-11 would be two years
    return str(value)


def text_of(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return str(int(cell)) if cell.is_integer() else str(cell)


def _narrowest(count: int) -> Any:
    return np.int16 if count < 2**15 else np.int32
