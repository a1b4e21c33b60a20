"""Every layout of one made-up population must give the same numbers."""

import gzip
import re
import warnings
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose

import harness
import rbridge
from harness.life import lifetable

SHAPE = {"ages": range(0, 91), "years": range(2000, 2006)}
AGES, YEARS, DEATHS, EXPOSURES = support.counts(**SHAPE)
RATES = DEATHS / EXPOSURES
LONG = pd.DataFrame(
    {
        "year": np.repeat(YEARS, AGES.size),
        "age": np.tile(AGES, YEARS.size),
        "deaths": DEATHS.T.ravel(),
        "exposure": EXPOSURES.T.ravel(),
    }
)
WIDE = pd.DataFrame(RATES, pd.Index(AGES, name="Age"), YEARS)
CSV = LONG.to_csv(index=False)
SUMS = f"{DEATHS[:, -1].sum()},{EXPOSURES[:, -1].sum()}"

pytestmark = pytest.mark.filterwarnings("error::harness.AssumptionWarning")


def load(content, name="data.csv", **options):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return harness.load(name, **options)


def check(surface, exposures=EXPOSURES, rtol=1e-12):
    assert surface.ages.tolist() == AGES.tolist() and surface.years.tolist() == YEARS.tolist()
    assert_allclose(surface.rates, RATES, rtol=rtol)
    if exposures is None:
        assert surface.exposures is None
    else:
        assert_allclose(surface.exposures, exposures)


def valued(name, values):
    return LONG[["year", "age"]].assign(**{name: values.T.ravel()})


def marked(separator, thousands, decimal):
    def number(value):
        return f"{value:,.1f}".translate({ord(","): thousands, ord("."): decimal})

    frame = LONG.assign(deaths=LONG.deaths.map(number), exposure=LONG.exposure.map(number))
    return frame.to_csv(index=False, sep=separator)


TEXTS = {
    "plain": CSV,
    "windows": b"\xef\xbb\xbf" + CSV.replace("\n", "\r\n").encode(),
    "old mac": CSV.replace("\n", "\r"),
    "utf-16": CSV.replace(",", "\t").encode("utf-16"),
    "utf-16 unmarked": CSV.encode("utf-16-le"),
    "legacy title": ("Décès, données de 2000 à 2005\n\n" + CSV + "\nSource: été\n").encode(
        "cp1252"
    ),
    "blank rows": CSV.replace("\n", "\n,,,\n\n"),
    "padded": CSV.replace(",", " , "),
    "gzip": gzip.compress(CSV.encode()),
    "spaces": CSV.replace(",", "  "),
    "german": "sep=;\n" + marked(";", ".", ","),
    "french": marked(";", "\u202f", ","),
    "swiss": marked("|", "'", "."),
    "english": marked(",", ",", "."),
    "quoted commas": marked(",", "", ","),
    "units row": CSV.replace("exposure\n", "exposure\n-,years,persons,person-years\n"),
    "full width": CSV.replace("7", "７"),
    "upper case": CSV.upper(),
    "actuarial": CSV.replace("year,age,deaths,exposure", "Calendar Year,x,Dx,Ex"),
    "spelt out": CSV.replace("deaths,exposure", "Number of deaths,Person-years"),
    "shuffled": LONG.sample(frac=1, random_state=0).iloc[:, ::-1].to_csv(),
    "r row names": re.sub(r"\n(?=\d)", "\n7,", CSV),
    "dates": LONG.assign(year=LONG.year.astype(str) + "-01-01").to_csv(index=False),
    "merged years": LONG.assign(year=LONG.year.where(LONG.age == 0)).to_csv(index=False),
    "total rows": CSV + f"2005,Total,{SUMS}\n2005,All ages,{SUMS}\n2005,Not stated,5,\n",
    "age subtotals": CSV + "".join(f"{year},0-4,{SUMS}\n" for year in YEARS),
    "tidy": LONG.melt(["year", "age"], var_name="Measure").to_csv(index=False),
}


