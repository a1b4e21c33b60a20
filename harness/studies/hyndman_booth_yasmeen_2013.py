"""Hyndman, Booth and Yasmeen (2013): Sweden's sexes and Australia's states, kept together."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from harness.arrays import Floats
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.evaluation import scores
from harness.evaluation.trials import Plan, Trial, held_out, joint_trials
from harness.models.base import Model, is_joint, label
from harness.models.curves import Curves, forecast_scores
from harness.models.hu import smooth_surface
from harness.models.joint.coherent import Coherent, CoherentFit
from harness.report.outline import (
    Figure,
    Panel,
    Section,
    Table,
    TableRow,
    beside_published,
    our_row,
    series,
)
from harness.results.table import NO_DATA, Results, Row, number
from harness.studies import methods, published
from harness.studies.claims import Basis, Below, Case, Claim, HUNumbers, Near
from harness.studies.protocol import Context, Study

NAME = "hyndman-booth-yasmeen-2013"
SWEDEN, STATES, VICTORIA = "SWE", "AUS-states", "AUS-VIC"
PLACES = {SWEDEN: "Sweden", STATES: "Australian states"}
_IN = {SWEDEN: "Sweden", STATES: "the Australian states", VICTORIA: "Victoria"}
INDEPENDENT = "hu:variant=weighted:order=6:scores=arima:decay=0.05"
MODELS = {"coherent": "coherent", "independent": INDEPENDENT}
FIRST_WINDOW, HORIZON, SHOWN = 20, 30, 3
_OLDEST = 100
# The paper's one printed error is set beside both of these.
METRICS = {"mse": Basis.DESCRIBED, "rmse": Basis.SOFTWARE}
_SOFTWARE = methods.software_evidence(
    "Equation 9 defines the mean squared error of the observed log rates. But the errors in "
    "Figures 6 and 8 are root mean squares against the smoothed rates: scored so, the independent "
    "forecasts give the figures' curves and both printed means, with no setting left free. We "
    "infer this from that agreement, and have not seen the paper's script."
)


@dataclass(frozen=True)
class FullSearch(Coherent):
    """The product's scores by a search of every ARIMA order, to see how much the search decides."""

    name: ClassVar[str] = "coherent-full-search"

    def _fit_together(self, surfaces: list[Surface]) -> list[CoherentFit]:
        fits = super()._fit_together(surfaces)
        usual = fits[0].product
        models = forecast_scores(usual.scores, usual.weights, "arima-full")
        return [replace(fit, product=replace(usual, models=models)) for fit in fits]


VARIATIONS: dict[str, Any] = {
    "The product's ARIMA by a full search": FullSearch(),
    "A decay of 0.1": Coherent(decay=0.1),
}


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
                row = row.but(model=MODELS.get(row.model, row.model), status=NO_DATA, note=lacking)
                yield from (
                    row.but(metric=m) for m in (METRICS if row.metric == "mse" else [row.metric])
                )


def _group(context: Context, place: str, surfaces: list[Surface]) -> Iterator[Row]:
    theirs, origins = published.read(NAME), surfaces[0].years[FIRST_WINDOW - 1 : -1].tolist()

    def trials(model: Model) -> list[Trial]:
        plans = [Plan(each, model, origins, len(origins)) for each in surfaces]
        title = f"{NAME}: {PLACES[place]}, {label(model)}"
        if is_joint(model):
            return list(joint_trials(context.runner, title, plans))
        return context.run(title, plans)

    for name, spec in MODELS.items():
        row = theirs.one(population=place, model=name, metric="mse").but(model=spec)
        yield from _errors(row, trials(context.model(spec)))
    for model in VARIATIONS.values() if context.full else ():
        row = Row(table="sensitivity", population=place, model=label(model), metric="rmse")
        yield row.but(value=float(_root_mean_squares(trials(model)).mean()))
    fits: Any = Coherent().fit(Populations(surfaces))
    for row in theirs.rows:
        if row.metric.startswith("variance") and row.population.startswith(place[:3]):
            part = getattr(fits["VIC" if row.population == VICTORIA else 0], row.model)
            yield row.but(value=float(_shares(part)[int(row.metric[-1]) - 1]))


def _errors(row: Row, trials: list[Trial]) -> Iterator[Row]:
    if failures := [each for trial in trials for each in trial.failures.values()]:
        yield from (row.but(metric=metric).failing(failures[0]) for metric in METRICS)
        return
    squares = np.array([trial.errors**2 for trial in trials])
    yield row.but(value=float(scores.mean(squares, axis=(0, 1, 2)).mean()))
    roots = _root_mean_squares(trials)
    yield row.but(metric="rmse", value=float(roots.mean()))
    for step, value in enumerate(roots.tolist(), 1):
        yield row.but(
            table="by-horizon", metric="rmse", horizon=step, value=value, published=np.nan
        )


