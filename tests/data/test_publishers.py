"""The made-up country as statistical offices, actuaries and statistics programs would write it."""

import gzip
import importlib.util
import io
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from layouts import (
    ABRIDGED,
    GROUPS,
    SINGLE,
    STARTS,
    YEARS,
    assert_same,
    both_sexes,
    cautions,
    life_tables,
    of_sex,
    pooled,
    read,
    truth,
    wide,
    write,
)
from numpy.testing import assert_allclose

import harness
import rbridge
from harness.data.readers.language import spans

TOTAL = both_sexes(ABRIDGED)
RATES = ABRIDGED.assign(rate=ABRIDGED.deaths / ABRIDGED.exposure)


def relabelled(frame, **columns):
    return frame.assign(**{name: frame[name].map(to) for name, to in columns.items()})


def eurostat_age(label):
    return {"0": "Y_LT1", "100+": "Y_OPEN"}.get(label, f"Y{label}")


def eurostat_tsv(frame, values):
    frame = relabelled(frame, age=eurostat_age, sex=lambda sex: sex[0].upper())
    lines = ["freq,unit,sex,age,geo\\TIME_PERIOD\t" + "\t".join(f"{y} " for y in [*YEARS, 2017])]
    for geo, factor in (("TL", 1), ("XX", 3)):
        for (sex, age), row in wide(frame, values, ["sex", "age"]).sort_index().iterrows():
            cells = [": " if np.isnan(v) else f"{v * factor:.0f} " for v in row]
            cells[-1] += "bep" if cells[-1][0] != ":" else "c"
            lines.append(f"A,NR,{sex},{age},{geo}\t" + "\t".join([*cells, ": "]))
        lines.append(f"A,NR,F,UNK,{geo}" + "\t0 " * 7)
    return "\n".join(lines) + "\n"


def test_eurostat_bulk_files():
    write("pop.tsv.gz", gzip.compress(eurostat_tsv(SINGLE, "exposure").encode()))
    options = {"exposures": "pop.tsv.gz", "country": "TL", "sex": "male", "population": "mid-year"}
    surface = read(eurostat_tsv(SINGLE, "deaths"), "export.tsv", **options)
    assert_same(surface, truth(SINGLE, "male"))
    assert "dropped the years 2017" in cautions(surface)
    with pytest.raises(harness.InputError, match="--country.*TL, XX"):
        read(None, "export.tsv", exposures="pop.tsv.gz")


def test_eurostats_open_class_starts_where_each_years_ages_stop():
    early = pooled(list(range(91))).query("year < 2013").replace("90+", "100+")
    frame = pd.concat([SINGLE[SINGLE.year >= 2013], early])
    write("pop.tsv", eurostat_tsv(frame, "exposure"))
    surface = read(
        eurostat_tsv(frame, "deaths"),
        "d.tsv",
        exposures="pop.tsv",
        country="TL",
        population="mid-year",
    )
    assert_same(surface, truth(pooled(list(range(91)))))


def sdmx(flow, values):
    return pd.DataFrame(
        {
            "DATAFLOW": f"ESTAT:{flow}(1.0)",
            "LAST UPDATE": "01/03/24 23:00:00",
            "freq": "A:Annual",
            "unit": "NR:Number",
            "sex": SINGLE.sex.map({"female": "F:Females", "male": "M:Males"}),
            "age": SINGLE.age.map(
                lambda age: {
                    "0": "Y_LT1:Less than 1 year",
                    "100+": "Y_OPEN:Open-ended age class",
                }.get(age, f"Y{age}:{age} years")
            ),
            "geo": "TL:Testland",
            "TIME_PERIOD": SINGLE.year,
            "OBS_VALUE": SINGLE[values],
            "OBS_FLAG": np.where(SINGLE.year == 2016, "p", ""),
        }
    )


def test_sdmx_populations_are_those_of_1_january():
    write("b.csv", sdmx("DEMO_PJAN", "exposure"))
    surface = read(sdmx("DEMO_MAGEC", "deaths"), "a.csv", exposures="b.csv")
    people = truth(SINGLE).exposures
    assert_allclose(surface.exposures, (people[:, 1:] + people[:, :-1]) / 2)
    assert_allclose(surface.deaths, truth(SINGLE).deaths[:, :-1])
    assert surface.open_ended and surface.years.tolist() == YEARS[:-1]


