"""What the report computes beside the forecast: residuals, a backtest and other models' answers."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.labelled import Label
from harness.data.populations import label_of
from harness.data.surface import Surface, known_years
from harness.errors import InputError
from harness.evaluation import backtest
from harness.evaluation.batch import Request, projections
from harness.evaluation.comparison import Scoring
from harness.evaluation.projection import Projection
from harness.evaluation.trials import Plan, joint_trials, run_trials
from harness.execution.runner import Runner
from harness.life.closure import LAST_TRUSTED_AGE
from harness.models import registry
from harness.models.base import Model, is_joint, label
from harness.notes import Digest
from harness.results.table import Row

_WEIGHTED_HU = "hu:variant=weighted:order=6"
_FAIR_START, _FAIR_YEARS = 1950, 45
_TESTED_YEARS, _REFITS = 10, 20


class Fitted(NamedTuple):
    """Log rates for `surface`: the fit's own, or else each year's forecast from the one before."""

    surface: Surface
    log_rates: Floats
    in_sample: bool

    def residuals(self) -> Floats:
        """Poisson deviance residuals; without exposures, log rates less the fitted, times 100."""
        from scipy.special import xlogy

        surface = self.surface
        if surface.exposures is None:
            return np.asarray(100 * (surface.observed_log_rates - self.log_rates))
        rates, fitted = surface.rates, np.exp(self.log_rates)
        deviance = 2 * surface.exposures * (xlogy(rates, rates / fitted) - rates + fitted)
        return np.asarray(np.sign(rates - fitted) * np.sqrt(np.maximum(deviance, 0)))


class Evidence(NamedTuple):
    """`others` has each rival's projections, by its label. `notes` are of the backtest, and
    `age` is that of the life expectancy which it scored.
    """

    fitted: list[Fitted]
    backtest: list[Row]
    others: dict[str, dict[Label, Projection]]
    notes: list[str]
    age: int | None


def gather(runner: Runner, request: Request, made: Sequence[Projection]) -> Evidence:
    surfaces = [each.surface for each in made]
    rivals = _rivals(request.model, surfaces)
    tested = [_trusted(known_years(each)) for each in surfaces]
    age = request.wanted.age if all(request.wanted.age in each.ages for each in tested) else None
    scoring = Scoring(request.level or 95, request.wanted.closure, age)
    rows, notes = _backtest(runner, request.model, rivals, tested, scoring)
    others = {str(label(rival)): _answers(request, rival, surfaces) for rival in rivals}
    return Evidence(_fitted(runner, request.model, made), rows, others, notes, age)


def _rivals(model: Model, surfaces: Sequence[Surface]) -> list[Model]:
    """Fitted to modern years alone, or they would be straw men."""
    since = min(_FAIR_START, min(int(each.years[-1]) for each in surfaces) - _FAIR_YEARS)
    cut = f":since={since}" if since > min(each.years[0] for each in surfaces) else ""
    specs = ("ensemble", f"lee-miller:since={since}", f"lc{cut}", f"{_WEIGHTED_HU}{cut}")
    rivals = map(registry.model, specs)
    return [each for each in rivals if label(each) != label(model)]


def _trusted(surface: Surface) -> Surface:
    return surface.select(ages=(0, max(LAST_TRUSTED_AGE, surface.ages[0])))


def _backtest(
    runner: Runner, model: Model, rivals: list[Model], tested: list[Surface], scoring: Scoring
) -> tuple[list[Row], list[str]]:
    horizon = max(1, _TESTED_YEARS // tested[0].step)
    try:
        schedules, _ = backtest.schedule(tested, None, horizon, [model], {})
    except InputError as error:
        return [], [str(error)]
    if refusal := backtest.refusal(model, schedules):
        return [], [str(refusal)]
    models = [model, *(each for each in rivals if not backtest.refusal(each, schedules))]
    digest = Digest()
    for each in schedules:
        digest.add(each.surface.name, backtest.comparison_doubts(models, each))
    rows = backtest.compare(runner, schedules, models, scoring, None)
    return list(rows), [f"{names}: {note}" for names, note in digest]


def _answers(request: Request, rival: Model, surfaces: Sequence[Surface]) -> dict[Label, Any]:
    """Without intervals, and without any assumed long-term rate. A rival that fails has none."""
    wanted = request.wanted._replace(
        life_table=False, cohort_table=False, generational=False, convergence=None
    )
    if wanted.pricing:
        wanted = wanted._replace(pricing=wanted.pricing._replace(quantiles=()))
    plain = Request(rival, request.horizon, None, wanted)
    made = zip(surfaces, projections(plain, surfaces))
    return {label_of(surface): each for surface, each in made if isinstance(each, Projection)}


def _fitted(runner: Runner, model: Model, made: Sequence[Projection]) -> list[Fitted]:
    fits = [each.fit for each in made]
    if all(hasattr(fit, "fitted_log_rates") and hasattr(fit, "surface") for fit in fits):
        whole = [Fitted(fit.surface, np.asarray(fit.fitted_log_rates), True) for fit in fits]
    else:
        whole = _one_step(runner, model, [each.surface for each in made])
    return list(map(_shown, whole))


def _one_step(runner: Runner, model: Model, surfaces: Sequence[Surface]) -> list[Fitted]:
    tested = [_trusted(each) for each in surfaces]
    plans = [Plan(each, model, each.years[:-1][-_REFITS:].tolist(), 1) for each in tested]
    if is_joint(model):
        trials = list(joint_trials(runner, "residuals", plans))
    else:
        [trials] = run_trials(runner, "residuals", [plans])
    fitted = []
    for trial in trials:
        log_rates = np.full_like(trial.surface.rates, np.nan)
        log_rates[:, trial.surface.years.size - len(trial.origins) :] = trial.mean[:, :, 0].T
        fitted.append(Fitted(trial.surface, log_rates, False))
    return fitted


def _shown(whole: Fitted) -> Fitted:
    """The trusted ages, from the first year that has a fitted value."""
    first = int(np.argmax(np.isfinite(whole.log_rates).any(axis=0)))
    surface = _trusted(whole.surface).select(years=(whole.surface.years[first], None))
    return whole._replace(surface=surface, log_rates=whole.log_rates[: surface.ages.size, first:])