@pytest.mark.parametrize("form", TEXTS)
def test_text_forms(form):
    check(load(TEXTS[form]))


def test_numbers_that_could_be_read_two_ways_are_announced():
    text = LONG.assign(exposure=LONG.exposure.map("{:,.0f}".format).str.replace(",", "."))
    text["deaths"] = text.deaths.astype(int)
    with pytest.warns(harness.AssumptionWarning, match="decimal="):
        check(load(text.to_csv(index=False, sep=";")))
    check(load(text.to_csv(index=False, sep=";"), decimal=","))


@pytest.mark.parametrize(
    "frame",
    [
        WIDE,
        WIDE.T.rename_axis("Year"),
        WIDE.rename_axis(None),
        WIDE.add_prefix("X"),
        WIDE.iloc[::-1, ::-1],
    ],
)
def test_wide_tables_either_way_up(frame):
    check(load("Death rates\n" + frame.to_csv()), None)
    check(harness.load(frame, quantity="m"), None)


def test_a_frame_comes_back_as_it_went_out():
    check(harness.load(harness.load(LONG).to_frame()))
    check(harness.load(LONG.set_index(["year", "age"])))


@pytest.mark.parametrize(
    "name, values, options",
    [
        ("mx", RATES, {}),
        ("Death rate per 1,000", RATES * 1e3, {}),
        ("Deaths per 100 000 population", RATES * 1e5, {}),
        ("Death rate (%)", RATES * 100, {}),
        ("log_mx", np.log(RATES), {}),
        ("log10 rate", np.log10(RATES), {}),
        (
            "qx",
            lifetable.life_table(np.vstack([RATES, RATES[-1]]), np.arange(92), "total")["qx"][:-1],
            {},
        ),
        ("value", RATES * 1e3, {"quantity": "m", "per": 1000}),
        ("rate", np.log(RATES), {"quantity": "log-m"}),
        ("taux", RATES, {"columns": {"m": "taux"}}),
    ],
)
def test_quantities(name, values, options):
    check(load(valued(name, values), **options), None, rtol=1e-9)


def test_thousands_points_are_not_outvoted_by_a_column_of_rates():
    text = "year;age;deaths;exposure;rate\n2000;80;1.200;24.000;0.05\n2000;81;90;900;0.1\n"
    with pytest.warns(harness.AssumptionWarning, match=r"point in \d+\.\d00 separates thousands"):
        assert load(text).deaths.tolist() == [[1200], [90]]


def test_a_title_explains_a_rate_but_a_stray_percent_sign_does_not():
    assert "(q)" in load("Probability of death\nyear,age,rate\n2000,70,0.02\n").notes[0]
    surface = load("Isle of Man, 95% sample\nyear,age,mx\n2000,70,0.02\n", "in %.csv")
    assert (surface.rates.item(), surface.sex) == (0.02, "total")


def test_what_a_file_leaves_unsaid_is_announced():
    with pytest.warns(harness.AssumptionWarning, match="m or q"):
        check(load(valued("rate", RATES)), None)
    with pytest.warns(harness.AssumptionWarning, match="mid-year"):
        check(load(CSV.replace("exposure", "population")))


def test_january_populations_are_averaged_across_a_change_of_territory():
    people = "year,age,population\n2000,50,100\n2001-,50,300\n2001+,50,1000\n2002,50,3000\n"
    Path("people.csv").write_text(people)
    deaths = "year,age,deaths\n2000,50,2\n2001,50,10\n"
    surface = load(deaths, exposures="people.csv", population="january")
    assert surface.exposures.tolist() == [[200, 2000]]


