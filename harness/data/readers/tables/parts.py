"""Dividing a table's rows among the populations that `--by` tells apart."""

from dataclasses import replace

import numpy as np
import pandas as pd

from harness.arrays import Ints
from harness.data.readers.formats.columns import Labels
from harness.data.readers.formats.grids import Grid
from harness.data.readers.keys import Key
from harness.data.readers.language.vocabulary import plain
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted, shortened
from harness.data.readers.refusals import needless, pasted, refusal
from harness.data.readers.tables.headings import is_named
from harness.data.readers.tables.rows import Rows
from harness.errors import InputError

_BLANK, _JOINT = "(blank)", " / "


class Parts:
    """`rows` has each population's rows, in the order of the file. `columns` are those used."""

    def __init__(self, grid: Grid, whole: Rows, labelling: list[int], reading: Reading) -> None:
        self._grid, self._whole = grid, whole
        self.columns: list[int] = []
        for name in reading.options.by:
            called = [at for at, each in enumerate(whole.names) if is_named(each, name)]
            if called and called[0] not in labelling:
                cause = f"column {quoted(name)} holds ages, years or counts, so it does not suit"
                raise needless(grid.place, cause, pasted("--by", name))
            if called:
                self.columns.append(called[0])
                reading.use("by", name)
        if 0 < len(self.columns) < len(reading.options.by):
            cause = f"has only some of the columns {', '.join(reading.options.by)}"
            shared = pasted("--by", ",".join(whole.names[at] for at in self.columns))
            raise refusal(grid.place, cause, "give those that every file has, as in", shared)
        self.rows = _grouped([whole.columns[at].labels() for at in self.columns])
        # Two files may spell a name differently, or one may have lost a code's leading zeros.
        self._spellings = {_loosely(name): name for name in self.rows}

    def of(self, name: str) -> Rows:
        """All the rows, if the table has no such columns."""
        if not self.columns:
            return self._whole
        rows = self.rows.get(name if name in self.rows else self._spellings.get(_loosely(name), ""))
        if rows is None:
            raise InputError(
                f"{self._grid.place}: has no rows for {shortened(name)}; add them, or leave it out"
            )
        columns = [column.few(rows) for column in self._whole.columns]
        return replace(self._whole, columns=columns, lines=self._whole.lines[rows])


def _grouped(columns: list[Labels[str]]) -> dict[str, Ints]:
    if not columns:
        return {}
    ids, distinct = pd.factorize(Key.of(*columns).ids)
    ends, ids = np.cumsum(np.bincount(ids)), ids.astype(np.min_scalar_type(distinct.size))
    groups = np.split(np.argsort(ids, kind="stable"), ends[:-1])
    return {_JOINT.join(each.at(rows[0]) or _BLANK for each in columns): rows for rows in groups}


def _loosely(name: str) -> tuple[str, ...]:
    return tuple(
        part.lstrip("0") if part.isdecimal() else plain(part) for part in name.split(_JOINT)
    )
