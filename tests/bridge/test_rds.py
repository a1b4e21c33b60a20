"""Data and forecasts as objects that R's demography takes, and reading them with base R."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose, assert_array_equal

import harness
import rbridge
from rbridge import installation

needs_r = pytest.mark.r
pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
SEXES = support.sexes(years=range(1995, 2010), people=1e7)
QUICK = {"model": "drift", "horizon": 3}


def in_r(code, file="out.rds"):
    """The value of `code`, in which `x` is the file's object."""
    Path("ask.R").write_text(f"ask <- function(path) {{ x <- readRDS(path); {code} }}; 0", "utf-8")
    rbridge.call("source", file=str(Path("ask.R").absolute()), encoding="UTF-8")
    return rbridge.call("ask", path=str(Path(file).absolute()))["value"]


@needs_r
def test_demography_plots_a_forecast_and_makes_our_life_table_of_it(run):
    rules = ["--close", "constant", "--infant", "coale-demeny", "--life-expectancy"]
    data = ["france", "--sex", "male", "--ages", "0-100+", "--years", "1980-"]
    assert run("forecast", *data, "--model", "lc", *rules, "--out", "out.rds").code == 0
    in_r("pdf(NULL); plot(x); plot(x, series = 'upper'); plot(lifetable(x)); dev.off()")
    ours = in_r("x$period_life_expectancy$male$life_expectancy")
    assert ours.size == 10
    assert_allclose(in_r("lifetable(x)$ex[1, ]"), ours, atol=1e-6)
    assert in_r("c(class(x), names(x$rate), x$method, x$level)") == (
        "demogdata male lower upper lc 95".split()
    )


@needs_r
def test_sexes_are_series_and_the_numbers_are_exact():
    result = harness.project(SEXES, **QUICK)
    result.write("out.rds")
    men = result.tables["rates"].query("sex == 'male'")
    assert in_r("names(x$rate)") == ["female", "male"]
    for name in ("rate", "lower", "upper"):
        assert_array_equal(in_r(f"c(x${name}$male)"), men[name])
    assert in_r("dimnames(x$rate$male)[[2]]") == ["2010", "2011", "2012"]
    assert (in_r("e0(x, series = 'female') - e0(x, series = 'male')") > 0).all()


@needs_r
def test_populations_in_age_groups_are_a_list_by_name(run):
    frame = support.regions().replace({"East": 'Øst"); stop("'})
    frame.to_csv("regions.csv", index=False)
    data = ["regions.csv", "--by", "region", "--sex", "female,male"]
    assert run("forecast", *data, "--model", "naive", "--out", "out.rds").code == 0
    assert sorted(in_r("names(x)")) == sorted(set(frame["region"]))
    assert 70 < in_r("lifetable(x$North, series = 'male')$ex[1, 1]") < 90


@needs_r
def test_sexes_with_other_years_get_an_object_each():
    women, men = SEXES
    harness.inspect(harness.Populations([women, men.select((2000, None))])).write("out.rds")
    assert in_r("names(x)") == ["TST female", "TST male"]


@needs_r
def test_data_go_to_r_and_come_back_whole_without_rpy2(run, monkeypatch):
    data = ["sweden", "--sex", "female,male", "--years", "1990-"]
    assert run("lifetable", *data, "--out", "out.rds").code == 0
    assert in_r("c(is.nan(x$rate$male), anyNA(x$rate$male))").sum() == 1  # NA, and never NaN
    assert in_r("lca(x, series = 'male', max.age = 95, interpolate = TRUE)$kt").size == 33
    monkeypatch.setattr(installation, "rpy2_version", lambda: None)
    bare = replace(installation.find(), packages={})
    monkeypatch.setattr(installation, "find", lambda: bare)
    back, sweden = harness.load("out.rds", sex="male"), harness.load("sweden", sex="male")
    sweden = sweden.select((1990, None))
    assert (back.name, back.open_ended) == ("SWE", True)
    assert_allclose([back.rates, back.exposures], [sweden.rates, sweden.exposures])


@needs_r
def test_rates_alone_and_a_forecast_come_back_too():
    alone = replace(SEXES["male"], exposures=None)
    harness.inspect(alone).write("out.rds")
    assert harness.load("out.rds").exposures is None
    assert in_r("lifetable(x)$ex[1, 1]") > 60
    result = harness.project(alone, **QUICK)
    result.write("out.rds")
    assert_allclose(harness.load("out.rds").rates.ravel("F"), result.tables["rates"]["rate"])


@needs_r
def test_fertility_goes_both_ways_in_demographys_units():
    rbridge.call("saveRDS", object=0, file=str(Path("none.rds").absolute()))
    theirs = in_r("saveRDS(aus.fert, path); c(tfr(aus.fert))", "none.rds")
    australia = harness.load("none.rds")
    assert australia.ages.tolist() == list(range(15, 50, 5))
    assert_allclose(australia.total_fertility()["total_fertility"], theirs / 1000)
    harness.inspect(australia).write("out.rds")
    assert_allclose(in_r("c(tfr(x))"), theirs)


@needs_r
def test_other_results_are_a_data_frame():
    result = harness.compare(SEXES["male"], models="naive", origins=[2005])
    result.write("out.rds")
    assert_array_equal(in_r("subset(x, TRUE)$value"), result.tables["results"]["value"])
    assert np.isnan(in_r("x$origin")).any() and "naive" in in_r("x$model")


def test_writing_needs_no_r_and_refuses_what_would_be_lost(run, without_r):
    command = ["forecast", "usa", "--model", "naive", "--out", "out.rds"]
    assert run(*command).code == 0 and Path("out.rds").stat().st_size
    run(*command, "--paths", 5).refused("out.rds")
    run("lifetable", "usa", "--max-age", 120, "--out", "out.rds").refused("--max-age")
