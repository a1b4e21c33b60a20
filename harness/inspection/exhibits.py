"""What reports show of the data themselves."""

from collections.abc import Iterable

import numpy as np

from harness import notes
from harness.data.dispersion import as_deaths, scattered
from harness.data.surface import EVENTS, Surface, complete_rates, observed_fertility, rate_unit
from harness.life import fertility, lifetable
from harness.life.closure import Closure, group_bounds
from harness.report.outline import HeatMap, Table, facts_table
from harness.results.table import Row

_MARKED = "Grey cells are zero or missing; a model of log rates gets them interpolated along time."


def has_life_table_from(age: int | None, surface: Surface) -> bool:
    return age in surface.ages and _has_life_table(surface)


def _has_life_table(surface: Surface) -> bool:
    reaches_old_age = lifetable.covers_old_age(surface.ages, surface.open_ended)
    return surface.kind == "mortality" and reaches_old_age


def summaries(surface: Surface) -> list[Row]:
    """Each observed year's life expectancy, or its total fertility."""
    if surface.kind == "mortality" or not fertility.covers_childbearing(surface.ages):
        return life_expectancies(surface)
    template = Row("inspect", "observed", surface.name, surface.sex, metric="total_fertility")
    totals = zip(surface.years.tolist(), observed_fertility(surface).tolist())
    return [template.but(origin=year, value=total) for year, total in totals if total >= 0]


def life_expectancies(surface: Surface) -> list[Row]:
    if not _has_life_table(surface):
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
        events, who = EVENTS[surface.kind], "woman" if surface.kind == "fertility" else "person"
        facts[events.capitalize()] = f"{deaths:,.0f} in {exposure:,.0f} {who}-years"
        for note in scattered(as_deaths(surface)):
            worth = f"{deaths / note.dispersion:,.0f} {events}"
            facts[events.capitalize()] += f"; taken as amounts, which tell as much as about {worth}"
    ends = dict.fromkeys(expectancies[:1] + expectancies[-1:])
    if ends and surface.kind == "fertility":
        facts["Total fertility rate"] = ", ".join(f"{r.value:.2f} in {r.origin}" for r in ends)
    elif ends:
        said = ", ".join(f"{row.value:,.1f} in {row.origin}" for row in ends)
        facts["Life expectancy"] = f"at age {ages[0]}, {said}"
    return facts_table("understood", "What was understood.", facts.items())


def rates_map(surface: Surface) -> HeatMap:
    years = np.append(surface.years, surface.years[-1] + surface.step)
    repaired = np.isnan(surface.observed_log_rates)
    per_thousand = 1000 * np.exp(surface.observed_log_rates)
    has_gaps = repaired[:, surface.weights > 0].any()
    subject = "Fertility rates." if surface.kind == "fertility" else "Death rates."
    caption = f"{subject} {_MARKED}" if has_gaps else subject
    ages = group_bounds(surface.ages)
    heat = HeatMap("rates", caption, rate_unit(surface), years, ages, per_thousand, repaired)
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
    change = "Fall" if surface.kind == "fertility" else "Improvement"
    caption = (
        f"{change} on the year before. A vertical stripe is a shock or a faulty year, a diagonal "
        "one a cohort, and a horizontal one a faulty age."
    )
    return HeatMap("improvement", caption, label, years, ages, fall, np.isnan(fall), diverging=True)
