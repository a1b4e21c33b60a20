"""Folders, the offices' exchange formats, standard tables, and labels that are dates or middles."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from layouts import (
    ABRIDGED,
    GROUPS,
    SINGLE,
    STARTS,
    YEARS,
    assert_same,
    both_sexes,
    cautions,
    read,
    truth,
    write,
)
from numpy.testing import assert_allclose

import harness

TOTAL = both_sexes(ABRIDGED)
CUBE = [*ABRIDGED.deaths, *ABRIDGED.exposure]
LABELS = {
    "contents": ["Deaths", "Person-years"],
    "sex": ["women", "men"],
    "year": list(map(str, YEARS)),
    "age": [f"{group} years" for group in GROUPS],
}
Q = {age: round(0.0005 * 1.09 ** (age - 30), 6) for age in range(30, 101)}


def test_a_folder_or_a_pattern_with_a_file_a_year(run):
    Path("years").mkdir()
    write("years/README.txt", "The files of 2011 to 2016")
    for year, rows in ABRIDGED.groupby("year"):
        write(f"years/table_{year}.csv", rows.drop(columns="year"))
    for source in ("years", "years/table_*.csv"):
        surface = read(None, source, sex="male")
        assert_same(surface, truth(sex="male"))
        assert not cautions(surface)
    run("lifetable", "years", "--out", "years/table_2012.csv").refused("overwrite")
    run("lifetable", "years", "--year", "2012").refused("--year 2012; drop that option")
    write("years/norway_2017.csv", ABRIDGED[ABRIDGED.year == 2016].drop(columns="year"))
    run("lifetable", "years").refused("several files", "--sheet")


@pytest.mark.parametrize(
    "name",
    ["{year}/{sex}.csv", "{letter}{year}.csv", "{sex} {year} final.xlsx", "{sex}.{year}.txt"],
)
def test_other_ways_to_name_a_years_file(name):
    for (year, sex), rows in ABRIDGED.groupby(["year", "sex"]):
        path = Path("years", name.format(year=year, sex=sex, letter=sex[0].upper()))
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = rows.drop(columns=["year", "sex"])
        if path.suffix == ".xlsx":
            rows.to_excel(path.with_name(path.name.replace("2 final", "2")), index=False)
        else:
            write(path, "Exported: 2021-06-26\n" + rows.to_csv(index=False))
    surface = read(None, "years", sex="male")
    assert_same(surface, truth(sex="male"))
    assert not cautions(surface)


def test_a_years_file_is_neither_lost_nor_moved_without_a_word():
    Path("years").mkdir()
    for year, rows in TOTAL.groupby("year"):
        write(f"years/{year}.csv", rows.drop(columns="year")[: 99 * (year < 2016)])
    assert "2016.csv: no table was found" in cautions(read(None, "years"))
    write("years/2016.csv", "Deaths in 2017\n" + Path("years/2015.csv").read_text())
    assert "2016.csv: is taken to be for 2017" in cautions(read(None, "years"))


@pytest.mark.parametrize("offset", [0, 1, 2])
@pytest.mark.parametrize("between", [0, 5])
def test_a_sheet_a_year_with_the_sexes_some_rows_above(offset, between):
    with pd.ExcelWriter("book.xlsx") as book:
        for year, rows in ABRIDGED.groupby("year"):
            blocks = [
                rows[rows.sex == s][["age", "deaths", "exposure"]] for s in ("male", "female")
            ]
            sexes = [None] * 7
            sexes[offset], sexes[4 + offset] = "Males", "Females"
            notes = [["as registered", "all causes", None, None, "as registered"]] * between
            names = [*blocks[0], None, *blocks[1]]
            cells = [[*a, None, *b] for a, b in zip(blocks[0].values, blocks[1].values)]
            sheet = pd.DataFrame([["Arcadia"], sexes, *notes, [], names, *cells])
            sheet.to_excel(book, sheet_name=str(year), header=False, index=False)
    assert_same(read(None, "book.xlsx", sex="female"), truth(sex="female"))


def sdmx():
    long = ABRIDGED.melt(["year", "age", "sex"])
    return pd.DataFrame(
        {
            "DATAFLOW": "X:DEATHS(1.0)",
            "MEASURE: Measure": long.variable.map(
                {"deaths": "4: Deaths", "exposure": "E1: Exposure"}
            ),
            "SEX_ABS: Sex": long.sex.map({"female": "F: Females", "male": "M: Males"}),
            "AGE: Age": "A" + long.age.str.replace("-", "") + ": " + long.age,
            "TIME_PERIOD: Time Period": long.year.astype(str) + ": " + long.year.astype(str),
            "OBS_VALUE": long.value,
        }
    )


def pc_axis(values=CUBE):
    lists = "".join(
        f'VALUES("{name}")="' + '",\r\n"'.join(labels) + '";\r\n' for name, labels in LABELS.items()
    )
    return (
        'CHARSET="ANSI";\r\nLANGUAGE="en";\r\nTITLE="Deaths; by age,"\r\n" sex and year";\r\n'
        'STUB="contents","sex","year";\r\nSTUB[sv]="innehåll","kön","år";\r\nHEADING="age";\r\n'
        f'{lists}VALUES[sv]("kön")="kvinnor","män";\r\nTIMEVAL("year")=TLIST(A1),"2011";\r\n'
        f'DATA=\r\n{" ".join(map(str, values))} \r\n;'
    ).encode("cp1252")


def pc_axis_with_keys():
    """In Polish, in its own code page. The first row, of no deaths, is left out."""
    counts = np.reshape(CUBE, (2, 2, len(YEARS), -1))
    rows = [
        f'"{code}","{group}",' + " ".join(map(str, counts[:, sex, :, age].ravel()))
        for sex, code in enumerate("21")
        for age, group in enumerate(GROUPS)
    ]
    labels = {"Płeć": ["Kobiety", "Mężczyźni"], "Wiek": GROUPS, "Miara": ["Zgony", "Ludność"]}
    lists = "".join(
        f'VALUES("{name}")="' + '","'.join(each) + '";\n'
        for name, each in (labels | {"Rok": LABELS["year"]}).items()
    )
    return (
        'TITLE="Zgony";\nCODEPAGE="windows-1250";\nSTUB="Płeć","Wiek";\nHEADING="Miara","Rok";\n'
        f'{lists}CODES("Płeć")="2","1";\nKEYS("Płeć")=CODES;\nKEYS("Wiek")=VALUES;\nDATA=\n'
        + "\n".join(rows[1:])
        + ";"
    ).encode("cp1250")


def test_pc_axis_with_keys_and_a_code_page():
    assert_same(read(pc_axis_with_keys(), sex="male"), truth(sex="male"))
    with pytest.raises(harness.InputError, match="do not fit its KEYS"):
        read(pc_axis_with_keys()[:-20])


def test_pc_axis_for_one_year_in_per_mille():
    rates = truth(sex="male").rates[:, -1]
    ages = '","'.join(["Birth", *GROUPS[1:]])
    content = (
        'CHARSET="ANSI";TITLE="Dödstal 2016 efter ålder";CONTENTS="Dödstal";UNITS="promille";'
        f'STUB="ålder";VALUES("ålder")="{ages}";DATA={" ".join(map(str, 1000 * rates))};'
    )
    surface = read(content)
    assert surface.years.tolist() == [2016]
    assert_allclose(surface.rates[:, 0], rates)


def test_sdmx_gives_its_units_as_powers_of_ten():
    frame = sdmx()
    power = np.where(frame["MEASURE: Measure"] == "4: Deaths", 0, 3)
    assert_same(
        read(frame.assign(OBS_VALUE=frame.OBS_VALUE / 10**power, UNIT_MULT=power)), truth()
    )


def json_stat(version):
    dimensions = {
        name: {
            "label": name.title(),
            "category": {
                "index": {f"c{at}": at for at in reversed(range(len(labels)))},
                "label": {f"c{at}": label for at, label in enumerate(labels)},
            },
        }
        for name, labels in LABELS.items()
    }
    shape = {"id": list(LABELS), "size": [len(each) for each in LABELS.values()]}
    if version == 1:
        return json.dumps({"dataset": {"dimension": dimensions | shape, "value": CUBE}})
    sparse = dict(enumerate(CUBE))
    return json.dumps({"class": "dataset", **shape, "dimension": dimensions, "value": sparse})


@pytest.mark.parametrize(
    "content", [sdmx(), pc_axis(), json_stat(1), json_stat(2)], ids=["sdmx", "px", "json1", "json2"]
)
def test_the_offices_exchange_formats(content):
    for sex in ("male", "total"):
        surface = read(content, sex=sex)
        assert_same(surface, truth(sex=sex))
        assert not cautions(surface) and surface.name == "data"


def test_a_cube_with_unknown_cells_and_one_that_is_cut():
    assert np.isnan(read(pc_axis(['".."', *CUBE[1:]]), sex="female").rates).sum() == 1
    for content in (pc_axis(CUBE[:-3]), json_stat(2)[:-20]):
        with pytest.raises(harness.InputError, match="download it again"):
            read(content)


def xtbml(ultimate, select, content="Insured Lives Mortality"):
    def table(axes, values):
        named = "".join(f"<AxisDef><AxisName>{each}</AxisName></AxisDef>" for each in axes)
        return f"<Table><MetaData>{named}</MetaData><Values>{values}</Values></Table>"

    by_duration = "".join(
        f'<Axis t="{age - 1}"><Axis><Y t="1">{q / 2}</Y><Y t="2">{q}</Y></Axis></Axis>'
        for age, q in Q.items()
    )
    by_age = "".join(f'<Y t="{age}">{q}</Y>' for age, q in Q.items())
    return (
        '\ufeff<?xml version="1.0" encoding="utf-8"?>\n<XTbML><ContentClassification>'
        f"<ContentType>{content}</ContentType><TableName>Example, Male</TableName>"
        f'</ContentClassification>{table(["Age", "Duration"], by_duration) * select}'
        f'{table(["Age"], f"<Axis>{by_age}</Axis>") * ultimate}</XTbML>'
    )


def exported(ultimate, select):
    start = 'Table # ,{}\n"Row, Column (if applicable)->AxisName:",{}\n\nRow\\Column,{}\n'
    by_duration = "".join(f"{age - 1},{q / 2},{q}\n" for age, q in Q.items())
    by_age = "".join(f"{age},{q}\n" for age, q in Q.items())
    return (
        'Table Name:,"Example, Male"\nTable Identity:,1\n\n'
        + (start.format(1, "Age,Duration", "1,2") + by_duration + "\n") * select
        + (start.format(2, "Age", "1") + by_age) * ultimate
    )


@pytest.mark.parametrize("form", [xtbml, exported])
@pytest.mark.parametrize("ultimate, select", [(True, False), (True, True), (False, True)])
def test_standard_tables_are_read_by_their_ultimate_rates(form, ultimate, select):
    surface = read(form(ultimate, select))
    assert str(surface) == "Example (male, ages 30-100, years 0-0)"
    assert_allclose(surface.life_table().qx[:-1], list(Q.values())[:-1])
    assert any("ultimate" in note for note in surface.notes) == select


def test_a_standard_tables_number_is_no_year_and_its_description_may_give_the_sex():
    described = "<TableName>AM92</TableName><TableDescription>Males</TableDescription>"
    content = xtbml(True, False).replace("<TableName>Example, Male</TableName>", described)
    assert str(read(content, "t1701.xml")) == "AM92 (male, ages 30-100, years 0-0)"


def test_a_standard_table_by_year_and_then_age():
    by_age = "".join(f'<Y t="{age}">{q}</Y>' for age, q in Q.items())
    values = "".join(f'<Axis t="{year}"><Axis>{by_age}</Axis></Axis>' for year in YEARS)
    axes = '<AxisDef id="Year"/><AxisDef id="Age"/>'
    surface = read(
        f"<XTbML><Table><MetaData>{axes}</MetaData><Values>{values}</Values></Table></XTbML>"
    )
    assert str(surface) == "data (total, ages 30-100, years 2011-2016)"


def test_a_standard_table_of_survivors():
    content, alive = xtbml(True, False), 100_000.0
    for age, q in Q.items():
        content, alive = content.replace(f'"{age}">{q}<', f'"{age}">{alive}<'), alive * (1 - q)
    assert_allclose(read(content).life_table().qx[:-1], list(Q.values())[:-2])


def test_a_scale_of_improvement_is_no_mortality():
    with pytest.raises(harness.InputError, match="Projection Scale"):
        read(xtbml(True, False, "Projection Scale"))


@pytest.mark.parametrize("part", [0.5, 0.496])
def test_mid_year_dates(part):
    people = TOTAL.assign(year=TOTAL.year + part, population=TOTAL.exposure)
    people = people[["year", "age", "population"]]
    for exposures in (people, people.pivot(index="age", columns="year", values="population")):
        surface = read(TOTAL.drop(columns="exposure"), exposures=exposures)
        assert_same(surface, truth())
        assert not cautions(surface)


@pytest.mark.parametrize("first", [[0.5, 3], [0.5, 2.5]])
def test_ages_as_middles(first):
    middles = dict(zip(GROUPS, [*first, *(age + 2.5 for age in STARTS[2:])]))
    assert_same(read(TOTAL.assign(age=TOTAL.age.map(middles)), last_age="open"), truth())
    single = both_sexes(SINGLE).assign(age=np.tile(np.arange(101) + 0.5, len(YEARS)))
    assert_same(read(single, last_age="open"), truth(SINGLE))


def test_a_last_middle_that_lies_further_out_is_that_of_an_open_age():
    middles = dict(zip(GROUPS, [0.5, 3, *(age + 2.5 for age in STARTS[2:-1]), 92.5]))
    rates = TOTAL[["year"]].assign(age=TOTAL.age.map(middles), mx=TOTAL.deaths / TOTAL.exposure)
    assert_same(read(rates), truth(), exposures=False)


def test_whole_middles_are_announced():
    adults = TOTAL[TOTAL.age.isin(GROUPS[5:-1])]
    surface = read(adults.assign(age=adults.age.str[:2].astype(int) + 2))
    assert surface.ages.tolist() == STARTS[5:-1] and "middles" in cautions(surface)


@pytest.mark.parametrize(
    "parts",
    [
        ["0-6 days", "7-27 days", "28-364 days"],
        ["Early Neonatal", "Late Neonatal", "Post Neonatal"],
        ["Under 1 week", "1-3 weeks", "28 days to under 1 year"],
        ["<7 days", "7 to 27 days", "1-11 months"],
        ["0-7 days", "7-28 days", "28 days - 1 year"],
    ],
)
def test_a_first_year_in_days(parts):
    infants = TOTAL[TOTAL.age == "0"]
    shares = zip(parts, (0.5, 0.2, 0.3), np.array([7, 21, 337]) / 365)
    split = [
        infants.assign(age=age, deaths=infants.deaths * died, exposure=infants.exposure * lived)
        for age, died, lived in shares
    ]
    frame = pd.concat([*split, TOTAL[TOTAL.age != "0"]])
    assert_same(read(frame), truth())
    rates = frame[["year", "age"]].assign(mx=frame.deaths / frame.exposure)
    assert_same(read(rates), truth(), rtol=0.02, exposures=False)
    assert "leave a gap" in cautions(read(frame[frame.age != parts[1]]))


def test_days_beside_years_that_are_written_from_birthday_to_birthday():
    ages = [
        "0-1 days",
        "1-7 days",
        "7-28 days",
        "28-365 days",
        *(f"{a}-{a + 1}" for a in range(90)),
    ]
    q = [0.003, 0.001, 0.001, 0.002, 0.007, *(0.0004 * 1.06**age for age in range(89))]
    surface = read(pd.DataFrame({"year": 2000, "age": ages, "qx": q}))
    assert surface.ages.tolist() == list(range(90)) and not cautions(surface)
    assert_allclose(surface.life_table().qx[0], 0.007)


def test_two_years_with_a_colon_between_them():
    frame = TOTAL.assign(year=[f"{year}:{year + 1}" for year in TOTAL.year])
    assert_same(read(frame), truth())


def test_months_written_as_numbers_are_no_periods():
    counts, years = TOTAL[["deaths", "exposure"]] / 12, TOTAL.year.astype(str)
    months = (TOTAL.assign(year=years + f"-{month:02}", **counts) for month in range(1, 13))
    assert_same(read(pd.concat(months)), truth())
