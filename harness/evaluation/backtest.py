"""Rolling-origin comparison of any models on any populations."""

import contextlib
import math
import os
from collections import Counter
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import pandas as pd

from harness import inputs
from harness.data import year_weights as weighting
from harness.data.labelled import Label, warn_of_failures
from harness.data.many import Failure
from harness.data.populations import Populations, aligned, label_of
from harness.data.shocks import shock_doubts
from harness.data.surface import Surface, derived, weighted, without_projected
from harness.data.year_weights import Weights
from harness.errors import FitError, InputError, unknown
from harness.evaluation.comparison import Scoring, pooled_rows, population_rows
from harness.evaluation.trials import Plan, in_sample_origins, joint_trials, run_trials, training
from harness.execution.runner import Runner
from harness.execution.running import Running
from harness.labels import ModelName, legible
from harness.life.closure import Closure, Rule
from harness.life.lifetable import row_of_age
from harness.models import registry
from harness.models.base import BuiltinModel, Model, doubts, is_joint, label, model_needs_several
from harness.models.ensemble.in_sample import LAST_IN_SAMPLE_YEAR
from harness.models.forecast import check_request
from harness.models.running import as_model
from harness.notes import Aligned, Digest, Doubt, FewDeaths, Shock, runs, warn
from harness.results.spool import Spool
from harness.results.table import IN_SAMPLE, OK, Row, to_frame

_USUAL_ORIGINS, _FEWEST_TRAINING_YEARS = 10, 10
# The usual start of a modern fit, unless it leaves the first origin fewer years than this.
_FAIR_START, _FAIR_YEARS = 1950, 25
_MOST_MODELS, _MOST_ORIGINS = 1000, 10_000


def backtest(
    data: Surface | Iterable[Surface],
    models: Model | str | Iterable[Model | str],
    horizon: int = 10,
    origins: inputs.SpanLike = None,
    *,
    level: float = 95,
    baseline: Model | str | None = None,
    jobs: int = 1,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
    timeout: float = 600,
    close: Rule = "kannisto",
    at: int | None = None,
    skip_years: inputs.SpanLike = None,
    year_weights: Weights | None = None,
) -> pd.DataFrame:
    """Forecast from each origin with the years up to it, and score against the years after.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> results = harness.backtest(men, ["lc", "naive"], horizon=5, origins=range(2005, 2010))
    >>> results.query("metric == 'rank' and population == ''")["model"].tolist()
    ['lc', 'naive']

    Args:
        data: One surface, several, or `Populations`. A joint model sees all, cut at each origin.
        models: One or several, as objects or in the text form of `harness.model`.
        horizon: How many years ahead, at most.
        origins: The last training years: one, a list, a `range`, or `(1980, None)` for all from
            1980. A closed pair is two origins here, though in `compare` it is a span. By default
            the latest ten that leave `horizon` years to test.
        level: Of the intervals that are scored, in percent.
        baseline: The one of `models` that error ratios refer to; by default the best.
        jobs: Local worker processes. The results are the same wherever they ran.
        executor: Any `concurrent.futures` executor in their place, such as Dask's
            `client.get_executor()`.
        store: A folder that keeps finished fits, so that an interrupted run resumes.
        timeout: Seconds allowed for each call to R and, on workers, for each fit in Python.
        close: How life expectancies are closed, as in `Surface.life_table`.
        at: The age of the life expectancy that is scored; by default the youngest.
        skip_years: Years that no fit sees, as in `Surface.skip`. They are still scored.
        year_weights: Years that count less in a fit, as in `Surface.weigh`.

    Returns:
        The tidy results table, one number a row; `table == "ranking"` holds the summary. A fit
        that fails is a row with its reason.
    """
    surfaces = inputs.several(data)
    if not surfaces or not all(isinstance(surface, Surface) for surface in surfaces):
        raise InputError("backtest needs one or more surfaces; make them with harness.load")
    surfaces = list(map(without_projected, surfaces))
    check_request(horizon, inputs.positive("level", level))
    chosen = [as_model(each) for each in inputs.several(models)]
    weights = weighting.together(skip_years, year_weights)
    listed = _listed_origins(origins, surfaces)
    schedules, failures = schedule(surfaces, listed, int(horizon), chosen, weights)
    if failures and not isinstance(data, Populations):
        raise failures[0].error
    warn_of_failures(dict(failures))
    for model in chosen:
        if error := refusal(model, schedules):
            raise error
    with Running(jobs, None, executor, store, False, timeout).runner() as runner:
        rows = compare(runner, schedules, chosen, Scoring(level, Closure(close), at), baseline)
    digest = Digest()
    for each in schedules:
        digest.add(each.surface.name, comparison_doubts(chosen, each))
    for names, note in digest:
        warn(names, [note])
    return to_frame(rows)


