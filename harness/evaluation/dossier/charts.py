"""The projection report's figures."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from harness.evaluation.dossier.evidence import Fitted
from harness.evaluation.projection import Projection
from harness.life.closure import group_bounds
from harness.report.outline import Figure, HeatMap, Line, Panel
from harness.report.plots import shown_ages

_YEARS_SHOWN, _INNER_LEVEL = 40, 80
_PER_THOUSAND = "Deaths per 1,000"
# Each table that has a value a year: its column, its name, and its unit.
MEASURES = {
    "period life expectancy": ("life_expectancy", "Period life expectancy", "Years"),
    "cohort life expectancy": ("life_expectancy", "Cohort life expectancy", "Years"),
    "annuity": ("annuity", "Annuity", "Value of 1 a year"),
}


def fit_curves(fitted: Fitted, model: str) -> Figure:
    surface = fitted.surface
    both = np.isfinite(fitted.log_rates + surface.observed_log_rates).any(axis=0)
    ages, panels = surface.ages.tolist(), []
    for column in dict.fromkeys(np.flatnonzero(both)[[0, -1]].tolist()):
        observed, curve = (
            (1000 * np.exp(grid[:, column])).tolist()
            for grid in (surface.observed_log_rates, fitted.log_rates)
        )
        lines = [
            Line("observed", ages, observed, style="points"),
            Line("fitted", ages, curve, model),
        ]
        panels.append(Panel(str(surface.years[column]), "Age", _PER_THOUSAND, lines, True))
    return Figure("curves", "Observed and fitted rates, in the first and last years.", panels, 2)


def residual_map(fitted: Fitted) -> HeatMap:
    surface, residuals = fitted.surface, fitted.residuals()
    label = "Observed over fitted, %" if surface.exposures is None else "Deviance residual"
    caption = "Residuals. Blue has more deaths than the model; a pattern is what it misses."
    edges = np.append(surface.years, surface.years[-1] + surface.step), group_bounds(surface.ages)
    heat = HeatMap("residuals", caption, label, *edges, residuals, np.isnan(residuals))
    return heat._replace(diverging=True, mark="no residual", least_reach=3)


def fans(made: Projection, model: str) -> Figure:
    forecast, panels = made.forecast, []
    history, years = forecast.history, forecast.years.tolist()
    past = history.years[-_YEARS_SHOWN:].tolist()
    widest = None if forecast.sd is None else forecast.level
    levels = [widest, _INNER_LEVEL][: 1 + (widest > _INNER_LEVEL)] if widest else []
    for age in shown_ages(made.surface.ages):
        row = int(np.searchsorted(forecast.ages, age))
        observed = 1000 * np.exp(history.observed_log_rates[row, -_YEARS_SHOWN:])
        lines = [Line("observed", past, observed.tolist(), style="points")]
        for level in levels:
            lower, upper = ((1000 * edge[row]).tolist() for edge in forecast.interval(level))
            lines.append(Line("", years, lower, model, "band", upper))
        lines.append(Line("forecast", years, (1000 * forecast.rates[row]).tolist(), model))
        panels.append(Panel(f"Age {age}", "Year", _PER_THOUSAND, lines, True))
    bands = " and ".join(f"{level:g}%" for level in reversed(levels))
    return Figure("fans", f"Death rates, with {bands or 'no'} intervals.", panels)


def lifetimes(made: Projection, model: str, observed: pd.DataFrame | None) -> Figure:
    panels: list[Panel] = []
    for name, (column, _, unit) in MEASURES.items():
        if (table := made.tables.get(name)) is None:
            continue
        years = table["year"].tolist()
        band = Line("", years, table["lower"].tolist(), model, "band", table["upper"].tolist())
        lines = [band] * bool(table["lower"].notna().all())
        lines.append(Line("forecast", years, table[column].tolist(), model))
        if not panels and observed is not None:
            past = observed.iloc[-_YEARS_SHOWN:]
            lines.append(
                Line("observed", past["year"].tolist(), past[column].tolist(), "", "points")
            )
        panels.append(Panel(title(name, table), "Year", unit, lines))
    return Figure("lifetimes", "Life expectancy and the annuity, with their intervals.", panels)


def rivals(answers: Mapping[str, Projection]) -> Figure:
    """Without a life table, the last year's rates are shown."""
    own, panels = next(iter(answers.values())), []
    for name, (column, _, unit) in MEASURES.items():
        if name in own.tables:
            lines = [_line(model, made.tables[name], column) for model, made in answers.items()]
            panels.append(Panel(title(name, own.tables[name]), "Year", unit, lines))
    if not panels:
        ages, year = own.forecast.ages.tolist(), str(own.forecast.years[-1])
        rates = {model: 1000 * made.forecast.rates[:, -1] for model, made in answers.items()}
        lines = [Line(model, ages, each.tolist(), model) for model, each in rates.items()]
        panels.append(Panel(year, "Age", _PER_THOUSAND, lines, True))
    return Figure("rivals", "Each model's forecast.", panels)


def _line(model: str, table: pd.DataFrame, column: str) -> Line:
    return Line(model, table["year"].tolist(), table[column].tolist(), model)


def title(name: str, table: pd.DataFrame) -> str:
    return f"{MEASURES[name][1]} at {table['age'].iloc[0]}"
