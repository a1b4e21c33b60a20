"""Catching up, fading shocks, and the versions of the default model."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest
from models import leaders_table
from numpy.testing import assert_allclose

import harness
from harness.models.ensemble import leaders
from harness.models.ensemble.shocks import share_left
from harness.studies.calibration import world
from harness.studies.calibration.misses import draw_replication

pytestmark = pytest.mark.filterwarnings("ignore::harness.DataWarning")
SWEDEN = harness.load("sweden", "male").select((1960, 1999), (40, 95))
GROUPS = [0, 1, *range(5, 86, 5)]


def scaled(surface, log_factors):
    return dataclasses.replace(surface, rates=surface.rates * np.exp(log_factors))


def log_rates(surface, horizon=10, **settings):
    return harness.Ensemble(**settings).fit(surface).forecast(horizon, None).log_rates


def catching_up(surface):
    """The mean log rate of that member, ten years on, less the typical one's."""
    typical, catch_up = harness.Ensemble().fit(surface)._curves([-1], 10)[:2, 0, :, -1]
    return np.mean(catch_up - typical)


def grouped(surface, step=1):
    pooled, starts = surface.pool(85), np.arange(0, surface.years.size, step)
    deaths, exposures = (
        np.add.reduceat(np.add.reduceat(grid, GROUPS), starts, axis=1)
        for grid in (pooled.deaths, pooled.exposures)
    )
    years = surface.years[starts]
    return harness.Surface(GROUPS, years, deaths / exposures, exposures, "", surface.sex, True)


@pytest.fixture
def table(monkeypatch, tmp_path):
    """Gives the leaders other rates from some year on."""

    def change(first_year):
        lines = leaders_table.TABLE.read_text().splitlines()
        for place, cells in enumerate(line.split(",") for line in lines):
            if cells[0] == "male" and int(cells[1]) >= first_year:
                lines[place] = ",".join([*cells[:2], *["-12"] * (len(cells) - 2)])
        monkeypatch.setattr(leaders, "TABLE", tmp_path / "leaders.csv")
        leaders.TABLE.write_text("\n".join(lines))
        leaders._grouped.cache_clear()

    yield change
    leaders._grouped.cache_clear()


@pytest.mark.parametrize("step", [1, 5])
def test_no_later_year_of_the_leaders_reaches_a_forecast(table, step):
    data = scaled(grouped(harness.load("sweden", "male").select((1950, 1989)), step), 0.3)
    honest = harness.Ensemble().fit(data).forecast(4)
    table(data.years[-1] + 1)
    same = harness.Ensemble().fit(data).forecast(4)
    assert np.array_equal(same.log_rates, honest.log_rates) and np.array_equal(same.sd, honest.sd)
    table(data.years[-1])
    assert not np.allclose(log_rates(data, 4), honest.log_rates)


def test_a_row_of_the_table_is_made_from_the_bundled_years_up_to_its_own():
    committed = leaders.TABLE.read_text()
    assert "Human Mortality Database" in committed
    for sex, year in (("female", 1955), ("male", 2020)):
        [line] = leaders_table.lines(sex, [year], last_year_read=year)
        assert f"\n{line}\n" in committed


def test_the_leaders_in_age_groups_are_near_a_leading_country():
    sweden = grouped(harness.load("sweden", "female").select((1970, 1974)), 5)
    gaps = sweden.log_rates - leaders.log_rates(dataclasses.replace(sweden, years=[1974]))
    assert np.isnan(gaps[-1]) and np.abs(gaps[:-1]).max() < 0.25


def test_the_leaders_go_on_improving_after_the_table_and_are_unknown_before_it():
    def moved(years):
        return dataclasses.replace(SWEDEN, years=SWEDEN.years + years)

    declines = -np.diff(leaders.log_rates(moved(70))[20:40], axis=1)
    assert np.all((0.01 < declines) & (declines < 0.03))
    early = harness.Ensemble().fit(scaled(moved(-150), 0.5))
    assert_allclose(early.weights["catch_up"], early.weights["typical"])


@pytest.mark.parametrize(
    "form",
    [
        lambda whole: whole.select(ages=(55, 95)),
        lambda whole: dataclasses.replace(whole.select(ages=(55, 95)), exposures=None),
        lambda whole: whole.select(ages=(55, 95)).skip(1997),
        grouped,
    ],
)
def test_only_a_population_behind_the_leaders_is_expected_to_catch_up(form):
    """Ten years close 18% of the gap. The years that are seen closed none, which takes some off."""
    few_years = form(harness.load("sweden", "male").select((1996, 1999)))
    assert -0.18 * 0.7 < catching_up(scaled(few_years, 0.6)) < -0.18 * 0.4
    assert catching_up(scaled(few_years, -0.6)) == pytest.approx(0, abs=1e-9)


