"""The charts that forecasts and fits draw of themselves."""

from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.errors import InputError, unknown
from harness.report.fonts import make_legible
from harness.report.limits import mark_on_floor, round_ticks, scaled_to_fit

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#444444"
_COLOURS = (_BLUE, _RED, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
_YEARS_SHOWN = 50


def fan_chart(forecasts: Sequence[Any], ages: list[int] | None) -> Figure:
    """One population with its nested intervals, or several with their widest."""
    history = forecasts[0].history
    if len(forecasts) > len(_COLOURS):
        raise InputError(f"a chart shows {len(_COLOURS)} populations at most; choose with --where")
    shared = reduce(np.intersect1d, [each.ages for each in forecasts])
    if not shared.size:
        raise InputError("the populations share no age, so no chart shows them all; drop --plot")
    ages = shown_ages(shared) if ages is None else list(dict.fromkeys(inputs.wholes("ages", ages)))
    for age in ages:
        if age not in shared:
            raise unknown("age", age, shared)
    columns = min(3, len(ages))
    rows = -(-len(ages) // columns)
    figure = Figure(figsize=(3.2 * columns, 2.6 * rows + 0.5), layout="constrained")
    for number, age in enumerate(ages, 1):
        axes = figure.add_subplot(rows, columns, number)
        with scaled_to_fit(axes):
            for forecast, colour in zip(forecasts, _COLOURS):
                _fan(axes, forecast, age, colour, alone=len(forecasts) == 1)
        _shade_skipped(axes, history)
        axes.set(yscale="log", title=f"Age {age}", xlabel="Year", ylabel="Deaths per 1,000")
        _plain_ticks(axes)
        round_ticks(axes)
    if len(forecasts) == 1:
        _one_legend(figure)
        figure.suptitle(f"{history.name}, {history.sex}", parse_math=False)
    else:
        _names_above(figure, columns)
    if assumption := forecasts[0].assumption:
        figure.supxlabel(f"{assumption.capitalize()}.", fontsize="small", wrap=True)
    make_legible(figure)
    return figure


def _shade_skipped(axes: Any, history: Surface) -> None:
    """A forecast holds nothing of those years, so there is no value to draw."""
    recent = slice(-_YEARS_SHOWN, None)
    half = history.step / 2
    for place, year in enumerate(history.years[recent][history.weights[recent] == 0]):
        label = None if place else "skipped"
        axes.axvspan(year - half, year + half, color=_GREY, alpha=0.12, lw=0, label=label)


def _one_legend(figure: Figure) -> None:
    """In the first panel, with the keys that only others need."""
    keys: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles))
    figure.axes[0].legend(list(keys.values()), list(keys), frameon=False, fontsize="small")


