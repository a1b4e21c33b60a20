"""Rows grouped by their labels, without sorting them."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.arrays import Floats, Ints, Mask
from harness.data.readers.formats.columns import Labels


class Key(NamedTuple):
    """Rows with the same labels have the same one of `size` ids."""

    ids: Ints
    size: int

    @staticmethod
    def of(first: Labels[Any], *others: Labels[Any]) -> "Key":
        key = Key(first.codes.astype(np.intp), len(first.names))
        for labels in others:
            key = key.split_by(labels)
        return key

    def split_by(self, labels: Labels[Any]) -> "Key":
        if len(labels.names) == 1:
            return self
        ids, size = self.ids * len(labels.names), self.size * len(labels.names)
        ids += labels.codes
        if size <= 3 * ids.size + 100_000:
            return Key(ids, size)
        ids, distinct = pd.factorize(ids)
        return Key(ids, distinct.size)

    def has(self, rows: Mask | slice = slice(None)) -> Mask:
        """For each id, whether one of `rows` has it."""
        found = np.zeros(self.size, bool)
        found[self.ids[rows]] = True
        return found

    def shares_with(self, rows: Mask) -> Mask:
        """For each row, whether it or another with its labels is among `rows`."""
        return np.asarray(self.has(rows)[self.ids])

    def distinct(self) -> int:
        return int(np.count_nonzero(self.has()))

    def sums(self, values: Floats | Mask | None = None) -> Floats:
        """Without `values`, the number of rows."""
        return np.bincount(self.ids, values, self.size)

    def leaders(self, preferred: Mask | None = None) -> Ints:
        """For each row, the first with its labels; or the first of the `preferred`, if any is."""
        rows = np.arange(self.ids.size, dtype=np.int32)[::-1]
        first = np.zeros(self.size, np.int32)
        first[self.ids[rows]] = rows
        if preferred is not None:
            rows = rows[preferred[rows]]
            first[self.ids[rows]] = rows
        return np.asarray(first[self.ids])