def test_a_cdc_wonder_export():
    lines = [
        '"Notes"\t"Year"\t"Year Code"\t"Age Group"\t"Age Group Code"'
        '\t"Sex"\tDeaths\tPopulation\tCrude Rate'
    ]
    for year in (1999, 2000):
        for age, code in (
            ("< 1 year", "1"),
            ("1-4 years", "1-4"),
            ("5-84 years", "5-84"),
            ("85+ years", "85+"),
        ):
            cell = f'"{year}"\t"{year}"\t"{age}"\t"{code}"'
            lines += [
                f'\t{cell}\t"Female"\t10\t1000\tUnreliable',
                f'\t{cell}\t"Male"\t50\t3000\t1666.7',
            ]
            lines.append(f'"Total"\t{cell}\t\t60\t4000\t1500.0')
        lines.append(
            f'\t"{year}"\t"{year}"\t"Not Stated"\t"NS"\t"Male"\t3\tNot Applicable\tNot Applicable'
        )
        lines.append(f'"Total"\t"{year}"\t"{year}"\t\t\t\t243\t16000\t1518.8')
    lines += ['"Total"\t\t\t\t\t\t486\t32000\t1518.8', '"---"', '"CDC WONDER On-line Database"']
    with pytest.warns(harness.DataWarning):  # rates that are the same at every age
        surface = load("\n".join(lines), "export.txt", force=True)
    assert surface.ages.tolist() == [0, 1, 5, 85] and surface.open_ended
    assert np.all(surface.rates == 0.015) and np.all(surface.exposures == 4000)


def test_a_workbook_with_titles_and_sheets_for_each_sex_and_quantity():
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"Read me": ["notes"]}).to_excel(book, sheet_name="Info")
        for place, scale in (("North", 1), ("South", 2)):
            for sex, share in (("male", 0.7), ("female", 0.3)):
                for name, values in (
                    ("deaths", DEATHS * share * scale),
                    ("exposures", EXPOSURES / 2),
                ):
                    sheet = f"{place} {sex} {name}"
                    pd.DataFrame(values, WIDE.index, YEARS).to_excel(
                        book, sheet_name=sheet, startrow=3, startcol=1
                    )
                    book.sheets[sheet]["A1"] = "Table 1: Testland, 2000 to 2005"
    check(harness.load("book.xlsx", sheet="north"))
    male = harness.load("book.xlsx", sheet="North male deaths", exposures="North male exposures")
    assert male.sex == "male" and np.allclose(male.rates, RATES * 1.4)
    with pytest.raises(harness.InputError, match="--sheet.*'South male deaths'"):
        harness.load("book.xlsx")


def test_a_header_in_two_rows():
    body = LONG.assign(d2=LONG.deaths, e2=LONG.exposure)[
        ["year", "age", "deaths", "d2", "exposure", "e2"]
    ]
    for header in (
        ",,Deaths,,Exposure,\nYear,Age,Female,Male,Female,Male\n",
        "Year,Age,Deaths,,Exposure,\n,,Female,Male,Female,Male\n",
    ):
        check(load(header + body.to_csv(index=False, header=False)), 2 * EXPOSURES)


@pytest.mark.parametrize(
    "layout", ["TST/{item}.txt", "TST/STATS/{item}.txt", "hmd/{kind}/{item}/TST.{item}.txt"]
)
def test_hmd_folders_and_zips(layout):
    with zipfile.ZipFile("bulk.zip", "w") as archive:
        for name, text in support.hmd_files(**SHAPE).items():
            inner = layout.format(item=name[:-4], kind=name.split("_")[0].lower())
            archive.writestr(inner, text)
            archive.writestr(inner.replace("TST", "XYZ"), text.replace(".000000", ".500000"))
        archive.extractall("bulk")
    for source in ("bulk.zip", "bulk"):
        surface = harness.load(source, "female", country="tst")
        check(surface)
        assert (surface.name, surface.open_ended) == ("TST", True)
    with pytest.raises(harness.InputError, match="--country TST, from: TST, XYZ"):
        harness.load("bulk.zip")


def test_an_hmd_deaths_file_finds_its_exposures_even_with_the_titles_cut_off():
    for name, text in support.hmd_files(**SHAPE).items():
        Path(name).write_text(text.split("\n", 2)[2])
    check(harness.load("Deaths_1x1.txt", "female"))


