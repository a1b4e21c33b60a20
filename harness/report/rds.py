"""R's `.rds` format, version 2, as the manual R Internals describes it. Writing it needs no R."""

import gzip
import struct
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.labels import legible

_SYMBOL, _PAIR, _CHARACTERS, _INTEGERS, _REALS, _STRINGS, _LIST, _NULL = (
    1,
    2,
    9,
    13,
    14,
    16,
    19,
    254,
)
_IS_OBJECT, _HAS_ATTRIBUTES, _HAS_TAG, _IS_UTF8, _IS_ASCII = (
    1 << 8,
    1 << 9,
    1 << 10,
    1 << 15,
    1 << 18,
)
# The format's version, and those of the R that wrote it and that can read it: both 2.3.0.
_VERSIONS = 2, 0x020300, 0x020300
_NA = 0x7FF00000000007A2


class Attributed(NamedTuple):
    value: Any
    attributes: Mapping[str, Any]


def rds(value: Any) -> bytes:
    """A dict is a named list, a tuple a plain one, and a list of text a character vector.

    Numbers and arrays are numeric, with NA for NaN, and a data frame is R's own.
    """
    return gzip.compress(b"".join([b"X\n", _integers(*_VERSIONS), *_item(value, {})]), 6, mtime=0)


def _item(value: Any, attributes: Mapping[str, Any]) -> Iterator[bytes]:
    if isinstance(value, Attributed):
        yield from _item(value.value, {**value.attributes, **attributes})
    elif isinstance(value, pd.DataFrame):
        columns = {str(name): _column(value[name]) for name in value.columns}
        rows = np.arange(1, len(value) + 1, dtype=np.int32)
        yield from _item(columns, {"class": "data.frame", "row.names": rows})
    elif isinstance(value, dict):
        yield from _item(tuple(value.values()), {"names": list(value), **attributes})
    else:
        if isinstance(value, np.ndarray) and value.ndim > 1:
            attributes = {"dim": np.array(value.shape, np.int32), **attributes}
        kind, length, content = _vector(value)
        flags = _HAS_ATTRIBUTES * bool(attributes) | _IS_OBJECT * ("class" in attributes)
        yield _integers(kind | flags, length) + content
        for name, attribute in attributes.items():
            yield _integers(_PAIR | _HAS_TAG, _SYMBOL) + _characters(name)
            yield from _item(attribute, {})
        if attributes:
            yield _integers(_NULL)


def _vector(value: Any) -> tuple[int, int, bytes]:
    if isinstance(value, tuple):
        return _LIST, len(value), b"".join(part for each in value for part in _item(each, {}))
    if isinstance(value, (str, list)):
        texts = [value] if isinstance(value, str) else value
        return _STRINGS, len(texts), b"".join(map(_characters, texts))
    numbers = np.ravel(value, order="F")
    if numbers.dtype == np.int32:
        return _INTEGERS, numbers.size, numbers.astype(">i4").tobytes()
    reals = numbers.astype(">f8")
    reals.view(">u8")[np.isnan(reals)] = _NA
    return _REALS, reals.size, reals.tobytes()


def _column(column: pd.Series) -> Any:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(dtype=float, na_value=np.nan)
    return [str(each) for each in column]


def _characters(text: str) -> bytes:
    encoded = legible(text).replace("\0", " ").encode()
    encoding = _IS_ASCII if encoded.isascii() else _IS_UTF8
    return _integers(_CHARACTERS | encoding, len(encoded)) + encoded


def _integers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}i", *numbers)
