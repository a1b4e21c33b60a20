"""The models of fertility, on made-up schedules whose truth is known."""

import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harness
from harness.execution.runner import Runner
from harness.models.fertility import DEFAULT_FERTILITY_MODEL, FERTILITY_MODELS, require_suited
from harness.models.registry import BUILTIN
from harness.timeseries import concave
from harness.validation.validate import validate


def true_rates(ages, years):
    """A hump that moves to later ages, with about 1.8 children a woman."""
    peak = 26 + 0.08 * (np.array(years) - 1970)
    return 0.13 * np.exp(-(np.subtract.outer(np.array(ages), peak) ** 2) / 60)


def births(ages=range(15, 50), years=range(1970, 2010), women=5e4):
    exposures = np.full((len(ages), len(years)), women)
    rates = np.random.default_rng(0).poisson(exposures * true_rates(ages, years)) / exposures
    return harness.Surface(ages, years, rates, exposures, sex="female", kind="fertility")


AWKWARD = {
    "rates alone": lambda: dataclasses.replace(births(), exposures=None),
    "ages 12 to 55, with zeros": lambda: births(range(12, 56), women=2e4),
    "age groups": lambda: births(range(15, 50, 5)),
    "five-year periods": lambda: births(years=range(1960, 2010, 5)),
    "skipped years": lambda: births().skip([1980, 1981, 2009]),
    "a small town": lambda: births(women=300),
}


@pytest.mark.parametrize("spec", FERTILITY_MODELS)
@pytest.mark.parametrize("case", AWKWARD)
def test_the_next_total_is_near_the_truth(spec, case):
    surface = AWKWARD[case]()
    fit = harness.model(spec).fit(surface)
    forecast = fit.forecast(3)
    truth = true_rates(surface.ages, forecast.years)[:, 0].sum()
    margin = 0.25 if case == "a small town" else 0.08
    assert forecast.rates[:, 0].sum() == pytest.approx(truth, rel=margin)
    assert np.isfinite(forecast.interval()).all() and np.isfinite(fit.simulate(3, 20).rates).all()


def test_hus_curves_are_concave_and_nearer_the_truth_than_the_rates_are():
    surface = births(range(16, 44), women=3e3)
    smoothed = harness.HU().fit(surface).smoothed
    truth = np.log(true_rates(surface.ages, surface.years))
    assert np.diff(smoothed, 2, axis=0).max() < 1e-7
    assert np.abs(smoothed - truth).mean() < 0.9 * np.abs(surface.log_rates - truth).mean()


def test_a_wild_point_leaves_a_concave_curve_where_it_was():
    x, finer = np.arange(15.0, 50), np.arange(15, 49, 0.5)
    curve = -((x - 28) ** 2) / 60
    spoilt = curve - 3 * (x == 35)
    smoothed = concave.smooth(x, spoilt[:, None], finer)[:, 0]
    assert_allclose(smoothed, -((finer - 28) ** 2) / 60, atol=0.02)


def test_hus_intervals_allow_for_a_schedule_that_is_not_concave():
    surface = births(women=5e6)
    dented = surface.rates * np.where(surface.ages == 30, 0.8, 1)[:, None]
    past = dataclasses.replace(surface, rates=dented).select(years=(None, 2008))
    lower, upper = harness.HU().fit(past).forecast(1).interval()
    assert lower[15, 0] < dented[15, -1] < upper[15, 0]


def test_only_models_that_suit_fertility_take_it():
    assert DEFAULT_FERTILITY_MODEL in FERTILITY_MODELS
    for name in BUILTIN:
        if name.removeprefix("r-") in FERTILITY_MODELS:
            require_suited(name, births())
        else:
            with pytest.raises(harness.InputError, match=f"{name} is a model of mortality.*naive"):
                require_suited(name, births())
    with pytest.raises(harness.InputError, match="matches life expectancy"):
        harness.LeeCarter("e0").fit(births())


@pytest.mark.r
@pytest.mark.parametrize("name", ["hu:variant=classical:order=1", "lc", "ssa:rank=2"])
def test_the_r_counterparts_take_rates_alone(name):
    surface = dataclasses.replace(births(range(17, 42), women=5e5), exposures=None)
    ours, theirs = (harness.model(each).fit(surface).forecast(3) for each in (name, f"r-{name}"))
    assert_allclose(ours.log_rates, theirs.log_rates, atol=0.02)
    assert np.isfinite(theirs.sd).all()


@pytest.mark.r
def test_validate_holds_them_to_r_until_a_fault_is_planted(monkeypatch):
    def breaches(families):
        rows = validate(Runner(), [births(range(15, 50, 5), women=5e6)], [], families).rows
        return {row.table for row in rows if row.status == "failed"}

    assert not breaches(["hu", "lc", "drift"])
    with pytest.raises(harness.InputError, match="bms is a model of mortality"):
        breaches(["bms"])
    sound = concave.smooth
    monkeypatch.setattr(concave, "smooth", lambda *given: sound(*given) + 0.002)
    assert breaches(["hu"]) == {"smoothing's mean absolute error above R's"}
