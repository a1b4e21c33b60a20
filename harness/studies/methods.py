"""Tables and cases for papers that compare many methods over many countries."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from statistics import mode
from typing import NamedTuple

from harness.report.outline import Finding, Table, TableRow, cell, model_title
from harness.results.table import NO_DATA, OK, Results, Row, number
from harness.studies import cases
from harness.studies.claims import Basis, Case, Within
from harness.studies.countries import NAMES

AGREES = Within(0.1, "the published")
Weights = Mapping[tuple[str, str], float]


class Method(NamedTuple):
    """A paper's name for a method, and the models that compute it as the paper describes it.

    The last two are given where there is evidence that the paper's software did otherwise.
    """

    name: str
    native: str = ""
    through_r: str = ""
    as_run: str = ""
    as_run_through_r: str = ""

    @property
    def specs(self) -> list[str]:
        return [spec for side in ALL_SIDES if (spec := side.spec(self))]


class Side(NamedTuple):
    title: str
    spec: Callable[[Method], str]
    basis: Basis = Basis.DESCRIBED

    @property
    def full_title(self) -> str:
        return self.title if self.basis is Basis.DESCRIBED else f"{self.title}, {self.basis.value}"

    def specs(self, methods: Sequence[Method]) -> list[str]:
        """Beside a method that its software ran otherwise, the rest stand as they are described."""
        if not any(map(self.spec, methods)):
            return [""] * len(methods)
        described = next(side for side in SIDES if side.title == self.title)
        return [self.spec(method) or described.spec(method) for method in methods]


NATIVE = Side("Native", lambda method: method.native)
THROUGH_R = Side("Through R", lambda method: method.through_r)
AS_RUN = Side(NATIVE.title, lambda method: method.as_run, Basis.SOFTWARE)
AS_RUN_THROUGH_R = Side(THROUGH_R.title, lambda method: method.as_run_through_r, Basis.SOFTWARE)
SIDES = (THROUGH_R, NATIVE)
ALL_SIDES = (*SIDES, AS_RUN_THROUGH_R, AS_RUN)
TRIED = "Settings tried with the paper's numbers in view. No verdict rests on them."


def software_evidence(evidence: str) -> Finding:
    return Finding("finding", "What the paper's software did, and how we know.", evidence)


class Column(NamedTuple):
    """`counted` adds how many of the values agree with the paper's."""

    metric: str
    title: str
    form: str
    counted: bool = False


def mean(rows: Sequence[Row], weights: Weights | None = None, of: str = "value") -> float:
    shares = [weights[row.population, row.sex] if weights else 1.0 for row in rows]
    total = sum(share * getattr(row, of) for share, row in zip(shares, rows))
    return float(total / sum(shares)) if rows else math.nan


def agreement(
    results: Results, methods: Sequence[Method], metric: str, sides: Sequence[Side] = ALL_SIDES
) -> Iterator[Case]:
    """Each value against the paper's; R's and the native ones are judged apart."""
    for side in sides:
        parts = [results.where(model=spec, metric=metric).rows for spec in side.specs(methods)]
        group = model_title([row for rows in parts for row in rows], side.title)
        for method, rows in zip(methods, parts):
            for case in cases.published(rows, group):
                name = f"{method.name} for {case.name}" if methods[1:] else case.name
                yield case._replace(name=name, basis=side.basis)


def shared_means(
    results: Results, methods: Sequence[Method], side: Side, weights: Weights | None = None
) -> list[Case]:
    """Each method's mean, over the countries in which all that have any results have them."""
    specs = zip(methods, side.specs(methods))
    parts = {method.name: results.where(model=spec, status=OK).rows for method, spec in specs}
    parts = {name: rows for name, rows in parts.items() if rows}
    shared = set(NAMES).intersection(*({row.population for row in rows} for rows in parts.values()))
    group = model_title([row for rows in parts.values() for row in rows], side.title)
    means = []
    for name, rows in parts.items():
        value = mean([row for row in rows if row.population in shared], weights)
        means.append(
            Case(name, value, group=group, countries=tuple(sorted(shared)), basis=side.basis)
        )
    return means


def against_the_rest(means: Sequence[Case], name: str, suffix: str) -> Iterator[Case]:
    for ours in (each for each in means if each.name == name):
        for rival in (each for each in means if each.name != name):
            yield ours._replace(name=f"{rival.name}{suffix}", reference=rival.value)


def summary(
    name: str,
    caption: str,
    groups: Sequence[Mapping[str, Results]],
    columns: Sequence[Column],
    weights: Weights | None = None,
) -> Table:
    """A line for each title and its results: means of ours and of the paper's, like for like."""
    header = ["Method", "Countries"]
    for column in columns:
        header += [column.title, "published", *["within 10%"] * column.counted]
    lines = [[_line(title, part, columns, weights) for title, part in g.items()] for g in groups]
    note = (
        "Our means and the published ones are both over the two sexes, in the countries that "
        "could be computed."
    )
    return Table(name, caption, header, lines, note=note)


def _line(
    title: str, results: Results, columns: Sequence[Column], weights: Weights | None
) -> TableRow:
    computed = results.where(status=OK)
    cells = [model_title(computed.rows, title), str(len(computed.distinct("population")))]
    if not computed.rows:
        return TableRow(cells, span=mode([row.full_note for row in results.rows] or [""]))
    for column in columns:
        rows = computed.where(metric=column.metric).rows
        cells += [number(mean(rows, weights, of), column.form) for of in ("value", "published")]
        if column.counted:
            cells.append(f"{sum(map(AGREES.holds, cases.published(rows)))} of {len(rows)}")
    return TableRow(cells)


def by_method(results: Results, methods: Sequence[Method]) -> list[dict[str, Results]]:
    """The groups of a `summary`."""
    return [
        {
            f"{method.name}, {side.title[0].lower()}{side.full_title[1:]}": results.where(
                model=spec
            )
            for side in ALL_SIDES
            if (spec := side.spec(method))
        }
        for method in methods
        if method.specs
    ]


def beside(variant: Results, paper: Results) -> Results:
    """A variant's rows, with the published values of the method that it varies."""

    def theirs(row: Row) -> float:
        return paper.one(population=row.population, sex=row.sex, metric=row.metric).published

    return Results(row.but(published=theirs(row)) for row in variant.rows)


def by_country(
    name: str, caption: str, results: Results, methods: Sequence[Method], form: str
) -> Table:
    """The paper's table, with our rows under each of its own."""
    groups = []
    for code, sex in dict.fromkeys((row.population, row.sex) for row in results.rows):
        part = results.where(population=code, sex=sex)
        theirs = [number(part.one(model=m.native or m.name).published, form) for m in methods]
        lines = [TableRow([f"{NAMES[code]}, {sex}", "published", *theirs], "published")]
        for side in ALL_SIDES:
            rows = [part.one(model=side.spec(method)) for method in methods]
            if any(row.status is not NO_DATA for row in rows):
                title = model_title(rows, side.full_title)
                lines.append(TableRow(["", title, *(cell(row, form) for row in rows)]))
        groups.append(lines)
    return Table(name, caption, ["Country", "", *(m.name for m in methods)], groups, labels=2)