def _root_mean_squares(trials: list[Trial]) -> Floats:
    """By horizon, against the smoothed rates: each population's root, and then their mean."""
    roots = []
    for trial in trials:
        smoothed = smooth_surface(trial.surface)
        errors = trial.mean - held_out(trial.surface, trial.origins, trial.mean.shape[2], smoothed)
        roots.append(np.sqrt(scores.mean(errors**2, axis=(0, 1))))
    return np.asarray(np.mean(roots, axis=0))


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
        [_SOFTWARE],
        [
            _error_table(results),
            *_sensitivity(results),
            _share_table(results),
            _expectancy_table(results),
            _figure(results),
        ],
        [
            "The data are Sweden by sex in 1950-2007, and six Australian states in 1950-2003, "
            "with ages from 100 pooled. Product and ratios each have six components, and years "
            "lose 5% of their weight with each later one. Independent forecasts are weighted "
            "Hyndman-Ullah with the same settings and ARIMA scores. Shares of the variance count "
            "every year alike.",
            "The first fit has 20 years, and each fit is scored at every horizon that the data "
            "allow. The paper does not say how it averages them. We give each horizon the same "
            "weight. Observed cells without a death are not scored.",
            "We also tried an unweighted mean, no decay, exponential smoothing and a random walk "
            "for the product, and stationary ARMA or constant ratios. The model of the ratios "
            "hardly moves the errors.",
            "We take the states' sexes together, which the paper leaves unsaid too.",
        ],
    )


def _error_table(results: Results) -> Table:
    groups = []
    for name, spec in MODELS.items():
        of = results.where(table="text", model=spec)
        squares, roots = ([of.one(population=p, metric=m) for p in PLACES] for m in METRICS)
        paper = beside_published([], name, squares, ".3f")[0]
        described = our_row([], squares, ".3f", f"mean square, {Basis.DESCRIBED.value}")
        as_run = our_row([], roots, ".3f", f"root mean square, {Basis.SOFTWARE.value}")
        groups.append([paper, described, as_run])
    return Table("errors", "The errors of log rates.", ["", *PLACES.values()], groups)


def _sensitivity(results: Results) -> list[Table]:
    if not results.where(table="sensitivity").rows:
        return []
    lines = [
        TableRow([title, *(number(_root(results, place, label(model)), ".3f") for place in PLACES)])
        for title, model in {"Coherent, as above": Coherent(), **VARIATIONS}.items()
    ]
    return [Table("sensitivity", methods.TRIED, ["Root mean square", *PLACES.values()], [lines])]


def _root(results: Results, place: str, model: str) -> float:
    return results.value(population=place, model=model, metric="rmse", horizon=None)


def _what_moves_the_coherent_errors(results: Results) -> str:
    said = []
    for place in PLACES:
        usual, searched, decayed = (
            _root(results, place, label(model)) for model in (Coherent(), *VARIATIONS.values())
        )
        if not np.isnan(usual + searched + decayed):
            said.append(f"{_IN[place]} from {usual:.3f} to {searched:.3f} and {decayed:.3f}")
    lead = "A full ARIMA search and a decay of 0.1, both tried with the figures in view, move the"
    return f"{lead} coherent error in {', and in '.join(said)}." if said else ""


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
            panels.append(Panel(title, "Horizon", "Root mean square error", lines))
    return Figure("coherence", "The gap between the sexes, and the errors by horizon.", panels)


def _against_published(row: Row, name: str) -> Case:
    return Case(name, row.value, row.published, countries=(row.population[:3],))


def _error_cases(results: Results) -> Iterator[Case]:
    for (metric, basis), (name, spec), place in itertools.product(
        METRICS.items(), MODELS.items(), PLACES
    ):
        row = results.one(table="text", population=place, model=spec, metric=metric)
        yield _against_published(row, f"the {name} error in {_IN[place]}")._replace(basis=basis)


def _share_cases(results: Results) -> Iterator[Case]:
    for row in results.rows:
        if row.metric.startswith("variance"):
            name = f"component {row.metric[-1]} of the {row.model} in {_IN[row.population]}"
            yield _against_published(row, name)


def _expectancy_cases(results: Results) -> Iterator[Case]:
    for row in results.where(table="text", metric="e0").rows:
        yield _against_published(row, f"{row.sex}s")


def _coherent_against_independent(results: Results) -> Iterator[Case]:
    for (metric, basis), place in itertools.product(METRICS.items(), PLACES):
        of = results.where(table="text", population=place, metric=metric)
        coherent, independent = (of.value(model=spec) for spec in MODELS.values())
        yield Case(_IN[place], coherent, independent, countries=(place[:3],), basis=basis)


CLAIMS = [
    Claim(
        "The errors of the coherent and the independent forecasts.",
        "The error",
        methods.AGREES,
        _error_cases,
        "errors",
        remark=_what_moves_the_coherent_errors,
        hu=HUNumbers("Errors of log rates", "errors"),
    ),
    Claim(
        "Figures 3 and 7: the components' shares of the variance.",
        "The percentage",
        Near(3, "the published"),
        _share_cases,
        "components",
        hu=HUNumbers("Percentages of the variance", "shares"),
    ),
    Claim(
        "Swedish life expectancy in 2037 is 86.4 for women and 82.9 for men.",
        "Ours",
        Near(0.5, "the published"),
        _expectancy_cases,
        "sexes",
        countries=1,
        hu=HUNumbers("Life expectancies in 2037", "e0"),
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
