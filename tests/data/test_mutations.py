"""Seeded damage to files of every format.

Any damage gives a surface or one of our own errors, and damage that leaves the meaning alone leaves
the result alone. For a long run, set HARNESS_MUTATIONS to the number of seeds for each format.
"""

import bz2
import csv
import functools
import gzip
import importlib.util
import io
import lzma
import os
import random
import warnings
import zipfile
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import openpyxl
import pandas as pd
import pytest
from layouts import ABRIDGED, both_sexes, wide, write

import harness
from harness.data.readers.formats import delimited

SEEDS = range(int(os.environ.get("HARNESS_MUTATIONS", 5)))
LONGEST_MESSAGE = 1000
JUNK = [
    *("", " ", ".", "-", "NA", "nan", "inf", "TRUE", "x", "Total", "year", "#", "#N/A", "é", "²"),
    *("0", "-1", "007", "1.210", "1,5", "1e308", "1e-320", "1e29", "1e-99", "5%", "٣", "85+"),
    *("2011", "2999", "2012-2016", "2012-03-01", "0-150", "per 1000", "male", '"', "a\nb", "a,b"),
    *("9" * 310, "9" * 5000, "long " * 1000),
]


def rows_of(frame, title=None):
    rows = [list(map(str, frame.columns)), *frame.astype(str).to_numpy().tolist()]
    return [[title], *rows] if title else rows


def hmd_rows():
    rates = ABRIDGED.assign(rate=ABRIDGED.deaths / ABRIDGED.exposure)
    table = wide(rates, "rate", ["year", "age"], "sex").rename(columns=str.title)
    table["Total"] = table.mean(axis=1)
    table = table.apply(lambda column: column.map("{:.6f}".format))
    return rows_of(table.rename_axis(["Year", "Age"]).reset_index(), "Death rates (period 5x1)")


TOTAL = both_sexes(ABRIDGED)
RATES = TOTAL.assign(mx=(TOTAL.deaths / TOTAL.exposure).round(6))
LONG = rows_of(ABRIDGED.assign(exposure=ABRIDGED.exposure + 0.25))
WIDE = rows_of(wide(RATES, "mx", ["age"]).reset_index(), "Central death rates")
EUROPEAN = [[cell.replace(".", ",") for cell in row] for row in LONG]


def as_text(separator, rows, quoting=csv.QUOTE_MINIMAL):
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, lineterminator="\n", quoting=quoting).writerows(rows)
    return stream.getvalue().encode()


def as_aligned_text(rows):
    return "".join("".join(f" {cell:>12}" for cell in row) + "\n" for row in rows).encode()


def typed(cell):
    try:
        return float(cell) if np.isfinite(float(cell)) else cell
    except ValueError:
        return cell or None


