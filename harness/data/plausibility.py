"""Could this be human mortality, or fertility? What cannot be is refused, and a doubt is warned of.

The bounds are wide on purpose: every population in the HMD passes, wars and famines included.
"""

import math
import statistics
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.life import fertility, lifetable
from harness.life.closure import LAST_TRUSTED_AGE, Closure, group_bounds, group_middles
from harness.notes import runs

# About the lowest national rates on record: those of women in East Asia around 2020.
_RECORD_AGES = (0, 1, 10, 20, 30, 40, 50, 60, 70, 80, 90, 100)
_RECORD_RATES = (12e-4, 2e-4, 5e-5, 16e-5, 24e-5, 55e-5, 13e-4, 29e-4, 68e-4, 0.021, 0.09, 0.3)
_OLDEST_JUDGED = 95
# Healthy pensioners come close to the record, and chance takes them under it.
_BELOW_RECORD = 0.7
# Each pair is the bound of what is doubtful, then of what cannot be.
_AGE_AT_DEATH = (92.0, 100.0)
_YEARLY_CHANGE = (1.4, 8.0)
_MISSING_SHARE = (0.1, 0.5)
_RISE_WITH_AGE = (0.04, 0.01)
_TIMES_TOO_LOW = (2.0, 10.0)
_USUAL_RISE = 0.09
_ZERO_SHARE = 0.25
# How many times its neighbours an age, and one cell, may be.
_AGE_STEP, _SPIKE = 2.5, (7.0, 30.0)
# It takes this many deaths, seen or expected, for one cell to tell.
_TELLING_DEATHS = 30
_WIDEST_GAP = 20
# No cohort is so much smaller than the one before, year after year.
_FEWEST_INFANTS = 0.6
# Births a woman. The record high is about 11, and a city can fall to 0.5.
_MOST_BIRTHS, _FEWEST_BIRTHS = (11.0, 15.0), (0.4, 0.1)
_FERTILE_AGES, _USUAL_MOTHERS = (10, 59), (15, 44)
_UNKNOWN_LEVEL = 1.0, math.inf
# A difference counts only when chance would hardly give it: this many standard deviations.
_CHANCE = 4.0

Status = Literal["passed", "doubtful", "impossible", "not tested"]


# A `Surface`, which checks itself when a user makes one, and so cannot be imported here.
Rates = Any


class Check(NamedTuple):
    name: str
    status: Status
    finding: str


class _Pooled(NamedTuple):
    """Each age group over all the years. Rates alone are taken to rest on countless deaths."""

    ages: Ints
    middles: Floats
    rates: Floats
    deaths: Floats

    def deaths_in(self, rows: Mask) -> float:
        return math.inf if self.deaths[0] == math.inf else float(self.deaths[rows].sum())


def checks(surface: Rates, to_fit: bool = True) -> list[Check]:
    """On ages up to 100: above that, a few deaths can make any rate.

    Data that are not `to_fit` may lack whole years.
    """
    if surface.kind == "fertility":
        return _fertility_checks(surface)
    if surface.ages[0] <= LAST_TRUSTED_AGE < surface.ages[-1]:
        surface = surface.select(ages=(0, LAST_TRUSTED_AGE))
    times = _times_their_neighbours(surface)
    calm = _without(surface, times)
    pooled = _pooled(calm)
    return [
        Check("level", *_level(calm, pooled)),
        Check("age pattern", *_age_pattern(pooled)),
        Check("age to age", *_age_steps(pooled)),
        Check("life expectancy", *_life_expectancy(calm, pooled)),
        Check("year to year", *_yearly_changes(calm)),
        Check("single cells", *_spikes(surface, times)),
        Check("empty or zero cells", *_repairs(calm, to_fit)),
        Check("age groups", *_age_gaps(calm)),
        Check("first year of life", *_infant_exposure(calm)),
    ]


def faults(surface: Rates, to_fit: bool = True) -> list[Check]:
    return [each for each in checks(surface, to_fit) if each.status in ("doubtful", "impossible")]


def without_spikes(surface: Rates) -> Rates:
    """One wrong cell is named as such, and not as a fault of its whole year or age."""
    return _without(surface, _times_their_neighbours(surface))


def _without(surface: Rates, times: Floats) -> Rates:
    if not (spikes := times > _SPIKE[0]).any():
        return surface
    return replace(surface, rates=np.where(spikes, np.nan, surface.rates))


