"""Values over years and ages, as colours."""

from typing import Any

import matplotlib
import numpy as np
from matplotlib import colors, ticker
from matplotlib.figure import Figure as Canvas
from matplotlib.patches import Patch

from harness.arrays import Mask
from harness.report.limits import round_ticks
from harness.report.outline import HeatMap, counted

# Each stands apart from its colour map, also for the colour-blind.
_MARKS = {False: "#D9D9D9", True: "#808080"}
_HOLLOW: dict[str, Any] = {"facecolor": "white", "edgecolor": "#444444", "linewidth": 0.6}


def draw_heat_map(heat: HeatMap, narrow_width: float | None = None) -> Canvas:
    size = (narrow_width, narrow_width) if narrow_width else (7.0, 4.2)
    canvas = Canvas(figsize=size, layout="constrained")
    axes = canvas.add_subplot()
    low, high = heat.limits()
    scale = colors.Normalize(low, high) if heat.diverging else colors.LogNorm(low, high)
    palette = matplotlib.colormaps["RdBu" if heat.diverging else "viridis"]
    palette = palette.with_extremes(bad=_MARKS[heat.diverging])
    values = np.where(heat.marked, np.nan, heat.values)
    # A year's cell is centred on its label.
    years = heat.years - (heat.years[1] - heat.years[0] == 1) / 2
    mesh = axes.pcolormesh(years, heat.ages, values, norm=scale, cmap=palette, rasterized=True)
    bar = canvas.colorbar(mesh, label=heat.label, extend="both" if heat.diverging else "neither")
    bar.ax.yaxis.set_major_formatter(ticker.FuncFormatter(lambda value, _: f"{value:,g}"))
    bar.ax.yaxis.set_minor_locator(ticker.NullLocator())
    axes.set(xlabel="Year", ylabel="Age")
    round_ticks(axes)
    axes.yaxis.set_major_locator(ticker.MaxNLocator(8, integer=True, steps=[1, 2, 5, 10]))
    is_skipped = np.isin(heat.years[:-1], heat.skipped)
    for column in np.flatnonzero(is_skipped):
        axes.axvspan(years[column], years[column + 1], **_HOLLOW)
    if keys := _keys(heat, is_skipped):
        axes.legend(handles=keys, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
    return canvas


def _keys(heat: HeatMap, is_skipped: Mask) -> list[Patch]:
    keys = []
    if count := int(heat.marked[:, ~is_skipped].sum()):
        label = f"{heat.mark}: {counted(count, 'cell')}"
        keys.append(Patch(color=_MARKS[heat.diverging], label=label))
    if is_skipped.any():
        keys.append(Patch(label="skipped", **_HOLLOW))
    return keys
