"""The one way in for data: a name, a path or a data frame."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from harness.data.bundled import CODES, read_bundled
from harness.data.readers import files
from harness.data.readers.options import Options
from harness.data.surface import Surface
from harness.errors import AssumptionWarning, InputError
from harness.files import cache_folder

if TYPE_CHECKING:
    import pandas as pd


def load(
    source: str | os.PathLike[str] | pd.DataFrame,
    sex: str | None = None,
    *,
    country: str | None = None,
    sheet: str | Sequence[str] = (),
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, str] | None = None,
    quantity: str | None = None,
    per: float | None = None,
    exposures: str | os.PathLike[str] | None = None,
    population: str | None = None,
    decimal: str | None = None,
) -> Surface:
    """Read a bundled name, a fetched HMD code, a file, an HMD folder or zip, or a data frame.

    The options are needed only where the data are ambiguous, and errors say which to give.

    sex: "total", "female" or "male"; by default the total, or the only sex there is.
    country: which one, where there are several.
    sheet: Excel sheets by name, or by a word that their names share; or an object in an R file.
    columns: role to column name, such as {"deaths": "D", "exposure": "E"}.
    where: column name to value; only those rows are read.
    quantity: what the values are: "m", "q", "log-m", "log10-m" or "deaths".
    per: 1000 for rates per 1,000, and so on.
    exposures: a second file, or a sheet, that holds exposures or populations.
    population: whether populations are dated "mid-year" or "january".
    decimal: the decimal mark, "." or ",".

    `Surface.notes` says what was understood, and an `AssumptionWarning` what had to be assumed.
    """
    options = Options(
        sex=sex,
        country=country,
        sheets=(sheet,) if isinstance(sheet, str) else tuple(sheet),
        columns=columns or {},
        where={name: str(value) for name, value in (where or {}).items()},
        quantity=quantity,
        per=per,
        exposures=None if exposures is None else os.fspath(exposures),
        population=population,
        decimal=decimal,
    )
    surface = _read(source, options)
    for note in surface.notes:
        if note.startswith("assumed"):
            warnings.warn(f"{surface.name}: {note}", AssumptionWarning, stacklevel=2)
    return surface


def _read(source: Any, options: Options) -> Surface:
    if hasattr(source, "itertuples"):
        return files.read_frame(source, options)
    if not isinstance(source, (str, os.PathLike)):
        raise InputError(f"cannot load a {type(source).__name__}; give a name, a path or a frame")
    name = os.fspath(source)
    path = Path(name).expanduser()
    # A folder of results named `france` must not hide the population of that name.
    if not os.path.exists(path) or path.is_dir() and not files.countries_in(path):
        if found := find_population(CODES.get(name.lower(), name.upper()), options.sex or "total"):
            return found
    if not name or not os.path.exists(path):
        raise InputError(
            f"{name}: no such file or folder; give a path, a code that `harness fetch` has "
            f"downloaded, or one of: {', '.join(CODES)}"
        )
    return files.read_path(path, options)


def downloads_folder() -> Path:
    return cache_folder() / "hmd"


def find_population(code: str, sex: str, folder: Path | None = None) -> Surface | None:
    """An HMD population from `folder`, else from the downloads, else from the bundled data."""
    for place in filter(None, [folder, downloads_folder()]):
        countries = files.countries_in(place) if place.exists() else {}
        for name, items in countries.items():
            if name.upper() == code:
                return files.read_country(code, items, Options(sex=sex))
    return read_bundled(code, sex) if code in CODES.values() else None


def check_data_folder(folder: Path) -> None:
    if not folder.exists() or not files.countries_in(folder):
        raise InputError(
            f"{folder}: {'holds no HMD files' if folder.exists() else 'no such folder'}; --data "
            "needs <CODE>/Deaths_1x1.txt and Exposures_1x1.txt, or the HMD's bulk download"
        )
