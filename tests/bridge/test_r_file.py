"""A user's own R model, in a file that defines fit_forecast(data, h)."""

import io
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support
from numpy.testing import assert_allclose, assert_array_equal

import harness
import rbridge
from harness.models.base import identity_of, label
from rbridge import installation

needs_r = pytest.mark.r
pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
OLD = {"ages": range(60, 91), "years": range(1985, 2010)}
SURFACE = support.population(**OLD)
LAST = "data$rate[[1]][, rep(length(data$year), h)]"
DRIFT = """m <- log(data$rate[[1]])
  exp(m[, ncol(m)] + outer((m[, ncol(m)] - m[, 1]) / (ncol(m) - 1), seq_len(h)))"""


def written(body, top="", name="mine.R"):
    """The body starts on line 3."""
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(f"{top}\nfit_forecast <- function(data, h) {{\n  {body}\n}}\n", "utf-8")
    return Path(name)


def forecast(path, surface=SURFACE, horizon=3, **settings):
    return harness.model(path, **settings).fit(surface).forecast(horizon)


def test_any_path_that_ends_in_r_is_a_model_with_the_files_name():
    for name in ("mine.R", "lc.r", "C:/my model.R"):
        path = written(LAST, name=name)
        assert harness.model(name, seed=4) == harness.model(path, seed=4)
        assert label(harness.model(name, seed=4)) == f"r-file:{path.stem}"


def test_a_file_that_cannot_be_used_is_one_line(run, without_r):
    run("forecast", "france", "--model", "absent.R").refused("absent.R", "No such file")
    Path("wide.R").write_text("x <- 1", "utf-16")
    run("forecast", "france", "--model", "wide.R").refused("wide.R", "UTF-8")
    run("forecast", "france", "--model", written(LAST)).refused("mine.R needs R", "not found")


@needs_r
@pytest.mark.parametrize("horizon", [1, 4])
@pytest.mark.parametrize("ages, years", [OLD.values(), ([0, 1, 5, 40, 80], range(1950, 2010, 5))])
def test_a_matrix_is_the_forecast_and_gets_a_random_walks_paths(ages, years, horizon):
    surface = support.population(ages=ages, years=years, people=1e7)
    made = forecast(written(f"drop({{{DRIFT}}})"), surface, horizon)
    native = harness.Drift().fit(surface).forecast(horizon)
    assert_allclose(made.log_rates, native.log_rates, atol=1e-12)
    assert_array_equal(made.sd, native.sd)
    assert made.provenance is harness.Provenance.LIVE_R and "a random walk's" in made.note
    assert_allclose(np.log(np.asarray(made.simulate(2000))).std(axis=0), made.sd, rtol=0.1)


@needs_r
def test_data_is_what_demography_itself_would_make_with_zeros_left_in():
    rates = np.array(SURFACE.rates)
    rates[3, 4], rates[5, 6] = 0, np.nan
    checks = """theirs <- demogdata(data$rate$male, data$pop$male, 60:90, 1985:2008, "mortality",
      "Zürich", "male")
    rownames(theirs$rate$male)[31] <- rownames(theirs$pop$male)[31] <- "90+"
    stopifnot(isTRUE(all.equal(data, theirs)), data$rate$male[4, 5] == 0)
    stopifnot(is.na(data$rate$male[6, 7]), !anyNA(data$rate$male[, "2000"]))
    """
    surface = replace(SURFACE, rates=rates, name="Zürich", sex="male", open_ended=True)
    made = forecast(written(checks + LAST), surface.skip([2000, 2009]))
    assert_allclose(made.rates[:, 0], SURFACE.rates[:, -2])
    assert made.years[0] == 2010


@needs_r
@pytest.mark.parametrize("level", [80, 95])
def test_demographys_forecast_keeps_its_intervals_at_any_level(level):
    path = written(f'forecast(lca(data, adjust = "none"), h = h, level = {level})')
    made, theirs = forecast(path), forecast("r-lc", r="live")
    assert_allclose([made.log_rates, made.sd], [theirs.log_rates, theirs.sd], atol=1e-9)
    assert made.note == "live R"
    assert_allclose(forecast(path, replace(SURFACE, exposures=None)).log_rates, made.log_rates)


