"""Hyndman, Booth and Yasmeen (2013): Sweden's sexes and Australia's states, kept together."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.evaluation import scores
from harness.evaluation.trials import Trial, joint_trials
from harness.models.curves import Curves
from harness.models.joint.coherent import Coherent
from harness.report.outline import Figure, Panel, Section, Table, beside_published, our_row, series
from harness.results.table import NO_DATA, Results, Row
from harness.studies import published
from harness.studies.claims import Below, Case, Claim, Near, Within
from harness.studies.protocol import Context, Study

NAME = "hyndman-booth-yasmeen-2013"
SWEDEN, STATES, VICTORIA = "SWE", "AUS-states", "AUS-VIC"
PLACES = {SWEDEN: "Sweden", STATES: "Australian states"}
INDEPENDENT = "hu:variant=weighted:order=6:scores=arima:decay=0.05"
MODELS = {"coherent": "coherent", "independent": INDEPENDENT}
FIRST_WINDOW, HORIZON, SHOWN = 20, 30, 3
_OLDEST = 100


def compute(context: Context) -> Iterator[Row]:
    sexes = [context.whole(SWEDEN, sex) for sex in ("female", "male")]
    for sex in ("female", "male"):
        context.population(SWEDEN, sex, (1950, 2007), (0, _OLDEST))  # or says what it lacks
    sweden = [each.select((1950, 2007)).pool(_OLDEST) for each in sexes if each]
    yield from _group(context, SWEDEN, sweden)
    yield from _life_expectancies(context, sweden)
    if states := context.states():
        cut = [context.manifest.add(s.select((1950, 2003)).pool(_OLDEST)) for s in states]
        yield from _group(context, STATES, cut)
    else:
        lacking = "needs states/australia.csv in or beside --data"
        for row in published.read(NAME).rows:
            if row.population != SWEDEN:
                yield row.but(model=MODELS.get(row.model, row.model), status=NO_DATA, note=lacking)


def _group(context: Context, place: str, surfaces: list[Surface]) -> Iterator[Row]:
    theirs, origins = published.read(NAME), surfaces[0].years[FIRST_WINDOW - 1 : -1].tolist()
    for name, spec in MODELS.items():
        plans = [context.plan(each, spec, origins, len(origins)) for each in surfaces]
        title = f"{NAME}: {PLACES[place]}, {name}"
        together = name == "coherent"
        trials = (
            list(joint_trials(context.runner, title, plans))
            if together
            else context.run(title, plans)
        )
        row = theirs.one(population=place, model=name, metric="mse").but(model=spec)
        yield from _errors(row, trials)
    fits: Any = Coherent().fit(Populations(surfaces))
    for row in theirs.rows:
        if row.metric.startswith("variance") and row.population.startswith(place[:3]):
            part = getattr(fits["VIC" if row.population == VICTORIA else 0], row.model)
            yield row.but(value=float(_shares(part)[int(row.metric[-1]) - 1]))


def _errors(row: Row, trials: list[Trial]) -> Iterator[Row]:
    if failures := [each for trial in trials for each in trial.failures.values()]:
        yield row.failing(failures[0])
        return
    squares = np.array([trial.errors**2 for trial in trials])
    by_horizon = scores.mean(squares, axis=(0, 1, 2))
    yield row.but(value=float(by_horizon.mean()))
    ours = row.but(published=np.nan)
    yield ours.but(table="sensitivity", value=float(scores.mean(squares)))
    for step, value in enumerate(by_horizon.tolist(), 1):
        yield ours.but(table="by-horizon", horizon=step, value=value)


def _shares(part: Curves) -> Floats:
    """In percent, with every year alike, as demography reports them."""
    centred = part.smoothed - part.smoothed.mean(axis=1, keepdims=True)
    squares = np.linalg.svd(centred, compute_uv=False) ** 2
    return np.asarray(100 * squares / squares.sum())


def _life_expectancies(context: Context, sweden: list[Surface]) -> Iterator[Row]:
    for name, spec in MODELS.items():
        model: Any = context.model(spec)
        for forecast in model.fit(Populations(sweden)).forecast(HORIZON, None):
            values = forecast.life_expectancy(infant="coale-demeny")["life_expectancy"].tolist()
            sex = forecast.history.sex
            row = Row(table="life-expectancy", population=SWEDEN, sex=sex, model=spec, metric="e0")
            yield from (row.but(origin=2007, horizon=h, value=e0) for h, e0 in enumerate(values, 1))
            if name == "coherent":
                yield published.read(NAME).one(sex=sex, metric="e0").but(value=values[-1])


def present(results: Results) -> Section:
    return Section(
        NAME,
        "Coherent forecasts of Sweden's sexes and Australia's states",
        "Hyndman, Booth and Yasmeen (2013), Coherent mortality forecasting: the product-ratio "
        "method with functional time series models, Demography 50(1); the revision of April 2012.",
        [],
        [
            _error_table(results),
            _share_table(results),
            _expectancy_table(results),
            _figure(results),
        ],
        [
            "Sweden by sex in 1950-2007, and six Australian states in 1950-2003, with ages from "
            "100 pooled. Product and ratios each have six components, and years lose 5% of their "
            "weight with each later one. Independent forecasts are weighted Hyndman-Ullah with the "
            "same settings and ARIMA scores. Shares of the variance count every year alike.",
            "The first window is 20 years, and each is scored at every horizon that the data "
            "allow. The paper does not say how it averages them. We give each horizon the same "
            "weight, and show the mean over all forecasts beside it. Cells without a death are "
            "not scored.",
            "We take the states' sexes together, which the paper leaves unsaid too.",
        ],
    )


def _error_table(results: Results) -> Table:
    groups = []
    for name, spec in MODELS.items():
        of = results.where(model=spec, metric="mse")
        groups.append(
            beside_published(
                [], name, [of.one(table="text", population=p) for p in PLACES], ".3f", "ours"
            )
        )
        others = [of.one(table="sensitivity", population=place) for place in PLACES]
        groups[-1].append(our_row([], others, ".3f", "ours, each forecast alike"))
    return Table("errors", "Mean squared error of log rates.", ["", *PLACES.values()], groups)


def _share_table(results: Results) -> Table:
    names = {**PLACES, VICTORIA: "Victoria"}
    shares = Results(row for row in results.rows if row.metric.startswith("variance"))
    groups = [
        beside_published(
            [names[place]], part, shares.where(population=place, model=part).rows, ".1f", "ours"
        )
        for place, part in dict.fromkeys((row.population, row.model) for row in shares.rows)
    ]
    header = ["", "Component", *map(str, range(1, SHOWN + 1))]
    return Table("shares", "Figures 3 and 7. Percent of the variance.", header, groups, 2)


def _expectancy_table(results: Results) -> Table:
    rows = beside_published(
        [], "coherent", results.where(table="text", metric="e0").rows, ".1f", "ours"
    )
    return Table("e0", "Swedish life expectancy at birth in 2037.", ["", "Female", "Male"], [rows])


def _figure(results: Results) -> Figure:
    gaps = []
    for name, spec in MODELS.items():
        female, male = (
            series(name, results.where(table="life-expectancy", model=spec, sex=sex), "year")
            for sex in ("female", "male")
        )
        gaps.append(female._replace(y=np.subtract(female.y, male.y).tolist(), model=spec))
    panels = [Panel("Sweden: women's lead in life expectancy", "Year", "Years", gaps)]
    for place, title in PLACES.items():
        errors = results.where(table="by-horizon", population=place)
        if errors.rows:
            lines = [
                series(name, errors.where(model=spec), "horizon")._replace(model=spec)
                for name, spec in MODELS.items()
            ]
            panels.append(Panel(title, "Horizon", "Mean squared error", lines))
    return Figure("coherence", "The gap between the sexes, and the errors by horizon.", panels)


def _against_published(metric: str) -> Callable[[Results], Iterator[Case]]:
    def compared(results: Results) -> Iterator[Case]:
        for row in results.rows:
            if row.metric.startswith(metric) and not np.isnan(row.published):
                component = row.metric[-1] * row.metric[-1].isdigit() * (metric != "e0")
                name = f"{row.population} {row.sex} {row.model_name.base} {component}"
                yield Case(name.strip(), row.value, row.published, countries=(row.population[:3],))

    return compared


def _coherent_against_independent(results: Results) -> Iterator[Case]:
    for place, title in PLACES.items():
        ours = [
            results.value(table="text", population=place, model=m, metric="mse")
            for m in MODELS.values()
        ]
        yield Case(title, ours[0], ours[1], countries=(place[:3],))


CLAIMS = [
    Claim(
        "The mean squared errors of the coherent and the independent forecasts.",
        "The error",
        Within(0.1, "the published"),
        _against_published("mse"),
        "errors",
    ),
    Claim(
        "Figures 3 and 7: the components' shares of the variance.",
        "The percentage",
        Near(3, "the published"),
        _against_published("variance"),
        "components",
    ),
    Claim(
        "Swedish life expectancy in 2037 is 86.4 for women and 82.9 for men.",
        "Ours",
        Near(0.5, "the published"),
        _against_published("e0"),
        "sexes",
        countries=1,
    ),
    Claim(
        "Coherent forecasts are more accurate than independent ones.",
        "The coherent error",
        Below(1, "the independent"),
        _coherent_against_independent,
        "groups of populations",
    ),
]
STUDY = Study(NAME, 40, compute, present, CLAIMS, 2)