def as_workbook(rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for line, row in enumerate(rows, 1):
        for column, cell in enumerate(row, 1):
            if cell:
                book.active.cell(line, column, typed(cell))
    book.save(stream)
    return zipped(unzipped(stream.getvalue()))


def as_frame(rows):
    """A column is one of numbers if all its cells are."""
    columns = {}
    for position, name in enumerate(LONG[0]):
        texts = ["".join(row[position : position + 1])[:200] for row in rows[1:]]
        values = [typed(text) for text in texts]
        is_text = any(isinstance(value, str) for value in values)
        columns[name] = texts if is_text else np.array(values, float).clip(max=1e300)
    return pd.DataFrame(columns)


def as_stata(rows):
    stream, written = io.BytesIO(), pd.Timestamp("2020-01-01")
    as_frame(rows).to_stata(stream, write_index=False, version=118, time_stamp=written)
    return stream.getvalue()


def zipped(members):
    """With no time in it, so that a seed always damages the same bytes."""
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return stream.getvalue()


def unzipped(content):
    """Without the part in which a workbook says when it was saved."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        return {name: archive.read(name) for name in archive.namelist() if "core.xml" not in name}


class Format(NamedTuple):
    """`written` turns the rows into bytes, and `packed` those into the file."""

    rows: list[list[str]]
    written: Callable
    packed: Callable = bytes
    is_text: bool = True


as_csv = functools.partial(as_text, ",")
FORMATS = {
    "long.csv": Format(LONG, as_csv),
    "wide.csv": Format(WIDE, as_csv),
    "quoted.tsv": Format(LONG, functools.partial(as_text, "\t", quoting=csv.QUOTE_ALL)),
    "european.csv": Format(EUROPEAN, functools.partial(as_text, ";")),
    "hmd.txt": Format(hmd_rows(), as_aligned_text),
    "hmd.zip": Format(hmd_rows(), as_aligned_text, lambda text: zipped({"T/Mx_5x1.txt": text})),
    "long.zip": Format(LONG, as_csv, lambda text: zipped({"long.csv": text})),
    "long.csv.gz": Format(LONG, as_csv, functools.partial(gzip.compress, mtime=0)),
    "wide.csv.bz2": Format(WIDE, as_csv, bz2.compress),
    "wide.csv.xz": Format(WIDE, as_csv, functools.partial(lzma.compress, preset=0)),
    "long.xlsx": Format(rows_of(TOTAL), as_workbook, is_text=False),
    "wide.xlsx": Format(WIDE, as_workbook, is_text=False),
    "long.dta": Format(LONG, as_stata, is_text=False),
}
if importlib.util.find_spec("pyarrow"):
    FORMATS["long.parquet"] = Format(LONG, lambda rows: as_frame(rows).to_parquet(), is_text=False)


def somewhere(chance, size):
    """Headers and endings are where readers decide most."""
    near_an_end = chance.choice([0, 1, size - 2, size - 1])
    return max(0, min(size - 1, chance.choice([near_an_end, chance.randrange(max(size, 1))])))


def damage_rows(chance, rows):
    line = somewhere(chance, len(rows))
    row, junk = rows[line], chance.choice(JUNK)
    position = somewhere(chance, len(row))
    match chance.randrange(9):
        case 0 | 1 | 2:
            row[position : position + 1] = [junk]
        case 3:
            row.insert(position + 1, junk)
        case 4:
            del row[position:]
        case 5:
            rows.insert(somewhere(chance, len(rows)), chance.choice([list(row), [junk]]))
        case 6:
            del rows[line + 1 : line + chance.choice([2, 20, 1000])]
        case 7:
            for each in rows[line:]:
                each[position : position + 1] = [junk[:400]]
        case 8:
            for each in rows:
                del each[position : position + 1]


def damage_bytes(chance, content):
    start = chance.choice([chance.randrange(len(content) + 1), max(0, len(content) - 3)])
    removed = chance.choice([0, 1, 1, 30, len(content)])
    added = chance.choice([b"", chance.randbytes(1), chance.randbytes(30), bytes(removed % 31)])
    added = chance.choice([added, added, chance.choice(JUNK).encode()])
    return content[:start] + added + content[start + removed :]


def damaged(chance, name):
    """In its cells, in its text or XML, or in the bytes of the file."""
    form = FORMATS[name]
    rows, level = [list(row) for row in form.rows], chance.choice(["cells", "content", "file"])
    for _ in range(chance.randint(1, 3) if level == "cells" else 0):
        damage_rows(chance, rows)
    content = form.written(rows)
    if level == "content" and name.endswith(".xlsx"):
        parts = unzipped(content)
        part = chance.choice([*parts, *["xl/worksheets/sheet1.xml"] * len(parts)])
        content = zipped(parts | {part: damage_bytes(chance, parts[part])})
    elif level == "content":
        content = damage_bytes(chance, content)
    return damage_bytes(chance, form.packed(content)) if level == "file" else form.packed(content)


def disguise_rows(chance, rows):
    line = somewhere(chance, len(rows))
    match chance.randrange(7):
        case 0:
            rows[line:line] = [[""] * chance.choice([0, 5]) for _ in range(chance.choice([1, 500]))]
        case 1:
            rows += [[] for _ in range(chance.choice([1, 500]))]
        case 2:
            rows[line] += [""] * chance.choice([1, 3, 2000])
        case 3:
            for row in rows:
                row += ["", ""]
        case 4:
            rows += [[], ["Source: the registry, café"]]
        case 5:
            rows[line] = [cell and f" {cell} " for cell in rows[line]]
        case 6:
            rows += [[], [""] * chance.choice([0, 2, 2000]) + [chance.choice(["x", "7"])]]


def disguise_text(chance, content):
    text = content.decode().replace("\n", chance.choice(["\n", "\r\n", "\r"]))
    text = chance.choice([text, text.rstrip("\r\n"), text + "\x1a"])
    return text.encode(chance.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def disguised(chance, name):
    """The same table, with other empty space, line ends and encoding."""
    form = FORMATS[name]
    rows = [list(row) for row in form.rows]
    if form.written is as_workbook and chance.random() < 0.5:
        rows[somewhere(chance, len(rows))] += [""] * 3000 + [chance.choice(["x", "2017"])]
    is_frame = not form.is_text and form.written is not as_workbook
    for _ in range(chance.randint(1, 3)):
        if is_frame:  # it has no place for a remark
            line = somewhere(chance, len(rows)) + 1
            rows[line:line] = [[]] * chance.choice([1, 500])
        else:
            disguise_rows(chance, rows)
    content = form.written(rows)
    return form.packed(disguise_text(chance, content) if form.is_text else content)


def outcome(name, content, **options):
    """Any warning that is not our own is a fault."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", harness.AssumptionWarning)
        warnings.simplefilter("ignore", ResourceWarning)
        return harness.load(write(name, content), **options)


