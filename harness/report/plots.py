"""The charts that forecasts and fits draw of themselves."""

import itertools
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.surface import Surface, rate_unit
from harness.errors import InputError, unknown
from harness.report.canvas import given_axes, grid_of_axes, new_figure
from harness.report.fonts import make_legible
from harness.report.limits import mark_on_floor, plain_log_ticks, round_ticks, scaled_to_fit

_BLUE, _RED, _GREY = "#0072B2", "#D55E00", "#444444"
_COLOURS = (_BLUE, _RED, "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#882255")
_YEARS_SHOWN, _MOST_COMPONENTS = 50, 3
# A name, what it runs over, its places there, and the estimate followed by any replicates.
Panel = tuple[str, str, Ints, list[Floats]]


def fan_chart(forecasts: Sequence[Any], ages: list[int] | None, ax: Any = None) -> Figure:
    """One population with its nested intervals, or several with their widest."""
    history, alone = forecasts[0].history, len(forecasts) == 1
    ages = _chosen_ages(forecasts, ages)
    given = given_axes(ax, len(ages))
    columns = min(3, len(ages))
    panels = given or grid_of_axes(len(ages), columns, headroom=0.5)
    for axes, own in zip(panels, [ages] if len(panels) == 1 else [[age] for age in ages]):
        with scaled_to_fit(axes):
            for age, (forecast, colour) in itertools.product(own, zip(forecasts, _COLOURS)):
                _fan(axes, forecast, age, colour, alone)
        _shade_skipped(axes, history)
        _name_ages(axes, forecasts[0], own)
        axes.set(yscale="log", xlabel="Year", ylabel=rate_unit(history))
        plain_log_ticks(axes)
        round_ticks(axes)
    figure: Figure = panels[0].figure
    if alone or given:
        _one_legend(panels)
    else:
        _names_above(figure, columns)
    if alone and not given:
        figure.suptitle(f"{history.name}, {history.sex}", parse_math=False)
    if assumption := forecasts[0].assumption:
        _say_below(panels[0] if given else figure, f"{assumption.capitalize()}.")
    make_legible(figure)
    return figure


def _chosen_ages(forecasts: Sequence[Any], ages: list[int] | None) -> list[int]:
    if len(forecasts) > len(_COLOURS):
        raise InputError(f"a chart shows {len(_COLOURS)} populations at most; choose with --where")
    shared = reduce(np.intersect1d, [each.ages for each in forecasts])
    if not shared.size:
        raise InputError("the populations share no age, so no chart shows them all; drop --plot")
    ages = shown_ages(shared) if ages is None else list(dict.fromkeys(inputs.wholes("ages", ages)))
    for age in ages:
        if age not in shared:
            raise unknown("age", age, shared)
    return ages


def _name_ages(axes: Any, forecast: Any, ages: list[int]) -> None:
    """In the title if there is one, and otherwise at the end of each one's forecast."""
    if len(ages) == 1:
        axes.set(title=f"Age {ages[0]}")
        return
    for age, rate in zip(ages, forecast.rates[np.searchsorted(forecast.ages, ages), -1]):
        end = (forecast.years[-1], 1000 * rate)
        axes.annotate(f" Age {age}", end, va="center", fontsize="small", annotation_clip=False)


def _say_below(where: Any, text: str) -> None:
    if isinstance(where, Figure):
        where.supxlabel(text, fontsize="small", wrap=True)
    else:
        where.set_xlabel(f"{where.get_xlabel()}\n{text}", fontsize="small", wrap=True)


def _shade_skipped(axes: Any, history: Surface) -> None:
    """A forecast holds nothing of those years, so there is no value to draw."""
    recent = slice(-_YEARS_SHOWN, None)
    half = history.step / 2
    for place, year in enumerate(history.years[recent][history.weights[recent] == 0]):
        label = None if place else "skipped"
        axes.axvspan(year - half, year + half, color=_GREY, alpha=0.12, lw=0, label=label)


