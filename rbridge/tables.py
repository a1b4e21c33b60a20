"""The tables in an R data file. Base R reads it, so this needs no package and no rpy2."""

import struct
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rbridge import installation
from rbridge.errors import RError, RTimeoutError, RUnavailableError

_SECONDS = 600
_HEADER = struct.Struct("<ii")


class Table(NamedTuple):
    """A column is an array of floats or a list of strings."""

    name: str
    title: str
    headings: list[str]
    columns: list[Any]


def read_tables(content: bytes) -> list[Table]:
    """`content` is that of an `.rds` or `.rda` file, unpacked."""
    if installation.find() is None:
        raise RUnavailableError("R was not found; install it from https://www.r-project.org")
    with tempfile.TemporaryDirectory() as folder:
        data, out = Path(folder, "data"), Path(folder, "tables")
        data.write_bytes(content)
        try:
            ran = installation.run_script("tables.R", str(data), str(out), seconds=_SECONDS)
        except subprocess.TimeoutExpired:
            raise RTimeoutError(f"R gave no answer in {_SECONDS} s and was stopped") from None
        if ran.returncode:
            last_words = ran.stderr.strip().rpartition("\n")[2]
            raise RError(last_words or f"R's process died with status {ran.returncode}")
        vectors = _vectors(out.read_bytes())
    return [
        Table(name, title, headings, [next(vectors) for _ in headings])
        for name, title, *headings in vectors
    ]


def _vectors(written: bytes) -> Iterator[Any]:
    """As `write_vector` in tables.R wrote them."""
    end = 0
    while end < len(written):
        is_text, size = _HEADER.unpack_from(written, end)
        start = end + _HEADER.size
        end = start + size
        if is_text:
            yield written[start:end].decode(errors="replace").split("\0")[:-1]
        else:
            yield np.frombuffer(written[start:end], "<f8").astype(float)