def _listed_origins(origins: inputs.SpanLike, surfaces: Sequence[Surface]) -> list[int] | None:
    """Two numbers are two origins, as in any list; only text or an open end makes a range."""
    if origins is None:
        return None
    given = inputs.several(origins)
    if not isinstance(origins, str) and all(each is not None for each in given):
        return inputs.wholes("origins", given)
    span = inputs.span("origins", origins if isinstance(origins, str) else given)
    return origins_in(span, surfaces)


def origins_in(span: inputs.Span, surfaces: Sequence[Surface]) -> list[int]:
    """An open end reaches as far as all the data do."""
    first, last, members = span
    if members:
        return sorted(members)
    if first == -math.inf:
        first = max(surface.years[0] for surface in surfaces)
    if last == math.inf:
        last = max(first, min(surface.years[-1] - 1 for surface in surfaces))
    if not abs(last - first) < _MOST_ORIGINS:  # two infinite ends give NaN, which fails too
        inputs.refuse(
            "origins", f"{first:.0f}-{last:.0f}", "years within the data, such as 1980-1996"
        )
    return list(range(int(first), int(last) + 1))


class Schedule(NamedTuple):
    """A population, under a name that no other has, and the forecasts to be made of it."""

    surface: Surface
    origins: list[int]
    horizon: int
    year_weights: Weights

    def window(self, origin: int) -> Surface:
        return weighted(training(self.surface, origin), self.year_weights)


def schedule(
    surfaces: Sequence[Surface],
    origins: Sequence[int] | None,
    horizon: int,
    models: Sequence[Model],
    year_weights: Weights,
) -> tuple[list[Schedule], list[Failure]]:
    """For a joint model all are cut to the same years and ages. If all fail, that is an error."""
    if len(models) > _MOST_MODELS:
        raise InputError(
            f"a comparison takes {_MOST_MODELS:,} models at most, and these are {len(models):,}; "
            "compare them in groups, and then the best of each"
        )
    surfaces = with_distinct_names(surfaces)
    Populations(surfaces).weigh(year_weights)  # an error if none has those years
    if any(map(is_joint, models)):
        cut, notes = aligned(surfaces)
        surfaces = [derived(each, notes=(*each.notes, *notes)) for each in cut]
    schedules, failures = [], []
    for surface in surfaces:
        try:
            chosen = choose_origins(surface, origins, horizon)
        except InputError as error:
            failures.append(Failure(label_of(surface), error))
            continue
        reach = min(horizon, int(sum(surface.years > chosen[0])))
        schedules.append(Schedule(surface, chosen, reach, year_weights))
    if not schedules:
        raise failures[0].error
    return schedules, failures


def from_fair_start(whole: Schedule) -> Schedule:
    """The ensemble sees only recent years. Rivals fitted to the wars and before are straw men."""
    first = min(_FAIR_START, whole.origins[0] - _FAIR_YEARS + 1)
    return whole._replace(surface=whole.surface.select(years=(first, None)))


def comparison_doubts(models: Sequence[BuiltinModel], schedule: Schedule) -> list[Doubt]:
    surface = schedule.surface
    each = [(label(model), doubt) for model in models for doubt in doubts(model, surface)]
    found: list[str] = [doubt for _, doubt in each if not isinstance(doubt, (FewDeaths, Shock))]
    origins = schedule.origins if surface.kind == "mortality" else []
    if shocks := [origin for origin in origins if shock_doubts(schedule.window(origin))]:
        found.append(
            f"the forecasts from {runs(shocks)} start from a year whose mortality is far above its "
            "trend; --skip-years hides such years from every fit"
        )
    found += [note for note in surface.notes if isinstance(note, Aligned)]
    if short := [name for name, doubt in each if isinstance(doubt, FewDeaths)]:
        found.append(
            f"too few deaths for {', '.join(short)}; scores of log rates reward forecasts that are "
            "too high here, so go by the deviance"
        )
    if any(in_sample_origins(model, surface, schedule.origins) for model in models):
        found.append(
            f"the ensemble was designed on this population's years to {LAST_IN_SAMPLE_YEAR}, so "
            f"its scores on them are {IN_SAMPLE} and flatter it; origins from "
            f"{LAST_IN_SAMPLE_YEAR} on test it fairly"
        )
    return list(map(Doubt, dict.fromkeys(found)))