def mutations(name, monkeypatch):
    """A source of chance for each seed. Half of them have a small file read as a large one is."""
    for seed in SEEDS:
        chance = random.Random(f"{name} {seed}")
        monkeypatch.setattr(delimited, "_BYTES_AT_ONCE", chance.choice([300, 2000]))
        monkeypatch.setattr(delimited, "_ENDING_BYTES", chance.choice([100, 2**16]))
        yield seed, chance


@pytest.mark.parametrize("name", FORMATS)
def test_any_damage_gives_a_surface_or_one_line(name, monkeypatch):
    faults = {}
    for seed, chance in mutations(name, monkeypatch):
        content = damaged(chance, name)
        try:
            said = outcome(name, content, force=chance.random() < 0.5).notes
        except harness.InputError as error:
            said = [str(error)]
            if name not in said[0]:
                faults[seed] = f"names no file: {error}"
        except Exception as error:
            faults[seed], said = repr(error)[:200], []
        for message in said:
            if len(message.splitlines()) != 1 or len(message) > LONGEST_MESSAGE:
                faults[seed] = f"not one short line: {message[:200]!r}"
    assert not faults, "\n".join(f"seed {seed}: {fault}" for seed, fault in faults.items())


@pytest.mark.parametrize("name", FORMATS)
def test_harmless_damage_changes_nothing(name, monkeypatch):
    form, faults = FORMATS[name], {}
    expected = outcome(name, form.packed(form.written(form.rows)))
    for seed, chance in mutations(name, monkeypatch):
        content = disguised(chance, name)
        try:
            surface = outcome(name, content)
        except Exception as error:
            faults[seed] = repr(error)[:200]
            continue
        if (str(surface), surface.checksum) != (str(expected), expected.checksum):
            faults[seed] = f"other numbers: {surface}"
        elif surface.notes != expected.notes:
            faults[seed] = f"other notes: {surface.notes}"
    assert not faults, "\n".join(f"seed {seed}: {fault}" for seed, fault in faults.items())
