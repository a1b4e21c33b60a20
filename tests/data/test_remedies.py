"""Every refusal prints the option that gets past it, or else says what to do."""

import ast
import re
import shlex
import sys
from pathlib import Path

import pandas as pd
import pytest
import support
from layouts import ABRIDGED, SINGLE, both_sexes, life_tables, wide, write

import harness
from harness.data.readers import refusals

DATA = support.ROOT / "harness" / "data"
READERS = [
    *DATA.glob("readers/**/*.py"),
    *(DATA / f"{name}.py" for name in ("in_memory", "load", "saved", "saving")),
]
TOTAL = both_sexes(ABRIDGED)
DEATHS, PEOPLE = TOTAL.drop(columns="exposure"), TOTAL.drop(columns="deaths")
RATES = TOTAL[["year", "age"]].assign(mx=TOTAL.deaths / TOTAL.exposure)
ACROSS = wide(RATES, "mx", ["age"]).reset_index()
ONE_YEAR = RATES[RATES.year == 2016].drop(columns="year")
TOWNS = pd.concat(TOTAL.assign(town=n, exposure=TOTAL.exposure + len(n)) for n in ("A", "Be"))
SURVIVORS = life_tables(ABRIDGED, "total")[["year", "age", "lx"]]
MOTHERS = TOTAL[TOTAL.age.str.match("15|[2-4][05]")].assign(exposure=1e5, deaths=6000)
WOMEN = ABRIDGED[ABRIDGED.sex == "female"]
CSV = TOTAL.to_csv(index=False)


def with_cell(frame, row, column, value):
    frame = frame.astype({column: object}).reset_index(drop=True)
    frame.loc[row, column] = value
    return frame


def side_by_side():
    rates = both_sexes(SINGLE).query("year == 2016").eval("mx = deaths / exposure")
    parts = slice(18, None), slice(18)
    left, right = (rates[["age", "mx"]][rows].reset_index(drop=True) for rows in parts)
    return pd.concat([left, pd.Series(dtype=float, name=""), right], axis=1)


class Case:
    """`data` is a table, or a function that writes some and gives their name.

    The `wrong` arguments are given at first, and the `kept` ones every time.
    """

    def __init__(self, data, wrong="", kept="", **files):
        self.data, self.files = data, files
        self.wrong, self.kept = shlex.split(wrong), shlex.split(kept)

    def written(self):
        for name, content in self.files.items():
            write(f"{name}.csv", content)
        return self.data() if callable(self.data) else write("data.csv", self.data)


def workbook():
    with pd.ExcelWriter("book.xlsx") as book:
        for name in ("North Island", "South Island"):
            TOTAL.to_excel(book, sheet_name=name, index=False)
    return "book.xlsx"


def merged_cells():
    ABRIDGED.assign(sex=ABRIDGED.sex.mask(ABRIDGED.sex.duplicated(), "")).to_stata("data.dta")
    return "data.dta"


def countries(*codes):
    for code in codes:
        support.write_country(Path("hmd", code), ages=range(60, 90))
    return "hmd"


def older_exposures():
    path = Path(countries("JPN"), "JPN", "Exposures_1x1.txt")
    path.write_text(path.read_text().partition("  2005")[0])
    return "hmd"


def changed(frame):
    harness.inspect(write("data.csv", ABRIDGED), save="my reading.toml")
    write("data.csv", frame)
    return "my reading.toml"