def _fertility_checks(surface: Rates) -> list[Check]:
    """Few births, or none, are the rule at the first and the last ages."""
    first, last = _USUAL_MOTHERS
    has_usual = np.any((surface.ages >= first) & (surface.ages <= last))
    usual = surface.select(ages=_USUAL_MOTHERS) if has_usual else surface
    pooled, times = _pooled(surface), _times_their_neighbours(usual)
    return [
        Check("level", *_total_fertility(pooled)),
        Check("age pattern", *_hump(pooled)),
        Check("year to year", *_yearly_changes(_without(usual, times))),
        Check("single cells", *_spikes(usual, times)),
        Check("empty or zero cells", *_repairs(usual)),
    ]


def _total_fertility(pooled: _Pooled) -> tuple[Status, str]:
    total = float(fertility.total_fertility(np.nan_to_num(pooled.rates), pooled.ages))
    status = _status(total, *_MOST_BIRTHS)
    if status == "passed" and not fertility.covers_childbearing(pooled.ages):
        return "not tested", "it needs the ages {} to {}".format(*fertility.MAIN_AGES)
    if status == "passed":
        status = _status(-total, *(-bound for bound in _FEWEST_BIRTHS))
    finding = f"over all the years, the total fertility rate is {total:.3g}"
    remedy = "; check the units (--per, --unit), and that the exposures are women's years"
    return status, finding + remedy * (status != "passed")


def _hump(pooled: _Pooled) -> tuple[Status, str]:
    ages, rates = pooled.ages, np.nan_to_num(pooled.rates)
    if not fertility.covers_childbearing(ages) or pooled.deaths_in(rates > 0) < 50:
        return "not tested", "it needs the ages {} to {}, and 50 births".format(
            *fertility.MAIN_AGES
        )
    finding = f"the rates are highest at age {ages[rates.argmax()]}"
    if _is_a_hump(rates, ages):
        return "passed", finding
    return "impossible", f"{finding}, and are not those of mothers; check the column, or --quantity"


def _is_a_hump(rates: Floats, ages: Ints) -> bool:
    """Highest at a mother's usual age, and next to nothing beyond the fertile ones."""
    barren = (group_bounds(ages)[1:] <= _FERTILE_AGES[0]) | (ages > _FERTILE_AGES[1])
    peaks_well = _USUAL_MOTHERS[0] <= ages[rates.argmax()] <= fertility.MAIN_AGES[1]
    return bool(peaks_well and rates[barren].sum() < 0.01 * rates.max())


def _looks_like_fertility(pooled: _Pooled) -> bool:
    ages, rates = pooled.ages, np.fmax(pooled.rates, 0)
    if ages[-1] < 40 or rates[-1] >= rates.max() / 4:
        return False
    enough = fertility.total_fertility(rates, ages) > _FEWEST_BIRTHS[0]
    return bool(enough and _is_a_hump(rates, ages))


def refusal(surface: Rates) -> str:
    """Why this cannot be human mortality; empty if it can."""
    return next((each.finding for each in checks(surface) if each.status == "impossible"), "")


def below_any_record(rates: Floats, ages: Ints) -> bool:
    """Judged at the oldest ages, where populations differ least."""
    ratios = _mean(rates, axis=1) / _record(group_middles(ages))
    judged = ratios[(ratios > 0) & (ages <= _OLDEST_JUDGED)][-3:]
    return bool(judged.size) and bool(judged.mean() < _BELOW_RECORD)


def relative_levels(
    surface: Rates, years: list[int], others: list[int]
) -> list[tuple[float, float]]:
    """Actual over expected deaths in each column of `years`, at the rates of its match among the
    `others`; and the error of that ratio.
    """
    rates, usual = surface.rates[:, years], surface.rates[:, others]
    known = ~np.isnan(rates + usual) & (surface.ages <= _OLDEST_JUDGED)[:, None]
    if surface.exposures is None:
        known &= (usual > 0) & (rates > 0)
        return [_median_ratio(a[kept] / b[kept]) for a, b, kept in zip(rates.T, usual.T, known.T)]
    exposures = surface.exposures[:, years] * known
    actual, expected = (np.nansum(exposures * each, axis=0).tolist() for each in (rates, usual))
    return [
        ((a + 0.5) / (e + 0.5), math.sqrt(2 / e)) if e else _UNKNOWN_LEVEL
        for a, e in zip(actual, expected)
    ]


