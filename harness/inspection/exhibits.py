"""What reports show of the data themselves."""

from collections.abc import Iterable

import numpy as np

from harness import notes
from harness.data.dispersion import as_deaths, scattered
from harness.data.surface import Surface, complete_rates
from harness.life import lifetable
from harness.life.closure import Closure, group_bounds
from harness.report.outline import HeatMap, Table, facts_table
from harness.results.table import Row

_MARKED = "Grey cells are zero or missing; a model of log rates gets them interpolated along time."


def has_life_table_from(age: int | None, surface: Surface) -> bool:
    return age in surface.ages and lifetable.covers_old_age(surface.ages, surface.open_ended)


def life_expectancies(surface: Surface) -> list[Row]:
    if not lifetable.covers_old_age(surface.ages, surface.open_ended):
        return []
    rates, ages = Closure().extend(complete_rates(surface), surface.ages, surface.open_ended)
    values = lifetable.life_expectancy(rates, ages, surface.sex)
    observed = ~np.isnan(surface.rates).all(axis=0)
    template = Row("inspect", "observed", surface.name, surface.sex, metric="life_expectancy")
    return [
        template.but(origin=year, age=int(ages[0]), value=value)
        for year, value in zip(surface.years[observed].tolist(), values[observed].tolist())
    ]


def understood(surface: Surface, expectancies: list[Row]) -> Table:
    ages, years = surface.ages, surface.years
    kind = "single ages" if np.all(np.diff(ages) == 1) else "groups"
    facts = {
        "Population": surface.name,
        "Source": surface.source,
        "Sex": surface.sex,
        "Ages": f"{ages[0]} to {ages[-1]}{'+' * surface.open_ended}, in {ages.size} {kind}",
        "Years": notes.runs(years, surface.step) + f", every {surface.step}" * (surface.step > 1),
        "Read as": "; ".join(notes.facts(surface.notes)) or "rates and exposures",
    }
    if surface.deaths is not None and surface.exposures is not None:
        deaths, exposure = np.nansum(surface.deaths), np.nansum(surface.exposures)
        facts["Deaths"] = f"{deaths:,.0f} in {exposure:,.0f} person-years"
        for note in scattered(as_deaths(surface)):
            worth = f"{deaths / note.dispersion:,.0f} deaths"
            facts["Deaths"] += f"; taken as amounts, which tell as much as about {worth}"
    if expectancies:
        ends = dict.fromkeys([expectancies[0], expectancies[-1]])
        said = ", ".join(f"{row.value:,.1f} in {row.origin}" for row in ends)
        facts["Life expectancy"] = f"at age {ages[0]}, {said}"
    return facts_table("understood", "What was understood.", facts.items())


def rates_map(surface: Surface) -> HeatMap:
    years = np.append(surface.years, surface.years[-1] + surface.step)
    repaired = np.isnan(surface.observed_log_rates)
    per_thousand = 1000 * np.exp(surface.observed_log_rates)
    has_gaps = repaired[:, surface.weights > 0].any()
    caption = f"Death rates. {_MARKED}" if has_gaps else "Death rates."
    ages = group_bounds(surface.ages)
    heat = HeatMap("rates", caption, "Deaths per 1,000", years, ages, per_thousand, repaired)
    return with_skipped_years(heat, surface)


def with_skipped_years(heat: HeatMap, surface: Surface) -> HeatMap:
    if not (skipped := skipped_years(surface)):
        return heat
    said = f"Hollow years are skipped: {years_spanned(skipped, surface)}."
    return heat._replace(caption=f"{heat.caption} {said}", skipped=skipped)


def years_spanned(starts: Iterable[int], surface: Surface) -> str:
    """Of some columns. A period of five years that starts in 2005 is 2005-2009."""
    return notes.runs(start + later for start in starts for later in range(surface.step))


def skipped_years(surface: Surface) -> list[int]:
    return [int(year) for year in surface.years[surface.weights == 0]]


def improvement_map(surface: Surface) -> HeatMap:
    years = np.append(surface.years, surface.years[-1] + surface.step)[1:]
    fall = -100 * np.diff(surface.observed_log_rates, axis=1) / surface.step
    label, ages = "Fall in the log rate, % a year", group_bounds(surface.ages)
    caption = (
        "Improvement on the year before. A vertical stripe is a shock or a faulty year, a diagonal "
        "one a cohort, and a horizontal one a faulty age."
    )
    return HeatMap("improvement", caption, label, years, ages, fall, np.isnan(fall), diverging=True)
