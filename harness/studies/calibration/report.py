"""The study's claims, tables and figure."""

from collections.abc import Iterator
from functools import partial

from harness.models.calibration import (
    DEFAULT,
    LARGEST_TAIL,
    LEAST_HELD,
    LEVEL,
    MOST_HELD,
    OBSERVED_RATES,
    PERIOD,
    UNDERLYING_RATES,
    WITH_REFERENCE,
    Tails,
)
from harness.report.outline import Figure, Finding, Line, Panel, Section, Table, TableRow, series
from harness.results.table import FAILED, Results, number
from harness.studies.calibration import likeness, misses, world
from harness.studies.calibration.tally import MEASURES, NAME, SIZES, size_name
from harness.studies.claims import Case, Claim, Near

_TAIL, _TOLERANCE = (100 - LEVEL) / 2, 4
# With fewer, a right interval would miss the tolerance by chance in one case of ten.
_FEWEST_JUDGED = 150
_SIZE_NAMES = [size_name(lives) for lives in SIZES]


def _tail_cases(measure: str, results: Results) -> Iterator[Case]:
    for size in _SIZE_NAMES:
        found = results.where(table=measure, model=DEFAULT, population=size, horizon=None)
        if found.value(metric="replications") >= _FEWEST_JUDGED:
            for tail in Tails._fields:
                name = f"those {tail} the interval with {size}"
                yield Case(name, found.value(metric=tail), _TAIL)


CLAIMS = [
    Claim(
        f"The default model's {LEVEL}% intervals for {measure} miss as often as they should.",
        "The percentage of outcomes in a tail",
        Near(_TOLERANCE, f"{_TAIL:g}"),
        partial(_tail_cases, measure),
        "sizes and both tails",
        untested="This run is too small to judge by; use --full.",
    )
    for measure in MEASURES
]


def present(results: Results) -> Section:
    others = [name for name in results.distinct("model") if name not in (DEFAULT, WITH_REFERENCE)]
    exhibits: list[Table | Figure] = [
        _tails_table(results, "default", "The default model.", [DEFAULT]),
        _by_horizon(results),
        _tails_table(results, "reference", "The default model with a reference.", [WITH_REFERENCE]),
        _tails_table(results, "others", "The other models, with their default settings.", others),
        *_failures(results),
        _likeness_table(results.where(table=likeness.TABLE)),
    ]
    title = "How often the intervals miss, in a world whose truth is known"
    source = "Our own study, by simulation."
    return Section(NAME, title, source, _too_small(results), [*exhibits], _method(results))


def _too_small(results: Results) -> list[Finding]:
    count = results.value(
        table=PERIOD, model=DEFAULT, population=_SIZE_NAMES[-1], metric="replications"
    )
    if count >= _FEWEST_JUDGED:
        return []
    advice = (
        f"With {number(count, '.0f')} replications it shows only that the study runs. With --full "
        "it takes about a quarter of an hour on one core, and has all the models."
    )
    return [Finding("warning", "This run is too small to judge by.", advice)]


def _tails_table(results: Results, name: str, caption: str, models: list[str]) -> Table:
    groups = [[_tails_row(results, model, size) for size in _SIZE_NAMES] for model in models]
    return Table(
        name,
        f"{caption} Percent of outcomes below / above the {LEVEL}% interval.",
        ["Model", "Lives", "Replications", *(measure.capitalize() for measure in MEASURES)],
        groups,
        labels=2,
        note=f"Each should be {_TAIL:g}. In brackets is the larger of the two Monte Carlo standard "
        f"errors. † marks an interval that is far off: it holds under {LEAST_HELD}% or over "
        f"{MOST_HELD}% of the outcomes, or has over {LARGEST_TAIL}% in one tail.",
    )


def _tails_row(results: Results, model: str, size: str) -> TableRow:
    found = results.where(model=model, population=size, horizon=None)
    fitted = found.one(table=UNDERLYING_RATES, metric="replications")
    lead = [model if size == _SIZE_NAMES[0] else "", size.split()[0]]
    if fitted.status is FAILED:
        return TableRow(lead, span="failed; the next table says why")
    cells = [_tails_cell(found.where(table=measure)) for measure in MEASURES]
    return TableRow([*lead, number(fitted.value, ".0f"), *cells])


def _tails_cell(found: Results) -> str:
    if found.one(metric="replications").status is FAILED:
        return "failed"
    tails = Tails(*(found.value(metric=tail) for tail in Tails._fields))
    error = max(found.value(metric=f"{tail}_se") for tail in Tails._fields)
    return f"{'† ' * tails.is_far_off}{tails.below:.1f} / {tails.above:.1f} ({error:.1f})"


