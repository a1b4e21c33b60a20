"""Bounds on what is read, far above real mortality data, so that a wrong file fails at once."""

from typing import IO

from harness.errors import InputError

# The HMD's largest file has 2 MB and 300,000 cells.
FILE_BYTES = 200 * 2**20
ARCHIVE_BYTES = 4 * 2**30
TABLE_CELLS = 20_000_000


def check_bytes(place: str, size: int, limit: int | None = None) -> None:
    limit = limit or FILE_BYTES
    if size > limit:
        raise InputError(
            f"{place}: holds more than the limit of {limit / 2**20:g} MB; "
            "export only the population that you need"
        )


def check_cells(place: str, count: int) -> None:
    if count > TABLE_CELLS:
        raise InputError(
            f"{place}: holds more than the limit of {TABLE_CELLS:,} cells; "
            "export only the population that you need"
        )


def read_bounded(place: str, stream: IO[bytes]) -> bytes:
    """Sizes that an archive declares can be false, so count what comes out."""
    content = bytearray()
    while chunk := stream.read(2**20):
        content += chunk
        check_bytes(place, len(content))
    return bytes(content)