def _one_legend(panels: Sequence[Any]) -> None:
    """In the first, with the keys that only others need."""
    keys: dict[str, Any] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        keys.update(zip(labels, handles))
    legend = panels[0].legend(list(keys.values()), list(keys), frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set(parse_math=False)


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


def component_chart(
    surface: Surface,
    centre: Floats,
    components: Floats,
    scores: Floats,
    outlying: Ints,
    ax: Any = None,
) -> Figure:
    """The panels are the centre, each component, and then each one's scores."""
    order = components.shape[1]
    given = given_axes(ax, 1 + 2 * order)
    aside = np.isin(surface.years, outlying)
    if len(given) == 1:
        _scores(given[0], surface.years, scores[:, 0], aside)
        return _titled(given[0].figure, None)
    if not given:
        top, (key, *bottom) = new_figure(2.6 * (order + 1), 5).subplots(2, order + 1)
    panels = given or [*top, *bottom]
    titles = ["Centre", *(f"Component {k + 1}" for k in range(order))]
    for axes, title, curve in zip(panels, titles, [centre, *components.T]):
        with scaled_to_fit(axes):
            axes.plot(surface.ages, curve, color=_GREY if curve is centre else _BLUE)
        axes.set(title=title, xlabel="Age", ylabel="Log rate" if curve is centre else "Loading")
        round_ticks(axes, 4)
    for axes, series in zip(panels[order + 1 :], scores.T):
        _scores(axes, surface.years, series, aside)
    if not given:
        key.axis("off")
        key.legend(*bottom[0].get_legend_handles_labels(), loc="center", frameon=False)
    return _titled(panels[0].figure, None)


def _scores(axes: Any, years: Ints, scores: Floats, aside: Any) -> None:
    with scaled_to_fit(axes):
        axes.plot(years, scores, color=_BLUE, label="score")
        axes.plot(years[aside], scores[aside], "x", c=_RED, label="outlying year")
    axes.set(xlabel="Year", ylabel="Score")
    round_ticks(axes, 4)


def labelled_panels(parameters: dict[str, Any]) -> list[Panel]:
    """Of Series, and of the first few columns of data frames."""
    panels: list[Panel] = []
    for name, values in parameters.items():
        curves = {name: values}
        if values.ndim == 2:
            curves = {f"{name} {key}": values[key] for key in values.columns[:_MOST_COMPONENTS]}
        axis, places = values.index.name.capitalize(), values.index.to_numpy()
        for title, curve in curves.items():
            panels.append((title.replace("_", " "), axis, places, [curve.to_numpy()]))
    return panels


def parameter_chart(title: str, panels: list[Panel], ax: Any = None) -> Figure:
    given = given_axes(ax, len(panels))
    if len(given) == 1:
        panels = [next((each for each in panels if each[1] == "Year"), panels[0])]
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    every = given or grid_of_axes(len(panels), columns, headroom=0.4)
    for axes, (name, axis, places, (estimate, *replicates)) in zip(every, panels):
        with scaled_to_fit(axes):
            if replicates:
                low, high = np.percentile(replicates, [2.5, 97.5], axis=0)
                axes.fill_between(
                    places, low, high, color=_BLUE, alpha=0.25, lw=0, label="95% of refits"
                )
            axes.plot(places, estimate, color=_BLUE, lw=1.2)
        axes.set(title=name, xlabel=axis)
        round_ticks(axes, 4)
    if every[0].get_legend_handles_labels()[0]:
        every[0].legend(frameon=False, fontsize="small")
    return _titled(every[0].figure, None if given else title)


def residual_chart(title: str, surface: Surface, residuals: Floats, ax: Any = None) -> Figure:
    """The panels are by age, by year and by cohort, and then the heat map."""
    *scatters, heat = given_axes(ax, 4) or new_figure(8.4, 6).subplots(2, 2).ravel()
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
    heat.figure.colorbar(mesh, ax=heat, label="Residual", extend="both")
    return _titled(heat.figure, title if ax is None else None)


def _titled(figure: Figure, title: str | None) -> Figure:
    if title:
        figure.suptitle(title, parse_math=False, fontsize="medium")
    make_legible(figure)
    return figure
