"""One compared quantity."""

import enum
import math
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import InputError, NoDataError
from harness.models.base import BuiltinModel
from harness.models.forecast import Forecast

HORIZON = 10


class Result(enum.Enum):
    OK = "ok"
    EXCUSED = "EXCUSED"
    BREACH = "BREACH"
    NOT_COMPARED = "not compared"


class Excuse(NamedTuple):
    """Why a value may pass its tolerance, and the range that it must keep to even so."""

    reason: str
    floor: float
    ceiling: float


class Check(NamedTuple):
    model: str
    quantity: str
    value: float
    tolerance: float
    metric: str = "max_abs_diff"
    note: str = ""
    excuse: Excuse | None = None

    @property
    def result(self) -> Result:
        if abs(self.value) <= self.tolerance:
            return Result.OK
        excused = self.excuse and self.excuse.floor <= self.value <= self.excuse.ceiling
        return Result.EXCUSED if excused else Result.BREACH


def largest_gap(ours: Floats, theirs: Floats) -> float:
    """NaN, which breaches, if either has one or there is nothing to compare."""
    gaps = np.abs(np.asarray(ours) - theirs)
    return float(gaps.max()) if gaps.size else math.nan


def interval_gap(ours: Forecast, half_widths: Floats, rows: Ints | slice = slice(None)) -> float:
    """How far each end of our interval is from where R's `half_widths` put it, relatively."""
    lower, upper = np.log(ours.interval())[:, rows]
    reach = np.array([ours.log_rates[rows] - lower, upper - ours.log_rates[rows]])
    return largest_gap((reach - half_widths) / np.maximum(half_widths, 1e-3), np.zeros(1))


def some_rows(count: int, most: int) -> Ints:
    """Evenly spread, where R is too slow for all."""
    rows: Ints = np.unique(np.linspace(0, count - 1, most).round().astype(int))
    return rows


def require(model: BuiltinModel, surface: Surface) -> None:
    """Data that a model does not take are not compared. Any later error is a failure."""
    try:
        model.check(surface)
    except InputError as error:
        raise NoDataError(str(error)) from None


def last_years(surface: Surface, count: int) -> Surface:
    return surface.select(years=(surface.years[-1] - count + 1, None))
