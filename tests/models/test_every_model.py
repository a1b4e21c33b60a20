"""What must hold for every native model."""

import numpy as np
import pytest
import support

import harness
from harness.evaluation.trials import Plan, run_trials
from harness.execution.runner import Runner
from harness.models.registry import NATIVE

VARIANTS = [
    "hu:variant=weighted",
    "hu:variant=classical",
    "hu:variant=pursuit:scores=damped",
    "hu:smooth=false",
    "hu:scores=holt",
    "hu:variant=classical:order=auto:scores=ets",
    "bms:breaks=bai",
    "lc:adjust=deaths",
    "lc:index=arima",
    "mssa:method=vector",
]
FOLLOW_COHORTS, FOR_OLD_AGES = ("apc", "rh", "m6", "m7", "plat"), ("cbd", "m6", "m7", "plat")
NEED_EXPOSURES = ("hu", "bms", "lc:adjust=deaths", "lc-poisson", "cbd", *FOLLOW_COHORTS)
LAG_THE_TREND = ("naive", "hu:variant=pursuit:scores=damped")
TINY = "tiny, ages to 110+"
# In years of life expectancy. Cells without a death mislead the models of log rates.
MISSES = {TINY: 1.6, "abridged": 0.5}
AWKWARD = {
    TINY: lambda: harness.load("iceland", "female").select(years=(1990, 2021)),
    "fifteen years": lambda: support.population(years=range(1995, 2010)),
    "pensioners": lambda: support.population(ages=range(60, 96)),
    "abridged": lambda: support.population(ages=[0, 1, *range(5, 96, 5)]),
    "five-year periods": lambda: support.population(years=range(1950, 2010, 5), decline=0.01),
    "war years missing": lambda: with_rates(support.population(), slice(10, 15), np.nan),
    "last year missing": lambda: with_rates(support.population(), -1, np.nan),
}
every_model = pytest.mark.parametrize("spec", NATIVE + VARIANTS)


def with_rates(surface, columns, factor):
    rates = surface.rates.copy()
    rates[:, columns] *= factor
    return harness.Surface(surface.ages, surface.years, rates, surface.exposures)


@every_model
def test_changing_the_test_years_changes_no_forecast(spec):
    # The zeros at the origin would be interpolated from the future by a careless repair.
    surface = with_rates(support.population(ages=range(60, 90)), 29, np.arange(30) % 2)
    if spec == "rh":  # it repairs nothing, and has no maximum on those data
        surface = harness.load("japan", "male").select((1970, 2009), (60, 89))
    plans = [
        Plan(s, harness.model(spec), [1999], 10, 95)
        for s in (surface, with_rates(surface, slice(30, None), 3))
    ]
    [(first, second)] = run_trials(Runner(), "", [plans])
    assert not first.failures and not np.allclose(first.observed, second.observed)
    assert np.array_equal(first.mean, second.mean) and np.array_equal(first.sd, second.sd)


@every_model
@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_a_sane_forecast_with_default_settings(spec, case):
    surface = AWKWARD[case]()
    if spec in FOLLOW_COHORTS and case in ("abridged", "five-year periods"):
        with pytest.raises(harness.InputError, match="follows cohorts"):
            harness.model(spec).fit(surface)
        return
    if spec == "rh" and case == TINY:
        with pytest.raises(harness.FitError, match="few deaths"):
            harness.model(spec).fit(surface).forecast(5)
        return
    if spec in FOR_OLD_AGES:
        surface = surface.select(ages=(60, None))
    forecast = harness.model(spec).fit(surface).forecast(5)
    frame = forecast.to_frame()
    assert frame["year"].iloc[0] == surface.years[-1] + surface.step
    assert np.isfinite(frame.to_numpy()).all()
    assert ((frame["lower"] <= frame["rate"]) & (frame["rate"] <= frame["upper"])).all()
    bound = MISSES.get(case, 0.2) + 0.5 * (spec in LAG_THE_TREND and case != TINY)
    expectancy = forecast.life_expectancy()["life_expectancy"][0]
    assert expectancy == pytest.approx(next_life_expectancy(surface, case), abs=bound)


def next_life_expectancy(surface, case):
    """The true one of a made-up population. Of Iceland, the mean of its last three years."""
    if case == TINY:
        return surface.life_expectancy()["life_expectancy"].iloc[-3:].mean()
    years = np.append(surface.years, surface.years[-1] + surface.step)
    logs = support.log_risk(surface.ages, years, 0.01 if surface.step > 1 else 0.015)
    return harness.Surface(surface.ages, years, np.exp(logs)).life_expectancy().iloc[-1, -1]