def test_hmd_periods_groups_and_dots():
    rates = np.array([[0.05, 0.03, 0.02], [0.004, np.nan, 0.001], [0.02, 0.02, 0.02]])
    text = support.hmd_text(
        "Death rates (period 5x10)",
        ["0", "1-4", "5"],
        ["1921-1929", "1930-1939", "1940-1946"],
        *[rates] * 3,
    )
    with pytest.warns(harness.DataWarning, match="11.1% of the cells are missing"):
        surface = load(text, "periods.txt")
    assert surface.years.tolist() == [1920, 1930, 1940] and surface.ages.tolist() == [0, 1, 5]
    assert_allclose(surface.rates, rates)


def test_a_life_tables_dx_and_ex_are_not_taken_for_deaths_and_exposures():
    table = harness.load(LONG, last_age="open").life_table().to_csv(index=False, sep=" ")
    surface = load("Testland, Life tables (period 1x1), Males\n" + table, "table.txt")
    check(surface, None)
    assert surface.sex == "male"


def test_an_open_age_that_changes_is_pooled():
    text = "year,age,deaths,exposure\n2000,80-84,1,50\n2000,85+,6,30\n"
    text += "2001,80-84,1,50\n2001,85-89,2,20\n2001,90+,7,10\n"
    assert load(text).rates.tolist() == [[0.02, 0.02], [0.2, 0.3]]


def test_gaps_are_named_and_left_missing():
    with pytest.warns(harness.DataWarning):
        surface = load(LONG[(LONG.year != 2002) & (LONG.age != 40)])
    assert np.isnan(surface.rates[:, 2]).all() and np.isnan(surface.rates[40]).all()
    assert "no rows for 2002" in str(surface.notes) and "no rows for age 40" in str(surface.notes)


@pytest.mark.r
@pytest.mark.parametrize("name", ['x"); stop("y.rds', "data.rda"])
def test_demogdata(name):
    Path("make.R").write_text(
        "write_france <- function(path) {\n"
        '  if (grepl("rds$", path)) saveRDS(fr.mort, path) else save(fr.mort, file = path)\n'
        "  0\n}\n0\n"
    )
    rbridge.call("source", file=str(Path("make.R").absolute()))
    rbridge.call("write_france", path=str(Path(name).absolute()))
    with pytest.warns(harness.DataWarning, match="1914"):
        ours, bundled = harness.load(name, "male"), harness.load("france", "male")
    assert_allclose(ours.rates, bundled.rates)
    assert_allclose(ours.exposures, bundled.exposures)
    assert (ours.sex, ours.open_ended) == ("male", True)


@pytest.mark.parametrize(
    "name, options, extent",
    [
        ("FIN.Mx_1x1.txt", {}, "total, ages 0-110+, years 1878-2015"),
        ("USA_Mx_5x1.txt", {}, "total, ages 0-110+, years 1933-2017"),
        ("AUS_Mx_5x10.txt", {}, "total, ages 0-110+, years 1920-2010"),
        ("BEL_fltper_5x1.txt", {}, "female, ages 0-110+, years 1841-2020"),
        ("JPN_Mx_1x1_title_removed.txt", {}, "total, ages 0-110+, years 1947-2021"),
        ("JPN_rates_2013_vintage.csv", {"sex": "male"}, "male, ages 0-110, years 1947-2009"),
        ("cdc_wonder_1979_1998.txt", {}, "total, ages 0-85+, years 1979-1998"),
        ("ons_deaths_population.xlsx", {"sheet": "UK"}, "total, ages 0-105+, years 1961-2014"),
    ],
)
def test_real_files_give_a_credible_forecast(real_data, name, options, extent):
    warnings.simplefilter("ignore", harness.AssumptionWarning)
    surface = harness.load(real_data / "samples" / name, **options)
    assert extent in str(surface)
    assert (
        76
        < harness.Ensemble().fit(surface).forecast(1).life_expectancy()["life_expectancy"][0]
        < 86
    )