def _median_ratio(ratios: Floats) -> tuple[float, float]:
    """Over ages, with an error from their scatter."""
    if ratios.size < 2:
        return _UNKNOWN_LEVEL
    logs = np.log(ratios)
    scatter = np.median(np.abs(logs - np.median(logs)))
    return float(np.exp(np.median(logs))), float(2 * scatter / np.sqrt(ratios.size))


def differs(ratio: float, error: float, factor: float) -> bool:
    return abs(math.log(ratio)) > max(math.log(factor), _CHANCE * error)


def _level(surface: Rates, pooled: _Pooled) -> tuple[Status, str]:
    """Catches counts, percentages and rates per 1,000 that passed for rates, and the reverse."""
    if _looks_like_fertility(pooled):
        return "impossible", "the rates rise and fall as fertility does; use --quantity fertility"
    ages, rates = pooled.middles, pooled.rates
    remedy = "check the units (--per, --unit, --quantity), and that exposures are person-years"
    # Several times the highest peacetime rates on record.
    ceiling = np.where(surface.ages == 0, 0.7, 0.15 * np.exp(0.06 * (ages - 55).clip(0)))
    high = rates > ceiling
    if high.mean() > 0.25 and pooled.deaths_in(high) > 10:
        value, age = rates[high][0], surface.ages[high][0]
        if per := next((n for n in (1000, 100_000) if np.all(rates[high] / n < ceiling[high])), 0):
            remedy = remedy.replace("--per", f"--per {per}")
        return "impossible", f"values like {value:g} at age {age} are too high for rates; {remedy}"
    record = _record(ages)
    judged = ~np.isnan(rates) & (ages <= _OLDEST_JUDGED)
    people = np.ones_like(ages) if surface.exposures is None else np.nansum(surface.exposures, 1)
    expected, actual = people[judged] @ record[judged], people[judged] @ rates[judged]
    if not expected:
        return "not tested", "no rates"
    margin = 0 if surface.exposures is None else _CHANCE * np.sqrt(actual + 2)
    status = _status(float(expected / max(actual + margin, 1e-300)), *_TIMES_TOO_LOW)
    finding = f"{actual / expected:.2g} times the lowest rates on record"
    return status, finding if status == "passed" else f"the rates are too low, {finding}; {remedy}"


def _age_pattern(pooled: _Pooled) -> tuple[Status, str]:
    ages, rates = pooled.middles, pooled.rates
    adult = (ages >= 40) & (ages <= _OLDEST_JUDGED) & ~np.isnan(rates)
    if adult.sum() < 2 or np.ptp(ages[adult]) < 20:
        return "not tested", "it needs 20 years of age between 40 and 95"
    middle = ages[adult].mean()
    halves = adult & (ages < middle), adult & (ages > middle)
    few = not rates[adult].all()
    younger, older = (
        rates[half].mean() if few else statistics.median(rates[half]) for half in halves
    )
    if pooled.deaths_in(adult) < 50 or not younger:
        return "not tested", "too few deaths"
    apart = ages[halves[1]].mean() - ages[halves[0]].mean()
    rise = np.log(max(older, 1e-300) / younger) / apart
    status = _status(-rise, *(-bound for bound in _RISE_WITH_AGE))
    finding = f"adult rates change by {np.expm1(rise):+.0%} with each year of age"
    remedy = ", where about +10% is usual; check which columns hold the ages and the rates"
    return status, finding + remedy * (status != "passed")


def _age_steps(pooled: _Pooled) -> tuple[Status, str]:
    """An age whose deaths and population cover different people stands out in every year."""
    ages, rates = pooled.middles, pooled.rates
    is_old = (pooled.ages >= 45) & (pooled.ages <= _OLDEST_JUDGED)
    judged = is_old & (rates > 0) & (pooled.deaths > 20)
    if judged.sum() < 2:
        return "not tested", "it needs two ages between 45 and 95"
    ratios = rates[judged][1:] / rates[judged][:-1]
    surprises = np.abs(np.log(ratios) - _USUAL_RISE * np.diff(ages[judged]))
    worst = int(surprises.argmax())
    if surprises[worst] < np.log(_AGE_STEP):
        return "passed", "no age is far from the one before"
    age = pooled.ages[judged][worst + 1]
    return "doubtful", f"rates at age {age} are {ratios[worst]:.2g} times those before; check them"


