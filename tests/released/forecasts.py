"""The forecasts whose numbers a release is held to."""

import numpy as np
import pandas as pd

import harness
from harness.models.registry import BUILTIN, JOINT

HORIZON, STEPS = 15, [1, 5, 15]
SETTINGS = (
    "ensemble:target=observed",
    "ensemble:target=underlying",
    "ensemble:coherent=true",
    "hu:variant=classical",
    "hu:variant=weighted:order=6",
    "lc-poisson:bootstrap=20",
)
# Each case is a model, and a name for the data that it sees. StMoMo's rh does not converge here.
CASES = [
    *((spec, "pensioners") for spec in (*BUILTIN, *SETTINGS) if spec != "r-rh"),
    *((spec, "abridged") for spec in ("ensemble", "hu", "lc", "lc-poisson", "drift")),
    *((spec, "reference") for spec in ("ensemble", "lc-poisson")),
]


def forecast(spec, data):
    model = harness.model(spec)
    both = harness.load_many("sweden", sex=["female", "male"]).select((1975, 2014), (50, 84))
    if spec in JOINT or "coherent" in spec:
        return model.fit(both).forecast(HORIZON)["male"]
    if data == "abridged":
        return model.fit(abridged()).forecast(HORIZON)
    if data == "reference":
        small = harness.load("iceland", sex="male").select((2005, 2014), (50, 84))
        return harness.Relative(both["male"], model).fit(small).forecast(HORIZON)
    return model.fit(both["male"]).forecast(HORIZON)


def abridged():
    """Age groups from birth to an open 85+, with a skipped year."""
    whole = harness.load("norway", sex="female").select(years=(1975, 2014)).pool(85)
    ages = [0, 1, *range(5, 86, 5)]
    deaths, exposures = (np.add.reduceat(grid, ages) for grid in (whole.deaths, whole.exposures))
    grouped = harness.Surface(ages, whole.years, deaths / exposures, exposures, open_ended=True)
    return grouped.skip(2010)


def numbers(spec, data, settings=""):
    """Every third age, at some steps ahead. `settings` are those that keep a release's numbers."""
    made = forecast(spec + settings, data)
    rows, columns = np.ix_(np.arange(0, made.ages.size, 3), np.subtract(STEPS, 1))
    ages, years = np.broadcast_arrays(made.ages[rows], made.years[columns])
    table = {"model": spec, "data": data, "age": ages.ravel(), "year": years.ravel()}
    table["log_rate"] = made.log_rates[rows, columns].ravel()
    table["sd"] = made.sd[rows, columns].ravel()
    return pd.DataFrame(table)