def test_populations_of_31_december_belong_to_the_next_year_too():
    people = wide(TOTAL, "exposure", ["age"]).to_csv()
    write("people.csv", "Folkmängd den 31 december efter ålder och år\n\n" + people)
    surface = read(TOTAL.drop(columns="exposure"), exposures="people.csv")
    assert surface.years.tolist() == YEARS[1:]
    assert_allclose(surface.exposures, (truth().exposures[:, 1:] + truth().exposures[:, :-1]) / 2)


@pytest.mark.parametrize(
    "names",
    [
        {"ex": "LIFEXP", "mx": "DEATHRATE", "qx": "PROBDEATH", "lx": "SURVIVORS", "Lx": "PYLIVED"},
        {
            "mx": "nMx - age-specific death rate between ages x and x+n",
            "qx": "nqx - probability of dying between ages x and x+n",
            "lx": "lx - number of people left alive at age x",
            "dx": "ndx - number of people dying between ages x and x+n",
            "Lx": "nLx - person-years lived between ages x and x+n",
            "ex": "ex - expectation of life at age x",
        },
    ],
    ids=["eurostat", "who"],
)
@pytest.mark.parametrize("column", ["indic_de", "GHO (DISPLAY)"])
def test_life_table_functions_down_one_column(names, column):
    table = life_tables(ABRIDGED, "total")[["year", "age", *names]].rename(columns=names)
    frame = table.melt(["year", "age"], var_name=column, value_name="Numeric")
    assert_same(read(frame), truth(), exposures=False)


def test_a_who_crosstab():
    frame = relabelled(RATES, age=lambda age: " &lt;1 year" if age == "0" else f" {age} years")
    table = wide(frame.assign(Indicator="nMx"), "rate", ["Indicator", "age"], ["year", "sex"])
    table = table.sort_index(axis=1, ascending=False)
    top = ",," + ",".join(str(year) for year, _ in table)
    second = "Indicator,Age Group," + ",".join(f" {sex.title()}" for _, sex in table)
    surface = read(f"{top}\n{second}\n{table.to_csv(header=False)}", sex="female")
    assert_same(surface, truth(sex="female"), exposures=False)


@pytest.mark.parametrize("offset", [-1, 0, 2], ids=["over the ages", "left", "centred"])
def test_ons_life_tables_with_a_sheet_for_each_period(offset):
    tables = [
        life_tables(SINGLE, sex).drop(columns=["ax", "Lx", "Tx"]) for sex in ("male", "female")
    ]
    with pd.ExcelWriter("nlt.xlsx") as book:
        pd.DataFrame({"Contents": ["2011-2013", "2012-2014"]}).to_excel(book, sheet_name="Contents")
        for year in reversed(YEARS):
            name = f"{year}-{year + 2}"
            for start, sex, table in zip((0, 7), ("Males", "Females"), tables):
                rows = table[table.year == year].drop(columns="year")
                rows.to_excel(book, sheet_name=name, index=False, startrow=4, startcol=start)
                book.sheets[name].cell(4, start + 2 + offset, sex)
            book.sheets[name]["A1"] = "National Life Tables, Testland, published 2021"
    for sex in ("male", "female"):
        assert_same(read(None, "nlt.xlsx", sex=sex), truth(SINGLE, sex), exposures=False)


def test_commutation_columns_are_not_rates():
    table = life_tables(SINGLE, "male").query("age != '100+'")
    discounted = table.lx / 1.02 ** table.age.astype(int)
    frame = pd.DataFrame({"Year": table.year, "x": table.age, "q(x)": table.qx, "l(x)": table.lx})
    frame = frame.assign(**{"d(x)": table.dx, "L(x)": table.Lx, "D(x)": discounted})
    frame = frame.assign(**{"M(x)": discounted / 3, "N(x)": discounted * 9})
    surface = read(
        "Actuarial functions at 2.3 percent interest\nMales\n" + frame.to_csv(index=False)
    )
    assert_same(surface, truth(SINGLE, "male").select(ages=(0, 99)), 1e-6, exposures=False)


@pytest.mark.parametrize("name", ["lx", "l(x)", "Survivors", "Überlebende"])
def test_survivors_alone(name):
    table = life_tables(SINGLE, "total").replace("100+", "100")
    surface = read(table[["year", "age", "lx"]].rename(columns={"lx": name}))
    assert_same(surface, truth(SINGLE).select(ages=(0, 99)), 1e-6, exposures=False)


