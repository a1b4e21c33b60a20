"""The chart that a surface draws of itself: a curve of rates by age for each year."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from harness.arrays import Floats, Ints
from harness.report.canvas import given_axes, new_figure
from harness.report.fonts import make_legible
from harness.report.limits import plain_log_ticks, round_ticks, scaled_to_fit


def curves_by_year(
    title: str, unit: str, ages: Ints, years: Ints, rates: Floats, ax: Any
) -> Figure:
    """A rate that is zero or missing leaves a gap, since a log scale cannot show it."""
    [axes] = given_axes(ax, 1) or [new_figure(6.4, 4.2).add_subplot()]
    per_thousand = 1000 * np.where(rates > 0, rates, np.nan)
    shades = LineCollection([], array=years, cmap="viridis")
    with scaled_to_fit(axes):
        for curve, colour in zip(per_thousand.T, shades.to_rgba(years)):
            axes.plot(ages, curve, color=colour, lw=0.8, marker="." * (ages.size == 1))
    axes.set(yscale="log", xlabel="Age", ylabel=unit)
    axes.set_title(title, parse_math=False)
    plain_log_ticks(axes)
    round_ticks(axes)
    if years.size > 1:
        round_years = MaxNLocator(6, integer=True, steps=[1, 2, 5, 10])
        axes.figure.colorbar(shades, ax=axes, label="Year", ticks=round_years)
    make_legible(axes)
    figure: Figure = axes.figure
    return figure
