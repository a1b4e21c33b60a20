"""Bounds on what is read, far above real mortality data, so that a wrong file fails at once."""

from collections.abc import Iterator
from typing import IO

from harness.errors import InputError

# A file of 3,000 counties by sex, age group and year has 200 MB and 30 million cells.
FILE_BYTES = 2 * 2**30
ARCHIVE_BYTES = 4 * 2**30
TABLE_CELLS = 300_000_000
# A workbook's cells are Python objects.
WORKBOOK_CELLS = 20_000_000
CHUNK_BYTES = 2**22


def check_bytes(place: str, size: int, limit: int | None = None) -> None:
    limit = limit or FILE_BYTES
    if size > limit:
        raise InputError(
            f"{place}: holds more than the limit of {limit / 2**20:g} MB; "
            "export only the population that you need"
        )


def check_cells(place: str, count: int, limit: int | None = None) -> None:
    limit = limit or TABLE_CELLS
    if count > limit:
        raise InputError(
            f"{place}: holds more than the limit of {limit:,} cells; "
            "export only the population that you need"
        )


def chunks(place: str, stream: IO[bytes]) -> Iterator[bytes]:
    """Sizes that an archive declares can be false, so count what comes out."""
    size = 0
    while chunk := stream.read(CHUNK_BYTES):
        size += len(chunk)
        check_bytes(place, size)
        yield chunk