# The header; women and men; and the first, a middle and the last age group.
LANGUAGES = """
Année;Âge;Sexe;Décès;Population moyenne
    Femmes|Hommes|Moins de 1 an|{0} à {1} ans|85 ans ou plus
Jahr;Altersgruppe;Geschlecht;Gestorbene;Bevölkerung
    weiblich|männlich|unter 1 Jahr|{0} bis unter {2} Jahre|85 Jahre und mehr
Perioden;Leeftijd;Geslacht;Overledenen (aantal);Gemiddelde bevolking
    Vrouwen|Mannen|0 jaar|{0} tot {2} jaar|85 jaar of ouder
Periodo;Edad;Sexo;Defunciones;Población
    Mujeres|Hombres|Menos de 1 año|De {0} a {1} años|85 y más años
Anno;Età;Sesso;Decessi;Popolazione
    femmine|maschi|0 anni|{0}-{1} anni|85 anni e più
Ano;Idade;Sexo;Óbitos;População
    Mulheres|Homens|Menos de 1 ano|{0} - {1} anos|85 e mais anos
år;ålder;kön;Döda;Medelfolkmängd
    kvinnor|män|0 år|{0}–{1} år|85+ år
tid;alder;køn;Døde;Folketal
    Kvinder|Mænd|0 år|{0}-{1} år|85 år og derover
år;alder;kjønn;Døde;Folkemengde
    Kvinner|Menn|0 år|{0}-{1} år|85 år eller eldre
Vuosi;Ikä;Sukupuoli;Kuolleet;Väkiluku
    Naiset|Miehet|0|{0} - {1}|85 -
Rok;Wiek;Płeć;Zgony;Ludność
    kobiety|mężczyźni|0 lat|{0}-{1} lat|85 lat i więcej
Year;Age Group;Sex;Deaths;Population
    FMLE|MLE|[0]|[{0}-{1}]|[85+]
Year;Age;Sex;Deaths;Population
    F|M|0-1|{0}-{2}|85+
year;age;sex;deaths;population
    F|M|[0,1)|[{0},{2})|[85,Inf)
""".strip().splitlines()


@pytest.mark.parametrize("header, words", list(zip(LANGUAGES[::2], LANGUAGES[1::2])))
def test_headings_sexes_and_ages_in_european_languages(header, words):
    *sexes, first, middle, last = words.strip().split("|")
    labels = [first, *(middle.format(a, b - 1, b) for a, b in zip(STARTS[1:], STARTS[2:])), last]
    frame = relabelled(
        ABRIDGED, age=dict(zip(GROUPS, labels)), sex=dict(zip(("female", "male"), sexes))
    )
    text = f"{header}\n" + frame.to_csv(sep=";", index=False, header=False)
    surface = read(text if "ł" in header else text.encode("cp1252"), sex="male")
    assert_same(surface, truth(sex="male"))


@pytest.mark.parametrize(
    "label, span",
    [
        ("7.0", (7, 7)),
        ("1 to 4", (1, 4)),
        ("15–19 years", (15, 19)),
        ("Under 1", (0, 0)),
        ("Y_LT1", (0, 0)),
        ("Y_GE85", (85, 999)),
        ("Y10-14", (10, 14)),
        ("90 and over", (90, 999)),
        ("Age 5", (5, 5)),
        ("AGELT1", (0, 0)),
        ("AGE85PLUS", (85, 999)),
        ("Age01_04", (1, 4)),
        ("12-Jährige", (12, 12)),
        ("X110.", (110, 999)),
        ("≥ 95", (95, 999)),
        ("12-23 months", (1, 1)),
        ("(50, 55]", (51, 55)),
        ("0104: 1-4", (1, 4)),
        ("04-Jan", None),
        ("2.25", None),
        ("Total", None),
    ],
)
def test_age_labels(label, span):
    found = spans.age(label)
    assert (found and found[:2]) == span


@pytest.mark.parametrize(
    "label, span",
    [
        ("2019*", (2019, 2019)),
        ("2019JJ00", (2019, 2019)),
        ("2019 (p)", (2019, 2019)),
        ("31.12.2019", (2019, 2019)),
        ("2018/19", (2018, 2019)),
        ("1999-2001", (1999, 2001)),
        ("2019M03", (2019, 2019)),
        ("2019-03", None),
        ("2019 was a warm year", None),
    ],
)
def test_year_labels(label, span):
    found = spans.year(label)
    assert (found and found[:2]) == span


