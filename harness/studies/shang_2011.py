"""Shang, Booth and Hyndman (2011): ten methods in fourteen countries, one year ahead."""

import itertools
from collections.abc import Iterator, Sequence

from harness.report.outline import Finding, Section, Table, model_title
from harness.results.table import OK, Results, Row
from harness.studies import cases, methods, published
from harness.studies.claims import NEARLY_ALL, Below, Case, Claim, Near
from harness.studies.methods import AGREES, NATIVE, SIDES, THROUGH_R, Column, Side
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
    VARIATIONS,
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
        [*_variation_findings(results), *_decays(results), *_ensemble(results)],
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
            "Each sex apart, ages 0-88 and 89+, fitted from the paper's start years to each origin "
            "from 1974 to 2003. Cells with no deaths are not scored. The paper used the HMD's data "
            "of 2009, and does not give its life-table rules.",
            "The HU methods have six components and exponential smoothing of the scores. HUw's "
            "weights fall by 10% a year, R's default. The paper estimates the decay at each origin "
            "and prints no values; the sensitivity table has ours, from the training years.",
            "BMS chooses its start afresh at each origin, from periods of over 20 years; the paper "
            "gives no such bound. R's search would take hours, so R fits the period that the "
            "native search chose. harness validate checks that the two searches agree.",
            "The published coverage is 0.8 plus or minus the printed distance. R's Lee-Carter "
            "intervals cover the index alone. The native ones add the model's residuals, and the "
            "native HU adds Poisson noise, so they are wider by design. Intervals for life "
            "expectancy are native only, from simulated paths.",
            "Without --full there is no native BMS and no sensitivity table, R's rows are those "
            "that are recorded, and only France has the HU methods that start before 1950 and the "
            "intervals for life expectancy.",
            "For the robust rows we also tried R's ets.na, and for BMS a bound of 25 years, a "
            "start no later than 1954, and the published start held fixed.",
        ],
    )


def _main(results: Results) -> Results:
    specs = {spec for method in METHODS for spec in method.specs}
    rows = results.where(horizon=1).rows
    return Results(row for row in rows if row.model in specs and row.metric in TABLES)


def _varied(results: Results, name: str, spec: str) -> Results:
    paper = _main(results).where(model=BY_NAME[name].native)
    return methods.beside(results.where(table="sensitivity", model=spec), paper)


def _sensitivity(results: Results) -> Table:
    groups: dict[str, dict[str, Results]] = {}
    for title, name, spec in VARIATIONS:
        usual = {f"{name} as above": _main(results).where(model=BY_NAME[name].native)}
        groups.setdefault(name, usual)[title] = _varied(results, name, spec)
    caption = "Sensitivity, not a reproduction: other settings, tried with the paper's in view."
    return methods.summary("sensitivity", caption, list(groups.values()), ERRORS, WEIGHTS)


def _variation_findings(results: Results) -> Iterator[Finding]:
    def errors(name: str) -> list[list[Row]]:
        """As the paper describes it, then each variation."""
        parts = [_main(results).where(model=BY_NAME[name].native)]
        parts += [_varied(results, name, spec) for _, of, spec in VARIATIONS if of == name]
        return [part.where(metric="mae", status=OK).rows for part in parts]

    def agreeing(rows: Sequence[Row]) -> str:
        return f"{sum(map(AGREES.holds, cases.published(rows)))} of {len(rows)}"

    two_steps, one_step = (a + b for a, b in zip(errors("HUrob"), errors("HUrob50")))
    if two_steps and one_step:
        ours, varied = (methods.mean(rows, WEIGHTS) for rows in (two_steps, one_step))
        yield Finding(
            "finding",
            "How the robust rows depend on the robust method.",
            f"With outlying years set aside, {agreeing(two_steps)} log-rate errors are within 10% "
            f"of the published, and their mean is {ours:.3f} against "
            f"{methods.mean(two_steps, WEIGHTS, 'published'):.3f}. With projection pursuit alone "
            f"(R's rapca), {agreeing(one_step)} are, and the mean is {varied:.3f}.",
        )
    over_20, over_30, over_40 = errors("BMS")
    if over_20 and len(over_20) == len(over_30) == len(over_40):
        between = sum(a.value <= a.published <= b.value for a, b in zip(over_20, over_40))
        means = [f"{methods.mean(rows, WEIGHTS):.3f}" for rows in (over_20, over_30, over_40)]
        yield Finding(
            "finding",
            "How the BMS rows depend on the shortest period allowed.",
            f"With periods of over 20, 30 and 40 years the mean log-rate error is "
            f"{', '.join(means)}, against {methods.mean(over_20, WEIGHTS, 'published'):.3f}. The "
            f"published error lies between the first and the last in {between} of {len(over_20)}.",
        )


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
        yield Finding("finding", f"{model_title(rows)} beside them, in France.", " ".join(said))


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


