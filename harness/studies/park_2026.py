"""Park (2026): Lee-Carter, Hyndman-Ullah and neural networks in forty populations."""

import dataclasses
import hashlib
from collections.abc import Iterator
from functools import partial

import numpy as np

from harness.data.surface import Surface, derived
from harness.errors import NoDataError
from harness.evaluation import scores
from harness.evaluation.trials import Trial
from harness.report.outline import Finding, Section, Table, TableRow, cell, model_title
from harness.results.table import NO_DATA, OK, Results, Row, number
from harness.studies import methods, published, scoring
from harness.studies.claims import NEARLY_ALL, Claim, HUNumbers
from harness.studies.countries import NAMES
from harness.studies.methods import AGREES, Method
from harness.studies.protocol import Context, Study

NAME, FIRST_YEAR, ORIGIN, LAST_YEAR, LAST_AGE = "park-2026", 1959, 2005, 2015, 99
ZERO = 9e-6
COUNTRIES = sorted(NAMES, key=NAMES.__getitem__)
# The HMD's series for these end sooner, or begin later, so the paper's do.
LAST_YEARS = {"RUS": 2014, "UKR": 2013}
FIRST_YEARS = {"GRC": 1981, "ISR": 1983, "LUX": 1960, "SVN": 1983, "TWN": 1970}
_HU = "hu:variant=classical:order=3:smooth=false"
METHODS = [
    Method("LC", "lc", "r-lc"),
    Method("HU", _HU, f"r-{_HU}"),
    Method("coherent"),
    Method("network-single"),
    Method("network-pooled"),
    Method("ensemble", "ensemble"),
]
ENSEMBLE = METHODS[-1]


def compute(context: Context) -> Iterator[Row]:
    for code in COUNTRIES:
        first, last = FIRST_YEARS.get(code, FIRST_YEAR), LAST_YEARS.get(code, LAST_YEAR)
        found = [
            scoring.country(context, code, sex, (FIRST_YEAR, last), LAST_AGE, pooled=False)
            for sex in ("female", "male")
        ]
        found = [scoring.starting(each, first) for each in found]
        paper = published.read(NAME).where(population=code)
        template = Row("", "table-1", code, "both", origin=ORIGIN, metric="mse")
        templates = {
            spec: template.but(model=spec, published=paper.one(model=method.name).published)
            for method in METHODS
            for spec in method.specs
        }
        for method in METHODS:
            if not method.specs:
                yield paper.one(model=method.name).but(origin=ORIGIN).failing(
                    scoring.PUBLISHED_ONLY
                )
        if lacking := [each for each in found if isinstance(each, NoDataError)]:
            yield from (row.failing(lacking[0]) for row in templates.values())
            continue
        sexes = [each for each in found if isinstance(each, Surface)]
        yield from _scores(context, sexes, templates)
        zeros = sum(each.select(years=(ORIGIN + 1, None)).unusable_cells for each in sexes)
        yield template.but(metric="zero_cells", value=float(zeros))


def as_the_paper_has_it(surface: Surface) -> Surface:
    rates = np.minimum(np.where(surface.rates > 0, surface.rates, ZERO), 1)
    checksum = hashlib.sha256(f"{surface.checksum} zeros at {ZERO}".encode()).hexdigest()
    return derived(surface, checksum, rates=rates)


def _scores(context: Context, sexes: list[Surface], templates: dict[str, Row]) -> Iterator[Row]:
    """The paper's models train on its altered rates, and the ensemble on the real ones."""
    altered = [as_the_paper_has_it(each) for each in sexes]
    plans = [
        context.plan(surface, spec, [ORIGIN], LAST_YEAR - ORIGIN)
        for spec in templates
        for surface in (sexes if spec == ENSEMBLE.native else altered)
    ]
    trials = iter(context.run("", plans))
    for template in templates.values():
        pair = [next(trials) for _ in sexes]
        reported = next((trial for trial in pair if trial.failures), pair[0])
        squares = [trial.errors**2 for trial in _scored_on(pair, altered)]
        deviances = [scores.deviance(trial) for trial in _scored_on(pair, sexes)]
        beside = template.but(metric="deviance", published=np.nan)
        for row, values in ((template, squares), (beside, deviances)):
            yield reported.row(row, float(scores.mean(np.array(values)))).but(sex=row.sex)


def _scored_on(trials: list[Trial], surfaces: list[Surface]) -> list[Trial]:
    return [dataclasses.replace(trial, surface=each) for trial, each in zip(trials, surfaces)]


