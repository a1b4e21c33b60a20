"""The report's first screen: how many of Hyndman-Ullah's published numbers agree, and why not."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from harness.report.outline import (
    Agreement,
    Answer,
    Cloud,
    Finding,
    Point,
    Section,
    Table,
    TableRow,
    Verdict,
)
from harness.results.table import HINDSIGHT, OK, Results
from harness.studies.claims import Basis, Case, Claim, best_basis, exceptions, numbers, span, tested

_VERDICTS: tuple[Verdict, ...] = (
    "reproduced", "in part", "only with hindsight", "not reproduced", "not tested",
)  # fmt: skip
_OF_PAPERS = "A verdict holds only for the countries that it could be tested on."
_OF_COUNTS = (
    "An error usually agrees if it is within 10% of the published one, and each claim gives its "
    "own rule. A number is counted once, from Python if that was compared, and otherwise from R. "
    "The last column is filled where there is evidence that a paper's software did not follow its "
    "text, and a verdict rests on that."
)
_OF_OURS = (
    "A study that is marked as ours has no paper behind it. It tests what this package claims of "
    "itself."
)


class Paper(NamedTuple):
    """`countries` is how many it has. A study that `is_ours` has no paper behind it."""

    name: str
    countries: int
    results: Results
    verdicts: list[Finding]
    is_ours: bool = False
    claims: Sequence[Claim] = ()
    title: str = ""


class _Count(NamedTuple):
    """A claim's cases, each counted once: as described, and on the basis of its verdict."""

    claim: Claim
    described: list[Case]
    judged: list[Case]

    def misses(self, cases: Sequence[Case]) -> list[Case]:
        return [case for case in cases if not self.claim.test.holds(case)]

    def agreeing(self, cases: Sequence[Case]) -> int:
        return len(cases) - len(self.misses(cases))


def overview(papers: Sequence[Paper]) -> Section:
    header = ["Study", "Countries", *(verdict.capitalize() for verdict in _VERDICTS)]
    published = [_row(paper) for paper in papers if not paper.is_ours]
    ours = [_row(paper) for paper in papers if paper.is_ours]
    notes = [_OF_PAPERS] * bool(published) + [_OF_OURS] * bool(ours)
    groups = [rows for rows in (published, ours) if rows]
    caption = f"Each {'study' if ours else 'paper'}'s claims, by verdict."
    table = Table("verdicts", caption, header, groups, note=" ".join(notes))
    section = Section("overview", "Overview", exhibits=[table])
    if answered := [(paper, counts) for paper in papers if (counts := _counts(paper))]:
        section.exhibits.insert(0, _hu_table(answered))
        section.answers = [_answer(paper, counts) for paper, counts in answered]
    if clouds := [cloud for cloud in map(_cloud, papers) if cloud.ours]:
        count = sum(len(cloud.ours) for cloud in clouds)
        caption = f"{count:,} of our numbers against the published."
        section.exhibits.append(Agreement("agreement", caption, clouds))
    return section


def _counts(paper: Paper) -> list[_Count]:
    def once(cases: list[Case]) -> list[Case]:
        return [case for case in cases if not case.through_r] or cases

    counts = []
    for claim in paper.claims:
        if claim.hu and (by_basis := tested(claim, paper.results)):
            judged = by_basis[best_basis(claim, by_basis)]
            counts.append(_Count(claim, once(by_basis.get(Basis.DESCRIBED, [])), once(judged)))
    return counts


def _hu_table(answered: Sequence[tuple[Paper, list[_Count]]]) -> Table:
    lines = []
    for paper, counts in answered:
        reach = len({code for each in counts for case in each.judged for code in case.countries})
        described = _tally([(each, each.described) for each in counts])
        as_run = any(each.judged[0].basis is Basis.SOFTWARE for each in counts)
        judged = _tally([(each, each.judged) for each in counts]) if as_run else ""
        lines.append(TableRow([paper.name, f"{reach} of {paper.countries}", described, judged]))
    header = ["Study", "Countries", *(basis.value.capitalize() for basis in Basis)]
    caption = "How many of each paper's Hyndman-Ullah numbers agree with ours."
    return Table("hyndman-ullah", caption, header, [lines], note=_OF_COUNTS)


def _tally(parts: Sequence[tuple[_Count, list[Case]]]) -> str:
    agreeing = sum(count.agreeing(cases) for count, cases in parts)
    return f"{agreeing} of {sum(len(cases) for _, cases in parts)}"


def _answer(paper: Paper, counts: list[_Count]) -> Answer:
    points = []
    for count in counts:
        claim = count.claim
        assert claim.hu
        sentences = _sentences(count)
        if count.misses(count.judged) and claim.remark:
            sentences.append(claim.remark(paper.results))
        table = f"{paper.name}-{claim.hu.table}"
        points.append(Point(claim.hu.title, " ".join(filter(None, sentences)), table))
    return Answer(paper.name, paper.title, points)


def _sentences(count: _Count) -> list[str]:
    test, cases, misses = count.claim.test, count.judged, count.misses(count.judged)
    if len(cases) == 1:
        return [f"ours {'differs' if misses else 'agrees'}, at {numbers(test, cases[0])}."]
    text = f"{count.agreeing(cases)} of {len(cases)} agree"
    if cases[0].basis is Basis.SOFTWARE:
        text += f" {Basis.SOFTWARE.value}, and {_tally([(count, count.described)])} as described"
    return [f"{text}.", exceptions(test, misses) if misses else ""]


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
