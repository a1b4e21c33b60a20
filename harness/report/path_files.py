"""Sample paths as CSV or NumPy's .npz, written a batch at a time."""

import csv
import io
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np

from harness.data.labelled import Label
from harness.errors import InputError
from harness.labels import legible
from harness.models.paths import Paths
from harness.results.table import as_text


def check_target(out: Path | None) -> None:
    if out and out.suffix.lower() not in (".csv", ".txt", ".npz"):
        raise InputError(f"{out}: with --paths, --out must end in .csv or .npz")


def write(paths: Paths, out: Path | None, file: IO[bytes]) -> None:
    if is_npz(out):
        _write_npz([paths], {}, (), file)
    else:
        file.write(b"path,year,age,rate\n")
        _write_csv(paths, "", file)


def write_many(drawn: Iterable[tuple[Label, Paths]], out: Path | None, file: IO[bytes]) -> None:
    if is_npz(out):
        labels, each = zip(*drawn)
        if len({(paths.ages.tobytes(), paths.years.tobytes()) for paths in each}) > 1:
            raise InputError(f"{out}: the populations differ in ages or years; use --out FILE.csv")
        names = {
            "populations": np.array([legible(label.population) for label in labels]),
            "sexes": np.array([label.sex for label in labels]),
        }
        return _write_npz(each, names, (len(each),), file)
    for position, (label, paths) in enumerate(drawn):
        file.write(b"population,sex,path,year,age,rate\n" * (not position))
        start = io.StringIO()
        csv.writer(start, lineterminator="\r\n").writerow(map(as_text, label))
        _write_csv(paths, f"{start.getvalue()[:-2]},", file)


def is_npz(out: Path | None) -> bool:
    return out is not None and out.suffix.lower() == ".npz"


def _write_csv(paths: Paths, start: str, file: IO[bytes]) -> None:
    lines = "".join(f"#,{year},{age},%.10g\n" for year in paths.years for age in paths.ages)
    each = (rates for batch in paths.batches() for rates in batch)
    for number, rates in enumerate(each, 1):
        text = lines % tuple(rates.T.ravel().tolist())
        file.write(text.replace("#", f"{start}{number}").encode())


def _write_npz(
    each: Sequence[Paths], names: dict[str, Any], leading: tuple[int, ...], file: IO[bytes]
) -> None:
    """`rates` are paths x ages x years after any `leading` axis, beside `ages` and `years`."""
    ages, years, count = each[0].ages, each[0].years, each[0].count
    with zipfile.ZipFile(file, "w") as archive:
        for name, labels in {"ages": ages, "years": years, **names}.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, labels)
        with archive.open("rates.npy", "w", force_zip64=True) as member:
            shape = (*leading, count, ages.size, years.size)
            header = {"descr": "<f8", "fortran_order": False, "shape": shape}
            write_header: Any = np.lib.format.write_array_header_1_0
            write_header(member, header)
            for batch in (batch for paths in each for batch in paths.batches()):
                member.write(batch.astype("<f8").tobytes())