def _failures(results: Results) -> list[Table]:
    """Life expectancies and annuities fail together, and whenever the fit does."""
    failed = [row for row in results.where(table=PERIOD, metric="replications").rows if row.note]
    rows = [TableRow([row.model, row.population.split()[0]], span=row.note) for row in failed]
    caption = "Where a model failed. Its figures above are of the other replications."
    return [Table("failures", caption, ["Model", "Lives", "Failed"], [rows], 3)] if rows else []


def _by_horizon(results: Results) -> Figure:
    horizons = list(range(1, world.TEST_YEARS.size + 1))
    lowest, highest = ([_TAIL + each] * len(horizons) for each in (-_TOLERANCE, _TOLERANCE))
    band = Line(f"{lowest[0]:g}-{highest[0]:g}%", horizons, lowest, style="band", upper=highest)
    panels = []
    for tail in Tails._fields:
        for measure in (UNDERLYING_RATES, OBSERVED_RATES, PERIOD):
            found = results.where(table=measure, model=DEFAULT, metric=tail)
            yearly = Results(row for row in found.rows if row.horizon)
            lines = [series(size, yearly.where(population=size), "horizon") for size in _SIZE_NAMES]
            title, y_label = measure.capitalize(), f"Percent {tail} the interval"
            panels.append(Panel(title, "Years ahead", y_label, [band, *lines]))
    return Figure("horizons", "The default model's misses, by years ahead.", panels)


def _likeness_table(found: Results) -> Table:
    sources = (likeness.REAL, likeness.SIMULATED)
    rows = [
        TableRow([name, *(number(found.value(metric=name, population=each)) for each in sources)])
        for name in found.distinct("metric")
    ]
    return Table(
        "likeness",
        "The simulated world beside real mortality: standard deviations of log rates, in percent.",
        ["Statistic", "HMD", "Simulated"],
        [rows],
        note=f"The HMD's are of women and of men in {', '.join(likeness.COUNTRIES)}, "
        f"{likeness.YEARS[0]}-{likeness.YEARS[1]}, less Poisson noise. The level is the mean log "
        "rate at ages 65-79, and the tilt that at 55-64 less that at 75-84.",
    )


def _method(results: Results) -> list[str]:
    level, tilt, ages = world.LEVEL, world.TILT, world.COUNTED_AGES
    deaths = [number(row.value, ",.0f") for row in results.where(table="sizes").rows]
    return [
        "The world. Each replication draws its own underlying rates for ages 55-120. They start "
        "from the HMD populations' mean curve of 2017-19, with a level that varies by "
        f"{level.start:.0%} and a tilt across ages that varies by {tilt.start:.0%} over 20 years "
        f"of age. They fall by {world.USUAL_DECLINE:.1%} a year, give or take {level.trend:.1%}, "
        f"and that trend is drawn anew every {world.YEARS_A_TREND_LASTS} years on average. Each "
        f"year has a shock of {level.shock:.1%}. The tilt has trends of {tilt.trend:.2%}, lasting "
        f"steps of {tilt.step:.1%} and shocks of {tilt.shock:.1%}. Cohort effects of "
        f"{world.COHORT_SD:.1%} have an autocorrelation of {world.COHORT_AUTOCORRELATION}. All of "
        "these fade from age 80 to nothing at 105. There are no wars or pandemics.",
        "These sizes are a least-squares fit to the last table's statistics. They were fixed "
        "before any model was run in this world, and have not changed since. The fit is weakest "
        "over 20 years, where real trends have changed more. The ensemble's constants were chosen "
        "on the same countries, among others, up to 1999.",
        f"The data. Deaths are Poisson at the single ages {ages[0]}-{ages[-1]}, among exposures "
        f"that are the same every year. The four sizes have about {', '.join(deaths[:-1])} and "
        f"{deaths[-1]} deaths a year. A model sees {world.PAST_YEARS.size} years, and is judged on "
        f"the next {world.TEST_YEARS.size}. All sizes and models meet the same worlds, so their "
        "Monte Carlo errors go together.",
        f"The reference has {world.REFERENCE_LIVES:,} lives. Its departures from the mean curve "
        f"and trend have a correlation of {world.REFERENCE_CORRELATION} with the population's, as "
        "Sweden's have with its Nordic neighbours'.",
        "The outcomes. Underlying rates are set against the forecast's interval for them (from "
        "risk_sd), and observed rates against its interval, in the cells that have a death. The "
        "period life expectancy at "
        f"{world.VALUED_AGE} is that of the life table of each year's simulated deaths. The cohort "
        f"life expectancy and the annuity (yearly, in advance, at {world.INTEREST}%) are of those "
        f"who reach {world.VALUED_AGE} in each of the years, on the underlying rates. Their limits "
        f"come from {misses.PATHS} paths, which adds about a quarter of a point to each tail.",
    ]