@every_model
def test_rates_alone_work_or_say_that_exposures_are_needed(spec):
    whole = support.population(ages=range(50, 95))
    rates = harness.Surface(whole.ages, whole.years, whole.rates)
    if spec.startswith(NEED_EXPOSURES):
        with pytest.raises(harness.InputError, match="needs exposures"):
            harness.model(spec).fit(rates)
    else:
        truth = support.log_risk(whole.ages, np.arange(41))[:, -1:]
        assert np.abs(harness.model(spec).fit(rates).forecast(1).log_rates - truth).mean() < 0.06


@every_model
def test_rates_that_never_change_are_forecast_not_to(spec):
    ages = np.arange(60, 90)
    rates = np.exp(support.log_risk(ages, np.zeros(30)))
    if spec == "cbd":  # a straight line is all that it can fit
        rates = np.outer(1 / (0.5 + np.exp(10.5 - 0.1 * ages)), np.ones(30))
    surface = harness.Surface(ages, range(1980, 2010), rates, np.full(rates.shape, 1e7))
    forecast = harness.model(spec).fit(surface).forecast(2)
    assert np.abs(forecast.log_rates - np.log(rates[:, :2])).max() < 0.02


@pytest.mark.parametrize("spec", ["lc-poisson", "rh"])
def test_nor_does_rounding_decide_that(spec):
    ages, random = np.arange(60, 90), np.random.default_rng(0)
    for _ in range(20):
        rates = np.exp(support.log_risk(ages, np.zeros(30)) + random.normal(0, 1e-14, (30, 30)))
        surface = harness.Surface(ages, range(1980, 2010), rates, np.full(rates.shape, 1e7))
        assert harness.model(spec).fit(surface).forecast(2).rates == pytest.approx(rates[:, :2])


def lee_carter_world(random, drift, tilt=0.2, cohorts=0):
    """Sixty years of a shared random walk, with Poisson deaths."""
    ages = np.arange(60, 85, 1)
    index = random.normal(drift, 0.02, 60).cumsum()
    risk = support.log_risk(ages, np.zeros(1)) + np.outer(
        1 + np.linspace(tilt, -tilt, ages.size), index
    )
    if cohorts:
        risk += random.normal(0, cohorts, 84).cumsum()[np.arange(60) + np.arange(25)[::-1, None]]
    exposures = np.full(risk.shape, 3e5)
    return harness.Surface(
        ages, range(1950, 2010), random.poisson(exposures * np.exp(risk)) / exposures, exposures
    )


@pytest.mark.parametrize("spec", NATIVE)
def test_intervals_cover_a_known_truth(spec):
    """Errors are shared across ages, so the 80 worlds give a standard error of about 0.03."""
    random = np.random.default_rng(7)
    covered = []
    for _ in range(80):
        own = {"naive": {"drift": 0}, "apc": {"tilt": 0, "cohorts": 0.01}, "rh": {"cohorts": 0.01}}
        world = lee_carter_world(random, **{"drift": -0.015, **own.get(spec, {})})
        fit = harness.model(spec).fit(world.select(years=(1950, 1999)))
        if spec == "rh" and (not fit.converged or fit.forecast(1).note):
            continue  # it said that it was not to be trusted
        forecast = fit.forecast(5)
        bounds = [forecast.interval(level) for level in (80, 95)]
        covered.append(
            [(low < world.rates[:, 50:55]) & (world.rates[:, 50:55] < high) for low, high in bounds]
        )
    assert len(covered) > 40
    at_80, at_95 = np.mean(covered, axis=(0, 2, 3))
    if spec == "rh":  # a known shortfall: its two trends are ill determined
        assert 0.65 < at_80 < 0.8 and 0.85 < at_95 < 0.95
        return
    assert at_80 == pytest.approx(0.80, abs=0.1) and at_95 == pytest.approx(0.95, abs=0.06)


@pytest.mark.parametrize("spec", ["lc", "mtv", "drift"])
def test_life_expectancy_intervals_cover_a_known_truth(spec):
    random = np.random.default_rng(8)
    covered = []
    for _ in range(60):
        world = lee_carter_world(random, drift=-0.015)
        frame = (
            harness.model(spec)
            .fit(world.select(years=(1950, 1999)))
            .forecast(3, 80)
            .life_expectancy()
        )
        actual = world.life_expectancy()["life_expectancy"].to_numpy()[50:53]
        covered.append((frame["lower"] < actual) & (actual < frame["upper"]))
    assert np.mean(covered) == pytest.approx(0.80, abs=0.1)
