"""The study of intervals in a simulated world: its truth, its counting, and that it can fail."""

import functools
from dataclasses import replace

import numpy as np
import pytest
import support

import harness
from harness.errors import FitError
from harness.execution.pool import LocalPool
from harness.execution.runner import Runner
from harness.execution.store import Store
from harness.models import calibration
from harness.models.calibration import DERIVED, OBSERVED_RATES, UNDERLYING_RATES
from harness.results.manifest import Manifest, read_folder
from harness.results.table import FAILED, OK, Results, to_csv
from harness.studies.calibration import STUDY, likeness, misses, report, tally, world
from harness.studies.calibration.measurements import measurements
from harness.studies.claims import judge
from harness.studies.protocol import Context
from harness.studies.reproduce import lay_out

FOLDER = support.ROOT / "reports" / "calibration"


def tails(model, lives, count, runner=None, seed=0):
    context = Context(runner or Runner(), Manifest("", seed=seed))
    return Results(tally.tails_of(context, model, lives, count))


def plant(monkeypatch, fault):
    """Every forecast of the ensemble passes through `fault`, as far ahead as it is asked for."""
    fit_class = type(harness.Ensemble().fit(support.population(ages=range(60, 65))))
    sound = fit_class._forecast
    monkeypatch.setattr(fit_class, "_forecast", lambda *given: fault(sound(*given)))


def test_the_world_moves_as_real_mortality_does():
    found = Results(likeness.compute(Manifest("")))
    real, simulated = (found.where(population=each) for each in found.distinct("population"))
    ratios = np.divide(simulated.column("value"), real.column("value"))
    assert len(ratios) == 14 and np.all((ratios > 0.7) & (ratios < 1.15))


def test_the_true_cohort_values_have_their_closed_forms():
    surviving = 0.7
    rates = np.full((world.LIFETIME_AGES.size, world.YEARS.size), 0.3 / 0.85)
    expectancies, annuities = world.cohort_values(rates)
    assert expectancies == pytest.approx(0.5 + surviving / (1 - surviving))
    assert annuities == pytest.approx(1 / (1 - surviving / 1.03))


def test_the_true_rates_as_a_forecast_give_the_true_cohort_values():
    replication = misses.draw_replication(0, 0, 5000)
    past = world.PAST_YEARS.size
    history = harness.Surface(world.LIFETIME_AGES, world.PAST_YEARS, replication.rates[:, :past])
    truth = harness.Forecast(history, np.log(replication.rates[:, past:]))
    expectancies, annuities = world.cohort_values(replication.rates)
    assert np.allclose(truth.annuity(65, 3)["annuity"], annuities, atol=0.01)
    found = truth.life_expectancy(65, "cohort")["life_expectancy"]
    assert np.allclose(found, expectancies, atol=0.01)


def test_no_model_is_given_a_test_year():
    replication = misses.draw_replication(0, 0, 300)
    assert replication.past.years[-1] == replication.reference.years[-1]
    assert replication.past.years[-1] < replication.future.years[0]
    assert replication.past.exposures.sum(axis=0) == pytest.approx(300)


def test_an_outcome_that_is_missing_is_neither_held_nor_missed():
    outcomes = np.array([[0.0, np.nan], [5, np.nan], [5, np.nan], [2, np.nan], [np.nan, np.nan]])
    shares = misses.shares_outside(outcomes, np.ones(2), np.full(2, 3))
    assert np.array_equal(shares, [[0.25, np.nan], [0.5, np.nan]], equal_nan=True)


def test_halved_intervals_flip_the_verdict(monkeypatch):
    monkeypatch.setattr(report, "_FEWEST_JUDGED", 12)
    claim = STUDY.claims[tally.MEASURES.index(OBSERVED_RATES)]
    assert judge(claim, tails("ensemble", 5000, 12), 0).verdict == "reproduced"
    plant(monkeypatch, lambda forecast: replace(forecast, sd=forecast.sd / 2))
    assert judge(claim, tails("ensemble", 5000, 12), 0).verdict == "not reproduced"


def test_rates_that_are_too_high_miss_on_the_right_side_of_each_measure(monkeypatch):
    plant(monkeypatch, lambda forecast: replace(forecast, log_rates=forecast.log_rates + 0.5))
    found = tails("ensemble", 5_000_000, 2).where(horizon=None)
    for measure in tally.MEASURES:
        assert found.value(table=measure, metric="above" if measure in DERIVED else "below") > 90


def test_a_model_that_fails_is_a_row_with_its_reason():
    [row] = tails("lc-poisson", 300, 2).where(table=UNDERLYING_RATES).rows
    assert row.status is FAILED and "in 2 of 2" in row.note and "few deaths" in row.note


def test_a_model_that_cannot_forecast_a_lifetime_keeps_its_rates(monkeypatch, tmp_path):
    def exploding(*_):
        raise FitError("its rates explode")

    monkeypatch.setattr(misses, "answers", exploding)
    fresh, stored = (tails("lc", 5000, 2, Runner(store=Store(tmp_path))) for _ in range(2))
    assert to_csv(fresh.rows) == to_csv(stored.rows)
    counts = fresh.where(metric="replications")
    assert counts.column("status") == [OK, OK, FAILED, FAILED, FAILED]
    assert counts.rows[-1].note.endswith("its rates explode")


def test_one_seed_gives_one_result_however_it_is_shared_out():
    with LocalPool(2) as pool:
        shared_out = to_csv(tails("lc", 5000, 3, Runner(pool, 2), seed=1).rows)
    assert shared_out == to_csv(tails("lc", 5000, 3, seed=1).rows)
    assert shared_out != to_csv(tails("lc", 5000, 3, seed=2).rows)


@functools.cache
def committed():
    return read_folder(FOLDER)[1]


def test_a_small_run_gives_no_verdict_and_says_why():
    few = [row.but(value=6.0) if row.metric == "replications" else row for row in committed()]
    for rows, is_small in ((few, True), (committed(), False)):
        outline = lay_out([STUDY], rows, {})
        findings = outline.sections[0].findings
        assert any("too small to judge by" in each.evidence for each in findings) == is_small
        assert any(each.verdict == "not tested" for each in findings) == is_small
        assert outline.overview.exhibits[0].groups[0][0].cells[0] == "calibration (ours)"


def test_the_warnings_quote_the_committed_run():
    assert calibration.MEASUREMENTS.read_text() == measurements(FOLDER)


def test_the_committed_run_is_what_the_code_gives_today():
    """On a model that is quick enough to run in full at one size."""
    fresh = tails("cbd", 300, tally.FULL_REPLICATIONS["cbd"])
    kept = Results(committed()).where(model="cbd", population="300 lives")
    assert fresh.column("value") == pytest.approx(kept.column("value"), rel=1e-4)