def compare(
    runner: Runner,
    schedules: Sequence[Schedule],
    models: Sequence[Model],
    scoring: Scoring,
    baseline: Model | str | os.PathLike[str] | None,
) -> Spool:
    names = [ModelName(name) for name in distinct([label(model) for model in models])]
    if not names:
        raise InputError("no model was given; name one or more, such as ensemble")
    reference = None if baseline is None else _name_among(baseline, names)
    for surface, *_ in schedules if scoring.age is not None else ():
        row_of_age(scoring.age, surface.ages, surface.open_ended)

    def plan(each: Schedule, model: Model) -> Plan:
        return Plan(each.surface, model, each.origins, each.horizon, *scoring, each.year_weights)

    joint = {
        name: joint_trials(runner, name, [plan(each, model) for each in schedules])
        for name, model in zip(names, models)
        if is_joint(model)
    }
    groups = [[plan(each, model) for model in models if not is_joint(model)] for each in schedules]
    rows = Spool()
    # A population's forecasts are scored and let go before the next, which bounds the memory.
    for group in run_trials(runner, "forecasts", groups):
        apart = iter(group)
        trials = [next(joint.get(name, apart)) for name in names]
        for trial, name in zip(trials, names):
            trial.model = name
        rows.extend(row.but(study="compare") for row in population_rows(trials, scoring))
    rows.extend(
        row.but(study="compare") for row in pooled_rows(rows, reference, schedules[0].surface.step)
    )
    return rows


def unscored(rows: Iterable[Row]) -> list[Failure]:
    """The populations of which no model made any forecast."""
    scored: set[tuple[str, str]] = set()
    first: dict[Label, str] = {}
    for row in rows:
        if row.status == OK:
            scored.add((row.population, row.sex))
        else:
            first.setdefault(Label(row.population, row.sex), row.full_note)
    return [Failure(name, FitError(why)) for name, why in first.items() if name not in scored]


def choose_origins(surface: Surface, origins: Sequence[int] | None, horizon: int) -> list[int]:
    usable = surface.years[:-1].tolist()
    if len(usable) < 2:
        raise InputError(f"{surface} has too few years to both fit and test; give at least 3")
    if origins is None:
        shortest = min(_FEWEST_TRAINING_YEARS, max(2, 3 * surface.years.size // 4), len(usable))
        late = usable[shortest - 1 :]
        whole_horizon = late[: max(0, len(late) - horizon + 1)]
        return list((whole_horizon if len(whole_horizon) >= 5 else late)[-_USUAL_ORIGINS:])
    chosen = sorted(set(origins) & set(usable))
    if not chosen or min(origins) < usable[0] or max(origins) >= surface.years[-1]:
        raise InputError(
            f"{surface}: origins must leave a year to fit and one to test; "
            f"choose within {usable[0]}-{usable[-1]}"
        )
    return [int(origin) for origin in chosen]


def refusal(model: BuiltinModel, schedules: Sequence[Schedule]) -> InputError | None:
    """Why a model suits none of the surfaces even at the last origin, if that is plain at once."""
    if model.joint and len(schedules) < 2:
        return model_needs_several(model)
    refusals = []
    for each in schedules:
        try:
            model.check(each.window(each.origins[-1]))
        except InputError as error:
            refusals.append(error)
        else:
            return None
    return refusals[0]


def _name_among(baseline: Model | str | os.PathLike[str], names: Sequence[ModelName]) -> str:
    """`hu:order=4` and `HU()` are both `hu`."""
    name = os.fspath(baseline) if isinstance(baseline, (str, os.PathLike)) else label(baseline)
    if name not in names:
        with contextlib.suppress(InputError):
            name = label(registry.model(name))
    if name not in names:
        raise unknown("baseline", name, names)
    return name


def with_distinct_names(surfaces: Sequence[Surface]) -> list[Surface]:
    keys = distinct([f"{surface.sex} {legible(surface.name)}" for surface in surfaces])
    return [derived(s, name=key.partition(" ")[2]) for s, key in zip(surfaces, keys)]


def distinct(names: Sequence[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return numbered