def _life_expectancy(surface: Rates, pooled: _Pooled) -> tuple[Status, str]:
    """Of the years pooled: a tiny population can have a year without a death."""
    ages, rates = pooled.ages, pooled.rates
    known = ~np.isnan(rates)
    if not lifetable.covers_old_age(ages, surface.open_ended) or ages[0] > 70 or ages.size < 2:
        return "not tested", "it needs ages from 70 or under to 80 or over"
    if pooled.deaths_in(known) < 100 or not rates[-1] > 0 and surface.open_ended:
        return "not tested", "too few deaths"
    rates = np.interp(ages, ages[known], rates[known])
    extended = Closure().extend(rates, ages, surface.open_ended)
    expectancy = float(lifetable.life_expectancy(*extended, surface.sex))
    # One rate for all over 65 overstates their lives by decades in a young population.
    leeway = 0 if ages[-1] >= lifetable.YOUNGEST_LAST_AGE else 50
    status = _status(ages[0] + expectancy, _AGE_AT_DEATH[0], _AGE_AT_DEATH[1] + leeway)
    finding = f"over all the years, life expectancy at age {ages[0]} is {expectancy:,.1f}"
    remedy = ", beyond any on record; check that these are all the deaths of these people in a year"
    return status, finding + remedy * (status != "passed")


def _yearly_changes(surface: Rates) -> tuple[Status, str]:
    columns = np.flatnonzero(~np.isnan(surface.rates).all(axis=0)).tolist()
    if len(columns) < 2:
        return "not tested", "it needs two years"
    changes, years = {}, surface.years.tolist()
    levels = relative_levels(surface, columns[1:], columns[:-1])
    for earlier, later, (ratio, error) in zip(columns, columns[1:], levels):
        # Over several years mortality may well fall by half.
        apart = years[later] - years[earlier]
        if differs(ratio, error, _YEARLY_CHANGE[0] * 1.04 ** (apart - 1)):
            changes[years[later]] = ratio
    if not changes:
        return "passed", "no year is far from the one before"
    worst = max(changes, key=lambda year: max(changes[year], 1 / changes[year]))
    status = _status(max(changes[worst], 1 / changes[worst]), 1, _YEARLY_CHANGE[1])
    cause = "a war, an epidemic or a fault? --years can leave it out"
    if status == "impossible":
        side = max(np.split(surface.years, np.searchsorted(years, list(changes))), key=len)
        cause = f"a change of unit? --years {side[0]}-{side[-1]} leaves it out"
    when = f" in {worst}" * (len(changes) > 1)
    return status, (
        f"{surface.kind} is far from the year before in {runs(changes, surface.step)} "
        f"({changes[worst]:.2g} times{when}): {cause}"
    )


def _spikes(surface: Rates, times: Floats) -> tuple[Status, str]:
    if min(surface.rates.shape) < 3:
        return "not tested", "it needs three ages and three years"
    if (status := _status(times.max(), *_SPIKE)) == "passed":
        return "passed", "no cell is far from those around it"
    row, column = np.unravel_index(times.argmax(), times.shape)
    more = f", as do {others} more" if (others := np.sum(times > _SPIKE[0]) - 1) else ""
    return status, (
        f"the rate at age {surface.ages[row]} in {surface.years[column]}, "
        f"{surface.rates[row, column]:.3g}, stands far from those around it{more}; check it"
    )


def _times_their_neighbours(surface: Rates) -> Floats:
    """How far each cell is above or below both its neighbours in time; 1 where that says nothing.

    A slipped decimal point stands out from the ages on both sides too, which a war does not.
    """
    logs = surface.observed_log_rates
    if min(logs.shape) < 3:
        return np.ones(logs.shape)
    lower_in_age, higher_in_age = _neighbours(logs)
    lower_in_time, higher_in_time = (each.T for each in _neighbours(logs.T))
    if surface.exposures is None:
        first, last = fertility.MAIN_AGES if surface.kind == "fertility" else (45, 90)
        # At other ages deaths may be few, so only the grossest error tells.
        usual = ((surface.ages >= first) & (surface.ages <= last))[:, None]
        gross = logs - np.maximum(higher_in_time, higher_in_age) > np.log(_SPIKE[1])
        telling = usual | gross & (surface.ages <= _OLDEST_JUDGED)[:, None]
    else:
        # A wrong exposure must not hide itself, so the deaths that were seen count too.
        expected = surface.exposures * np.exp(lower_in_time)
        telling = np.fmax(expected, surface.rates * surface.exposures) > _TELLING_DEATHS
        logs = np.where(telling & (surface.rates == 0), lower_in_time - np.log(_SPIKE[1] - 1), logs)
    above = (logs - higher_in_time) * (logs > higher_in_age + 1)
    below = (lower_in_time - logs) * (logs < lower_in_age - 1)
    return np.asarray(np.exp(np.minimum(np.fmax(np.fmax(above, below) * telling, 0), 99)))


