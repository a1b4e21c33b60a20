"""The report's first screen: the papers by verdict, and our numbers against theirs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from harness.report.outline import Agreement, Cloud, Finding, Section, Table, TableRow, Verdict
from harness.results.table import HINDSIGHT, OK, Results
from harness.studies.claims import span

_VERDICTS: tuple[Verdict, ...] = (
    "reproduced", "in part", "only with hindsight", "not reproduced", "not tested",
)  # fmt: skip
_OF_PAPERS = "A verdict holds only for the countries that it could be tested on."
_OF_OURS = "A study marked ours is no paper's: it tests what this package claims of itself."


class Paper(NamedTuple):
    """`countries` is how many it has. A study that `is_ours` has no paper behind it."""

    name: str
    countries: int
    results: Results
    verdicts: list[Finding]
    is_ours: bool = False


def overview(papers: Sequence[Paper]) -> Section:
    header = ["Study", "Countries", *(verdict.capitalize() for verdict in _VERDICTS)]
    published = [_row(paper) for paper in papers if not paper.is_ours]
    ours = [_row(paper) for paper in papers if paper.is_ours]
    notes = [_OF_PAPERS] * bool(published) + [_OF_OURS] * bool(ours)
    groups = [rows for rows in (published, ours) if rows]
    caption = f"Each {'study' if ours else 'paper'}'s claims, by verdict."
    table = Table("verdicts", caption, header, groups, note=" ".join(notes))
    section = Section("overview", "Overview", exhibits=[table])
    if clouds := [cloud for cloud in map(_cloud, papers) if cloud.ours]:
        count = sum(len(cloud.ours) for cloud in clouds)
        caption = f"{count:,} of our numbers against the published."
        section.exhibits.append(Agreement("agreement", caption, clouds))
    return section


def _row(paper: Paper) -> TableRow:
    reach = span([count for each in paper.verdicts for count in each.countries])
    countries = f"{reach} of {paper.countries}" if paper.countries else ""
    counts = [sum(each.verdict == verdict for each in paper.verdicts) for verdict in _VERDICTS]
    name = f"{paper.name} (ours)" if paper.is_ours else paper.name
    return TableRow([name, countries, *(str(count or "") for count in counts)])


def _cloud(paper: Paper) -> Cloud:
    rows = [r for r in paper.results.where(status=OK).rows if not math.isnan(r.value + r.published)]
    hollow = [row.selection is HINDSIGHT for row in rows]
    return Cloud(paper.name, [r.published for r in rows], [r.value for r in rows], hollow)
