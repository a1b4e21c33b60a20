"""A model whose intervals were far off in the study `calibration` says so when they are used."""

import warnings

import pytest

import harness
from harness.models.calibration import DERIVED, Tails, interval_doubts
from harness.studies.calibration.misses import draw_replication

FAR_OFF = "can be far off"


def past(lives):
    return draw_replication(0, 0, lives).past


def warnings_of(work):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        work()
    return [str(each.message) for each in caught if FAR_OFF in str(each.message)]


@pytest.mark.parametrize(
    "below, above, is_far_off",
    [(20, 20, False), (20, 20.1, True), (3, 2, False), (3, 1.9, True), (0, 25, False)]
    + [(0, 25.1, True), (25.1, 0, True)],
)
def test_what_counts_as_far_off(below, above, is_far_off):
    assert Tails(below, above).is_far_off == is_far_off


def test_life_expectancies_and_annuities_warn_with_the_figures_and_a_remedy():
    forecast = harness.model("m6").fit(past(100_000)).forecast(2)
    for work in (lambda: forecast.life_expectancy(65, paths=100), lambda: forecast.annuity(65, 3)):
        [said] = warnings_of(work)
        assert "4,100 deaths a year" in said and "5% of annuities" in said and "ensemble" in said


def test_the_warning_goes_by_the_yearly_deaths():
    assert interval_doubts("lc", past(300), DERIVED)
    assert not interval_doubts("lc", past(100_000), DERIVED)


def test_rates_alone_are_sized_by_their_roughness():
    counted = past(100_000)
    rates = harness.Surface(counted.ages, counted.years, counted.rates)
    assert "4,100 deaths" in interval_doubts("arima", rates, DERIVED)[0]


def test_an_r_model_follows_its_native_counterpart():
    [native], [through_r] = (interval_doubts(name, past(300), DERIVED) for name in ("lc", "r-lc"))
    assert through_r == native.replace("of lc", "of r-lc")


@pytest.mark.parametrize("ages", [(55, 94), (55, 80)])
def test_a_reference_hands_on_its_models_warning(ages):
    replication = draw_replication(0, 0, 300)
    for model, count in (("m6", 1), ("ensemble", 0)):
        fit = harness.Relative(replication.reference, model).fit(replication.past.select(ages=ages))
        assert len(warnings_of(lambda: fit.forecast(1).annuity(65, 3, paths=100))) == count


def test_what_gives_no_derived_interval_does_not_warn():
    surface = past(100_000)
    fit = harness.model("m6").fit(surface)
    assert not warnings_of(lambda: fit.forecast(2).to_frame())
    assert not warnings_of(lambda: fit.forecast(2, None).life_expectancy(65))
    assert not warnings_of(lambda: harness.backtest(surface, ["m6"], 2, [2015]))


@pytest.mark.parametrize(
    "model, options, count",
    [
        ("m6", [], 1),
        ("m6", ["--life-expectancy", "--cohort", "--at", "65"], 1),
        ("arima", [], 0),  # its rates' intervals are not far off at this size
        ("arima", ["--life-expectancy", "--at", "65"], 1),
        ("ensemble", ["--life-expectancy", "--at", "65"], 0),
    ],
)
def test_the_command_says_it_once(run, model, options, count):
    past(100_000).to_frame().drop(columns="rate").to_csv("data.csv", index=False)
    ran = run("forecast", "data.csv", "--model", model, "--horizon", 2, *options)
    assert ran.code == 0 and ran.err.count(FAR_OFF) == count


@pytest.mark.parametrize("options, kind", [([], "note"), (["--life-expectancy"], "warning")])
def test_it_is_a_warning_where_more_than_the_rates_is_asked_for(run, options, kind):
    past(5_000_000).to_frame().drop(columns="rate").to_csv("data.csv", index=False)
    ran = run("forecast", "data.csv", "--model", "naive", "--horizon", 2, *options)
    assert [line.split(":")[0] for line in ran.err.splitlines() if FAR_OFF in line] == [kind]