def _numbers(statement: str, metric: str, names: str) -> Claim:
    chosen = [BY_NAME[name] for name in names.split()]

    def compared(results: Results) -> Iterator[Case]:
        return methods.agreement(_main(results), chosen, metric)

    return Claim(statement, "The MAE", AGREES, compared, "methods, countries and sexes", NEARLY_ALL)


def _means(results: Results, metric: str, side: Side, sex: str) -> list[Case]:
    """In size. A coverage counts by its distance from the nominal."""
    rows = _main(results).where(metric=metric, sex=sex).rows
    if metric in (column.metric for column in COVERAGE):
        rows = [row.but(value=abs(row.value - LEVEL / 100)) for row in rows]
    means = methods.shared_means(Results(rows), METHODS, side, WEIGHTS)
    return [case._replace(value=abs(case.value)) for case in means]


def _best(
    statement: str, subject: str, metric: str, male: str, female: str, sides: Sequence[Side] = SIDES
) -> Claim:
    def against_the_rest(results: Results) -> Iterator[Case]:
        for side, (sex, name) in itertools.product(sides, zip(SEXES, (male, female))):
            yield from methods.against_the_rest(
                _means(results, metric, side, sex), name, f", {sex}"
            )

    test = Below(1, "the other method's")
    subject = f"{subject}, weighted over the countries,"
    return Claim(statement, subject, test, against_the_rest, "other methods and sexes")


def _coverages(results: Results) -> Iterator[Case]:
    for sex in SEXES:
        part = _main(results).where(metric="coverage", sex=sex)
        for case in methods.shared_means(part, METHODS, THROUGH_R, WEIGHTS):
            yield case._replace(name=f"{case.name}, {sex}")


_DISTANCE = f"The distance of its coverage from {LEVEL}%"
CLAIMS = [
    _numbers("Tables 2-3: the errors of LC, LCnone, TLB and LM.", "mae", "LC LCnone TLB LM"),
    _numbers("Tables 2-3: the errors of HU, HU50 and HUw.", "mae", "HU HU50 HUw"),
    _numbers("Tables 2-3: the errors of robust HU.", "mae", "HUrob HUrob50"),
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
        "Tables 6-7: the errors of life expectancy.", "life_expectancy_mae", " ".join(BY_NAME)
    ),
    Claim(
        "Tables 10-11: the coverage of the intervals for log rates.",
        "The coverage",
        Near(0.05, "the published"),
        lambda results: methods.agreement(_main(results), METHODS, "coverage", [THROUGH_R]),
        "methods, countries and sexes",
        NEARLY_ALL,
    ),
    _best("HUw forecasts log rates most accurately.", "Its MAE", "mae", "HUw", "HUw"),
    _best("LM's forecasts of them are the least biased.", "Its mean error", "me", "LM", "LM"),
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
    _best("HUw's are the most accurate.", _DISTANCE, "coverage", "HUw", "HUw", [THROUGH_R]),
    _best(
        "HUrob's intervals for life expectancy are the most accurate.",
        _DISTANCE,
        "life_expectancy_coverage",
        "HUrob",
        "HUrob",
        [NATIVE],
    ),
]
STUDY = Study(NAME, 30, compute, present, CLAIMS, len(COUNTRIES))
