"""R's `demogdata` objects in `.rds` and `.rda` files, read by R."""

from pathlib import Path

import numpy as np

import rbridge
from harness.data.readers.options import Options
from harness.data.surface import SEXES, Surface
from harness.errors import InputError, one_line

SUFFIXES = (".rds", ".rda", ".rdata")


def read_demogdata(path: Path, options: Options) -> Surface:
    try:
        found = rbridge.call(
            "read_demogdata",
            path=str(path.absolute()),
            name=next(iter(options.sheets), options.country or ""),
            sex=options.sex or "",
        )
    except rbridge.RUnavailableError as error:
        raise InputError(f"{path}: reading it needs R, but {error}; or export it as CSV") from None
    except rbridge.RError as error:
        raise InputError(f"{path}: {one_line(error)}") from None
    series = found["series"][0].lower()
    return Surface(
        ages=found["ages"],
        years=found["years"],
        rates=np.where(np.isinf(found["rates"]), np.nan, found["rates"]),
        exposures=found.get("exposures"),
        name=found["label"][0],
        sex=series if series in SEXES else "total",
        open_ended=bool(found["open_ended"][0]),
        source=path.name,
        notes=(f"central death rates (m) of the demogdata series {series!r}",),
    )
