"""PC-Axis and JSON-stat, in which statistical offices give a value for every set of labels."""

import codecs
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

PC_AXIS = rb"(?is)\s*[A-Z-]{4,} ?=.*?;\s*(STUB|HEADING) ?=|\s*(CHARSET|AXIS-VERSION) ?="
JSON = rb'\s*(\{\s*"|\[\s*[\[{])'
# KEYWORD[language]("variable")=values;
_STATEMENT = re.compile(r'\s*([\w-]+)(\[[\w-]+\])?(?:\(((?:"[^"]*"|[^")])*)\))?\s*=')
_VALUES = re.compile(r'((?:"[^"]*"|[^";])*);')
_Keywords = dict[tuple[str, str], list[str]]
_Dimensions = list[tuple[str, list[str]]]


def code_page(content: bytes) -> str | None:
    """The encoding that a PC-Axis file declares."""
    declared = re.search(rb'\bCODEPAGE ?= ?"((?i:windows-|iso-8859-)\d+)"', content[:2000])
    try:
        return codecs.lookup(declared[1].decode()).name if declared else None
    except LookupError:
        return None


def from_pc_axis(place: str, file_name: str, text: str) -> Grid:
    """In the file's first language."""
    said, data = _keywords(place, text)
    stub, dimensions = said.get(("STUB", ""), []), []
    for name in [*stub, *said.get(("HEADING", ""), [])]:
        labels = said.get(("VALUES", name), [])
        units = ["".join(said.get(("UNITS", label), [])) for label in labels]
        dimensions.append((name, list(map(_with_unit, labels, units))))
    tokens = re.findall(r'"[^"]*"|[^\s,;]+', data)
    if any(keyword == "KEYS" for keyword, _ in said):
        tokens = _in_full(place, said, [len(labels) for _, labels in dimensions], tokens)
    # A dash is the format's sign for nothing at all, and its dots are for what is unknown.
    values = ["0" if token == '"-"' else token.strip('"') for token in tokens]
    # The title names every variable too, so it is needed only for a year.
    has_years = any(meanings.axis(name) == "year" for name, _ in dimensions)
    contents, title = (said.get((keyword, ""), []) for keyword in ("CONTENTS", "TITLE"))
    subject = " ".join(contents or title if has_years else title or contents)
    subject = _with_unit(subject, "".join(said.get(("UNITS", ""), [])))
    cells = [float(each) if re.fullmatch(r"-?\d+(\.\d+)?", each) else each for each in values]
    return _cube(place, file_name, subject, dimensions, cells)


def _in_full(place: str, said: _Keywords, shape: list[int], tokens: list[str]) -> list[str]:
    """With KEYS each row starts with its labels or codes, and rows of zeros are left out."""
    stub = said.get(("STUB", ""), [])
    limits.check_cells(place, math.prod(shape) * len(shape))
    full = np.full((*shape[: len(stub)], math.prod(shape[len(stub) :])), "0", object)
    keys = (said.get(("".join(said.get(("KEYS", name), [])), name), []) for name in stub)
    positions = [{f'"{key}"': at for at, key in enumerate(own)} for own in keys]
    width = len(stub) + full.shape[-1]
    try:
        for row in np.array(tokens, object).reshape(-1, width):
            full[tuple(own[key] for own, key in zip(positions, row))] = row[len(stub) :]
    except (LookupError, ValueError):
        raise InputError(f"{place}: its rows do not fit its KEYS; download it again") from None
    return list(full.ravel())


def _keywords(place: str, text: str) -> tuple[_Keywords, str]:
    """Each keyword's texts, by its name and its variable; and all that follows `DATA=`."""
    said: _Keywords = {}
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
            said[keyword, variable.strip('" ')] = texts or [values[1].strip()]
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
    scales = meanings.rate_base, meanings.count_unit
    adds = any(scale(unit) and not scale(label) for scale in scales)
    return f"{label} ({unit})" if adds else label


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
