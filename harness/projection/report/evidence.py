"""What the report computes beside the forecast: residuals, a backtest and other models' answers."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.dispersion import as_deaths
from harness.data.labelled import Label
from harness.data.populations import aligned
from harness.data.surface import Surface, known_years
from harness.errors import InputError
from harness.evaluation import backtest
from harness.evaluation.comparison import Scoring
from harness.evaluation.trials import Plan, joint_trials, run_trials
from harness.execution.runner import Runner
from harness.inspection.exhibits import has_life_table_from
from harness.life.closure import LAST_TRUSTED_AGE
from harness.models.base import BuiltinFit, BuiltinModel, Model, is_joint, label
from harness.notes import Digest
from harness.projection.report import rivals
from harness.projection.report.rivals import Rivals
from harness.projection.request import Request
from harness.projection.tables import Projection
from harness.results.table import Row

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


class Backtest(NamedTuple):
    """`age` is that of the life expectancy which it scored. Each note says whom it is about."""

    rows: list[Row]
    age: int | None = None
    notes: Sequence[tuple[str, str]] = ()
    why_untested: str = "too few of its forecasts could be scored"


class Evidence(NamedTuple):
    """`others` has each rival's projections, by its label."""

    fitted: list[Fitted]
    backtest: Backtest
    rivals: Rivals
    others: dict[str, dict[Label, Projection]]


def gather(runner: Runner, request: Request, made: Sequence[Projection]) -> Evidence:
    surfaces = [each.surface for each in made]
    spouses = request.spouses_of(surfaces)
    chosen = rivals.choose(request.model, [*surfaces, *spouses])
    others = {str(label(each)): rivals.answers(request, each, surfaces) for each in chosen.asked}
    if is_joint(request.model):  # it saw the spouses too, and cannot be fitted without them
        surfaces, _ = aligned([*surfaces, *spouses])
    tested = _backtest(runner, request, chosen.asked, surfaces, made)
    return Evidence(_fitted(runner, request.model, made, surfaces), tested, chosen, others)


def _trusted(surface: Surface) -> Surface:
    return surface.select(ages=(0, max(LAST_TRUSTED_AGE, surface.ages[0])))


def _backtest(
    runner: Runner,
    request: Request,
    others: Sequence[BuiltinModel],
    surfaces: Sequence[Surface],
    made: Sequence[Projection],
) -> Backtest:
    model, age = request.model, request.outputs.age
    tested = [_trusted(known_years(each)) for each in surfaces]
    horizon = max(1, _TESTED_YEARS // tested[0].step)
    try:
        schedules, _ = backtest.schedule(tested, None, horizon, [model], {})
    except InputError as error:
        return Backtest([], why_untested=str(error))
    if refusal := backtest.refusal(model, schedules):
        return Backtest([], why_untested=str(refusal))
    models = [model, *(each for each in others if not backtest.refusal(each, schedules))]
    digest, already_said = Digest(), {note for each in made for note in each.notes}
    for each in schedules:
        found = backtest.comparison_doubts(models, each)
        digest.add(each.surface.name, [doubt for doubt in found if doubt not in already_said])
    age = age if all(has_life_table_from(age, each) for each in tested) else None
    scoring = Scoring(request.level or 95, request.assumptions.closure, age)
    rows = backtest.compare(runner, schedules, models, scoring, None)
    return Backtest(list(rows), age, list(digest))


def _fitted(
    runner: Runner, model: Model, made: Sequence[Projection], surfaces: Sequence[Surface]
) -> list[Fitted]:
    whole = [fitted for each in made if (fitted := _in_sample(each.fit))]
    if len(whole) < len(made):
        whole = _one_step(runner, model, surfaces)[: len(made)]
    return list(map(_shown, whole))


def _in_sample(fit: BuiltinFit) -> Fitted | None:
    log_rates = np.asarray(getattr(fit, "fitted_log_rates", np.nan))
    has_them = log_rates.shape == fit.surface.rates.shape and np.isfinite(log_rates).any()
    return Fitted(fit.surface, log_rates, True) if has_them else None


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
        fitted.append(Fitted(as_deaths(trial.surface), log_rates, False))
    return fitted


def _shown(whole: Fitted) -> Fitted:
    """The trusted ages, from the first year that has a fitted value."""
    first = int(np.argmax(np.isfinite(whole.log_rates).any(axis=0)))
    surface = _trusted(whole.surface).select(years=(whole.surface.years[first], None))
    return whole._replace(surface=surface, log_rates=whole.log_rates[: surface.ages.size, first:])