def test_insee_quotients_with_ages_across():
    table = life_tables(SINGLE, "female").query("age != '100+'")
    table = wide(table.assign(age=table.age.astype(int)), "qx", ["year"], "age") * 1e5
    table = table.rename(columns="{} ans".format).rename_axis("Année")
    title = "Quotients de mortalité pour 100 000 survivants - Sexe féminin\n;Âge\n"
    surface = read(title + table.to_csv(sep=";", decimal=",") + "Champ : France entière\n")
    assert_same(surface, truth(SINGLE, "female").select(ages=(0, 99)), 1e-6, exposures=False)


def blocks(values, heading):
    """Each sex's table under a line that names it."""
    tables = (wide(of_sex(ABRIDGED, sex), values, ["age"]) for sex in ("female", "male"))
    return "".join(heading(sex, table) for sex, table in zip(("Women", "Men"), tables))


def written_once(values):
    table = wide(ABRIDGED, values, ["sex", "age"]).reset_index()
    return table.assign(sex=table.sex.where(table.age == "0", " ")).to_csv(index=False)


YEAR_ROW = ",".join(map(str, YEARS))
PX_WEB = {
    "years across": lambda values: wide(ABRIDGED, values, ["age", "sex"]).to_csv(),
    "written once": written_once,
    "no names": lambda values: written_once(values).replace("sex,age", '" "," "', 1),
    "contents in the headings": lambda values: (
        wide(ABRIDGED, values, ["sex", "age"]).add_prefix(f"{values.title()} ").to_csv()
    ),
    "sex and year in the headings": lambda values: (
        wide(
            ABRIDGED.assign(h=ABRIDGED.year.astype(str) + " " + ABRIDGED.sex), values, ["age"], "h"
        )
    ).to_csv(),
    "sex above the years": lambda values: (
        f",Females,,,,,,Males,,,,,\nAge,{YEAR_ROW},{YEAR_ROW}\n"
        + wide(ABRIDGED, values, ["age"], ["sex", "year"]).to_csv(header=False)
    ),
    "sections": lambda values: f"age,{YEAR_ROW}\n"
    + blocks(values, lambda sex, table: f"{sex}\n{table.to_csv(header=False)}"),
    "indented sections": lambda values: f",,{YEAR_ROW}\n"
    + blocks(
        values,
        lambda sex, t: sex + "\n" + t.reset_index().set_index([[""] * 19]).to_csv(header=False),
    ),
    "stacked tables": lambda values: blocks(values, lambda sex, t: f"{sex}\n{t.to_csv()}\n"),
    "ages across": lambda values: wide(ABRIDGED, values, ["sex", "year"], "age")[GROUPS].to_csv(),
}


@pytest.mark.parametrize("layout", PX_WEB)
@pytest.mark.parametrize("sex", ["female", "male", "total"])
def test_statistical_database_exports(layout, sex):
    write("b.csv", "Exposure by age, sex and year\n\n" + PX_WEB[layout]("exposure"))
    text = (
        "Deaths by age, sex and year\n\n"
        + PX_WEB[layout]("deaths")
        + "\nLatest update:\n20240221 08:00\n"
    )
    assert_same(read(text, "a.csv", exposures="b.csv", sex=sex), truth(sex=sex))


def test_labels_written_once_can_be_overruled():
    text = "Death rates\n" + written_once("deaths")
    with pytest.raises(harness.InputError, match="duplicate"):
        read(text, blanks="total")


@pytest.mark.parametrize(
    "title, deaths, people, scales",
    [
        ("", "Deaths (thousands)", "Population (thousands)", (1e3, 1e3)),
        ("", "Deaths", "Population ('000)", (1, 1e3)),
        ("", "Deaths (x 1 000)", "Population in millions", (1e3, 1e6)),
        ("", "Deaths (1,000s)", "Population (1,000)", (1e3, 1e3)),
        ("Population in thousands\n", "Deaths", "Population", (1, 1e3)),
        ("All figures in thousands\n", "Deaths", "Population", (1e3, 1e3)),
        ("A sample of 25 000 people\n", "Deaths", "Population", (1, 1)),
        (",,Deaths,Population\n", "Number", "Thousands", (1, 1e3)),
    ],
)
def test_each_column_has_its_own_unit(title, deaths, people, scales):
    frame = TOTAL.assign(deaths=TOTAL.deaths / scales[0], exposure=TOTAL.exposure / scales[1])
    text = frame.to_csv(index=False, header=["Year", "Age", deaths, people], float_format="%.7f")
    assert_same(read(title + text), truth())


