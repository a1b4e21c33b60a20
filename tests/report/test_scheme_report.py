"""What a pension scheme's report says, with few deaths and with each option."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import support

import harness
from harness.projection.report import writing

SPAN = {"ages": range(62, 92), "years": range(2000, 2010)}
LOG_RATE_MODELS = "lee-miller, lc and hu:variant=weighted:order=6"
OBSERVED, UNDERLYING = "are for what will be observed", "are for the underlying rates"


class Spy:
    """A user's model that keeps all that it is shown."""

    seen = []

    def fit(self, surface):
        self.seen.append(surface)
        return SpyFit(surface)


class SpyFit:
    def __init__(self, surface):
        self.data = surface
        self.fitted_log_rates = np.tile(surface.log_rates[:, -1:], surface.years.size)

    def forecast(self, horizon, level=95):
        return harness.Forecast(self.data, np.tile(self.data.log_rates[:, -1:], horizon))


class Report:
    def __init__(self, outline, workbook):
        self.outline, self.lead = outline, " ".join(outline.lead)
        self.sections = {each.name: each for each in outline.sections}
        self.sheets = pd.read_excel(workbook, sheet_name=None, header=None)
        self.about = dict(self.sheets["about"].to_numpy(dtype=object))

    def findings(self, section):
        return " ".join(f"{each.claim} {each.evidence}" for each in self.sections[section].findings)

    def exhibit(self, section, name):
        [found] = [each for each in self.sections[section].exhibits if each.name == name]
        return found

    def column(self, section, name, heading):
        table = self.exhibit(section, name)
        return [row.cells[table.header.index(heading)] for row in table.groups[0]]


@pytest.fixture
def report(run, monkeypatch):
    """Runs the command on a table, and keeps the outline in place of drawing it."""
    made = []

    def keep(outline, folder, journal, attached):
        Path("forecast.xlsx").write_bytes(attached["forecast.xlsx"])
        made.append(Report(outline, "forecast.xlsx"))

    def report(table, options=""):
        table.drop(columns="rate").to_csv("scheme.csv", index=False)
        ran = run("forecast", "scheme.csv", "--horizon", 2, "--report", "out", *options.split())
        assert ran.code == 0, ran.err
        return made.pop()

    monkeypatch.setattr(writing, "save_report", keep)
    monkeypatch.setitem(sys.modules, "spy", sys.modules[__name__])
    return report


def scheme(people=2e5, **span):
    return support.population(people=people, **{**SPAN, **span}).to_frame()


def nation():
    scheme(1e6, years=range(1990, 2010)).to_csv("nation.csv", index=False)
    return "nation.csv"


def hollow_points(panel):
    [line] = [each for each in panel.lines if each.style == "hollow"]
    assert line.label == "skipped"
    return dict(zip(line.x, line.y))


def test_skipped_years_are_drawn_hollow_with_the_values_in_the_data(report):
    made = report(scheme(), "--model lc --skip-years 2004,2009")
    whole, years = support.population(**SPAN), [2004, 2009]
    youngest = hollow_points(made.exhibit("forecast", "fans").panels[0])
    assert youngest == pytest.approx(dict(zip(years, 1000 * whole.rates[0, [4, 9]])))
    expectancy = whole.life_expectancy(65).set_index("year")["life_expectancy"]
    lifetimes = made.exhibit("forecast", "lifetimes")
    assert hollow_points(lifetimes.panels[0]) == pytest.approx(expectancy[years].to_dict())
    assert "hollow: 2004, 2009" in lifetimes.note
    assert made.exhibit("data", "rates").skipped == years
    assert made.exhibit("fit", "residuals").skipped == [2004]


def test_no_model_sees_the_skipped_years_that_are_drawn(report, monkeypatch):
    monkeypatch.setattr(Spy, "seen", [])
    usual, options = scheme(), "--model spy:Spy --skip-years 2004"
    doubled = usual.assign(deaths=usual["deaths"] * np.where(usual["year"] == 2004, 2, 1))
    first, second = report(usual, options), report(doubled, options)
    assert len(Spy.seen) > 2
    assert all(np.isnan(each.rates[:, each.years == 2004]).all() for each in Spy.seen)
    assert repr(first.outline.rows) == repr(second.outline.rows)  # the rivals' and the backtest's
    before, after = (each.exhibit("forecast", "fans").panels[0] for each in (first, second))
    assert hollow_points(after)[2004] == pytest.approx(2 * hollow_points(before)[2004])


def test_a_skipped_year_that_cannot_be_shown_is_named_and_does_not_end_the_run(report):
    table = scheme()
    table.loc[table["year"] == 2004, "deaths"] = np.nan
    made = report(table, "--model lc --skip-years 2004")
    assert "not drawn: 2004" in made.exhibit("forecast", "fans").note


def test_a_users_own_fitted_rates_are_shown(report):
    made = report(scheme(), "--model spy:Spy")
    residuals = made.exhibit("fit", "residuals")
    assert not made.sections["fit"].source and np.allclose(residuals.values[:, -1], 0, atol=1e-5)


