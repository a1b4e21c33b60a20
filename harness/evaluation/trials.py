"""Rolling-origin forecasts. A model is handed the years up to an origin, and nothing else."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.surface import Surface, identity, weighted
from harness.data.year_weights import Weights
from harness.errors import HarnessError
from harness.execution.runner import Job, Outcome, Runner
from harness.labels import ModelName, Provenance
from harness.life import lifetable
from harness.life.closure import Closure
from harness.models.base import Model, for_window, identity_of, label, was_designed_on
from harness.models.forecast import Forecast
from harness.models.running import as_model, joint_forecasts
from harness.results.table import HONEST, Row, Selection

# Enough for a coverage, which averages over many intervals.
_PATHS = 400


class Plan(NamedTuple):
    """Forecasts stop at the end of the data. `level=None` spares the intervals.

    Those of life expectancy (at `age`) take simulation, and are made only if a `closure` is given.
    """

    surface: Surface
    model: Model
    origins: Sequence[int]
    horizon: int
    level: float | None = None
    closure: Closure | None = None
    age: int | None = None
    year_weights: Weights | None = None

    def window(self, origin: int) -> Surface:
        """Years are skipped in training alone, and still scored."""
        return weighted(training(self.surface, origin), self.year_weights or {})

    def request(self, window: Surface) -> "Request":
        reach = min(self.horizon, self.surface.years.size - window.years.size)
        return Request(reach, self.level, self.closure, self.age)


class Request(NamedTuple):
    horizon: int
    level: float | None
    closure: Closure | None
    age: int | None


@dataclass(eq=False)
class Trial:
    """Forecast log rates as origins x ages x horizon; NaN past the data and where a fit failed.

    `expectancy_limits` are origins x (lower, upper) x horizon. Forecasts from `in_sample_origins`
    are scored on data that the model was designed on.
    """

    surface: Surface
    model: ModelName
    origins: list[int]
    mean: Floats
    sd: Floats
    selection: Selection = HONEST
    provenance: Provenance = Provenance.NATIVE
    failures: dict[int, HarnessError] = field(default_factory=dict)
    shift: Floats | None = None
    expectancy_limits: Floats | None = None
    in_sample_origins: frozenset[int] = frozenset()

    @cached_property
    def observed(self) -> Floats:
        return held_out(self.surface, self.origins, self.mean.shape[2])

    @cached_property
    def errors(self) -> Floats:
        """NaN also where no deaths were observed, so that those cells are left out of scores."""
        return np.asarray(self.mean - self.observed)

    def succeeded(self) -> Mask:
        return np.array([origin not in self.failures for origin in self.origins])

    def row(self, template: Row, value: float, origins: Sequence[int] | None = None) -> Row:
        """A result over `origins` (by default all). It fails if the fit at any of them did."""
        labelled = template.but(
            population=self.surface.name,
            sex=self.surface.sex,
            model=self.model,
            selection=self.selection,
        )
        origins = self.origins if origins is None else origins
        for origin in origins:
            if failure := self.failures.get(origin):
                return labelled.failing(failure)
        in_sample = not self.in_sample_origins.isdisjoint(origins)
        return labelled.but(value=float(value), provenance=self.provenance, in_sample=in_sample)


def run_trials(
    runner: Runner, title: str, groups: Sequence[Sequence[Plan]]
) -> Iterator[list[Trial]]:
    """Each group's trials as soon as they are complete, while later groups' jobs run on."""
    plans = [plan for group in groups for plan in group]
    jobs = (_job(plan, origin) for plan in plans for origin in plan.origins)
    outcomes = runner.run(title, jobs, sum(len(plan.origins) for plan in plans))
    for group in groups:
        yield [_trial(plan, outcomes) for plan in group]


def joint_trials(runner: Runner, title: str, plans: Sequence[Plan]) -> Iterator[Trial]:
    """`plans` differ in their surfaces alone. At each origin the model sees all, cut there."""
    model, origins = as_model(plans[0].model), plans[0].origins

    def job(origin: int) -> Job:
        windows = [plan.window(origin) for plan in plans]
        request = plans[0].request(windows[0])
        known = identity_of(model, windows[0], request.horizon)
        data = hashlib.sha256(" ".join(map(identity, windows)).encode()).hexdigest()
        key = known and f"{known} {data} {request}"
        return Job(partial(_joint_arrays, model, windows, request), key)

    outcomes = list(runner.run(title, map(job, origins), len(origins)))

    def own(member: int) -> Iterator[Outcome]:
        for values, error in outcomes:
            yield Outcome({name: grids[member] for name, grids in values.items()}, error)

    return (_trial(plan, own(member)) for member, plan in enumerate(plans))


def _joint_arrays(model: Model, surfaces: list[Surface], request: Request) -> dict[str, Any]:
    forecasts = joint_forecasts(model, surfaces, request.horizon, request.level)
    made = [_arrays(each, request) for each in forecasts]
    return {name: np.array([each[name] for each in made]) for name in made[0]}


def _trial(plan: Plan, outcomes: Iterator[Outcome]) -> Trial:
    mean, sd = np.full((2, len(plan.origins), plan.surface.ages.size, plan.horizon), np.nan)
    trial = Trial(plan.surface, label(plan.model), list(plan.origins), mean, sd)
    trial.in_sample_origins = in_sample_origins(plan.model, plan.surface, plan.origins)
    shift = trial.shift = np.zeros_like(mean)
    limits = trial.expectancy_limits = np.full((len(plan.origins), 2, plan.horizon), np.nan)
    for i, (origin, outcome) in enumerate(zip(plan.origins, outcomes)):
        if outcome.error:
            trial.failures[origin] = outcome.error
            continue
        reached = outcome.values["mean"].shape[1]
        mean[i, :, :reached], sd[i, :, :reached] = outcome.values["mean"], outcome.values["sd"]
        shift[i, :, :reached] = outcome.values["shift"]
        limits[i, :, :reached] = outcome.values.get("expectancy_limits", np.nan)
        trial.provenance |= Provenance(int(outcome.values["provenance"]))
    return trial


def in_sample_origins(model: Model, surface: Surface, origins: Sequence[int]) -> frozenset[int]:
    return frozenset(year for year in origins if was_designed_on(as_model(model), surface, year))


def training(surface: Surface, origin: int) -> Surface:
    return surface.select(years=(surface.years[0], origin))


def held_out(surface: Surface, origins: Sequence[int], horizon: int, values: Any = None) -> Floats:
    """The observed log rates (or `values`) after each origin: origins x ages x horizon."""
    grid = surface.observed_log_rates if values is None else values
    padded = np.hstack([grid, np.full((len(grid), horizon), np.nan)])
    starts = np.searchsorted(surface.years, origins) + 1
    return np.stack([padded[:, start : start + horizon] for start in starts])


def _forecast_arrays(model: Model, surface: Surface, request: Request) -> dict[str, Any]:
    return _arrays(as_model(model).fit(surface).forecast(request.horizon, request.level), request)


def _arrays(forecast: Forecast, request: Request) -> dict[str, Any]:
    arrays = {
        "mean": forecast.log_rates,
        "sd": np.full_like(forecast.log_rates, np.nan) if forecast.sd is None else forecast.sd,
        "shift": 0.0 if forecast.shift is None else forecast.shift,
        "provenance": forecast.provenance.value,
    }
    if request.closure and lifetable.covers_old_age(forecast.ages, forecast.history.open_ended):
        # From the data's own ages, without a reference's, as the value that it is scored on is.
        alone = replace(forecast, _origin=None)
        frame = alone.life_expectancy(request.age, close=request.closure.rule, paths=_PATHS)
        arrays["expectancy_limits"] = frame[["lower", "upper"]].to_numpy().T
    return arrays


def _job(plan: Plan, origin: int) -> Job:
    window = plan.window(origin)
    model, request = for_window(as_model(plan.model), window), plan.request(window)
    known = identity_of(model, window, request.horizon)
    key = known and f"{known} {identity(window)} {request}"
    return Job(partial(_forecast_arrays, model, window, request), key)