def test_the_gap_is_to_the_leaders_of_the_same_sex():
    few_years = SWEDEN.select((1995, 1999))
    assert catching_up(dataclasses.replace(few_years, sex="female")) < catching_up(few_years) - 0.03


def test_the_record_decides_who_catches_up():
    def weight(closed_a_year):
        gap = 0.4 * (1 - closed_a_year) ** (SWEDEN.years - 1999)
        return harness.Ensemble().fit(scaled(SWEDEN, gap)).weights["catch_up"].mean()

    assert weight(0.02) > 0.7 and weight(-0.04) < 0.2


def test_a_shock_of_three_years_fades_and_the_interval_holds_its_end():
    struck = scaled(SWEDEN, 0.15 * (SWEDEN.years > 1996))
    calm = log_rates(SWEDEN)[20:50]
    kept = np.mean(log_rates(struck)[20:50] - calm, axis=0) / 0.15
    assert 0.4 < kept[0] < 0.7 and kept[-1] < 0.3
    assert np.mean(log_rates(struck, version=1) - log_rates(SWEDEN, version=1)) / 0.15 > 0.7
    lower = harness.Ensemble().fit(struck).forecast(10).interval()[0]
    assert np.all(np.log(lower[20:50]) < calm)


def test_a_rise_that_lasts_becomes_the_level():
    risen = scaled(SWEDEN, 0.3 * (SWEDEN.years > 1989))
    assert np.mean(log_rates(risen) - log_rates(SWEDEN)) == pytest.approx(0.3, abs=0.06)


def test_the_share_of_an_excess_that_is_left_is_that_of_a_uniform_rate():
    years = np.array([1, 2, 10])
    left = np.linspace(0, 1, 100_001)[:, None] ** years
    assert_allclose(share_left(years), [left.mean(axis=0), left.std(axis=0)], atol=1e-4)


@pytest.mark.parametrize("version", [1, 2])
def test_paths_have_the_spread_of_the_intervals_after_a_shock_and_far_ahead(version):
    struck = scaled(SWEDEN.select(ages=(60, 79)), 0.4 * (SWEDEN.years > 1997))
    forecast = harness.Ensemble("underlying", version=version).fit(struck).forecast(40)
    logs = np.log(forecast.simulate(2000).rates)
    assert_allclose(logs.std(axis=0), forecast.sd, rtol=0.07)
    assert np.abs((logs.mean(axis=0) - forecast.log_rates) / forecast.sd).max() < 0.1


def test_an_open_age_does_not_slow_the_ages_below_it():
    whole = harness.load("usa", "female").select((1950, 1999), (50, None))
    single, pooled = (log_rates(each, 80)[20:35, -1].mean() for each in (whole, whole.pool(85)))
    assert pooled == pytest.approx(single, abs=0.06)


def test_the_warning_advises_skipping_a_shock_only_if_the_model_would_keep_it():
    struck = scaled(SWEDEN, 0.2 * (SWEDEN.years == 1999))
    for model in (harness.Ensemble(), harness.Relative(SWEDEN)):
        assert "no need to skip" in model.check(struck)[-1]
    for model in (harness.Ensemble(version=1), harness.Relative(SWEDEN, "lc-poisson")):
        assert "--skip-years 1999" in model.check(struck)[-1]


@pytest.mark.parametrize("spec, version", [("ensemble", 2), ("ensemble:version=1", 1)])
def test_notes_and_manifests_name_the_version(run, spec, version):
    data, said = "sweden --years 1990-1999 --ages 70-72 --horizon 1".split(), f"version {version}"
    assert said in run("forecast", *data, "--model", spec).err
    assert said in run("compare", *data, "--models", f"{spec},naive", "--out", "out").err
    assert json.loads(Path("out/manifest.json").read_text())["model_versions"] == {spec: version}
    assert any(said in note for note in harness.project(SWEDEN, model=spec, horizon=1).notes)


def test_an_unknown_version_is_refused(run):
    run("forecast", "sweden", "--model", "ensemble:version=3").refused("version", "3")


def test_cells_without_a_death_do_not_favour_the_gloomiest_member():
    """Judged on its cells with a death alone, a scheme of 300 lives was forecast 9% too high."""
    errors = []
    for number in range(40):
        drawn = draw_replication(0, number, lives=300)
        truth = world.in_counted_cells(drawn.rates, world.TEST_YEARS)
        forecast = harness.Ensemble().fit(drawn.past).forecast(10, None)
        errors.append(np.mean(forecast.log_rates[10:, -1] - np.log(truth[10:, -1])))
    assert abs(np.mean(errors)) < 0.04
