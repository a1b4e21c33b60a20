"""--by, a list of sexes and --reference, as a user types them."""

import io
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
import support

import harness
from harness.projection import batch
from harness.results.manifest import read_folder

BY = ("regions.csv", "--by", "region", "--sex", "female,male")


@pytest.fixture(autouse=True)
def regions(isolated):
    frame = support.regions()
    frame.to_csv("regions.csv", index=False)
    return frame


def table(ran):
    return pd.read_csv(io.StringIO(ran.out))


@pytest.mark.parametrize(
    "command", ["forecast", "forecast --life-table", "forecast --life-expectancy", "lifetable"]
)
def test_one_long_table_holds_what_each_would_give_alone(run, command):
    ran = run(*command.split(), *BY)
    alone = table(run(*command.split(), "regions.csv", "--where", "region=South", "--sex", "male"))
    assert ran.code == 0 and list(table(ran)) == ["population", "sex", *alone]
    own = table(ran).query("population == 'South' and sex == 'male'").iloc[:, 2:]
    assert len(table(ran)) == 6 * len(alone) and np.array_equal(own, alone)


@pytest.mark.parametrize("command", ["forecast", "lifetable", "compare --models naive,drift"])
def test_a_population_that_fails_is_named_and_the_rest_go_on(run, regions, command):
    regions.loc[regions["region"] == "North", "exposure"] /= 1000
    regions.to_csv("regions.csv", index=False)
    ran = run(*command.split(), *BY)
    assert ran.code == 1 and "error: North (female): " in ran.err and "2 of 6" in ran.err
    made = pd.read_csv("harness-report/results.csv") if "compare" in command else table(ran)
    assert set(made["population"].dropna()) == {"South", "East"}


def test_a_fit_that_fails_is_named_too(run, regions):
    regions.query("region != 'East' or year > 2007").to_csv("regions.csv", index=False)
    ran = run("forecast", *BY, "--out", "out.csv")
    assert ran.code == 1 and "error: East (male): ensemble needs 3 years" in ran.err
    assert set(pd.read_csv("out.csv")["population"]) == {"North", "South"}


def test_if_all_fail_there_is_one_error_and_no_file(run):
    run("forecast", *BY, "--years", "2009-", "--out", "out.csv").refused("needs 3 years")
    assert list(Path().iterdir()) == [Path("regions.csv")]


def test_workers_give_the_same_bytes_and_a_second_run_fits_nothing(run, monkeypatch):
    serial = run("forecast", *BY, "--no-store")
    assert run("forecast", *BY, "--jobs", 2).out == serial.out
    monkeypatch.setattr(batch, "project", None)
    resumed = run("forecast", *BY)
    assert (resumed.code, resumed.out) == (0, serial.out)
    assert run("forecast", *BY, "--horizon", 3).code == 2  # which was not stored


def test_names_stay_text(run, regions):
    regions.replace({"North": "=1+1", "South": 'a, "b" 5%d'}).to_csv("regions.csv", index=False)
    for options in ([], ["--paths", 2]):
        names = set(table(run("forecast", *BY, "--horizon", 1, *options))["population"])
        assert names == {"'=1+1", 'a, "b" 5%d', "East"}
    assert run("forecast", *BY, "--out", "out.xlsx", "--plot", "fan.png").code == 0
    cell = openpyxl.load_workbook("out.xlsx")["rates"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s") and Path("fan.png").stat().st_size


@pytest.mark.parametrize("model", ["ensemble", "li-lee"])
def test_paths_are_those_of_the_library(run, model):
    ran = run("forecast", *BY, "--model", model, "--paths", 3, "--horizon", 2, "--out", "p.npz")
    saved = np.load("p.npz")
    assert ran.code == 0 and saved["sexes"][:2].tolist() == ["female", "male"]
    fits = harness.model(model).fit(harness.load_many("regions.csv", "region", "female,male"))
    assert saved["rates"] == pytest.approx(np.array([each.rates for each in fits.simulate(2, 3)]))


def test_a_joint_model_says_that_it_needs_several(run):
    run("forecast", "sweden", "--model", "coherent").refused("two populations", "--sex female,male")
    run("compare", "sweden", "--models", "li-lee,naive").refused("two populations")


def test_hundreds_of_populations_stay_readable(run):
    support.regions({f"R{i}": 1e4 * (1 + i % 7) for i in range(100)}).to_csv(
        "many.csv", index=False
    )
    options = ("many.csv", "--by", "region", "--sex", "female,male", "--out")
    compared = run("compare", *options, "a", "--models", "naive,drift", "--origins", 2005)
    inspected = run("inspect", *options, "b")
    for ran, folder in ((compared, "a"), (inspected, "b")):
        assert ran.code == 0 and len((ran.out + ran.err).splitlines()) < 70
        assert len(Path(folder, "report.md").read_text().splitlines()) < 220
    assert "did worst" in Path("a/report.md").read_text()
    rows = read_folder(Path("a"))[1]
    errors = [r for r in rows if (r.table, r.metric, r.model) == ("ranking", "ise", "drift")]
    *own, pooled = [row.value for row in errors]
    assert len(own) == 200 and pooled == pytest.approx(np.exp(np.log(own).mean()))
    assert "more in manifest.json" in Path("a/tables/provenance-data.tex").read_text()
    support.compile_latex(Path("a"))


def test_where_ise_flatters_a_model_the_comparison_says_to_go_by_the_deviance(run):
    support.regions({"A": 200, "B": 300}).to_csv("few.csv", index=False)
    common = ("--by", "region", "--models", "lc,ensemble", "--origins", 2004)
    assert "with so few deaths, ISE flatters lc" in run("compare", "few.csv", *common).out
    assert "flatters" not in run("compare", "regions.csv", *common).out


def test_inspect_shows_each_of_two_sexes(run):
    ran = run("inspect", "sweden", "--sex", "female,male", "--years", "2000-")
    assert ran.code == 0 and ran.out.count("Life expectancy  at age 0") == 2


def test_each_region_leans_on_the_total_of_its_sex(run):
    ran = run("forecast", *BY, "--reference", "total", "--out", "out.xlsx")
    assert ran.code == 0 and ran.err.count("actual over expected") == 6
    sums = pd.read_excel("out.xlsx", "actual over expected").groupby("sex")[["actual", "expected"]]
    assert (sums.sum()["actual"] / sums.sum()["expected"]).tolist() == pytest.approx([1, 1], 2e-3)
    run("forecast", "sweden", "--reference", "total").refused("add --by")


def test_compare_runs_each_model_alone_and_leaning(run):
    one = ("regions.csv", "--where", "region=East", "--sex", "male")
    ran = run("compare", *one, "--models", "ensemble", "--reference", "sweden", "--origins", 2004)
    assert ran.code == 0 and "ensemble:reference=SWE" in ran.out
    assert "reference: SWE (male" in ran.err
    run("forecast", *one, "--reference", "nowhere").refused("--reference", "no such file")
