"""What `harness inspect` says and shows of a surface."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from harness.data import plausibility
from harness.data.populations import require_one_kind
from harness.data.surface import EVENTS, Surface
from harness.inspection.exhibits import improvement_map, rates_map, summaries, understood
from harness.report.outline import (
    Figure,
    Finding,
    Line,
    Outline,
    Panel,
    Section,
    Table,
    TableRow,
    Verdict,
    counted,
    shortened,
)
from harness.results.manifest import Manifest
from harness.results.table import Results, Row, number

_VERDICTS: dict[plausibility.Status, Verdict] = {
    "passed": "passed",
    "doubtful": "warning",
    "impossible": "failed",
    "not tested": "not tested",
}
_WORST_FIRST: list[plausibility.Status] = ["impossible", "doubtful", "passed", "not tested"]
_MOST_IN_FULL = 4
# What sums up a year, its unit, and its format.
_SUMMARIES = {
    "mortality": ("life expectancy", "Years", ",.1f"),
    "fertility": ("total fertility rate", "Births a woman", ".2f"),
}


def inspection_outline(surfaces: Sequence[Surface]) -> Outline:
    """A few populations are shown in full. Of more, only how they are spread, and the worst."""
    manifest, rows = Manifest("inspect"), [summaries(each) for each in surfaces]
    for surface in surfaces:
        manifest.add(surface)
    subject = counted(len(surfaces), "population")
    if len(surfaces) == 1:
        subject = f"{surfaces[0].name}, {surfaces[0].sex}"
        sections = [_in_full(Section("data", "The data"), surfaces[0], rows[0])]
    elif len(surfaces) <= _MOST_IN_FULL:
        sections = [
            _in_full(Section(f"data-{place}", f"{each.name}, {each.sex}"), each, own)
            for place, (each, own) in enumerate(zip(surfaces, rows), 1)
        ]
    else:
        sections = [_overall(surfaces, rows)]
    every = [row for own in rows for row in own]
    return Outline(f"Inspection of {subject}", [], sections, every, manifest.to_dict(every))


def _in_full(section: Section, surface: Surface, expectancies: list[Row]) -> Section:
    for check in plausibility.checks(surface):
        claim = f"{check.name.capitalize()}:"
        section.findings.append(Finding(_VERDICTS[check.status], claim, f"{check.finding}."))
    section.exhibits += [understood(surface, expectancies), rates_map(surface)]
    if surface.years.size > 1:
        section.exhibits.append(improvement_map(surface))
    return section


def _overall(surfaces: Sequence[Surface], expectancies: list[list[Row]]) -> Section:
    require_one_kind(surfaces)
    summary, unit, _ = _SUMMARIES[surfaces[0].kind]
    section, flagged = Section("data", "The populations"), []
    for alike in zip(*map(plausibility.checks, surfaces)):
        tally = Counter(check.status for check in alike)
        worst = next(status for status in _WORST_FIRST if tally[status])
        counts = ", ".join(f"{tally[each]:,} {each}" for each in _WORST_FIRST if tally[each])
        section.findings.append(
            Finding(_VERDICTS[worst], f"{alike[0].name.capitalize()}:", f"{counts}.")
        )
        flagged += [pair for pair in zip(alike, surfaces) if pair[0].status in _WORST_FIRST[:2]]
    section.exhibits.append(_spread(surfaces, expectancies))
    if lines := _expectancy_lines(Results(row for own in expectancies for row in own)):
        panels = [Panel(sex.capitalize(), "Year", unit, own) for sex, own in lines.items()]
        section.exhibits.append(
            Figure("life", f"{summary.capitalize()} over the populations.", panels)
        )
    flagged.sort(key=lambda pair: _WORST_FIRST.index(pair[0].status))
    if rows := [
        TableRow([s.name, s.sex, check.status], span=check.finding) for check, s in flagged
    ]:
        header, note = ["Population", "Sex", "Status", "Finding"], "--where shows one in full."
        listing = [shortened(rows, "findings", 20)]
        section.exhibits.append(Table("worst", "The worst findings.", header, listing, 4, note))
    return section


def _spread(surfaces: Sequence[Surface], expectancies: list[list[Row]]) -> Table:
    summary, _, form = _SUMMARIES[surfaces[0].kind]
    events = EVENTS[surfaces[0].kind].capitalize()
    measures = {
        "First year": ([each.years[0] for each in surfaces], ".0f"),
        "Last year": ([each.years[-1] for each in surfaces], ".0f"),
        "Age groups": ([each.ages.size for each in surfaces], ".0f"),
        events: ([np.nansum(s.deaths) for s in surfaces if s.deaths is not None], ",.0f"),
        "Zero or missing, %": ([100 * s.unusable_cells / s.rates.size for s in surfaces], ".0f"),
        f"Last {summary}": ([own[-1].value for own in expectancies if own], form),
    }
    rows = [
        TableRow(
            [name, *(number(each, form) for each in np.percentile(values, [0, 5, 50, 95, 100]))]
        )
        for name, (values, form) in measures.items()
        if values
    ]
    header = ["", "Least", "5%", "Median", "95%", "Most"]
    return Table("spread", f"The {len(surfaces):,} populations.", header, [rows])


def _expectancy_lines(results: Results) -> dict[str, list[Line]]:
    lines = {}
    for sex in results.distinct("sex"):
        years = sorted(results.where(sex=sex).distinct("origin"))
        values = (results.where(sex=sex, origin=year).column("value") for year in years)
        low, middle, high = np.array([np.percentile(each, [5, 50, 95]) for each in values]).T
        band = Line("5% to 95%", years, low.tolist(), style="band", upper=high.tolist())
        lines[sex] = [band, Line("median", years, middle.tolist())]
    return lines