def _names_above(figure: Figure, columns: int) -> None:
    handles, names = figure.axes[0].get_legend_handles_labels()
    across = min(columns, len(names))
    legend = figure.legend(handles, names, loc="upper center", ncol=across, frameon=False)
    for text in legend.get_texts():
        text.set(parse_math=False, fontsize="small")
    inches = 0.2 + 0.22 * -(-len(names) // across)
    layout: Any = figure.get_layout_engine()
    layout.set(rect=(0, 0, 1, 1 - inches / figure.get_figheight()))


def shown_ages(ages: Ints) -> list[int]:
    targets = np.linspace(ages[0], min(ages[-1], max(ages[0], 100)), 6)
    return sorted({int(ages[np.abs(ages - age).argmin()]) for age in targets})


def _fan(axes: Any, forecast: Any, age: int, colour: str, alone: bool) -> None:
    history, recent = forecast.history, slice(-_YEARS_SHOWN, None)
    row = int(np.searchsorted(history.ages, age))
    observed = 1000 * np.exp(history.observed_log_rates[row, recent])
    points = {"color": _GREY, "label": "observed"} if alone else {"color": colour}
    axes.plot(history.years[recent], observed, ".", ms=4, **points)
    if (deathless := history.years[recent][history.rates[row, recent] == 0]).size:
        mark_on_floor(axes, deathless, points["color"], "no deaths" if alone else "")
    name = "forecast" if alone else f" {history.name}, {history.sex}"
    axes.plot(forecast.years, 1000 * forecast.rates[row], color=colour, label=name)
    if forecast.sd is None or forecast.level is None:
        return
    for level in [*(each for each in (50, 80) if alone and each < forecast.level), forecast.level]:
        lower, upper = (1000 * edge[row] for edge in forecast.interval(level))
        label = f"intervals to {level:g}%" if alone and level == forecast.level else None
        axes.fill_between(forecast.years, lower, upper, color=colour, alpha=0.16, lw=0, label=label)


def _plain_ticks(axes: Any) -> None:
    low, high = axes.get_ylim()
    wide = LogLocator(subs=(1, 2, 5) if high < 100 * low else (1,))
    axes.yaxis.set_major_locator(wide if high > 8 * low else MaxNLocator(5))
    axes.yaxis.set_major_formatter("{x:g}")
    axes.yaxis.set_minor_locator(NullLocator())


def component_chart(
    surface: Surface, centre: Floats, components: Floats, scores: Floats, outlying: Ints
) -> Figure:
    order = components.shape[1]
    figure = Figure(figsize=(2.6 * (order + 1), 5), layout="constrained")
    top, bottom = figure.subplots(2, order + 1)
    with scaled_to_fit(top[0]):
        top[0].plot(surface.ages, centre, color=_GREY)
    top[0].set(title="Centre", xlabel="Age", ylabel="Log death rate")
    aside = np.isin(surface.years, outlying)
    for k in range(order):
        with scaled_to_fit(top[k + 1]):
            top[k + 1].plot(surface.ages, components[:, k], color=_BLUE)
        top[k + 1].set(title=f"Component {k + 1}", xlabel="Age", ylabel="Loading")
        with scaled_to_fit(bottom[k + 1]):
            bottom[k + 1].plot(surface.years, scores[:, k], color=_BLUE, label="score")
            bottom[k + 1].plot(
                surface.years[aside], scores[aside, k], "x", c=_RED, label="outlying year"
            )
        bottom[k + 1].set(xlabel="Year", ylabel="Score")
    for axes in [*top, *bottom[1:]]:
        round_ticks(axes, 4)
    bottom[0].axis("off")
    bottom[0].legend(*bottom[1].get_legend_handles_labels(), loc="center", frameon=False)
    return figure


def parameter_chart(title: str, panels: list[tuple[str, str, Ints, list[Floats]]]) -> Figure:
    """Each panel has a name, what it runs over, and the estimate followed by any replicates."""
    columns = 2 if len(panels) in (2, 4) else 3
    rows = -(-len(panels) // columns)
    figure = Figure(figsize=(3.2 * columns, 2.6 * rows + 0.4), layout="constrained")
    for number, (name, axis, places, (estimate, *replicates)) in enumerate(panels, 1):
        axes = figure.add_subplot(rows, columns, number)
        with scaled_to_fit(axes):
            if replicates:
                low, high = np.percentile(replicates, [2.5, 97.5], axis=0)
                axes.fill_between(
                    places, low, high, color=_BLUE, alpha=0.25, lw=0, label="95% of refits"
                )
            axes.plot(places, estimate, color=_BLUE, lw=1.2)
        axes.set(title=name, xlabel=axis)
        round_ticks(axes, 4)
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.axes[0].legend(frameon=False, fontsize="small")
    figure.suptitle(title, parse_math=False, fontsize="medium")
    make_legible(figure)
    return figure


def residual_chart(title: str, surface: Surface, residuals: Floats) -> Figure:
    figure = Figure(figsize=(8.4, 6), layout="constrained")
    *scatters, heat = figure.subplots(2, 2).ravel()
    years, ages = np.meshgrid(surface.years, surface.ages)
    for axes, name, places in zip(scatters, ("Age", "Year", "Cohort"), (ages, years, years - ages)):
        with scaled_to_fit(axes):
            axes.plot(places.ravel(), residuals.ravel(), ".", color=_BLUE, ms=2, alpha=0.6)
        axes.axhline(0, color=_GREY, lw=0.6)
        axes.set(xlabel=name, ylabel="Residual")
    colours = {"cmap": "RdBu", "vmin": -3.5, "vmax": 3.5}
    mesh = heat.pcolormesh(surface.years, surface.ages, residuals, shading="nearest", **colours)
    heat.set(xlabel="Year", ylabel="Age")
    for axes in [*scatters, heat]:
        round_ticks(axes)
    figure.colorbar(mesh, label="Residual", extend="both")
    figure.suptitle(title, parse_math=False, fontsize="medium")
    make_legible(figure)
    return figure