def _neighbours(logs: Floats) -> tuple[Floats, Floats]:
    """The lower and the higher of the rows on each side. The first and the last have only one."""
    before, after = np.concatenate([logs[1:2], logs[:-1]]), np.concatenate([logs[1:], logs[-2:-1]])
    return np.minimum(before, after), np.maximum(before, after)


def _age_gaps(surface: Rates) -> tuple[Status, str]:
    ages, known = surface.ages, np.flatnonzero(~np.isnan(surface.rates).all(axis=1))
    gaps = ages[known[1:]] - ages[known[:-1] + 1]
    if gaps.max(initial=0) <= _WIDEST_GAP:
        return "passed", f"no gap between them is over {_WIDEST_GAP} years"
    after = ages[known[gaps.argmax() + 1]]
    cause = f"no rates for the ages {after - gaps.max()}-{after - 1}, too many to interpolate"
    return "impossible", f"{cause}; take the older ones with --ages {after}-{ages[-1]}"


def _infant_exposure(surface: Rates) -> tuple[Status, str]:
    """Those born during a year live half of it."""
    if surface.exposures is None or surface.ages[:2].tolist() != [0, 1]:
        return "not tested", "it needs the exposures at ages 0 and 1"
    infants, next_group = surface.exposures[:2]
    older = next_group / (group_bounds(surface.ages)[2] - 1)
    if not (telling := (older > 100) & (infants > 0)).any():
        return "not tested", "too few people"
    share = statistics.median((infants[telling] / older[telling]).tolist())
    finding = f"the exposure at age 0 is {share:.0%} of that at age 1"
    if share > _FEWEST_INFANTS:
        return "passed", finding
    return "doubtful", (
        f"{finding}, as when ages go by year of birth; that doubles the infants' rate, and moves "
        "the others by half a year; give deaths and exposures by age last birthday"
    )


def _repairs(surface: Rates, to_fit: bool = True) -> tuple[Status, str]:
    has_data = ~np.isnan(surface.rates).all(axis=0)
    rates = surface.rates[:, (surface.weights > 0) & (has_data | to_fit)]
    if not rates.size:
        return "not tested", "every year is skipped"
    missing, zero = np.isnan(rates), rates == 0
    finding = f"{missing.mean():.1%} of the cells are missing and {zero.mean():.1%} are zero"
    if _ends_in_a_staircase(missing):
        return "impossible", "each later year stops an age sooner, as cohort data do; give periods"
    status = _status(missing.mean(), *_MISSING_SHARE)
    if status == "passed" and zero.mean() > _ZERO_SHARE:
        return "doubtful", f"{finding}; the population is small, so single rates say little"
    remedy = "; a model would fit interpolated rates, so choose --ages and --years that have data"
    return status, finding + remedy * (status != "passed")


def _ends_in_a_staircase(missing: Mask) -> bool:
    known_ages = np.sum(np.cumsum(~missing[::-1], axis=0) > 0, axis=0)
    return known_ages.size > 8 and bool(np.all(np.diff(known_ages[-9:]) == -1))


def _status(value: float, doubtful: float, impossible: float) -> Status:
    return "impossible" if value > impossible else "doubtful" if value > doubtful else "passed"


def _pooled(surface: Rates) -> _Pooled:
    ages, middles = surface.ages, group_middles(surface.ages)
    if surface.open_ended:
        middles[-1] = max(ages[-1] + 3, 60)
    if surface.exposures is None:
        return _Pooled(ages, middles, _mean(surface.rates, axis=1), np.full(ages.size, math.inf))
    known = ~np.isnan(surface.deaths)
    deaths, at_risk = (
        each.sum(axis=1, where=known) for each in (surface.deaths, surface.exposures)
    )
    return _Pooled(ages, middles, deaths / np.where(at_risk > 0, at_risk, np.nan), deaths)


def _record(ages: Floats) -> Floats:
    return np.asarray(np.exp(np.interp(ages, _RECORD_AGES, np.log(_RECORD_RATES))))


def _mean(values: Floats, axis: int) -> Floats:
    counts = np.sum(~np.isnan(values), axis=axis)
    return np.asarray(np.nansum(values, axis=axis) / np.where(counts > 0, counts, np.nan))
