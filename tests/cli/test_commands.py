import io
import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import support

import harness
from harness.models.registry import BUILTIN


def frame(ran):
    assert ran.code == 0, ran.err
    return pd.read_csv(io.StringIO(ran.out))


def test_forecast_prints_the_librarys_numbers_and_says_what_it_read():
    arguments = "forecast france --model lc --sex male --ages 0-89+ --years 1950-2000 --level 80"
    out, err = support.start_harness(*arguments.split()).communicate()
    surface = harness.load("france", "male").pool(89).select(years=(1950, 2000))
    expected = harness.LeeCarter().fit(surface).forecast(10, 80).closed().to_frame()
    pd.testing.assert_frame_equal(pd.read_csv(io.StringIO(out)), expected, rtol=1e-9)
    assert out.startswith("year,age,rate,lower,upper\n")
    assert "male, ages 0-89+, years 1950-2000" in err


@pytest.mark.parametrize(
    "arguments, heavy", [(["--help"], "numpy"), (["forecast", "usa", "--model", "lc"], "numba")]
)
def test_quick_commands_import_nothing_heavy(arguments, heavy):
    command = [sys.executable, "-X", "importtime", "-m", "harness", *arguments]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert " click\n" in imports and f" {heavy}\n" not in imports and "matplotlib" not in imports


def test_the_default_model_is_the_ensemble(run):
    ran = run("forecast", "iceland", "--horizon", 2)
    assert len(frame(ran)) == 2 * 111 and "ensemble: " in ran.err


def test_life_expectancy_and_life_tables(run):
    common = ("forecast", "sweden", "--model", "lee-miller", "--horizon", 3)
    period, cohort = (frame(run(*common, "--at", 65, *extra)) for extra in ([], ["--cohort"]))
    assert period["year"].tolist() == cohort["year"].tolist() == [2023, 2024, 2025]
    assert (cohort["life_expectancy"] > period["life_expectancy"]).all()
    assert ((period["lower"] < period["life_expectancy"]) & (period["upper"] < 23)).all()
    table = frame(run(*common, "--life-table"))
    assert table.query("age == 65")["ex"].tolist() == pytest.approx(
        period["life_expectancy"].tolist()
    )
    run(*common, "--life-table", "--life-expectancy", "--out", "all.xlsx", "--plot", "fan.png")
    sheets = pd.read_excel("all.xlsx", sheet_name=None)
    assert list(sheets) == ["rates", "life table", "period life expectancy", "about"]
    assert Path("fan.png").read_bytes().startswith(b"\x89PNG")


def test_compare_ranks_and_leaves_out_default_models_that_need_exposures(run):
    rates = support.population(ages=range(70, 90), years=range(1995, 2010)).to_frame()
    rates[["year", "age", "rate"]].to_csv("rates.csv", index=False)
    ran = run("compare", "rates.csv")
    assert ran.code == 0 and "Ranking" in ran.out
    assert "left out: hu needs exposures" in ran.err and "assumed m" in ran.err
    manifest = json.loads(Path("harness-report/manifest.json").read_text())
    assert "hu" not in manifest["settings"]["models"] and manifest["format"] == 1


def test_compare_takes_every_country_and_sex_of_a_folder(run):
    for code in ("AAA", "BBB"):
        support.write_country(Path("hmd", code), ages=range(70, 80))
    run(
        "compare", "hmd", "--sex", "female,male", "--models", "drift", "--origins", "1990,1995-1996"
    )
    results = pd.read_csv("harness-report/results.csv").query("table == 'by-origin'")
    assert len(results.groupby(["population", "sex", "origin"])) == 2 * 2 * 3


def test_models_lists_every_name_with_its_settings(run):
    listed = run("models").out
    assert all(f"\n{name} " in f"\n{listed}" for name in BUILTIN)
    assert "variant = robust | classical | weighted" in listed


@pytest.mark.parametrize(
    "arguments, words",
    [
        ("forecast frence", ["frence", "no such file", "france"]),
        ("forecast france --model sssa", ["unknown model", "did you mean 'ssa'"]),
        ("forecast france --model ssa:widow=3", ["setting 'widow'", "window"]),
        ("forecast france --model ssa:window", ["name=value"]),
        ("forecast france --model ssa:window=ten", ["whole number"]),
        ("forecast france --model ssa:window=500", ["window 500", "2 to 190"]),
        ("forecast france --model ssa:window=5:rank=5", ["rank 5", "1 to 4"]),
        ("forecast france --model hu:variant=bold", ["robust, classical, weighted"]),
        ("forecast france --model mtv:rank=200", ["rank 200", "0 to 111"]),
        ("forecast france --model no.such:Model", ["cannot load"]),
        ("forecast france --model support:Troubled:trouble=raises:origin=2006", ["on purpose"]),
        ("forecast france --model mtv --years 2000-2003", ["needs 8 years"]),
        ("forecast france --years 2050-2060", ["1816-2006"]),
        ("forecast france --ages old", ["--ages", "FIRST-LAST"]),
        ("forecast france --horizon 0", ["horizon 0"]),
        ("forecast france --level 0.95", ["percentage"]),
        ("forecast france --sex both", ["total, female, male"]),
        ("forecast france --model lc --out f.pdf", [".csv or .xlsx"]),
        ("forecast france --model lc --life-table --life-expectancy", ["one table"]),
        ("forecast france --model r-hu --r recorded", ["no recording", "--r live"]),
        ("forecast france --bogus", ["--bogus"]),
        ("compare france --origins 2006", ["1816-2005"]),
        ("compare france --models lc,ssa:window=400", ["window 400"]),
        ("compare france --models lc --baseline naive", ["unknown baseline"]),
        ("compare france --years 2005-2006", ["too few years"]),
        ("reproduce ssa-mars", ["unknown study", "ssa-europe"]),
        ("reproduce --data nowhere", ["no such folder"]),
        ("bench quick", ["ssa, arima, hu"]),
    ],
)
def test_bad_requests(run, arguments, words):
    run(*arguments.split()).refused(*words)
    assert not list(Path().iterdir())


def test_output_never_replaces_the_data_or_a_file(run):
    support.population().to_frame().to_csv("data.csv", index=False)
    run("forecast", "data.csv", "--out", "./data.csv").refused("overwrite the data")
    run("compare", "data.csv", "--out", "data.csv/report").refused("no writable folder")
