"""Stata and Parquet files, which pandas reads whole. Their size is asked first."""

import importlib
import importlib.util
import io
import re
import warnings
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from harness.data.readers import folders, limits
from harness.data.readers.formats import grids
from harness.data.readers.formats.grids import AS_CSV, Grid
from harness.errors import InputError, one_line

STATA = rb"<stata_dta>|[\x69-\x73][\x01\x02]\x01\0"
PARQUET = b"PAR1"
_STATA_COUNTS = re.compile(rb"<byteorder>(.)SF</byteorder><K>(.{2,4})</K><N>(.{4,8})</N>", re.S)


def from_stata(place: str, file_name: str, content: bytes) -> Grid:
    return grids.from_frame(place, _frame(place, "Stata", _stata, content), file_name)


def from_parquet(place: str, file_name: str, content: bytes) -> Grid:
    return grids.from_frame(place, _parquet_part(place, content), file_name)


def from_parquet_parts(place: str, parts: Iterable[tuple[str, bytes]]) -> Grid:
    """The files of one table, each with its place."""
    found, cells = [], 0
    for part in parts:
        found.append(_parquet_part(*part))
        limits.check_cells(place, cells := cells + found[-1].size)
    is_unnamed = all(name is None for name in found[0].index.names)
    return grids.from_frame(place, pd.concat(found, ignore_index=is_unnamed), Path(place).name)


def _parquet_part(place: str, content: bytes) -> Any:
    frame = _frame(place, "Parquet", _parquet, content)
    partitions = folders.partitions_of(Path(place))
    return frame.assign(**{name: to for name, to in partitions.items() if name not in frame})


def _frame(place: str, kind: str, read: Callable[[str, bytes], Any], content: bytes) -> Any:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about encodings and labels
            return read(place, content)
    except InputError:
        raise
    except ImportError:
        raise InputError(
            f"{place}: reading {kind} needs pyarrow; install it, or {AS_CSV}"
        ) from None
    except Exception as error:  # each engine has its own types
        raise InputError(f"{place}: not readable as {kind} ({one_line(error)}); {AS_CSV}") from None


def _stata(place: str, content: bytes) -> Any:
    limits.check_cells(place, _stata_cells(content))
    frame = pd.read_stata(io.BytesIO(content))
    # pandas turns a yearly date into 1 January, which would date the populations.
    if dated := [name for name in frame if frame[name].dtype.kind == "M"]:
        stored = pd.read_stata(io.BytesIO(content), columns=dated, convert_dates=False)
        for name in dated:
            known = stored[name].notna()
            if (frame[name].dt.year == stored[name])[known].all():
                frame[name] = stored[name]
    return frame


def _stata_cells(content: bytes) -> int:
    """The header has the byte order, and the numbers of variables and of observations."""
    if tagged := _STATA_COUNTS.search(content[:200]):
        is_big, variables, observations = tagged[1] == b"M", tagged[2], tagged[3]
    elif content.startswith(b"<"):
        raise ValueError("its header is damaged")
    else:  # before Stata 13
        is_big, variables, observations = content[1] == 1, content[4:6], content[6:10]
    order: Literal["big", "little"] = "big" if is_big else "little"
    return int.from_bytes(variables, order) * int.from_bytes(observations, order)


def _parquet(place: str, content: bytes) -> Any:
    limits.check_cells(place, _parquet_cells(content))
    return pd.read_parquet(io.BytesIO(content))


def _parquet_cells(content: bytes) -> int:
    """From the metadata, by the engine that pandas will choose."""
    if importlib.util.find_spec("pyarrow"):
        metadata = importlib.import_module("pyarrow.parquet").read_metadata(io.BytesIO(content))
        return int(metadata.num_rows * metadata.num_columns)
    file = importlib.import_module("fastparquet").ParquetFile(io.BytesIO(content))
    return int(file.count() * len(file.columns))
