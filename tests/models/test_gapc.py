"""The age-period-cohort family against its paper, closed forms and StMoMo's habits."""

import dataclasses

import numpy as np
import pytest
import support
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import poisson

import harness
import rbridge
from harness.data.bundled import read_stmomo_males
from harness.models import recordings
from harness.models.gapc import bootstrap, engine
from harness.models.r.gapc import stmomo_arguments
from harness.studies import published, stmomo_2018
from harness.validation.parity.gapc import MODELS
from rbridge import installation

MALES = read_stmomo_males().select(ages=(55, 89))
PENSIONERS = support.population(ages=range(60, 85), years=range(1980, 2010))
every_model = pytest.mark.parametrize("name", MODELS)


@pytest.mark.parametrize("name", stmomo_2018.MODELS)
def test_the_papers_table_to_the_unit(name):
    fit = harness.model(stmomo_2018.MODELS[name]).fit(MALES)
    theirs = published.read("stmomo-2018").where(model=name).column("published")
    assert [fit.parameter_count, round(fit.aic), round(fit.bic)] == theirs
    assert fit.converged and fit.observations == 1773


@every_model
@pytest.mark.parametrize("link", ["log", "logit"])
def test_a_model_recovers_its_own_fitted_rates(name, link):
    model = harness.model(f"{name}:link={link}")
    first = model.fit(MALES)
    exact = dataclasses.replace(MALES, rates=np.exp(first.fitted_log_rates))
    again = model.fit(exact)
    assert again.deviance < 1e-4
    for parameter in "abkg":
        assert_allclose(getattr(again, parameter), getattr(first, parameter), atol=2e-3)


def test_zero_deaths_are_data_and_a_missing_cell_is_not():
    small = support.population(ages=range(40, 60), people=800)
    rates = small.rates.copy()
    rates[3, 7] = np.nan
    fit = harness.PoissonLeeCarter().fit(dataclasses.replace(small, rates=rates))
    known, expected = ~np.isnan(rates), np.exp(fit.fitted_log_rates) * small.exposures
    assert (rates == 0).sum() > 50 and fit.observations == rates.size - 1
    deaths = np.rint(small.deaths)
    assert fit.log_likelihood == pytest.approx(poisson.logpmf(deaths, expected)[known].sum())
    # At the maximum each age's expected deaths are its actual ones.
    assert_allclose((expected * known).sum(axis=1), (deaths * known).sum(axis=1), rtol=1e-6)
    assert np.isnan(fit.residuals()).tolist() == (~known).tolist()


@pytest.mark.parametrize("name, powers", [("rh", 1), ("apc", 2), ("m6", 2), ("m7", 3), ("plat", 3)])
def test_the_cohort_effect_is_clipped_and_free_of_its_trend(name, powers):
    fit = harness.model(name).fit(MALES)
    assert fit.cohorts[np.isnan(fit.g)].tolist() == [1872, 1873, 1874, 1954, 1955, 1956]
    assert_allclose(np.polyfit(fit.cohorts[3:-3] - 1914, fit.g[3:-3], powers - 1), 0, atol=1e-10)


def test_a_planted_cohort_is_found_and_carried_into_the_forecast():
    births = PENSIONERS.years - PENSIONERS.ages[:, None]
    marked = dataclasses.replace(
        PENSIONERS, rates=PENSIONERS.rates * np.where(births == 1935, 1.3, 1)
    )
    fit = harness.APC().fit(marked)
    assert fit.cohorts[np.nanargmax(fit.g)] == 1935
    extra = fit.forecast(5).log_rates - harness.APC().fit(PENSIONERS).forecast(5).log_rates
    assert (PENSIONERS.ages[extra.argmax(axis=0)] == np.arange(2010, 2015) - 1935).all()


def test_five_year_groups_in_five_year_periods_have_cohorts():
    coarse = support.population(ages=range(50, 95, 5), years=range(1940, 2010, 5))
    fit = harness.APC(clip=1).fit(coarse)
    truth = support.log_risk(coarse.ages, np.array([1940, 2010]))[:, 1]
    assert np.diff(fit.cohorts).tolist() == [5] * 21
    assert_allclose(fit.forecast(1).log_rates[:, 0], truth, atol=0.05)


