"""Shang, Booth and Hyndman (2011): ten methods in fourteen countries, one year ahead."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence

from harness.report.outline import Finding, Section, Table, model_title
from harness.results.table import OK, Results
from harness.studies import cases, methods, published
from harness.studies.claims import NEARLY_ALL, Below, Case, Claim, HUNumbers, Near
from harness.studies.countries import NAMES
from harness.studies.methods import AGREES, AS_RUN, NATIVE, SIDES, THROUGH_R, Column, Side
from harness.studies.protocol import Study
from harness.studies.shang_protocol import (
    BY_NAME,
    COUNTRIES,
    FAR,
    IN_FULL,
    LEVEL,
    METHODS,
    NAME,
    SEXES,
    WALKS,
    compute,
)

WEIGHTS = {
    (row.population, row.sex): row.published
    for row in published.read(NAME).where(metric="weight").rows
}
ERRORS = [
    Column("mae", "MAE of log rates", ".3f", counted=True),
    Column("life_expectancy_mae", "MAE of e0", ".2f", counted=True),
]
COVERAGE = [
    Column("coverage", "Log rates", ".2f"),
    Column("life_expectancy_coverage", "e0", ".2f"),
]
# Each metric's two tables, one for each sex.
TABLES = {
    "mae": ("2-3", "Mean absolute error of log rates."),
    "me": ("4-5", "Mean error of log rates, actual less forecast."),
    "life_expectancy_mae": ("6-7", "Mean absolute error of life expectancy at birth."),
    "life_expectancy_me": ("8-9", "Mean error of life expectancy at birth."),
    "coverage": ("10-11", f"Coverage of {LEVEL}% intervals for log rates."),
    "life_expectancy_coverage": ("12-13", f"Coverage of {LEVEL}% intervals for life expectancy."),
}

_SOFTWARE = methods.software_evidence(
    "R's demography package has two functions for BMS, as it had then. bms() chooses its period "
    'by the ratio of deviances, as the paper describes. lca(adjust = "dxt", chooseperiod = TRUE) '
    "chooses it by Bai and Perron's structural breaks. Table 1 has the start years of the first, "
    "and the errors are those of the second, which is our bms:breaks=bai. For robust HU, the "
    "script of Booth, Hyndman and Tickle's later chapter, Prospective life tables, uses method = "
    '"rapca", which is projection pursuit with no year set aside, as in our hu:variant=pursuit. '
    "We have not seen this paper's own script. Both are computed in Python here, and harness "
    "validate checks them against R."
)


def present(results: Results) -> Section:
    main = _main(results)
    groups = methods.by_method(main, METHODS)
    weighted = "in short, weighted by population."
    by_country = [
        methods.by_country(
            f"tables-{n}", f"Tables {n}. {caption}", main.where(metric=metric), METHODS, ".3f"
        )
        for metric, (n, caption) in TABLES.items()
    ]
    return Section(
        NAME,
        "Ten Lee-Carter and Hyndman-Ullah methods in fourteen countries",
        "Shang, Booth and Hyndman (2011), Point and interval forecasts of mortality rates and life "
        "expectancy, Demographic Research 25, 173-214.",
        [_SOFTWARE, *_decays(results), *_ensemble(results)],
        [
            methods.summary("errors", f"Errors a year ahead {weighted}", groups, ERRORS, WEIGHTS),
            methods.summary(
                "coverage", f"Coverage at {LEVEL}% {weighted}", groups, COVERAGE, WEIGHTS
            ),
            _sensitivity(results),
            *by_country,
            _walks(results),
        ],
        [
            "Each sex is fitted separately, at ages 0-88 and 89+, from the paper's start years to "
            "each origin from 1974 to 2003. Cells with no deaths are not scored. The paper used "
            "the HMD's data of 2009, and does not give its life-table rules.",
            "The HU methods have six components and exponential smoothing of the scores. HUw's "
            "weights fall by 10% a year, R's default. The paper estimates the decay at each "
            "origin and prints no values; the table of settings tried has ours, from the training "
            "years.",
            "BMS chooses its start afresh at each origin, from periods of over 20 years; the paper "
            "gives no such bound. R's search would take hours, so R fits the period that the "
            "native search chose. harness validate checks that the two searches agree.",
            "The published coverage is 0.8 plus or minus the printed distance. R's Lee-Carter "
            "intervals cover the index alone. The native ones add the model's residuals, and the "
            "native HU adds Poisson noise, so they are wider by design. Intervals for life "
            "expectancy are native only, from simulated paths.",
            "Without --full there is no native BMS as described and no table of settings tried, "
            "R's rows are those that are recorded, and only France has projection pursuit, the HU "
            "methods that start before 1950 and the intervals for life expectancy.",
            "For the robust rows we also tried R's ets.na, and for BMS bounds of 25 to 40 years, a "
            "start no later than 1954, and the published start held fixed.",
        ],
    )


def _main(results: Results) -> Results:
    specs = {spec for method in METHODS for spec in method.specs}
    rows = results.where(horizon=1).rows
    return Results(row for row in rows if row.model in specs and row.metric in TABLES)


def _sensitivity(results: Results) -> Table:
    fixed = _main(results).where(model=BY_NAME["HUw"].native)
    estimated = methods.beside(results.where(table="sensitivity"), fixed)
    group = {"HUw as above": fixed, "HUw, its decay estimated": estimated}
    return methods.summary("sensitivity", methods.TRIED, [group], ERRORS, WEIGHTS)


def _shared_misses(results: Results) -> str:
    """Whether robust HU misses for a reason of its own."""

    def misses(*specs: str) -> list[tuple[str, str]]:
        rows = [r for s in specs for r in results.where(model=s, metric="mae", status=OK).rows]
        judged = zip(rows, cases.published(rows))
        return [
            (r.population, r.sex)
            for r, case in judged
            if r.published > 0 and not AGREES.holds(case)
        ]

    robust = misses(BY_NAME["HUrob"].as_run, BY_NAME["HUrob50"].as_run)
    if not robust:
        return ""
    classical, lee_miller = (
        sum(place in misses(BY_NAME[name].native) for place in robust) for name in ("HU", "LM")
    )
    return (
        f"Classical HU misses too in {classical} of those {len(robust)} cases, and Lee-Miller, "
        f"which shares nothing with them but the data, in {lee_miller}."
    )


def _cases(results: Results, names: str, metric: str, side: Side) -> list[Case]:
    chosen = [BY_NAME[name] for name in names.split()]
    found = methods.agreement(_main(results), chosen, metric, [side])
    return [case for case in found if not math.isnan(case.value)]


def _misses_by_country(results: Results) -> str:
    compared = _cases(results, "HU HU50 HUw", "mae", NATIVE)
    counts = Counter(NAMES[case.countries[0]] for case in compared if not AGREES.holds(case))
    places = [f"{count} in {country}" for country, count in counts.most_common()]
    return f"By country they are {' and '.join(places)}." if places else ""


def _through_r_too(results: Results) -> str:
    compared = _cases(results, _HU, "life_expectancy_mae", THROUGH_R)
    agreeing = sum(map(AGREES.holds, compared))
    return f"Today's R, as described, agrees in {agreeing} of {len(compared)}." if compared else ""


def _wider(results: Results) -> str:
    compared = _cases(results, _HU, "coverage", THROUGH_R)
    wider = sum(case.value > case.reference for case in compared)
    return f"These are the intervals of today's R, which cover more in {wider} of the cases."


def _decays(results: Results) -> Iterator[Finding]:
    if decays := sorted(results.where(metric="decay").column("value")):
        yield Finding(
            "finding",
            "The estimated decay of HUw.",
            f"At the first and last origins it runs from {decays[0]:g} to {decays[-1]:g}, with a "
            f"median of {decays[len(decays) // 2]:g}.",
        )


def _ensemble(results: Results) -> Iterator[Finding]:
    france = results.where(population=IN_FULL, metric="mae", horizon=1)
    rows, said = france.where(model="ensemble", status=OK).rows, []
    for row in rows:
        best = min(france.one(model=method.native, sex=row.sex).published for method in METHODS)
        naive = france.value(model="naive", sex=row.sex)
        said.append(
            f"For {row.sex}s its MAE is {row.value:.4f}, the best published {best:.3f}, and that "
            f"of last year's rates {naive:.3f}."
        )
    if rows:
        claim = f"The default model, {model_title(rows)}, beside the paper's methods in France."
        yield Finding("finding", claim, " ".join(said))


def _walks(results: Results) -> Table:
    groups = []
    for sex, rival in zip(SEXES, ("LM", "HUw")):
        models = {**{name: name for name in WALKS}, rival: BY_NAME[rival].native}
        lines = {}
        for name, model in models.items():
            rows = results.where(sex=sex, model=model).rows
            lines[f"{name}, {sex}s"] = Results(
                r.but(metric=f"{r.metric} {r.horizon}") for r in rows
            )
        groups.append(lines)
    columns = [
        Column("life_expectancy_mae 1", "MAE", ".2f"),
        Column("life_expectancy_me 1", "Mean error", ".2f"),
        Column(f"life_expectancy_me {FAR}", f"Mean error at {FAR} years", ".2f"),
    ]
    caption = (
        "Tables 14-15. Life expectancy as a random walk with drift (RWD), and the best method."
    )
    return methods.summary("tables-14-15", caption, groups, columns, WEIGHTS)


def _numbers(
    statement: str,
    metric: str,
    names: str,
    hu: str = "",
    remark: Callable[[Results], str] | None = None,
) -> Claim:
    """`hu` is the title of Hyndman-Ullah's numbers on the front page."""
    chosen = [BY_NAME[name] for name in names.split()]

    def compared(results: Results) -> Iterator[Case]:
        if metric == "coverage":  # the native intervals are wider by design
            return methods.agreement(_main(results), chosen, metric, [THROUGH_R])
        return methods.agreement(_main(results), chosen, metric)

    subject, test = ("The coverage", _COVERS) if metric == "coverage" else ("The MAE", AGREES)
    claim = Claim(statement, subject, test, compared, "methods, countries and sexes", NEARLY_ALL)
    if not hu:
        return claim
    return claim._replace(hu=HUNumbers(hu, f"tables-{TABLES[metric][0]}"), remark=remark)


