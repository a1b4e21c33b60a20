"""A simulated world whose underlying death rates are known.

    log rate = usual curve + taper(age) * (level(year) + tilt(year) * (72 - age) / 20 + cohort)

The sizes are a least-squares fit to the statistics of `likeness.py`, on the bundled HMD data. They
were fixed before any model was run here, and are not to be tuned to a model's results.
"""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface, from_counts

LIFETIME_AGES, COUNTED_AGES = np.arange(55, 121), np.arange(55, 95)
PAST_YEARS, TEST_YEARS = np.arange(1990, 2020), np.arange(2020, 2030)
VALUED_AGE, INTEREST = 65, 3
# Until the last of those who reach the valued age in a test year has died.
YEARS = np.arange(PAST_YEARS[0], TEST_YEARS[-1] + LIFETIME_AGES[-1] - VALUED_AGE + 1)


class Movement(NamedTuple):
    """Standard deviations on the log scale.

    `start` is of the value in the last past year, `shock` lasts one year, `step` lasts for good,
    and `trend` is of a yearly change that holds until the trend is next drawn anew.
    """

    start: float
    shock: float
    step: float
    trend: float


LEVEL = Movement(start=0.32, shock=0.0134, step=0.0, trend=0.0112)
TILT = Movement(start=0.17, shock=0.0063, step=0.0116, trend=0.0055)
USUAL_DECLINE, YEARS_A_TREND_LASTS = 0.017, 5
COHORT_SD, COHORT_AUTOCORRELATION = 0.0485, 0.95
# As between Sweden and its Nordic neighbours.
REFERENCE_CORRELATION, REFERENCE_LIVES = 0.55, 10_000_000
# The HMD populations' geometric mean in 2017-19, and past age 105 a guess.
_USUAL_RATES = {
    55: 0.0036, 60: 0.0058, 65: 0.0093, 70: 0.0145, 75: 0.0244, 80: 0.043, 85: 0.081,
    90: 0.158, 95: 0.281, 100: 0.447, 105: 0.611, 120: 0.9,
}  # fmt: skip
_USUAL_LOG_RATES = np.interp(LIFETIME_AGES, [*_USUAL_RATES], np.log([*_USUAL_RATES.values()]))
_TAPER = np.interp(LIFETIME_AGES, [80, 105], [1.0, 0.0])[:, None]
_TILT_BY_AGE = (72 - LIFETIME_AGES[:, None]) / 20


class World(NamedTuple):
    """The underlying rates of a population and of its reference, `LIFETIME_AGES` x `YEARS`."""

    rates: Floats
    reference_rates: Floats


def draw_world(random: np.random.Generator) -> World:
    own, unrelated = _departures(random), _departures(random)
    related = REFERENCE_CORRELATION * own + np.sqrt(1 - REFERENCE_CORRELATION**2) * unrelated
    usual = _USUAL_LOG_RATES[:, None] - _TAPER * USUAL_DECLINE * (YEARS - PAST_YEARS[-1])
    return World(np.exp(usual + own), np.exp(usual + related))


def _departures(random: np.random.Generator) -> Floats:
    level, tilt = _moving(LEVEL, random), _moving(TILT, random)
    return np.asarray(_TAPER * (level + tilt * _TILT_BY_AGE + _cohort_effects(random)))


def _moving(sizes: Movement, random: np.random.Generator) -> Floats:
    shocks, steps, trends = random.standard_normal((3, YEARS.size))
    is_new_trend = random.random(YEARS.size) < 1 / YEARS_A_TREND_LASTS
    trend_began = np.maximum.accumulate(np.where(is_new_trend, np.arange(YEARS.size), 0))
    path = np.cumsum(sizes.step * steps + sizes.trend * trends[trend_began])
    path += sizes.start * random.standard_normal() - path[PAST_YEARS.size - 1]
    return np.asarray(path + sizes.shock * shocks)


def _cohort_effects(random: np.random.Generator) -> Floats:
    """A stationary AR(1) in the year of birth."""
    born = YEARS - LIFETIME_AGES[:, None]
    effects = COHORT_SD * random.standard_normal(born.max() - born.min() + 1)
    fresh_share = np.sqrt(1 - COHORT_AUTOCORRELATION**2)
    for cohort in range(1, effects.size):
        inherited = COHORT_AUTOCORRELATION * effects[cohort - 1]
        effects[cohort] = inherited + fresh_share * effects[cohort]
    return np.asarray(effects[born - born.min()])


def in_counted_cells(rates: Floats, years: Ints) -> Floats:
    return np.asarray(rates[: COUNTED_AGES.size, years - YEARS[0]])


def count_deaths(rates: Floats, years: Ints, lives: int, random: np.random.Generator) -> Surface:
    """Poisson deaths among `lives`, who are spread over the ages as the usual curve's survivors."""
    usual = np.exp(_USUAL_LOG_RATES[: COUNTED_AGES.size])
    surviving = np.exp(usual / 2 - np.cumsum(usual))
    exposures = np.outer(lives * surviving / surviving.sum(), np.ones(years.size))
    deaths = random.poisson(exposures * in_counted_cells(rates, years)).astype(float)
    return from_counts(COUNTED_AGES, years, deaths, exposures, name=f"{lives:,} lives")


def cohort_values(rates: Floats) -> tuple[Floats, Floats]:
    """The life expectancy and the annuity-due of those who reach the valued age in each test year.

    They are worked out here, so that the truth shares no code with what is being tested.
    """
    elapsed = np.arange(LIFETIME_AGES[-1] - VALUED_AGE + 1)[:, None]
    met = rates[VALUED_AGE - LIFETIME_AGES[0] + elapsed, TEST_YEARS - YEARS[0] + elapsed]
    survivors = np.cumprod(1 - met / (1 + met / 2), axis=0)
    discount = (1 + INTEREST / 100) ** -(elapsed + 1.0)
    return 0.5 + survivors.sum(axis=0), 1 + (survivors * discount).sum(axis=0)