def test_units_may_be_a_column_or_an_option():
    thousands = TOTAL.assign(exposure=TOTAL.exposure / 1000)
    assert_same(read(thousands, units={"exposure": 1000}, decimal="."), truth())
    tidy = thousands.melt(["year", "age"], var_name="Measure")
    tidy["Unit"] = tidy.Measure.map({"deaths": "Number", "exposure": "Thousands"})
    assert_same(read(tidy, decimal="."), truth())


def test_a_population_is_at_risk_for_its_whole_period():
    periods = TOTAL.assign(year=TOTAL.year.map(lambda y: f"{5 * y - 8100}-{5 * y - 8096}"))
    periods = periods.rename(columns={"exposure": "population"})
    for deaths in (periods.deaths * 5, periods.deaths):  # totals, then yearly averages
        assert_allclose(read(periods.assign(deaths=deaths / 2)).rates, truth().rates / 2)


PENSIONERS = of_sex(SINGLE, "male").query("age.str.len() == 2 and age >= '55'", engine="python")
PENSION_TRUTH = truth(SINGLE, "male").select(ages=(55, 99))


def test_an_experience_study():
    frame = PENSIONERS.assign(Gender="M", expected=PENSIONERS.deaths * 1.1, ratio=0.91)
    names = ["Calendar Year", "Attained Age", "Actual Deaths", "Exposure (lives)", "Gender"]
    text = frame.to_csv(index=False, header=[*names, "Expected Deaths", "A/E"])
    assert_same(read(text), PENSION_TRUTH)


def test_initial_exposures_become_central():
    initial = PENSIONERS.assign(exposure=PENSIONERS.exposure + PENSIONERS.deaths / 2, sex="male")
    named = initial.rename(columns={"exposure": "Initial exposed to risk"})
    assert_same(read(named), PENSION_TRUTH)
    assert_same(read("Initial exposures\n" + initial.to_csv(index=False)), PENSION_TRUTH)
    assert_same(read(initial, exposure_type="initial"), PENSION_TRUTH)
    assert read(named, exposure_type="central").rates[-1, 0] < 0.9 * PENSION_TRUTH.rates[-1, 0]


def test_one_year_q_at_every_fifth_age_is_told_from_five_year_q():
    table = life_tables(SINGLE, "female")[["year", "age", "qx"]]
    spaced = table[table.age.isin([str(age) for age in range(50, 96, 5)])]
    surface, expected = read(spaced), truth(SINGLE, "female").select(ages=(50, 95))
    assert_allclose(surface.rates[::5], expected.rates[::5])
    assert "--q-span group" in cautions(surface)
    with pytest.warns(harness.AssumptionWarning, match="Kannisto"):
        ours, theirs = (each.life_expectancy().life_expectancy for each in (surface, expected))
    assert_allclose(ours, theirs, atol=0.25)
    assert read(spaced, q_span="group", force=True).rates[0, 0] < expected.rates[0, 0] / 4
    grouped = life_tables(ABRIDGED, "female")[["year", "age", "qx"]]
    grouped = relabelled(grouped, age=dict(zip(GROUPS, STARTS)))
    assert_allclose(read(grouped, sex="female").rates[:-3], truth(sex="female").rates[:-3], 1e-3)


def test_a_single_life_table_takes_its_year_from_its_title_or_name():
    table = life_tables(SINGLE, "total").query("year == 2014").drop(columns="year")
    expected = truth(SINGLE).select(years=(2014, 2014))
    assert_same(read("Life table, 2014\n" + table.to_csv(index=False)), expected, exposures=False)
    assert_same(read(table, "table_2014.csv"), expected, exposures=False)
    assert_same(read(table, "table_2001.csv", year=2014), expected, exposures=False)
    assert "no calendar year" in cautions(read(table))
    with pytest.raises(harness.InputError, match="no calendar year"):
        read(pd.concat([table, table]))


def zipped(name, content):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        archive.writestr(name, content)
    return stream.getvalue()


def strict_workbook(frame):
    usual, strict = io.BytesIO(), io.BytesIO()
    frame.to_excel(usual, index=False)
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(strict, "w") as target:
        for name in source.namelist():
            part = source.read(name).decode()
            for old in ("spreadsheetml/2006/main", "officeDocument/2006/relationships"):
                new = "http://purl.oclc.org/ooxml/" + old.replace("/2006", "")
                part = part.replace(f"http://schemas.openxmlformats.org/{old}", new)
            target.writestr(name, part)
    return strict.getvalue()


