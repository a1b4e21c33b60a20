"""Matplotlib 3.11 warns when it scales an axis to a flat series, so no chart leaves one to it."""

import io

import numpy as np
import pytest
from matplotlib.axes import Axes

import harness
from harness.report import figures, plots
from harness.report.outline import Figure, Line, Panel

YEARS = [2000, 2001, 2002]
SURFACE = harness.Surface([0, 1], YEARS, np.full((2, 3), 0.1))


def in_a_report(level):
    flat, rounded = [level] * 3, [level, np.nextafter(level, 2 * level), level]
    lines = [Line("", YEARS, flat, "lc", "band", flat), Line("forecast", YEARS, rounded, "lc")]
    return figures.draw(Figure("flat", "", [Panel("", "", "", lines, log_y=True)]))


CHARTS = {
    "forecast": lambda: harness.Naive().fit(SURFACE).forecast(2).plot(),
    "components": lambda: plots.component_chart(
        SURFACE, np.ones(2), np.ones((2, 1)), np.zeros((3, 1)), []
    ),
    "parameters": lambda: plots.parameter_chart("", [("k", "Year", YEARS, [np.ones(3)] * 3)]),
    "residuals": lambda: plots.residual_chart("", SURFACE, np.zeros((2, 3))),
    "report": lambda: in_a_report(100.0),
    "negative": lambda: in_a_report(-3.0),
    "zero": lambda: in_a_report(0.0),
}


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("chart", CHARTS)
def test_a_flat_series_is_never_autoscaled_and_lies_within_its_limits(monkeypatch, chart):
    autoscale_view = Axes.autoscale_view

    def watched(axes, tight=None, scalex=True, scaley=True):
        if scaley and axes.get_autoscaley_on():
            assert not np.isclose(*axes.dataLim.intervaly)
        autoscale_view(axes, tight, scalex, scaley)

    monkeypatch.setattr(Axes, "autoscale_view", watched)
    figure = CHARTS[chart]()
    figure.savefig(io.BytesIO(), format="svg")
    for axes in filter(Axes.get_lines, figure.axes):
        low, high = axes.get_ylim()
        assert low < axes.dataLim.y0 and axes.dataLim.y1 < high
