"""Our own study: the United Nations' past projections of life expectancy, beside the models."""

import hashlib
import itertools
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from harness.data.readers.official import Projected, read_official
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.evaluation.official import contests, official_rows
from harness.report import official as report
from harness.report.outline import Finding, Section, Table, TableRow
from harness.results.official import LAGS, OFFICIAL, STRAIGHT_LINE, official_table
from harness.results.table import NO_DATA, OK, Results, Row, number
from harness.studies import scoring
from harness.studies.claims import Below, Case, Claim
from harness.studies.countries import NAMES
from harness.studies.protocol import Context, Study

NAME, FILE = "official", "un-wpp.csv"
YEARS, LAST_AGE, AGES = (1950, 2019), 100, (0, 65)
DEFAULT = "ensemble"
MODELS, SLOW_MODELS = (DEFAULT, "lee-miller"), ("ensemble:version=1", "hu")
_MAE = "life_expectancy_mae"
_NO_FILE = NoDataError(
    f"the UN's projections are not bundled; put {FILE} in the --data folder, as the manual's page "
    "on official projections describes"
)


def compute(context: Context) -> Iterator[Row]:
    if (path := _file(context.data)) is None:
        yield Row(table=NAME, model=OFFICIAL).failing(_NO_FILE)
        return
    projections = read_official(path)[0]
    context.manifest.settings[FILE] = hashlib.sha256(path.read_bytes()).hexdigest()[:12]
    surfaces = []
    for code, sex in itertools.product(_countries(projections), ("female", "male")):
        found = scoring.country(context, code, sex, YEARS, LAST_AGE, pooled=False)
        if isinstance(found, Surface):
            surfaces.append(found)
        else:
            yield Row(table=NAME, population=code, sex=sex).failing(found)
    models = [context.model(spec) for spec in MODELS + SLOW_MODELS * context.full]
    yield from official_rows(context.runner, contests(projections, surfaces), models)


def _file(data: Path | None) -> Path | None:
    """In the data's folder or the two above it, or among their official projections."""
    folders = [] if data is None else [data.absolute(), *data.absolute().parents][:3]
    inside = (FILE, f"official/{FILE}", f"published/official/{FILE}")
    places = (folder / name for folder in folders for name in inside)
    return next((place for place in places if place.is_file()), None)


def _countries(projections: list[Projected]) -> list[str]:
    return sorted({each.population for each in projections})


def present(results: Results) -> Section:
    lacking = dict.fromkeys(
        f"{row.population}: {row.note}" if row.population else row.note
        for row in results.where(status=NO_DATA).rows
    )
    return Section(
        NAME,
        "The United Nations' projections of life expectancy, beside the models",
        "Our own study. The projections are those of the United Nations, Department of Economic "
        "and Social Affairs, Population Division, World Population Prospects, 2008 to 2017.",
        [Finding("warning", "Some data are lacking.", f"{each}.") for each in lacking],
        [*report.official_tables(results), *_by_country(results)],
        [
            "Each sex is fitted separately. "
            f"The models see ages 0-{LAST_AGE} from {YEARS[0]}. The UN's periods "
            "run from July to July, so 2010-2015 is scored on 2011-14 and 2015-2020 on 2016-19, "
            "which have the same middles. Its life expectancy at 65, and that at birth of the "
            "2008 revision, are derived from its projected death rates.",
            *report.METHOD,
            "The ensemble was designed on these countries' years up to 1999, and on none that is "
            "scored here.",
        ],
    )


def _by_country(results: Results) -> list[Table]:
    errors = results.where(table=official_table(LAGS[1]), age=AGES[0], metric=_MAE)
    models, rows = errors.distinct("model"), []
    for each in errors.where(model=OFFICIAL).rows:
        own = errors.where(population=each.population, sex=each.sex)
        if each.population:
            lead = [NAMES.get(each.population, each.population), each.sex]
            rows.append(TableRow([*lead, *(number(own.value(model=model)) for model in models)]))
    caption = f"Mean absolute errors at birth, with data to {LAGS[1]} years before the revision."
    return [Table("by-country", caption, ["Country", "Sex", *models], [rows], 2)] if rows else []


def _cases(rival: str, age: int, results: Results) -> Iterator[Case]:
    countries = tuple(results.where(model=DEFAULT, status=OK).distinct("population"))
    for said, rows in report.assumptions(results):
        ours, theirs = (rows.value(model=each, age=age, metric=_MAE) for each in (DEFAULT, rival))
        yield Case(f"with data to {said}", ours, theirs, countries=countries)


CLAIMS = [
    Claim(
        f"The default model forecasts life expectancy at age {age} better than {name}.",
        "Its mean absolute error",
        Below(1, f"that of {name}"),
        partial(_cases, rival, age),
        "assumptions on the UN's last year of data",
        untested=f"It needs {FILE}.",
    )
    for rival, name in ((OFFICIAL, "the UN"), (STRAIGHT_LINE, "a straight line"))
    for age in AGES
]
STUDY = Study(NAME, 210, compute, present, CLAIMS, countries=12)