def _means(results: Results, metric: str, side: Side, sex: str) -> list[Case]:
    """In size. A coverage counts by its distance from the nominal."""
    rows = _main(results).where(metric=metric, sex=sex).rows
    if metric in (column.metric for column in COVERAGE):
        rows = [row.but(value=abs(row.value - LEVEL / 100)) for row in rows]
    means = methods.shared_means(Results(rows), METHODS, side, WEIGHTS)
    return [case._replace(value=abs(case.value)) for case in means]


def _best(
    statement: str,
    subject: str,
    metric: str,
    male: str,
    female: str,
    sides: Sequence[Side] = (*SIDES, AS_RUN),
) -> Claim:
    def against_the_rest(results: Results) -> Iterator[Case]:
        for side, (sex, name) in itertools.product(sides, zip(SEXES, (male, female))):
            yield from methods.against_the_rest(
                _means(results, metric, side, sex), name, f" for {sex}s"
            )

    test = Below(1, "the other method's")
    subject = f"{subject}, weighted over the countries,"
    return Claim(statement, subject, test, against_the_rest, "other methods and sexes")


def _coverages(results: Results) -> Iterator[Case]:
    for sex in SEXES:
        part = _main(results).where(metric="coverage", sex=sex)
        for case in methods.shared_means(part, METHODS, THROUGH_R, WEIGHTS):
            yield case._replace(name=f"{case.name} for {sex}s")


