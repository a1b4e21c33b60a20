"""R's `.rds` and `.rda` files, read by R: demogdata, StMoMoData, data frames and matrices."""

import pandas as pd

import rbridge
from harness.data.readers.formats import grids
from harness.data.readers.formats.grids import Grid
from harness.errors import InputError, one_line
from rbridge.tables import read_tables


def from_r(place: str, file_name: str, content: bytes) -> list[Grid]:
    """A grid for each object, named as a sheet would be. `content` is unpacked."""
    try:
        tables = read_tables(content)
    except rbridge.RUnavailableError as error:
        raise InputError(f"{place}: reading it needs R, but {error}; or export it as CSV") from None
    except rbridge.RError as error:
        raise InputError(f"{place}: {one_line(error)}") from None
    found = []
    for name, title, headings, columns in tables:
        frame = pd.DataFrame(dict(enumerate(columns)))
        inner = f"{place}, object {name!r}" if len(tables) > 1 else place
        frame.columns = headings
        found.append(grids.from_frame(inner, frame, file_name, name, title))
    return found
