"""Years on axes and in tables are round, and what has no place on a log scale is still shown."""

import numpy as np
import pytest
import support

import harness
from harness.inspection import exhibits
from harness.projection.report.forecast_section import round_years
from harness.report import figures, plots
from harness.report.heat_maps import draw_heat_map
from harness.report.outline import Figure, Line, Panel


def population(years, **options):
    return support.population(ages=range(60, 70), years=years, **options)


def line_chart(years):
    line = Line("", list(years), np.arange(len(years)) + 1.0, "lc")
    return figures.draw(Figure("", "", [Panel("", "Year", "", [line])]))


def component_chart(years):
    scores = np.arange(len(years))[:, None]
    return plots.component_chart(population(years), np.ones(10), np.ones((10, 1)), scores, [])


CHARTS = {
    "lines": line_chart,
    "heat map": lambda years: draw_heat_map(exhibits.rates_map(population(years))),
    "components": component_chart,
    "parameters": lambda years: plots.parameter_chart("", [("k", "Year", years, [years])]),
    "residuals": lambda years: plots.residual_chart(
        "", population(years), np.ones((10, len(years)))
    ),
}


@pytest.mark.parametrize("count", [1, 2, 20, 30])
@pytest.mark.parametrize("chart", CHARTS)
def test_an_axis_has_round_years_near_its_data(chart, count):
    figure = CHARTS[chart](np.arange(2021, 2021 + count))
    figure.draw_without_rendering()
    for axes in [each for each in figure.axes if each.get_xlabel() == "Year"]:
        low, high = axes.get_xlim()
        years = [tick for tick in axes.get_xticks() if low <= tick <= high]
        assert years and 2018 < min(years) and max(years) < 2024 + count
        assert all(year % (5 if count >= 20 else 1) == 0 for year in years)


@pytest.mark.parametrize(
    "years, listed",
    [
        (range(2023, 2024), [2023]),
        (range(2023, 2036), [2023, 2025, 2030, 2035]),
        (range(2023, 2103), [2023, *range(2030, 2101, 10), 2102]),
        (range(2021, 2040, 5), [2021, 2026, 2031, 2036]),
    ],
)
def test_a_table_lists_the_first_year_the_round_ones_and_the_last(years, listed):
    assert round_years(years) == listed


def keys_of(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_heat_map_calls_skipped_years_skipped_and_does_not_count_them_as_repaired():
    heat = exhibits.rates_map(population(range(2000, 2010)).skip([2004, 2009]))
    assert heat.caption == "Death rates. Hollow years are skipped: 2004, 2009."
    assert keys_of(draw_heat_map(heat).axes[0]) == ["skipped"]


def test_a_skipped_period_is_named_by_all_its_years():
    heat = exhibits.rates_map(population(range(1990, 2015, 5)).skip(2007))
    assert heat.caption.endswith("skipped: 2005-2009.")


def test_a_forecasts_own_chart_marks_skipped_years_and_years_without_a_death():
    surface = population(range(2000, 2010), people=200).skip(2004)
    figure = harness.model("ensemble").fit(surface).forecast(2).plot()
    assert {"skipped", "no deaths"} <= set(keys_of(figure.axes[0]))
    for axes in figure.axes:
        assert axes.get_ylim()[0] > 0.1  # the marks have not dragged the scale down
