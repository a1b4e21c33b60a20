"""A forecast's total fertility rate, and its interval from the paths."""

import numpy as np

from harness import inputs
from harness.actuarial.future import Future
from harness.actuarial.modelled import Extent, Modelled
from harness.actuarial.observation import observe
from harness.actuarial.valuation import OBSERVED, UNDERLYING, Answer, chance_of_deaths, path_count
from harness.arrays import Floats
from harness.data.surface import require_total_fertility
from harness.life.fertility import total_fertility

_MEANINGS = {
    OBSERVED: "the value that will be observed, with the chance in each year's births",
    UNDERLYING: "the underlying rates, without the chance in each year's births",
}


def total_fertility_table(future: Future, level: float | None, paths: int, seed: int) -> Answer:
    import pandas as pd

    ages, years = future.history.ages, future.years
    require_total_fertility(future.history)
    paths, seed = path_count(paths), inputs.whole("seed", seed)
    modelled = future.modelled(Extent(int(years[-1]), int(ages[0]), int(ages[-1])))
    shown = np.isin(modelled.years, years)
    totals = total_fertility(modelled.rates, ages)[shown]
    table = pd.DataFrame({"year": years, "total_fertility": totals})
    if level is None or modelled.simulation is None:
        return Answer(table.assign(lower=np.nan, upper=np.nan), [])
    drawn, kind = _on_paths(modelled, paths, seed)
    table["lower"], table["upper"] = np.percentile(
        drawn[shown], [50 - level / 2, 50 + level / 2], 1
    )
    table.attrs["interval"] = kind
    meaning = f"the interval of total fertility is for {_MEANINGS[kind]}"
    return Answer(table, [meaning, *modelled.interval_doubts])


def _on_paths(modelled: Modelled, paths: int, seed: int) -> tuple[Floats, str]:
    """Years x paths, and what they are of."""
    assert modelled.simulation
    simulation, drawn = modelled.simulation(), []
    for index, errors in enumerate(simulation.batches(paths, seed)):
        rates = modelled.rates[:, :, None] * np.exp(errors)
        if simulation.exposures is not None:
            chance = chance_of_deaths(seed, index, modelled.history)
            rates = observe(rates, simulation.exposures, modelled.years, chance)
        drawn.append(total_fertility(rates, modelled.history.ages))
    return np.hstack(drawn)[:, :paths], UNDERLYING if simulation.exposures is None else OBSERVED
