"""A comparison over many populations: how the errors are spread, and the worst cases."""

import math

import numpy as np

from harness.report.outline import Figure, Line, Panel, Table, TableRow
from harness.results.table import Results, number

_PERCENTILES, _WORST = (5, 25, 50, 75, 95, 100), 10
_DRAWN = np.linspace(0, 100, 101)


def spread_exhibits(results: Results, titles: dict[str, str]) -> list[Table | Figure]:
    own = Results(row for row in results.where(table="ranking").rows if row.population)
    rows, errors, ratios = [], [], []
    for model, title in titles.items():
        ranks = own.where(model=model, metric="rank").column("value")
        ratio = own.where(model=model, metric="ratio").column("value") or [math.nan]
        cells = [number(value) for value in np.percentile(ratio, _PERCENTILES)]
        rows.append(TableRow([title, f"{ranks.count(1) / len(ranks):.0%}", *cells]))
        errors.append(_line(title, model, own.where(model=model, metric="ise").column("value")))
        ratios.append(_line(title, model, ratio))
    header = ["Model", "Best in", *(f"{each}%" for each in _PERCENTILES[:-1]), "Largest"]
    panels = [
        Panel("Error", "Percentile of the populations", "ISE", errors, True),
        Panel(
            "Against the baseline", "Percentile of the populations", "Ratio of ISE", ratios, True
        ),
    ]
    caption = "The ratio of each model's ISE to the baseline's, by percentile of the populations."
    return [
        Table("spread", caption, header, [rows], note="results.csv has every population."),
        Figure("distribution", "The spread over the populations.", panels, 2),
        _worst(own, *next(iter(titles.items()))),
    ]


def _line(title: str, model: str, values: list[float]) -> Line:
    return Line(title, _DRAWN.tolist(), np.percentile(values, _DRAWN).tolist(), model)


def _worst(own: Results, model: str, title: str) -> Table:
    """Against the noise floor where there is one, or these would merely be the smallest."""
    cases = []
    for row in own.where(model=model, metric="ise").rows:
        here = own.where(population=row.population, sex=row.sex).rows
        floor = next((each.value for each in here if each.metric == "noise_floor"), math.nan)
        best = min((each for each in here if each.metric == "ise"), key=lambda each: each.value)
        cells = [row.population, row.sex, best.model, *map(number, (best.value, row.value, floor))]
        cases.append((row.value / (floor if floor > 0 else 1), cells))
    rows = [TableRow(cells) for _, cells in sorted(cases, reverse=True)[:_WORST]]
    header = ["Population", "Sex", "Best model there", "Its ISE", f"ISE of {title}", "Noise floor"]
    caption = f"The populations in which {title} did worst, measured against their noise floors."
    return Table("worst", caption, header, [rows], 3)
