"""Makes the ensemble's table of the leaders' death rates. Run this file to write it anew."""

import numpy as np

from harness.data.bundled import read_bundled
from harness.data.counts import known_counts
from harness.life.lifetable import life_expectancy
from harness.models.ensemble.leaders import END_OF_AGES, GROUPS, TABLE

# The bundled countries, less Iceland, which is too small, and those whose data stop early or
# start late: a leader that came or went would put a step into the table.
COUNTRIES = ("DNK", "FIN", "GBR_NP", "JPN", "NOR", "SWE", "USA")
YEARS, YEARS_POOLED, LEADERS = range(1900, 2021), 5, 3
CREDIT = f"""\
# The log of the mean death rate of the {LEADERS} countries with the highest life expectancy,
# over the {YEARS_POOLED} years up to each year, among {", ".join(COUNTRIES)}.
# Derived from the Human Mortality Database: Max Planck Institute for Demographic Research,
# University of California, Berkeley, and French Institute for Demographic Studies,
# https://www.mortality.org, downloaded on 13 November 2023. Licensed under CC BY 4.0.
"""


def leading_log_rates(countries, year):
    candidates = []
    for country in countries:
        if country.years[0] <= (first := year - YEARS_POOLED + 1):
            counts = known_counts(country.select((first, year), (0, END_OF_AGES - 1)))
            deaths, exposures = (np.add.reduceat(each.sum(axis=1), GROUPS) for each in counts)
            candidates.append(deaths / exposures)
    rates = np.transpose(candidates)
    best = np.argsort(life_expectancy(rates, GROUPS, countries[0].sex))[-LEADERS:]
    return np.log(rates[:, best].mean(axis=1))


def lines(sex, years=YEARS, last_year_read=None):
    countries = [read_bundled(code, sex) for code in COUNTRIES]
    if last_year_read:
        countries = [each.select((None, last_year_read)) for each in countries]
    for year in years:
        yield ",".join([sex, str(year), *(f"{x:.2f}" for x in leading_log_rates(countries, year))])


if __name__ == "__main__":
    header = ",".join(["sex", "year", *map(str, GROUPS)])
    rows = [line for sex in ("female", "male", "total") for line in lines(sex)]
    TABLE.write_text(CREDIT + "\n".join([header, *rows, ""]), encoding="utf-8")