CASES = {
    # Labels and cells
    "an age": TOTAL.assign(age=TOTAL.age.replace({"25-29": "T25-29"})),
    "an age in years": TOTAL.assign(age=TOTAL.age.replace({"25-29": "25 29 years"})),
    "a year": with_cell(TOTAL, 30, "year", "2O12"),
    "a sex": pd.concat([ABRIDGED, TOTAL.assign(sex="won't say", deaths=0)]),
    "a heading": ACROSS.rename(columns={2013: "2O13"}),
    "stray text": with_cell(TOTAL, 30, "deaths", "see note"),
    "a code for missing": with_cell(TOTAL, 30, "deaths", -99),
    "a huge number": with_cell(TOTAL, 30, "deaths", 1e99),
    "merged cells": merged_cells,
    "a code in two columns": Case(SINGLE.replace({"female": "9"}), "--label 9=unknown"),
    "uneven middles": ONE_YEAR[10:15].assign(year=2016, age=[46.5, 52.5, 60, 67.5, 71]),
    "overlapping ages": pd.concat([RATES, RATES[RATES.age == "60-64"].assign(age="62-67")]),
    "years and periods": pd.concat([TOTAL[:19].assign(year="2011-2013"), TOTAL]),
    # Quantities and units
    "per 1,000": RATES.assign(mx=RATES.mx * 1000),
    "per 100,000": RATES.assign(mx=RATES.mx * 1e5),
    "logs": RATES.eval("mx = log(mx)"),
    "q per 1,000": RATES.assign(mx=RATES.mx * 1000).rename(columns={"mx": "qx"}),
    "one q above 1": with_cell(RATES.rename(columns={"mx": "qx"}), 18, "qx", 1.4),
    "survivors that rise once": with_cell(SURVIVORS, 18, "lx", 1e6),
    "rates called survivors": RATES.rename(columns={"mx": "lx"}),
    "rates called populations": lambda: write("population.csv", ACROSS),
    "fertility called mortality": MOTHERS[["year", "age"]].assign(
        mx=[0.02, 0.08, 0.12, 0.09, 0.04, 0.01, 0.001] * 6
    ),
    "a change of unit": RATES.assign(mx=RATES.mx / (1 + 99 * (RATES.year > 2014))),
    "too low": RATES.assign(mx=RATES.mx / 1000),
    # Columns
    "no headings": TOTAL.to_csv(index=False, header=False),
    "no headings over rates": RATES.to_csv(index=False, header=False),
    "no ages that we know": RATES.assign(age="K" + RATES.age).rename(columns={"age": "band"}),
    "two columns": RATES.assign(**{"central rate": RATES.mx}),
    "one heading twice": pd.concat([RATES, RATES.mx], axis=1),
    "unknown columns": RATES.rename(columns={"mx": "raw"}).assign(smooth=RATES.mx),
    "unknown beside exposures": RATES.rename(columns={"mx": "raw"}).assign(exposure=1e5),
    "unknown beside deaths": TOTAL.rename(columns={"exposure": "base"}),
    "tables side by side": "Rates in 2016\n" + side_by_side().to_csv(index=False),
    # Choices
    "rates of two groups": pd.concat(RATES.assign(**{"Home town": town}) for town in "AB"),
    "rates of two sexes": pd.concat(RATES.assign(sex=sex) for sex in "FM"),
    "two countries": pd.concat(TOTAL.assign(country=name) for name in ("Côte d'Ivoire", "Mali")),
    "two versions": pd.concat(TOTAL.assign(source=name) for name in ("old", "new")),
    "two sheets": workbook,
    "no such sheet": Case(workbook, "--sheet East"),
    "no such row": Case(TOWNS, "--where town=C"),
    "no such sex": Case(WOMEN, "--sex male"),
    "no such country": Case(lambda: countries("JPN", "SWE"), "--country NOR"),
    "a folder of countries": lambda: countries("JPN", "SWE"),
    "a town as a country": Case(TOWNS, "--country C"),
    "sexes that we cannot read": Case(TOWNS, kept="--sex female"),
    "an empty total": pd.concat([WOMEN, TOTAL.assign(sex="Total", deaths=None)]),
    "a total below one sex": pd.concat([WOMEN, TOTAL.assign(sex="Total", deaths=1)]),
    # Exposures
    "deaths alone": Case(DEATHS, population=PEOPLE),
    "births alone": Case(
        MOTHERS[["year", "age"]].assign(births=[1e3, 8e3, 12e3, 9e3, 4e3, 1e3, 1e2] * 6),
        population=MOTHERS.drop(columns="deaths"),
    ),
    "exposures by another name": Case(
        DEATHS, kept="--exposures b.csv", b=PEOPLE.rename(columns={"exposure": "claims"})
    ),
    "exposures of both sexes": Case(
        ABRIDGED.drop(columns="exposure"), "--sex male", "--exposures b.csv", b=PEOPLE
    ),
    "exposures with no year": Case(
        DEATHS, kept="--exposures b.csv", b=PEOPLE[-19:].drop(columns="year")
    ),
    "exposures by fewer columns": Case(
        TOWNS.drop(columns="exposure").assign(cause="any"),
        "--by town,cause",
        "--exposures b.csv",
        b=TOWNS.drop(columns="deaths"),
    ),
    "older exposures": older_exposures,
    "one January": TOTAL[-19:].rename(columns={"exposure": "population on 1 January"}),
    # Damage
    "a cut file": TOTAL[:-3],
    "a cut line": CSV[: CSV.rindex(",")],
    "a remark": CSV.replace("\n2013,0,", ",see note\n2013,0,"),
    "a short row": re.sub(r"(\n40-44),[^,]*", r"\1", ACROSS.to_csv(index=False)),
    "a repeated row": pd.concat([TOTAL[:1], TOTAL]),
    "a revised row": pd.concat([TOTAL.assign(edition="first"), TOTAL[:1].assign(edition="next")]),
    "a wide gap": TOTAL[~TOTAL.age.str.match("[1-4]|5-")],
    # Years
    "a stray year": pd.concat([TOTAL[:19].assign(year=1911), TOTAL]),
    "no year": ONE_YEAR,
    "no year, and groups": TOWNS[TOWNS.year == 2016].drop(columns="year"),
    "only projections": RATES.assign(year=RATES.year + 100),
    "a cohort's name": lambda: write("cMx_1x1.txt", RATES),
    # Saved readings
    "a new layout": lambda: changed(ABRIDGED.assign(unit="persons")),
    "a new guess": lambda: changed(ABRIDGED.replace({"male": 1, "female": 2})),
    # Needless options
    "no such column": Case(TOTAL, "--where town=A"),
    "by no column": Case(TOTAL, "--by town"),
    "by age": Case(TOTAL, "--by age"),
    "a country of nothing": Case(TOTAL, "--country Mali"),
    "a sheet of nothing": Case(TOTAL, "--sheet 'North Island'"),
    "a year beside years": Case(TOTAL, "--year 2019"),
    "births of nothing": Case(RATES, "--quantity births"),
    "a date of exposures": Case(lambda: countries("JPN"), "--population january"),
    "another bundled country": Case(lambda: "sweden", "--country NOR"),
    "a bundled column": Case(lambda: "sweden", "--column deaths=D"),
}
CASES = {name: each if isinstance(each, Case) else Case(each) for name, each in CASES.items()}
# A flag with its value, repeated perhaps. Where a sentence goes on after a flag, it has none.
OPTION = r"""--force|(?:--[a-z-]+ (?!and |can |that )(?:'[^']*'|"'"|[^\s,;)'])+ ?)+"""


