"""What must hold wherever features meet, on a seeded sample of the grid of them all."""

import dataclasses
import functools
import itertools
from typing import NamedTuple
from unittest import mock

import numpy as np
import pytest
from numpy.testing import assert_allclose
from schemes import grouped, scheme

import harness
from harness.actuarial import completion, measures, observation
from harness.actuarial.cohorts import Cohorts
from harness.models.dynamics import Dynamics

pytestmark = pytest.mark.filterwarnings("ignore::harness.AssumptionWarning")
NATION = harness.load("uk", "male").select((1975, 2019), (55, None))
MEASURES = ("period", "cohort", "annuity")
PATHS = 200


class Case(NamedTuple):
    model: str
    width: int
    last_age: str
    skipped: str | None
    reference: bool
    long_term: float | None
    lives: float


GRID = Case(
    model=("ensemble", "lc", "lc-poisson", "cbd", "hu"),
    width=(1, 5),
    last_age=("84", "99", "85+", "105+"),
    skipped=(None, "2010", "2018-2019"),
    reference=(False, True),
    long_term=(None, 1.5),
    lives=(300, 2e4, 5e6),
)


def pairs_in(case):
    return set(itertools.combinations(enumerate(case), 2))


def sample():
    """Enough cases for every two choices to meet. Only the ensemble suits few deaths by itself."""
    cases = [Case(*each) for each in itertools.product(*GRID)]
    cases = [
        each for each in cases if each.reference or each.lives > 1e6 or each.model == "ensemble"
    ]
    np.random.default_rng(0).shuffle(order := np.arange(len(cases)))
    meetings = {cases[index]: pairs_in(cases[index]) for index in order}
    chosen, unmet = [], set().union(*meetings.values())
    while unmet:
        chosen.append(max(meetings, key=lambda case: len(meetings[case] & unmet)))
        unmet -= meetings[chosen[-1]]
    return chosen


CASES = sample()


def cases(wanted=lambda case: True):
    chosen = [each for each in CASES if wanted(each)]
    marks = {each: pytest.mark.xdist_group(f"case {CASES.index(each) % 4}") for each in chosen}
    params = [pytest.param(e, marks=marks[e], id="-".join(map(str, e))) for e in chosen]
    return pytest.mark.parametrize("case", params)


@functools.cache
def fitted(case):
    whole = scheme(case.lives, 0.9, (1980, 2019), NATION.pool(105), ages=(55, None))
    data = harness.Surface(whole.ages, whole.years, whole.rates, whole.exposures, open_ended=True)
    if case.last_age == "85+":
        data = data.pool(85)
    elif case.last_age != "105+":
        data = data.select(ages=(55, int(case.last_age)))
    if case.width > 1:
        data = grouped(data, data.ages[:: case.width])
    model = harness.Relative(NATION, case.model) if case.reference else harness.model(case.model)
    return model.fit(data.skip(case.skipped) if case.skipped else data)


def forecast(case, horizon=5):
    made = fitted(case).forecast(horizon, 80)
    return made if case.long_term is None else made.converging(case.long_term, 10)


@functools.cache
def answer(case, measure, horizon=5):
    """Years x the estimate and its two limits."""
    if measure == "annuity":
        table = forecast(case, horizon).annuity(65, 3, paths=PATHS)
    else:
        table = forecast(case, horizon).life_expectancy(65, measure, paths=PATHS)
    assert len(table) == horizon
    return table.iloc[:, 2:].to_numpy()


@cases()
def test_an_estimate_lies_well_inside_its_interval(case):
    for measure in MEASURES:
        estimate, lower, upper = answer(case, measure).T
        # The chance in few deaths skews a period's interval, and the others are nearly symmetric.
        margin = 0.3 if measure == "period" else 0.15
        assert_allclose((estimate - lower) / (upper - lower), 0.5, atol=margin, err_msg=measure)


@cases()
def test_the_horizon_asked_for_changes_nothing(case):
    for measure in MEASURES:
        assert_allclose(answer(case, measure, 2), answer(case, measure)[:2], rtol=1e-9)


def is_grouped(case):
    """cbd takes an open group for one age, and warns of it."""
    if case.model == "cbd" and "+" in case.last_age:
        return False
    return case.width > 1 or case.last_age == "85+"


@cases(is_grouped)
def test_groups_agree_with_single_ages(case):
    """Within 4% in the estimate, and a factor of 1.6 in the width of its interval."""
    single = case._replace(width=1, last_age="105+" if "+" in case.last_age else case.last_age)
    for measure in MEASURES:
        ours, theirs = answer(case, measure), answer(single, measure)
        assert_allclose(ours[:, 0], theirs[:, 0], rtol=0.04, err_msg=measure)
        widths = (ours[:, 2] - ours[:, 1]) / (theirs[:, 2] - theirs[:, 1])
        assert_allclose(np.log(widths), 0, atol=np.log(1.6), err_msg=measure)


