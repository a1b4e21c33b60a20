"""One model on one population: the forecast, and the tables a user asked for."""

from typing import Literal, NamedTuple

import pandas as pd

from harness.data.lifetable import InfantRule
from harness.data.surface import Surface
from harness.errors import FitError, HarnessError, one_line
from harness.models.base import Model, checked_forecast, label
from harness.models.forecast import Forecast, cohort_delays


class Wanted(NamedTuple):
    life_table: bool
    life_expectancy: Literal["period", "cohort"] | None
    age: int | None
    infant: InfantRule
    seed: int


def project(
    model: Model, surface: Surface, horizon: int, level: float, wanted: Wanted
) -> tuple[Forecast, dict[str, pd.DataFrame]]:
    forecast = followed = _forecast(model, surface, horizon, level)
    tables = {"rates": forecast.to_frame()}
    if wanted.life_table:
        tables["life table"] = forecast.life_table(wanted.infant)
    if kind := wanted.life_expectancy:
        if kind == "cohort":  # each cohort must be followed to the last age
            lifetime = int(cohort_delays(surface, wanted.age)[-1])
            followed = _forecast(model, surface, horizon + lifetime, level)
        expectancy = followed.life_expectancy(wanted.age, kind, wanted.infant, wanted.seed)
        tables[f"{kind} life expectancy"] = expectancy
    return forecast, tables


def _forecast(model: Model, surface: Surface, horizon: int, level: float) -> Forecast:
    try:
        return checked_forecast(model, surface, horizon, level)
    except HarnessError:
        raise
    except Exception as error:  # a user's model may raise anything
        raise FitError(f"{label(model)}: {type(error).__name__}: {one_line(error)}") from None
