import dataclasses
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose
from scipy.stats import poisson

import harness
import rbridge
from harness.evaluation import scores
from harness.evaluation.backtest import choose_origins

SURFACE = support.population(ages=range(60, 95))


def value(results, query):
    return results.query(query)["value"].item()


def test_scores_by_hand_leaving_out_the_cell_without_deaths():
    rates = np.exp([[-4, -4.1, -4.0, -4.3], [-2, -2.2, -2.1, -np.inf]])
    surface = harness.Surface([80, 81], range(2000, 2004), rates, np.full((2, 4), 1000))
    results = harness.backtest(surface, ["naive"], horizon=2, origins=[2001])
    assert ",".join(results) == (
        "study,table,population,sex,model,selection,origin,horizon,age,"
        "metric,value,published,status,note"
    )
    assert_allclose(results.query("table == 'by-origin'")["value"], [0.1**2 + 0.1**2, 0.2**2])
    ranking = results.query("table == 'ranking' and population == 'data'")
    assert value(ranking, "metric == 'ise'") == pytest.approx(0.03)
    assert value(ranking, "metric == 'mae'") == pytest.approx(0.15)
    floor = np.exp([4.0, 2.1, 4.3]).sum() / 1000 / 2
    assert value(ranking, "metric == 'noise_floor'") == pytest.approx(floor)
    # Only the cell two steps ahead, 0.2 off with a standard deviation of 0.14, misses at 80%.
    assert value(ranking, "metric == 'coverage_80'") == 0.5
    assert value(ranking, "metric == 'coverage'") == 1


def test_the_true_model_wins_significantly_and_nears_the_noise_floor():
    results = harness.backtest(SURFACE, ["naive", "lc"], 2, range(1985, 2005), baseline="naive")
    own = results.query("population == 'TST'")
    assert value(own, "metric == 'rank' and model == 'lc'") == 1
    assert value(own, "metric == 'dm_p_value' and horizon == 2") < 0.01
    assert value(own, "metric == 'ratio' and model == 'naive'") == 1
    error, floor = (
        value(own, f"table == 'ranking' and {q}")
        for q in ("model == 'lc' and metric == 'ise'", "metric == 'noise_floor'")
    )
    assert floor < error < 1.6 * floor


def test_populations_are_pooled_by_geometric_mean_even_when_named_alike():
    small = support.population(ages=range(60, 95), people=5e3)
    errors = harness.backtest([SURFACE, small], ["drift"]).query(
        "table == 'ranking' and metric == 'ise'"
    )
    assert errors["population"].tolist() == ["TST", "TST (2)", ""]
    assert errors["value"].iloc[2] == pytest.approx(np.sqrt(errors["value"].iloc[:2].prod()))


def test_a_failure_is_one_row_and_all_models_are_scored_without_that_origin():
    results = harness.backtest(SURFACE, [support.Troubled("raises", 1997), "drift"], 3)
    [failed] = results.query("status != 'ok'").itertuples()
    assert failed.origin == 1997 and failed.note.endswith("ZeroDivisionError: on purpose")
    errors = results.query("table == 'ranking' and metric == 'ise' and population == 'TST'")
    assert errors["value"].nunique() == 1 and errors["note"].str.contains("9 origins").all()


def test_a_missing_recording_is_a_row_that_says_how_to_get_r(without_r):
    results = harness.backtest(SURFACE, ["r-hu", "naive"], origins=[1999])
    [row] = results.query("model == 'r-hu'").itertuples()
    assert row.status == "no-data" and "harness install-r" in row.note


@pytest.mark.parametrize(
    "years, origins", [(40, range(1990, 2000)), (15, range(1979, 1984)), (4, [1972])]
)
def test_default_origins(years, origins):
    assert choose_origins(SURFACE.select(years=(1970, 1969 + years)), None, 10) == list(origins)


@pytest.mark.r
@pytest.mark.parametrize("horizon", [1, 3])
def test_diebold_mariano_is_that_of_the_forecast_package(horizon, tmp_path):
    script = tmp_path / "dm.R"
    script.write_text("dm <- function(a, b, h) forecast::dm.test(a, b, h = h)$p.value\n0\n")
    rbridge.call("source", file=str(script))
    first, second = np.random.default_rng(0).normal(0, [[1], [1.3]], (2, 25))
    theirs = rbridge.call("dm", a=first, b=second, h=horizon)["value"].item()
    assert scores.diebold_mariano(first**2 - second**2, horizon) == pytest.approx(theirs)


def test_deviance_is_twice_the_lost_poisson_likelihood_and_counts_zeros():
    surface = support.population(people=300, years=range(2000, 2004))
    results = harness.backtest(surface, ["naive"], 1, [2002]).query("metric == 'deviance'")
    deaths = np.round(surface.deaths[:, -1])
    expected = (
        np.exp(surface.select(years=(2000, 2002)).log_rates[:, -1]) * surface.exposures[:, -1]
    )
    lost = poisson.logpmf(deaths, deaths) - poisson.logpmf(deaths, expected)
    assert (deaths == 0).sum() > 20 and len(results) == 4
    assert results["value"].tolist() == pytest.approx([2 * lost.mean()] * 4)


def test_scores_on_the_ensembles_design_years_are_flagged_wherever_they_go(run):
    command = ["compare", "japan", "--ages", "60-70", "--models", "ensemble,naive"]
    ran = run(*command, "--origins", "1998,1999")
    assert "warning: JPN: the ensemble was designed" in ran.err
    assert "ensemble (in-sample)" in ran.out
    assert "ensemble (in-sample)" in Path("harness-report/report.html").read_text()
    results = pd.read_csv("harness-report/results.csv")
    flagged = results["note"].str.contains("design data", na=False)
    assert flagged.equals((results["model"] == "ensemble") & (results["origin"] != 1999))
    assert "in-sample" not in "".join(run(*command, "--origins", "1999,2000")[1:])


def test_the_library_warns_of_in_sample_by_any_name_and_of_no_other():
    made_up = support.population(ages=range(60, 70))
    with pytest.warns(harness.DataWarning, match="in-sample"):
        harness.backtest(dataclasses.replace(made_up, name="Sweden"), "ensemble", 1, 1990)
    assert set(harness.backtest(made_up, "ensemble", 1, 1990)["note"]) == {"", "to ensemble"}


@pytest.mark.parametrize(
    "options, first",
    [
        (["--origins", "1996"], 1950),
        (["--origins", "1960"], 1936),
        (["--origins", "1996", "--years", "1920-"], 1920),
        (["--origins", "1996", "--models", "lc"], 1816),
    ],
)
def test_the_default_rivals_are_fitted_from_1950_unless_told_otherwise(run, options, first):
    ran = run("compare", "france", "--ages", "60-70", *options)
    [used] = json.loads(Path("harness-report/manifest.json").read_text())["data"]
    assert f"years {first}-2006" in used
    assert (f"fitted from {first}; --years 1816-" in ran.err) == (len(options) == 2)