@needs_r
def test_a_functional_models_level_is_found_too():
    call = 'forecast(fdm(data, order = 2), h = h, method = "rwdrift", level = {})'
    narrow, wide = (forecast(written(call.format(level))) for level in (50, 99))
    assert_allclose(narrow.sd, wide.sd)
    assert wide.note == "live R"


@pytest.mark.r("StMoMo")
@pytest.mark.parametrize(
    "native, theirs, exposures", [("lc-poisson", "lc()", ""), ("cbd", "cbd()", "central2initial")]
)
def test_stmomos_forecast_is_read_as_central_rates_on_either_link(native, theirs, exposures):
    body = f"forecast(fit({theirs}, data = {exposures}(StMoMoData(data)), verbose = FALSE), h = h)"
    path = written(body, "library(StMoMo)")
    assert_allclose(forecast(path).log_rates, forecast(native).log_rates, atol=1e-4)


@needs_r
def test_fertility_is_per_thousand_women_at_the_middle_ages_as_demography_has_it():
    rates = np.outer([0.02, 0.1, 0.12], np.ones(5))
    surface = harness.Surface([15, 20, 25], range(2000, 2005), rates, kind="fertility")
    checks = 'stopifnot(data$type == "fertility", data$age == c(17, 22, 27), data$rate[[1]] > 19);'
    assert_allclose(forecast(written(checks + LAST), surface).rates, rates[:, :3])


@needs_r
@pytest.mark.parametrize(
    "top, body, said",
    [
        ("", "x <- 1\n  stop('naïve')", "mine.R, line 4: naïve"),
        ("", "x <- 1\n  y <- x + absent\n  y", "mine.R, line 4: object 'absent' not found"),
        ("inner <- function() { solve(0) }", "inner()", "mine.R, line 1: Lapack routine"),
        ("library(no.such)", LAST, "mine.R, line 1: there is no package called"),
        ("", "x <- 1\n  x y", "mine.R, line 4: unexpected symbol"),
        ("", "'text'", "returned an object of class character"),
        ("", f"t({LAST})", "returned 3 x 31 rates; fit_forecast must return 31 ages x 3 years"),
        ("", f"log({LAST})", "not their logarithms"),
        ("", f"replace({LAST}, 2, NA)", "returned nan at ages 61; return rates above zero"),
        ("", "forecast(lca(data, max.age = 80), h = h)", "21 ages, 60-80, and the data have 31"),
        ("", "forecast(lca(data, years = 1985:2000), h = h)", "from 2001, and not from 2010"),
    ],
)
def test_a_fault_is_told_with_rs_own_message_and_line(top, body, said):
    with pytest.raises(harness.FitError, match=re.escape(said)):
        forecast(written(body, top))


@needs_r
def test_a_file_from_windows_and_one_without_the_function():
    Path("old.R").write_bytes(b"# \xe9\r\nfit_forecast <- function(data, h) stop('caf\xe9')\r\n")
    with pytest.raises(harness.FitError, match="old.R, line 2: café"):
        forecast("old.R")
    Path("none.R").write_text("x <- 1", "utf-8-sig")
    with pytest.raises(harness.FitError, match=r"none.R must define a function fit_forecast"):
        forecast("none.R")


@needs_r
def test_a_file_leaves_nothing_behind_for_the_next_model():
    def state():
        asked = [("search", {}), ("getwd", {}), ("getOption", {"x": "OutDec"})]
        return [rbridge.call(name, **arguments)["value"] for name, arguments in asked]

    before = state()
    written("0", "as_demogdata <- flattened <- NULL; own <- 2", "models/helpers.R")
    top = 'source("helpers.R"); library(splines); options(OutDec = ","); left <<- 1'
    made = forecast(written(f"plot(1); own * {LAST}", top, "models/mine.R"))
    assert_allclose(made.rates[:, 0], 2 * SURFACE.rates[:, -1])
    assert state() == before and not rbridge.call("exists", x="left")["value"]
    assert forecast("r-lc", r="live").log_rates.shape == (31, 3)
    assert not list(Path().rglob("*.pdf"))