def test_models_that_lack_deaths_are_left_out_and_named(report):
    made = report(scheme(people=100))
    assert made.findings("others").startswith(f"Left out for too few deaths: {LOG_RATE_MODELS}.")
    assert {row.model for row in made.outline.rows} == {"ensemble", ""}
    assert "too short" in made.findings("backtest") and "ranks" not in made.findings("backtest")
    fans = made.exhibit("forecast", "fans")
    assert "no deaths" in [line.label for line in fans.panels[0].lines] and "zero" in fans.note


def test_with_a_reference_the_rivals_borrow_from_it_and_are_ranked_by_deviance(report):
    table = scheme(people=100, years=range(1990, 2010))
    made = report(table, f"--reference {nation()} --reference-years 1991- --model lc-poisson")
    assert "lc with reference" in made.column("others", "side-by-side", "Model")
    assert "lc:reference=nation:reference_years=1991-" in {row.model for row in made.outline.rows}
    annuities = np.array(made.column("others", "side-by-side", "Annuity at 65, 2010"), float)
    assert np.ptp(annuities) < 0.05 * annuities[0]
    deviances = [float(each) for each in made.column("backtest", "ranking", "Deviance")]
    assert deviances == sorted(deviances)
    assert "ISE" not in made.exhibit("backtest", "ranking").header
    assert "actual over expected" in made.findings("data")


def test_a_long_backtest_on_few_deaths_goes_by_the_deviance(report):
    made = report(scheme(people=30, years=range(1985, 2010)), "--model lc")
    assert "lc ranks 2 of 2 by deviance." in made.findings("backtest")
    [by_squared_error] = [
        row.value
        for row in made.outline.rows
        if (row.metric, row.model, row.population) == ("rank", "lc", "")
    ]
    assert by_squared_error == 1


def test_amounts_have_the_deviances_of_the_deaths_behind_them(report):
    lives = scheme(people=2000)
    amounts = lives.assign(deaths=1e4 * lives["deaths"], exposure=1e4 * lives["exposure"])
    made = report(amounts, "--model drift")
    assert 0.5 < float(made.column("backtest", "ranking", "Deviance")[0]) < 2
    assert 0.5 < np.nanstd(made.exhibit("fit", "residuals").values) < 2
    assert "taken as amounts" in str(made.exhibit("data", "understood"))


@pytest.mark.parametrize(
    "model, sentences",
    [
        (
            "ensemble",
            [
                f"death rates and period life expectancy {OBSERVED}",
                f"cohort life expectancy and annuity {UNDERLYING}",
            ],
        ),
        (
            "ensemble:target=underlying",
            [f"rates, period life expectancy, cohort life expectancy and annuity {UNDERLYING}"],
        ),
    ],
)
def test_the_page_and_the_workbook_say_what_each_interval_is_for(report, model, sentences):
    made = report(scheme(), f"--model {model} --improvements")
    for text in (made.lead, made.about["intervals"]):
        assert all(sentence in text for sentence in sentences)
        assert text.count(" are for ") == len(sentences)
    assert ("on purpose" in made.findings("backtest")) == ("underlying" in model)
    assert "improvement scale" in made.sheets and "improvement scale" in made.about


@pytest.mark.parametrize("long_term", ["", "--long-term-rate 1.5"])
def test_rivals_share_the_base_table_and_the_page_says_so(report, long_term):
    table = scheme().query("year == 2005")
    table.assign(qx=table["rate"] / 2)[["age", "qx"]].to_csv("base.csv", index=False)
    made = report(scheme(), f"--base-table base.csv --base-year 2005 --loading 95 {long_term}")
    annuities = np.array(made.column("others", "side-by-side", "Annuity at 65, 2010"), float)
    assert annuities.size == 4 and np.ptp(annuities) < 0.05 * annuities[0]
    assert "base.csv" in made.lead and "same base table" in made.findings("others")
    assert ("no long-term rate" in made.sections["others"].source) == bool(long_term)
    assert "The base table is no part of the backtest." in made.sections["backtest"].method


def test_a_joint_model_of_one_sex_and_its_spouses_is_backtested(report):
    options = "--sex male --model li-lee --reversion 50 --spouse-age 62 --escalation 2"
    made = report(support.sexes(**SPAN).to_frame(), options)
    assert "rising by 2%" in made.lead and "forecast from scheme (female" in made.lead
    assert len(made.outline.manifest["data"]) == 2
    assert "li-lee" in made.column("backtest", "ranking", "Model")
    assert np.isfinite(made.exhibit("fit", "residuals").values).all()


@pytest.mark.parametrize("ages", [range(70, 92), range(62, 72)])
def test_ages_that_only_the_reference_has_give_a_life_expectancy_with_no_dots(report, ages):
    made = report(scheme(ages=ages), f"--reference {nation()} --model lc --at 65")
    lifetimes = made.exhibit("forecast", "lifetimes")
    assert lifetimes.panels[0].title.endswith("at 65")
    assert "observed" not in [line.label for line in lifetimes.panels[0].lines]