def mended(command, error):
    """As a user would paste it."""
    if whole := re.search(r"`harness (inspect .*)`", error):
        return shlex.split(whole[1])
    if needless := re.search(f"({OPTION}); drop that option", error):
        flag, value = shlex.split(needless[1])
        at = command.index(flag)
        assert command[at + 1] == value
        return command[:at] + command[at + 2 :]
    remedy = re.split(r"[;?] ", error, maxsplit=1)[1]
    return [*command, *shlex.split(re.search(OPTION, remedy)[0])]


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_the_first_option_that_a_refusal_prints_gets_past_it(run, case):
    command = ["forecast", case.written(), "--model=naive", "--horizon=1", *case.kept]
    ran, errors = run(*command, *case.wrong), []
    ran.refused()
    command += case.wrong * ("drop that option" in ran.err)
    # One fault may hide a second, but none may come back.
    while ran.code and "naive needs 2 years" not in ran.err:
        ran.refused()
        error = ran.err.splitlines()[-1]
        assert error not in errors and len(errors) < 2, command
        errors.append(error)
        ran = run(*(command := mended(command, error)))


def calls(*names):
    for path in READERS:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) in names:
                yield path, node


def test_every_refusal_that_prints_an_option_has_a_case(run, monkeypatch, tmp_path):
    reached = set()

    def noted(message):
        caller = sys._getframe(2)
        reached.add((Path(caller.f_code.co_filename), caller.f_lineno))
        return harness.InputError(message)

    monkeypatch.setattr(refusals, "InputError", noted)
    for number, case in enumerate(CASES.values()):
        (tmp_path / str(number)).mkdir()
        monkeypatch.chdir(tmp_path / str(number))
        run("lifetable", case.written(), *case.kept, *case.wrong)
    assert not [
        f"{path.name}:{call.lineno}"
        for path, call in calls("refusal", "needless")
        if not any((path, line) in reached for line in range(call.lineno, call.end_lineno + 1))
    ]


def test_every_other_refusal_says_what_to_do_and_names_no_option():
    for path, call in calls("InputError"):
        text = ast.unparse(call)
        passes_one_on = re.search(r"\{(one_line\()?(error|what)\)?\}'\)$", text)
        assert "; " in text or passes_one_on, f"{path.name}:{call.lineno}"
        assert not re.search(r"--[a-z]|pasted\(|where\(", text), f"{path.name}:{call.lineno}"
