"""The many-country studies, on the bundle, on countries that it lacks, and on the full data."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.results.table import KEY
from harness.studies import booth_2006, park_2026, published, shang_protocol


@pytest.fixture
def study(run, monkeypatch):
    """Runs the command on some of a study's countries, and gives its results."""

    def study(module, countries, *options):
        monkeypatch.setattr(module, "COUNTRIES", countries)
        ran = run("reproduce", module.NAME, *options)
        assert ran.code == 0, ran
        results = pd.read_csv("harness-report/results.csv")
        assert not results.duplicated(KEY).any()
        return results

    return study


def near(rows, margin=0.1):
    assert len(rows)
    return (rows["value"] / rows["published"] - 1).abs() <= margin


def write_australia(first=1921, last=2015):
    support.write_country(Path("hmd/AUS"), ages=range(111), years=range(first, last + 1))


def test_the_shipped_numbers_give_the_papers_own_means():
    """A slip in a country's number would show here."""
    for name, mean, margin in (("booth-2006", "mean", 0.011), ("shang-2011", "mean", 0.0011)):
        paper = published.read(name)
        means = [r for r in paper.where(population=mean, metric="mae").rows if r.sex != "both"]
        assert len(means) >= 10
        for row in means:
            cells = paper.where(table=row.table, sex=row.sex, model=row.model).rows
            values = [each.published for each in cells if "mean" not in each.population]
            assert np.mean(values) == pytest.approx(row.published, abs=margin)


def test_booths_lee_carter_rows_reproduce_on_the_bundle(study, without_r):
    results = study(booth_2006, ["FRATNP", "SWE", "CAN"]).query("table == 'table-3'")
    family = results[results["model"].str.contains("lc|lee") & (results["population"] != "CAN")]
    assert len(family) == 2 * 2 * 6 and near(family).all()
    assert set(family[family["model"].str.startswith("r-")]["note"]) == {"recorded R"}
    lacking = results.query("population == 'CAN' or model == 'DJT'")
    assert set(lacking["status"]) == {"no-data"} and lacking["published"].notna().all()
    assert "on 2 of 10 countries" in Path("harness-report/report.md").read_text()


def test_a_country_that_we_lack_is_scored_as_a_backtest_would(study, without_r):
    write_australia()
    results = study(booth_2006, ["AUS"], "--data", "hmd").query("sex == 'male'")
    surface = harness.load("hmd/AUS", "male").select((1968, 2000)).pool(95)
    direct = harness.backtest(surface, "lc:adjust=poisson", 15, 1985)
    for metric in ("mae", "life_expectancy_mae"):
        ours = results.query("model == 'lc:adjust=poisson' and metric == @metric")
        theirs = direct.query("table == 'ranking' and metric == @metric")["value"]
        assert ours["value"].item() == pytest.approx(theirs.iloc[0], rel=1e-3)
    assert set(results[results["model"].str.startswith("r-")]["status"]) == {"no-data"}


@pytest.mark.r
def test_and_through_live_r(study):
    write_australia(first=1950, last=2000)
    results = study(booth_2006, ["AUS"], "--data", "hmd").query("table == 'table-3'")
    errors = results.set_index(["model", "sex"]).sort_index()
    for method in booth_2006.METHODS[1:4]:
        assert set(errors.loc[method.through_r, "note"]) == {"live R"}
        ours, theirs = (errors.loc[spec, "value"] for spec in (method.native, method.through_r))
        assert np.allclose(ours, theirs, rtol=0.05)


def test_data_that_begin_late_or_end_early_cost_only_their_rows(study, without_r):
    write_australia(first=1950, last=2004)
    errors = study(shang_protocol, ["AUS"], "--data", "hmd").query("metric == 'mae'")
    by_model = errors.groupby("model")
    assert by_model["value"].count()[["lee-miller", "lc:since=1950", "lc"]].tolist() == [2, 2, 0]
    assert "the data begin in 1950" in by_model["note"].first()["lc"]
    park = study(park_2026, ["AUS"], "--data", "hmd").query("model == 'lc'")
    assert "the data lack 2015" in park["note"].item()


def test_shangs_random_walk_and_signs_on_the_bundle(study, without_r):
    results = study(shang_protocol, ["SWE"]).query("status == 'ok' and horizon == 1")
    biased = results.query("model == 'lc' and metric in ('me', 'life_expectancy_me')")
    assert near(biased, 0.25).all()
    assert near(results.query("model == 'RWD50' and metric == 'life_expectancy_mae'"), 0.15).all()


def test_parks_score_counts_a_zero_as_the_paper_does(study, without_r):
    results = study(park_2026, ["ISL", "JPN"]).set_index(["population", "model", "metric"])
    for model in (spec for method in park_2026.METHODS[:2] for spec in method.specs):
        assert near(results.loc[[("ISL", model, "mse"), ("JPN", model, "mse")]]).all()
    iceland = results.sort_index().loc["ISL"]
    # The zeros, and no fault of the ensemble's, make its squared error large.
    assert iceland.loc[("ensemble", "mse"), "value"] > 1
    assert iceland.loc[("ensemble", "deviance"), "value"] < 1.3
    assert iceland.loc[("network-pooled", "mse"), "status"] == "no-data"


def test_hyndman_and_ullahs_outlying_years_and_backtest(run, without_r):
    assert run("reproduce", "hyndman-ullah-2007").code == 0
    results = pd.read_csv("harness-report/results.csv")
    outlying = results.query("metric == 'outlying' and value == 1")["origin"]
    assert outlying.tolist() == [*range(1914, 1920), *range(1940, 1946)]
    lee_carter = results.query("model in ('lc:adjust=deaths', 'r-lc:adjust=deaths')")
    assert near(lee_carter.dropna(subset="published"), 0.05).all()


def test_booths_rows_on_the_full_data(study, real_data):
    results = study(booth_2006, booth_2006.COUNTRIES, "--data", real_data / "hmd")
    errors = results.query("table == 'table-3' and status == 'ok'")
    assert near(errors.query("model == 'lc:adjust=poisson'")).sum() == 14
    assert near(errors.query("model == 'lc:adjust=deaths'")).sum() >= 13
    assert near(errors[errors["model"] == booth_2006.METHODS[3].as_run]).sum() >= 11


def test_shangs_bms_errors_are_those_of_bai_perron_breaks(study, without_r):
    errors = study(shang_protocol, ["SWE", "DNK"]).query("metric == 'mae'")
    assert near(errors.query("model == 'bms:breaks=bai'"), 0.05).all()


@pytest.mark.r
def test_australian_fertility_has_the_published_shares_and_no_outlying_year(run):
    assert run("reproduce", "hyndman-ullah-2007-fertility").code == 0
    fit = pd.read_csv("harness-report/results.csv").query("table == 'text'").set_index("metric")
    assert (fit["value"] - fit["published"]).drop("components").abs().max() < 0.5
    assert len(list(Path("harness-report/figures").glob("*-figure-[2-5].svg"))) == 4


def test_without_r_fertility_is_not_tested_and_says_why(run, without_r):
    ran = run("reproduce", "hyndman-ullah-2007-fertility")
    assert ran.code == 0 and "needs R's demography package" in ran.out