@cases(lambda case: case.long_term)
def test_a_long_term_rate_moves_the_centre_and_does_not_narrow_an_interval(case):
    """In years a width follows the level of mortality a little, so 5% is allowed."""
    for measure in ("cohort", "annuity"):
        assumed, own = answer(case, measure), answer(case._replace(long_term=None), measure)
        assert np.all(assumed[:, 0] != own[:, 0])
        assert np.all(assumed[:, 2] - assumed[:, 1] > 0.95 * (own[:, 2] - own[:, 1]))


@cases()
def test_the_interval_for_what_is_observed_contains_the_underlying_one(case):
    observed = answer(case, "period")
    with mock.patch("harness.models.dynamics.future_exposures", return_value=None):
        underlying = forecast(case).life_expectancy(65, paths=PATHS).iloc[:, 2:].to_numpy()
    assert np.all(observed[:, 1] <= underlying[:, 1]) and np.all(underlying[:, 2] <= observed[:, 2])
    widening = (observed[0, 2] - observed[0, 1]) / (underlying[0, 2] - underlying[0, 1])
    if case.lives < 1e6:  # among more, chance may move no limit of so few paths
        assert widening > (1.5 if case.lives < 1000 else 1)


@cases(lambda case: case.skipped is None)
def test_many_ages_at_once_are_each_age_alone(case):
    made = forecast(case)
    for measure in MEASURES:
        if measure == "annuity":
            table = made.annuity([80, 65, 55], 3, paths=PATHS)
        else:
            table = made.life_expectancy([80, 65, 55], measure, paths=PATHS)
        assert_allclose(table.query("age == 65").iloc[:, 2:], answer(case, measure), rtol=1e-9)


@cases()
def test_the_tables_are_those_of_the_life_expectancies(case):
    made = forecast(case)
    period, cohort = made.life_table(), made.cohort_life_table(65)
    assert_allclose(period.query("age == 65")["ex"], answer(case, "period")[:, 0])
    assert_allclose(cohort.query("age == 65")["ex"], answer(case, "cohort")[:, 0])
    closed = made.closed(max_age=120)
    assert_allclose(closed.life_expectancy(65, paths=PATHS).iloc[:, 2:], answer(case, "period"))
    assert_allclose(made.life_table(max_age=120)["mx"], closed.rates.T.ravel())


def noise_with_a_mean(rates, exposures, years, seed):
    """As if a log rate's noise were normal."""
    noise = seed.random().standard_normal(rates.shape) / np.sqrt(rates * exposures[:, None, None])
    return rates * np.exp(np.nan_to_num(np.minimum(noise, 2)))


def youngest_first(rates, exposures, years, seed):
    return observation.observe(rates[::-1], exposures[::-1], years, seed)[::-1]


def seeded_by_the_horizon(dynamics, history, sound=Dynamics.simulation):
    return sound(dynamics.apart(dynamics.sd.shape[1]), history)


def completing(spoil, sound=completion.complete):
    return lambda modelled, basis: spoil(sound(modelled, basis), basis)


def narrowed(made, basis):
    """As when the long-term rate is applied to each path."""
    whole = made.modelled.simulation()
    halved = whole._replace(batches=lambda *asked: (e / 2 for e in whole.batches(*asked)))
    modelled = made.modelled._replace(simulation=lambda: halved)
    return dataclasses.replace(made, modelled=modelled) if basis.long_term else made


def unsplit(made, basis):
    """An open age keeps one rate, as in an abridged table."""
    rates, last = made.rates.copy(), made.history.ages.size - 1
    rates[last:] = rates[last]
    return dataclasses.replace(made, rates=rates)


COMPLETE = "harness.actuarial.future.complete"
FAULTS = {
    test_an_estimate_lies_well_inside_its_interval: (measures, "observe", noise_with_a_mean),
    test_the_horizon_asked_for_changes_nothing: (Dynamics, "simulation", seeded_by_the_horizon),
    test_groups_agree_with_single_ages: (COMPLETE, completing(unsplit)),
    test_a_long_term_rate_moves_the_centre_and_does_not_narrow_an_interval: (
        COMPLETE,
        completing(narrowed),
    ),
    test_the_interval_for_what_is_observed_contains_the_underlying_one: (
        measures,
        "observe",
        lambda rates, *_: rates.copy(),
    ),
    test_many_ages_at_once_are_each_age_alone: (measures, "observe", youngest_first),
    test_the_tables_are_those_of_the_life_expectancies: (
        measures,
        "Cohorts",
        lambda life, *rest: Cohorts(life, *rest[:2], rest[2] - 1),
    ),
}


@pytest.mark.parametrize("check", FAULTS, ids=lambda check: check.__name__)
def test_each_property_fails_on_a_planted_fault(check, monkeypatch):
    case = Case("ensemble", 1, "85+", None, False, 1.5, 300)
    monkeypatch.setitem(globals(), "answer", answer.__wrapped__)
    check(case)
    monkeypatch.setattr(*FAULTS[check])
    with pytest.raises(AssertionError):
        check(case)
