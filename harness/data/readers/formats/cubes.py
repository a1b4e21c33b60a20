"""PC-Axis and JSON-stat, in which statistical offices give a value for every set of labels."""

import json
import math
import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from harness.data.readers import limits
from harness.data.readers.formats import grids
from harness.data.readers.formats.grids import AS_CSV, Grid
from harness.data.readers.language import meanings
from harness.errors import InputError

PC_AXIS = rb"(?i)\s*(CHARSET|AXIS-VERSION|CODEPAGE|LANGUAGES?|MATRIX|DECIMALS|CREATION-DATE) ?="
JSON = rb'\s*(\{\s*"|\[\s*[\[{])'
# KEYWORD[language]("variable")=values;
_STATEMENT = re.compile(r'\s*([\w-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*"|[^")])*)\))?\s*=')
_VALUES = re.compile(r'((?:"[^"]*"|[^";])*);')
_Dimensions = list[tuple[str, list[str]]]


def from_pc_axis(place: str, file_name: str, text: str) -> Grid:
    """In the file's first language."""
    said, data = _keywords(place, text)
    if any(keyword == "KEYS" for keyword, _ in said):
        raise InputError(f"{place}: this PC-Axis file lists only some cells, by KEYS; {AS_CSV}")
    dimensions = []
    for name in [*said.get(("STUB", ""), []), *said.get(("HEADING", ""), [])]:
        labels = said.get(("VALUES", name), [])
        units = ["".join(said.get(("UNITS", label), [])) for label in labels]
        dimensions.append((name, list(map(_with_unit, labels, units))))
    tokens = re.findall(r'"[^"]*"|[^\s,;]+', data)
    # A dash is the format's sign for nothing at all, and its dots are for what is unknown.
    values = ["0" if token == '"-"' else token.strip('"') for token in tokens]
    subject = said.get(("CONTENTS", "")) or said.get(("TITLE", "")) or []
    title = _with_unit(" ".join(subject), "".join(said.get(("UNITS", ""), [])))
    cells = [float(each) if re.fullmatch(r"-?\d+(\.\d+)?", each) else each for each in values]
    return _cube(place, file_name, title, dimensions, cells)


def _keywords(place: str, text: str) -> tuple[dict[tuple[str, str], list[str]], str]:
    """Each keyword's texts, by its name and its variable; and all that follows `DATA=`."""
    said: dict[tuple[str, str], list[str]] = {}
    start = 0
    while statement := _STATEMENT.match(text, start):
        keyword, language, variable = statement[1].upper(), statement[2], statement[3] or ""
        if keyword == "DATA":
            return said, text[statement.end() :]
        if not (values := _VALUES.match(text, statement.end())):
            break
        if not language:  # a long text goes on in new quotes on the next line
            items = re.findall(r'(?:"[^"]*"\s*)+', values[1])
            texts = ["".join(re.findall(r'"([^"]*)"', item)) for item in items]
            said[keyword, variable.strip('" ')] = texts
        start = values.end()
    raise InputError(f"{place}: this PC-Axis file stops before its DATA; download it again")


def from_json(place: str, file_name: str, text: str) -> list[Grid]:
    """Version 2 is one dataset, and version 1 a bundle of them, which count as sheets."""
    try:
        whole = json.loads(text)
        bundle = {"": whole} if "dimension" in whole else whole if isinstance(whole, dict) else {}
        datasets = {n: d for n, d in bundle.items() if isinstance(d, dict) and "dimension" in d}
        found = [
            replace(_dataset(place, file_name, dataset), sheet=name * (len(datasets) > 1))
            for name, dataset in datasets.items()
        ]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise InputError(f"{place}: this is damaged JSON or JSON-stat; download it again") from None
    if not found:
        raise InputError(f"{place}: this is JSON, but not JSON-stat; {AS_CSV}")
    if len(found) > 1:
        return [replace(grid, place=f"{place}, sheet {grid.sheet!r}") for grid in found]
    return found


def _dataset(place: str, file_name: str, dataset: dict[str, Any]) -> Grid:
    described = dataset["dimension"]
    dimensions = [_dimension(key, described[key]) for key in dataset.get("id") or described["id"]]
    values = dataset["value"]
    if isinstance(values, dict):  # only the known cells, by position
        size = math.prod(len(labels) for _, labels in dimensions)
        limits.check_cells(place, size * len(dimensions))
        values = [values.get(str(position)) for position in range(size)]
    return _cube(place, file_name, str(dataset.get("label") or ""), dimensions, values)


def _dimension(key: str, dimension: dict[str, Any]) -> tuple[str, list[str]]:
    category = dimension["category"]
    index, names = category.get("index"), category.get("label", {})
    codes = (
        sorted(index, key=lambda code: int(index[code]))
        if isinstance(index, dict)
        else index or names
    )
    labels = []
    for code in codes:
        unit = category.get("unit", {}).get(code, {})
        label = _with_unit(str(names.get(code, code)), str(unit.get("label") or unit.get("base")))
        # A country is asked for by its code as often as by its name.
        labels.append(f"{code}:{label}" if meanings.axis(key) == "country" else label)
    label = str(dimension.get("label") or key)
    return key if meanings.axis(key) and not meanings.axis(label) else label, labels


def _with_unit(label: str, unit: str) -> str:
    is_scaled = meanings.rate_base(unit) or meanings.count_unit(unit)
    return f"{label} ({unit})" if is_scaled else label


def _cube(
    place: str, file_name: str, title: str, dimensions: _Dimensions, values: list[Any]
) -> Grid:
    """The last dimension changes fastest."""
    shape = [len(labels) for _, labels in dimensions]
    if not dimensions or not values or math.prod(shape) != len(values):
        raise InputError(
            f"{place}: has {len(values):,} values where its labels call for {math.prod(shape):,}; "
            "download it again"
        )
    codes = np.unravel_index(np.arange(len(values)), shape)
    columns = [np.array(labels, object)[own] for (_, labels), own in zip(dimensions, codes)]
    frame = pd.DataFrame(dict(enumerate([*columns, pd.Series(values, dtype=object)])))
    frame.columns = [*(name for name, _ in dimensions), "value"]
    return replace(grids.from_frame(place, frame, file_name, title=title), name="")