def present(results: Results) -> Section:
    return Section(
        NAME,
        "Lee-Carter, Hyndman-Ullah and neural networks in forty populations",
        "Park, Next-generation mortality forecasting with deep learning, "
        "doi:10.31235/osf.io/sqphx_v2. The numbers and the protocol are from the author's code of "
        "June 2026; we have not read the preprint.",
        list(_findings(results)),
        [_computed(results), _as_published(results)],
        [
            "Each sex is fitted separately, at ages 0-99, to 1959-2005. It is scored on "
            "2006-2015, as far as the HMD has those years; the two sexes' errors are pooled. "
            "Lee-Carter is unadjusted. HU has three classical components of the unsmoothed rates, "
            "and ARIMA scores.",
            "The paper caps rates at 1 and makes a zero 0.000009, in scoring too. Such cells "
            "dominate the mean of a small country, whatever the model. So we give no mean over "
            "countries, and set beside each the Poisson deviance of the real counts.",
            "The neural networks, network-single and network-pooled, and the coherent model are "
            "shown as published only. The networks' learning rate was steered by the test years. "
            "The ensemble is fitted to the real counts, with its default settings; nothing was "
            "tuned to this score.",
        ],
    )


def _findings(results: Results) -> Iterator[Finding]:
    errors = results.where(metric="mse")
    ours = errors.where(model=ENSEMBLE.native, status=OK).rows
    if not ours:
        return

    def wins(metric: str, rival: str, column: str) -> str:
        part = results.where(metric=metric)
        won = sum(
            part.value(population=row.population, model=row.model)
            < getattr(part.one(population=row.population, model=rival), column)
            for row in ours
        )
        return f"{won} of {len(ours)}"

    yield Finding(
        "finding",
        "The ensemble, beside the paper's models.",
        f"On the paper's score it is below the published network-single in "
        f"{wins('mse', 'network-single', 'published')} countries, and network-pooled in "
        f"{wins('mse', 'network-pooled', 'published')}. Its deviance is below that of our LC in "
        f"{wins('deviance', 'lc', 'value')}, and of our HU in {wins('deviance', _HU, 'value')}.",
    )
    pooled = sorted(errors.where(model="network-pooled").rows, key=lambda row: -row.published)
    share = sum(row.published for row in pooled[:5]) / sum(row.published for row in pooled)
    yield Finding(
        "finding",
        "What the published mean is made of.",
        f"{', '.join(NAMES[row.population] for row in pooled[:5])} make up {share:.0%} of "
        f"network-pooled's sum over the {len(pooled)} populations.",
    )


def _computed(results: Results) -> Table:
    groups = []
    for zeros in results.where(metric="zero_cells").rows:
        part = results.where(population=zeros.population)
        lead = [NAMES[zeros.population], f"{zeros.value:.0f}"]
        theirs = [part.one(model=m.native or m.name, metric="mse").published for m in METHODS]
        lines = [
            TableRow([*lead, "MSE, published", *(number(v, ".3f") for v in theirs)], "published")
        ]
        for side, metric, title, form in (
            (methods.THROUGH_R, "mse", "MSE through R", ".3f"),
            (methods.NATIVE, "mse", "MSE, native", ".3f"),
            (methods.NATIVE, "deviance", "Deviance, native", ".2f"),
        ):
            rows = [part.one(model=side.spec(method), metric=metric) for method in METHODS]
            lines.append(
                TableRow(["", "", model_title(rows, title), *(cell(r, form) for r in rows)])
            )
        groups.append(lines)
    header = ["Country", "Zero cells", "", *(method.name for method in METHODS)]
    caption = "Table 1. Mean squared error of log rates, and deviance a cell, over 2006-2015."
    return Table("table-1", caption, header, groups, labels=3)


def _as_published(results: Results) -> Table:
    errors, theirs = results.where(metric="mse"), METHODS[:-1]
    lines = []
    for row in errors.where(model=ENSEMBLE.native, status=NO_DATA).rows:
        part = errors.where(population=row.population)
        values = [part.one(model=method.native or method.name).published for method in theirs]
        lines.append(TableRow([NAMES[row.population], *(number(v, ".3f") for v in values)]))
    header = ["Country", *(method.name for method in theirs)]
    return Table(
        "no-data", "The rest of Table 1, as published; we lack these data.", header, [lines]
    )


CLAIMS = [
    Claim(
        f"Table 1: the errors of {method.name}.",
        "The MSE",
        AGREES,
        partial(methods.agreement, methods=[method], metric="mse"),
        "countries",
        NEARLY_ALL,
        hu=HUNumbers("Errors of log rates", "table-1") if method.name == "HU" else None,
    )
    for method in METHODS[:2]
]
STUDY = Study(NAME, 40, compute, present, CLAIMS, len(COUNTRIES))
