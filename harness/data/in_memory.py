"""Frames and arrays as Python users hold them. Other libraries are known by what they can do."""

from __future__ import annotations

import datetime
from typing import TYPE_CHECKING, Any

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.readers.language import meanings, spans
from harness.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

_LIBRARIES = ("pandas", "polars", "pyarrow", "xarray")


def is_table(given: Any) -> bool:
    """A series of names or paths is a list of sources."""
    if hasattr(given, "itertuples"):
        return True
    if _library(given) == "pandas":
        return hasattr(given, "unstack") and given.dtype.kind in "iuf"
    return bool(_library(given)) and any(hasattr(type(given), each) for each in ("schema", "dims"))


def _library(given: Any) -> str:
    packages = (kind.__module__.partition(".")[0] for kind in type(given).__mro__)
    return next((each for each in packages if each in _LIBRARIES), "")


def as_frame(given: Any) -> pd.DataFrame:
    """Of anything that `is_table`."""
    import pandas as pd

    library = _library(given)
    if library == "polars":  # its own conversion needs pyarrow
        columns = given.lazy().collect().get_columns()
        return pd.DataFrame(
            {
                c.name: c.to_numpy() if c.dtype.is_float() or c.dtype.is_integer() else c.to_list()
                for c in columns
            }
        )
    if library == "pyarrow":
        return given.to_pandas()
    if library == "xarray":
        return _of_xarray(given)
    if isinstance(given, pd.Series):
        return given.to_frame("value" if given.name is None else given.name)
    return given


def _of_xarray(given: Any) -> pd.DataFrame:
    if unlabelled := [name for name in given.dims if name not in given.coords]:
        raise InputError(
            f"the dimension {unlabelled[0]!r} has no coordinates; give them with assign_coords"
        )
    dataset = given if hasattr(given, "data_vars") else given.to_dataset(name=given.name or "value")
    units = {name: str(dataset[name].attrs.get("units", "")) for name in dataset.data_vars}
    scaled = {
        name: f"{name} ({unit})"
        for name, unit in units.items()
        if meanings.rate_base(unit) or meanings.count_unit(unit)
    }
    return dataset.to_dataframe().reset_index().rename(columns=scaled)


def is_default(labels: Any) -> bool:
    """Whether a frame's rows or columns have only the numbers that pandas gives them."""
    is_range = type(labels).__name__ == "RangeIndex" and labels.name is None
    return bool(is_range and labels.start == 0 and labels.step == 1)


def numbers(name: str, given: Any) -> Floats:
    """A copy, in which whatever is masked or null is NaN."""
    if type(given) is np.ndarray and given.dtype != object:
        return inputs.array(name, given)
    if isinstance(given, (list, tuple)) and any(isinstance(e, np.ma.MaskedArray) for e in given):
        given = [numbers(name, each) for each in given]
    if isinstance(given, np.ma.MaskedArray):
        return np.where(given.mask, np.nan, inputs.array(name, given.data))
    try:
        return inputs.array(name, given)
    except InputError:
        import pandas as pd

        if not hasattr(given, "shape") and not isinstance(given, (list, tuple)):
            raise
        cells = np.array(given, object)
        return inputs.array(name, np.where(pd.isna(cells), np.nan, cells))


def calendar_years(given: Any) -> Any:
    """Dates as their years. Anything else is left for its user to check."""
    values = given.values if _library(given) == "xarray" else given
    if type(values) is np.ndarray and values.dtype.kind == "M":
        return np.where(np.isnat(values), np.nan, values.astype("datetime64[Y]").astype(int) + 1970)
    if type(values) is np.ndarray and values.dtype != object or isinstance(values, range):
        return values
    each_one = inputs.several(values)
    if each_one and all(isinstance(each, np.datetime64) for each in each_one):
        return calendar_years(np.array(each_one))
    dated = [isinstance(e, datetime.date) or hasattr(e, "qyear") for e in each_one]
    return [each.year for each in each_one] if each_one and all(dated) else values


def by_labels(name: str, given: Any, ages: Ints, years: Ints) -> Any:
    """A labelled table as ages x years, however it is turned and ordered."""
    if _library(given) == "xarray" and getattr(given, "ndim", 0) == 2:
        given = given.to_pandas()
    if not hasattr(given, "itertuples"):
        return given
    is_turned = "year" == meanings.axis(str(given.index.name)) or "age" == meanings.axis(
        str(given.columns.name)
    )
    for frame in (given.T, given) if is_turned else (given, given.T):
        rows = _positions(frame.index, ages, spans.age)
        columns = _positions(frame.columns, years, spans.year)
        if rows is not None and columns is not None:
            return frame.iloc[rows, columns]
    raise InputError(
        f"{name} are labelled with other ages or years than those given; give the same, or a plain "
        "array"
    )


def _positions(labels: Any, wanted: Ints, parse: Any) -> Any:
    """Every position if the labels name no ages or years; None if they name the wrong ones."""
    if is_default(labels) or labels.nlevels > 1:
        return slice(None)
    texts = [str(each) for each in labels]
    found = [parse(text) for text in texts]
    if not all(found):
        is_other = all(spans.age(text) or spans.year(text) for text in texts)
        return None if is_other else slice(None)
    places = {span.first: position for position, span in enumerate(found)}
    if len(places) < len(found) or not places.keys() >= set(wanted.tolist()):
        return None
    return [places[each] for each in wanted.tolist()]