def stata(frame, version):
    stream = io.BytesIO()
    frame.astype({"sex": "category"}).to_stata(stream, write_index=False, version=version)
    return stream.getvalue()


FORMATS = {
    "csv.zip": lambda frame: zipped("inner.csv", frame.to_csv(index=False)),
    "xlsx.zip": lambda frame: zipped("inner.xlsx", strict_workbook(frame)),
    "xlsx": strict_workbook,
    "dta": lambda frame: stata(frame, 114),
    "dta.gz": lambda frame: gzip.compress(stata(frame, 118)),
}


@pytest.mark.parametrize("suffix", FORMATS)
def test_every_format_serves_as_data_and_as_exposures(suffix):
    whole = write(f"data.{suffix}", FORMATS[suffix](ABRIDGED))
    assert_same(read(None, whole, sex="male"), truth(sex="male"))
    assert_same(read(ABRIDGED.drop(columns="exposure"), exposures=whole), truth())


def test_exposures_from_a_frame_a_folder_or_a_bundled_population():
    assert_same(read(ABRIDGED.drop(columns="exposure"), exposures=ABRIDGED), truth())
    for source in (support.write_country(Path("hmd/TST")), "usa"):
        whole = read(None, str(source), sex="male").select(years=(2000, 2005)).pool(90)
        deaths = whole.to_frame()[["year", "age", "deaths"]].assign(sex="male")
        deaths["age"] = deaths.age.astype(str).replace("90", "90+")
        assert_same(read(deaths, exposures=source), whole)


def test_parquet_is_read_or_asks_for_its_engine():
    if any(map(importlib.util.find_spec, ("pyarrow", "fastparquet"))):
        assert_same(read(ABRIDGED.to_parquet(), "data.parquet"), truth())
    else:
        with pytest.raises(harness.InputError, match="Parquet needs pyarrow"):
            read(b"PAR1\0\0PAR1", "data.parquet")


@pytest.mark.parametrize(
    "content, name",
    [
        ('<?xml version="1.0"?>\n<XTbML><Table/></XTbML>', "XTbML"),
        ("\ufeff<XTbML><Table/></XTbML>", "XTbML"),
        ('{"class": "dataset", "value": [1]}', "not JSON-stat"),
        ('CHARSET="ANSI";\nSTUB="age', "PC-Axis"),
        ("$FL2@(#) IBM", "SPSS"),
        pytest.param(
            zipped("content.xml", ""), "OpenDocument", id="ods"
        ),  # its bytes hold the time
        (
            "Policy No,Sex,Date of birth,Date of death\n1,F,1950-03-01,2015-02-03\n",
            "policy records",
        ),
        ("MemberID,DOB,EntryDate,ExitDate,Status\n1,1950-03-01,2001-01-01,,A\n", "policy records"),
        ("Cohort,Age,mx\n1900,0,0.1\n1900,1,0.02\n", "cohort data"),
    ],
)
def test_what_cannot_be_read_is_refused_by_its_name(run, content, name):
    run("forecast", write("file.dat", content)).refused("file.dat", name)


@pytest.mark.r
def test_r_objects():
    write("plain.csv", ABRIDGED)
    Path("make.R").write_text(
        f"""home <- setwd("{Path.cwd().as_posix()}")
        frame <- read.csv("plain.csv", stringsAsFactors = TRUE)
        saveRDS(frame, "frame.rds", compress = "xz")
        men <- frame[frame$sex == "male", ]
        grid <- function(x) matrix(x, 19, dimnames = list(as.character(men$age[1:19]), 2011:2016))
        Dxt <- grid(men$deaths)
        Ext <- grid(men$exposure)
        initial <- list(Dxt = Dxt, Ext = Ext + Dxt / 2, ages = c(0, 1, seq(5, 85, 5)),
          years = 2011:2016, type = "initial", series = "male", label = "Testland")
        saveRDS(structure(initial, class = "StMoMoData"), "stmomo.rds")
        male_deaths <- Dxt
        male_exposures <- Ext
        save(male_deaths, male_exposures, file = "matrices.RData")
        setwd(home)
        """
    )
    rbridge.call("source", file=str(Path("make.R").absolute()))
    for name in ("frame.rds", "stmomo.rds", "matrices.RData"):
        assert_same(read(None, name, sex="male", last_age="open"), truth(sex="male"))
    assert read(None, "stmomo.rds").name == "Testland"
    assert_same(read(ABRIDGED.drop(columns="exposure"), exposures="frame.rds"), truth())
