"""Results that wait on disk, since those of thousands of populations do not fit in memory."""

import itertools
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator

from harness.files import temporary_folder_error
from harness.results.table import Row

_ROWS_AT_ONCE, _BYTES_IN_MEMORY = 5000, 20_000_000


class Spool:
    """Rows in the order they came, which can be gone through any number of times."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY)
        weakref.finalize(self, self._file.close)
        self._starts: list[int] = []
        self._count = 0

    def extend(self, rows: Iterable[Row]) -> None:
        waiting = iter(rows)
        while some := [tuple(row) for row in itertools.islice(waiting, _ROWS_AT_ONCE)]:
            try:
                self._starts.append(self._file.seek(0, 2))
                pickle.dump(some, self._file)
                self._file.flush()
            except OSError as error:
                raise temporary_folder_error("results", error) from None
            self._count += len(some)

    def __iter__(self) -> Iterator[Row]:
        for start in list(self._starts):
            self._file.seek(start)
            yield from itertools.starmap(Row, pickle.load(self._file))

    def __len__(self) -> int:
        return self._count