@needs_r
def test_the_seed_decides_its_random_numbers():
    path = written(f"runif(1) * {LAST}")
    first, again, other = (forecast(path, seed=seed).rates[0, 0] for seed in (1, 1, 2**40))
    assert first == again != other


@needs_r
def test_fits_are_stored_by_the_files_content_and_its_packages_versions(monkeypatch):
    def fits_made(body):
        Path("log").write_text("")
        path = written(f'cat("x", file = "log", append = TRUE); splines::bs; {body}')
        harness.compare(
            SURFACE, models=[path, "naive"], origins=[2005], baseline=path, store="fits"
        )
        return len(Path("log").read_text())

    assert [fits_made(body) for body in (LAST, LAST, DRIFT, LAST)] == [1, 0, 1, 0]
    monkeypatch.setattr(installation, "versions_of", lambda names: dict.fromkeys(names, "99"))
    assert fits_made(LAST) == 1
    assert identity_of(harness.model(written(LAST, 'source("more.R")')), SURFACE, 1) is None


@needs_r
def test_the_time_limit_holds_for_one_population_too(run):
    slow = ["--ages", "60-90", "--model", written("Sys.sleep(600)"), "--timeout", 0.5]
    run("forecast", "france", *slow).refused("no answer in 0.5 s")


@needs_r
def test_it_runs_on_workers_whose_r_has_none_of_our_packages():
    SURFACE.to_frame().drop(columns="rate").to_csv("data.csv", index=False)
    path = written(f"if (max(data$year) == 2004) stop('not this year'); {DRIFT}")
    command = ["compare", "data.csv", "--models", f"{path},drift", "--origins", "2003-2004"]
    process = support.start_harness(*command, "--horizon", 2, "--jobs", 2, HARNESS_R_LIBRARY="none")
    assert process.communicate() and process.returncode == 0
    results = pd.read_csv("harness-report/results.csv")
    errors = results.query("origin == 2003 and metric == 'ise'").groupby("model")["value"].sum()
    assert errors["r-file:mine"] == pytest.approx(errors["drift"]) and errors["drift"] > 0
    assert "live R: mine.R, line 3: not this year" in set(results["note"])


@needs_r
def test_it_serves_for_annuities_references_and_ages_that_it_stops_short_of(run):
    path, scheme = written(DRIFT), support.population(**OLD, people=500, seed=1)
    asked = {"horizon": 1, "annuity": True, "interest": 3, "paths": 50, "reference": SURFACE}
    theirs, ours = (harness.project(scheme, model=m, **asked).tables for m in (path, "drift"))
    assert_allclose(theirs["annuity"]["annuity"], ours["annuity"]["annuity"])
    assert theirs["annuity"].eval("lower < annuity < upper").all()
    path = written('forecast(lca(data, adjust = "none"), h = h)')  # which stops at 100
    ran = run("forecast", "france", "--years", "1980-", "--model", path)
    assert pd.read_csv(io.StringIO(ran.out))["age"].max() == 110 and "up to 100" in ran.err


@pytest.mark.r("MortCast")
def test_the_manuals_example_follows_the_trend_of_life_expectancy():
    path = support.ROOT / "docs" / "examples" / "mortcast.R"
    assert path.read_text() in (support.ROOT / "docs" / "how-to" / "r-models.md").read_text()
    sweden = harness.load("sweden", sex="female").select(years=(1970, 2019), ages=(0, 100))
    past = sweden.life_expectancy(close="constant")["life_expectancy"].to_numpy()
    future = forecast(path, sweden, 10).life_expectancy(close="constant", paths=2)
    trend = past[-1] + np.diff(past).mean() * np.arange(1, 11)
    assert_allclose(future["life_expectancy"], trend, atol=0.05)
