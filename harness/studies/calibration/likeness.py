"""The same statistics of real and of simulated mortality, to show how alike they are."""

from collections.abc import Iterator

import numpy as np

from harness.arrays import Floats
from harness.data.bundled import read_bundled
from harness.data.surface import Surface
from harness.results.manifest import Manifest
from harness.results.table import Row
from harness.studies.calibration import world

TABLE, REAL, SIMULATED = "likeness", "HMD", "simulated"
# The bundled populations that have all of these years, but for tiny Iceland.
COUNTRIES, YEARS = ("DNK", "FIN", "GBR_NP", "JPN", "NOR", "SWE", "USA"), (1960, 2019)
_SPANS, _COHORT_GAPS, _COHORT_AGES = (1, 2, 5, 10, 20), (1, 5), 30
_WORLDS, _NOISE_DRAWS = 1000, 50


def compute(manifest: Manifest) -> Iterator[Row]:
    """Always on the bundled data, by which the world was sized."""
    random = np.random.default_rng(manifest.seed)
    ages = (int(world.COUNTED_AGES[0]), int(world.COUNTED_AGES[-1]))
    surfaces = [
        manifest.add(read_bundled(code, sex).select(YEARS, ages))
        for code in COUNTRIES
        for sex in ("female", "male")
    ]
    years = world.YEARS[: surfaces[0].years.size]
    worlds = [world.in_counted_cells(world.draw_world(random).rates, years) for _ in range(_WORLDS)]
    found = {REAL: _without_chance(surfaces, random), SIMULATED: _variances(np.log(worlds))}
    for population, variances in found.items():
        for name, variance in variances.items():
            yield Row(table=TABLE, population=population, metric=name, value=100 * variance**0.5)


def _without_chance(surfaces: list[Surface], random: np.random.Generator) -> dict[str, float]:
    """Less what Poisson noise alone would give."""
    noise_sd = np.array([each.deaths for each in surfaces], dtype=float) ** -0.5
    of_chance = [_variances(random.normal(0, noise_sd)) for _ in range(_NOISE_DRAWS)]
    observed = _variances(np.array([each.log_rates for each in surfaces]))
    return {
        name: variance - float(np.mean([draw[name] for draw in of_chance]))
        for name, variance in observed.items()
    }


def _variances(log_rates: Floats) -> dict[str, float]:
    """Of populations x ages x years."""
    level = _mean_over_ages(log_rates, 65, 79)
    tilt = _mean_over_ages(log_rates, 55, 64) - _mean_over_ages(log_rates, 75, 84)
    found = {}
    for name, series in (("Level", level), ("Tilt", tilt)):
        for span in _SPANS:
            surprises = _second_differences(series, span)
            found[f"{name}: one {span}-year change less the last"] = float(np.mean(surprises**2))
        declines = (series[:, 0] - series[:, -1]) / (series.shape[1] - 1)
        found[f"{name}: mean yearly change, between populations"] = float(np.var(declines, ddof=1))
    centred = (log_rates - log_rates.mean(axis=2, keepdims=True))[:, :_COHORT_AGES]
    for gap in _COHORT_GAPS:
        # Only what a cohort keeps from one year to the next is a cohort effect.
        bends = _second_differences(centred, gap)
        kept = np.mean(bends[:, 1:, 1:] * bends[:, :-1, :-1])
        found[f"Cohorts: one {gap}-year difference less the last"] = float(kept)
    return found


def _mean_over_ages(log_rates: Floats, first: int, last: int) -> Floats:
    chosen = (world.COUNTED_AGES >= first) & (world.COUNTED_AGES <= last)
    return np.asarray(log_rates[:, chosen].mean(axis=1))


def _second_differences(values: Floats, lag: int) -> Floats:
    """Along the second axis."""
    changes = values[:, lag:] - values[:, :-lag]
    return np.asarray(changes[:, lag:] - changes[:, :-lag])