_COVERS = Near(0.05, "the published")
_LEE_CARTER, _HU = "LC LCnone TLB LM BMS", "HU HU50 HUrob HUrob50 HUw"
_DISTANCE = f"The distance of its coverage from {LEVEL}%"
CLAIMS = [
    _numbers("Tables 2-3: the errors of LC, LCnone, TLB and LM.", "mae", "LC LCnone TLB LM"),
    _numbers(
        "Tables 2-3: the errors of HU, HU50 and HUw.",
        "mae",
        "HU HU50 HUw",
        "Errors of log rates",
        _misses_by_country,
    ),
    _numbers(
        "Tables 2-3: the errors of robust HU.",
        "mae",
        "HUrob HUrob50",
        "Robust HU's errors of log rates",
        _shared_misses,
    ),
    _numbers("Tables 2-3: the errors of BMS.", "mae", "BMS"),
    Claim(
        "Table 1: where BMS starts at the first origin.",
        "The number of years fitted",
        Near(1, "the published"),
        lambda results: cases.published(results.where(metric="fitted_years").rows),
        "countries and sexes",
        NEARLY_ALL,
    ),
    _numbers(
        "Tables 6-7: the Lee-Carter methods' errors of life expectancy.",
        "life_expectancy_mae",
        _LEE_CARTER,
    ),
    _numbers(
        "Tables 6-7: the HU methods' errors of life expectancy.",
        "life_expectancy_mae",
        _HU,
        "Errors of life expectancy",
        _through_r_too,
    ),
    _numbers(
        "Tables 10-11: the Lee-Carter methods' coverage of log rates.", "coverage", _LEE_CARTER
    ),
    _numbers(
        "Tables 10-11: the HU methods' coverage of log rates.",
        "coverage",
        _HU,
        "Coverage of log rates",
        _wider,
    ),
    _best("HUw forecasts log rates most accurately.", "Its MAE", "mae", "HUw", "HUw"),
    _best("LM's forecasts of log rates are the least biased.", "Its mean error", "me", "LM", "LM"),
    _best(
        "For life expectancy LM is the most accurate for males, and HUw for females.",
        "Its MAE",
        "life_expectancy_mae",
        "LM",
        "HUw",
    ),
    Claim(
        "Every method's intervals for log rates are too narrow.",
        "The coverage, weighted over the countries,",
        Below(LEVEL / 100),
        _coverages,
        "methods and sexes",
    ),
    _best(
        "HUw's intervals for log rates are the most accurate.",
        _DISTANCE,
        "coverage",
        "HUw",
        "HUw",
        [THROUGH_R],
    ),
    _best(
        "HUrob's intervals for life expectancy are the most accurate.",
        _DISTANCE,
        "life_expectancy_coverage",
        "HUrob",
        "HUrob",
        [NATIVE, AS_RUN],
    ),
]
STUDY = Study(NAME, 30, compute, present, CLAIMS, len(COUNTRIES))