def test_a_missing_last_year_lengthens_the_step():
    rates = MALES.rates.copy()
    rates[:, -1] = np.nan
    gappy = harness.CBD().fit(dataclasses.replace(MALES, rates=rates)).forecast(3)
    shorter = harness.CBD().fit(MALES.select(years=(None, 2010))).forecast(4)
    assert_allclose(gappy.log_rates, shorter.log_rates[:, 1:])
    assert_allclose(gappy.sd, shorter.sd[:, 1:], rtol=0.02)  # the latest exposures differ


@pytest.mark.parametrize("country", ["finland", "france", "japan", "norway", "sweden", "usa"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_renshaw_haberman_converges_and_beats_the_models_inside_it(country, sex):
    surface = harness.load(country, sex).select((1961, 2006), (55, 89))
    fit = harness.RenshawHaberman().fit(surface)
    inside = (model.fit(surface) for model in (harness.APC(), harness.PoissonLeeCarter(clip=3)))
    assert fit.converged and all(fit.log_likelihood > each.log_likelihood for each in inside)
    assert_array_equal(fit.g, harness.RenshawHaberman().fit(surface).g)


def test_and_on_all_the_real_populations(real_data):
    for folder in (real_data / "hmd").iterdir():
        for sex in ("female", "male"):
            surface = harness.load(folder, sex).select((1961, 2011), (55, 89))
            assert harness.RenshawHaberman().fit(surface).converged, surface


def test_a_fit_that_does_not_converge_says_why_and_gives_no_forecast(monkeypatch):
    monkeypatch.setattr(engine, "_MOST_STEPS", 2)
    fit = harness.RenshawHaberman().fit(MALES)
    assert not fit.converged and "no: no usable maximum" in fit.summary()
    with pytest.raises(harness.FitError, match="cohort cancel .* or use apc"):
        fit.forecast(5)


def test_trends_that_cancel_are_warned_of_and_past_a_point_refused(run):
    command = ["forecast", "finland", "--sex", "female", "--model", "rh"]
    run(*command, "--ages", "0-100", "--years", "1950-2019").refused("no usable maximum", "apc")
    doubtful = run(
        "forecast",
        "japan",
        "--model",
        "rh",
        "--sex",
        "male",
        "--ages",
        "55-89",
        "--years",
        "1961-2011",
    )
    assert doubtful.code == 0 and "warning: JPN: rh's cohort effect spans" in doubtful.err
    assert (
        "m7's cohort effect spans"
        in run("forecast", "sweden", "--model", "m7", "--ages", "55-89").err
    )
    assert harness.RenshawHaberman().fit(MALES).forecast(1).note == ""


def test_a_model_for_old_ages_says_so_when_given_children(run):
    assert "cbd is meant for old ages" in run("forecast", "japan", "--model", "cbd").err
    assert "old ages" not in run("forecast", "japan", "--model", "cbd", "--ages", "55-89").err
    assert "open group 89+" in run("forecast", "japan", "--model", "m6", "--ages", "55-89+").err
    compared = run(
        "compare", "japan", "--models", "m7,naive", "--origins", "2005", "--horizon", "1"
    )
    assert "m7 is meant for old ages" in compared.err and "too few deaths" not in compared.err


def test_too_little_for_the_parameters_is_refused(run):
    command = ["forecast", "japan", "--model", "m7"]
    run(*command, "--ages", "60-62").refused("m7 needs 5 ages")
    run(*command, "--ages", "60-65", "--years", "2000-2003").refused("too few cells")


@every_model
def test_refits_with_a_shared_curvature_are_the_refits_from_their_own(name, monkeypatch):
    model = harness.model(f"{name}:bootstrap=3")
    quick = model.fit(MALES).replicates
    monkeypatch.setattr(bootstrap, "_MOST_SHARED_STEPS", 0)
    for ours, slow in zip(quick, model.fit(MALES).replicates, strict=True):
        for estimate, other in zip(ours, slow):
            assert_allclose(estimate, other, atol=1e-4)


def test_the_bootstrap_has_the_spread_of_the_closed_form_and_widens_the_intervals():
    small = support.population(ages=range(60, 85), people=3000)
    plain, fit = (harness.CBD("log", bootstrap=count).fit(small) for count in (0, 400))
    information = np.einsum("at,ai,aj->tij", small.deaths, fit.b, fit.b)
    errors = np.sqrt(np.einsum("tii->it", np.linalg.inv(information)))
    assert np.mean(np.std([each.k for each in fit.replicates], axis=0) / errors) == pytest.approx(
        1, abs=0.03
    )
    assert_array_equal(fit.forecast(5).log_rates, plain.forecast(5).log_rates)
    assert (fit.forecast(5).sd > plain.forecast(5).sd).all()


@every_model
def test_plots(name):
    fit = harness.model(f"{name}:bootstrap=2").fit(PENSIONERS)
    titles = [axes.get_title() for axes in fit.plot().axes]
    assert ("g" in titles, "b" in titles) == (bool(fit.g.size), name in ("lc-poisson", "rh"))
    assert [axes.get_xlabel() for axes in fit.plot_residuals().axes[:3]] == [
        "Age",
        "Year",
        "Cohort",
    ]


@pytest.mark.r("StMoMo")
def test_counts_that_end_in_a_half_are_rounded_as_stmomo_rounds_them():
    deaths, exposures = MALES.deaths.round() + 0.5, MALES.exposures
    halves = dataclasses.replace(MALES, rates=deaths / exposures)
    given = stmomo_arguments(harness.CBD(), halves) | {"deaths": deaths}
    theirs = rbridge.call(
        "stmomo_parts", **given | {"exposures": exposures + deaths / 2}, horizon=1
    )
    assert harness.CBD().fit(halves).log_likelihood == pytest.approx(
        theirs["log_likelihood"][0], abs=1e-4
    )


@pytest.mark.r("StMoMo")
@every_model
def test_the_r_counterpart_agrees_on_data_with_a_gap_and_a_zero(name):
    surface = MALES.select(years=(1981, 2011))
    rates = surface.rates.copy()
    rates[4, 5], rates[20, 9] = np.nan, 0
    surface = dataclasses.replace(surface, rates=rates, exposures=surface.exposures / 100)
    ours = harness.model(name).fit(surface).forecast(10)
    with pytest.warns(rbridge.RWarning, match="1 missing values") as said:
        theirs = harness.model(f"r-{name}", r="live").fit(surface).forecast(10)
    assert not any("non-integer" in str(warning.message) for warning in said)
    assert theirs.provenance is harness.Provenance.LIVE_R
    assert_allclose(ours.log_rates, theirs.log_rates, atol=1e-3)


def test_a_recording_of_stmomo_serves_without_r(without_r):
    past = MALES.select(years=(None, 2001))
    theirs = harness.model("r-m7").fit(past).forecast(10)
    assert_allclose(harness.M7().fit(past).forecast(10).log_rates, theirs.log_rates, atol=1e-3)
    assert theirs.note == "recorded R" and "StMoMo" in recordings.versions(past)


@pytest.mark.r
def test_a_library_without_stmomo_serves_the_rest(run, monkeypatch):
    found = installation.find()
    packages = {name: version for name, version in found.packages.items() if name != "StMoMo"}
    monkeypatch.setattr(installation, "find", lambda: dataclasses.replace(found, packages=packages))
    with pytest.raises(harness.NoDataError, match="lacks StMoMo; run `harness install-r`"):
        harness.model("r-cbd").fit(PENSIONERS).forecast(1)
    ran = run("validate", "france", "--ages", "60-70", "--years", "1980-", "--models", "lc,cbd")
    assert ran.code == 0 and "Not compared: cbd" in ran.out
    assert "R lacks StMoMo" in run("doctor").out
