"""Australian fertility, which comes from R, and the backtest that decides the default model."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import rbridge
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.evaluation import scores
from harness.evaluation.trials import held_out
from harness.report.outline import Table, TableRow, cell
from harness.results.table import Results, Row
from harness.studies.protocol import Context

TABLE = "backtest"
MODELS = (
    "naive",
    "drift",
    "lc",
    "lc:jump_off=observed",
    "ssa",
    "mssa",
    "hu",
    "hu:variant=weighted",
)
GROUPS, SINGLE = "AUS", "AUS-single-ages"
_FIRST_ORIGIN, _HORIZON, _LEVEL = 1950, 10, 80
_METRICS = {"ise": "ISE", "total_fertility_mae": "MAE of the total", "coverage": "Coverage"}
_GROUP_WIDTH = 5


def australia(context: Context) -> tuple[Surface, Surface]:
    """In age groups and at single ages. Neither has a licence that would let us bundle it."""
    needs = "it needs the data of R's demography package"
    if context.r == "recorded":
        raise NoDataError(f"{needs}, which --r recorded leaves alone")
    try:
        found = rbridge.call("australian_fertility")
    except rbridge.RUnavailableError as error:
        raise NoDataError(f"{needs}, and {error}") from None

    source = "Australian Demographic Data Bank, by way of R"
    labels: dict[str, Any] = {"sex": "female", "source": source, "kind": "fertility"}
    first_ages = found["ages"] - _GROUP_WIDTH // 2
    groups = Surface(
        first_ages, found["years"], found["rates"], found["exposures"], GROUPS, **labels
    )
    ages, years, rates = (found[f"single_{name}"] for name in ("ages", "years", "rates"))
    return groups, Surface(ages, years, rates, name=SINGLE, **labels)


def compute(context: Context, surface: Surface) -> Iterator[Row]:
    origins = range(_FIRST_ORIGIN, surface.years[-1] - _HORIZON + 1)
    plans = [context.plan(surface, spec, origins, _HORIZON, _LEVEL) for spec in MODELS]
    actual = held_out(surface, origins, _HORIZON, surface.rates)
    width = surface.ages[1] - surface.ages[0]
    for trial in context.run(f"fertility: {surface.name}", plans):
        total_errors = width * (np.exp(trial.mean) - actual).sum(axis=1)
        values = (scores.ise(trial), np.abs(total_errors), scores.covered(trial, _LEVEL))
        for metric, each in zip(_METRICS, values):
            yield trial.row(Row(table=TABLE, metric=metric), float(scores.mean(each)))


def table(results: Results) -> list[Table]:
    of = results.where(table=TABLE)
    if not of.rows:
        return []
    columns = [(data, metric) for data in (GROUPS, SINGLE) for metric in _METRICS]
    lines = [
        TableRow(
            [spec, *(cell(of.one(model=spec, population=d, metric=m), ".3f") for d, m in columns)]
        )
        for spec in MODELS
    ]
    titles = [f"{ages}: {m}" for ages in ("Groups", "Single ages") for m in _METRICS.values()]
    note = (
        f"Fitted from 1921 to each year from {_FIRST_ORIGIN} that leaves {_HORIZON} to test, and "
        "averaged over those. The total is the total fertility rate, in children a woman. The "
        f"coverage is of {_LEVEL}% intervals for the rates."
    )
    caption = "Not in the paper: which model forecasts Australian fertility best."
    return [Table(TABLE, caption, ["Model", *titles], [lines], note=note)]
