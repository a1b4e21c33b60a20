"""Hyndman-Ullah against demography: each stage on R's input to it, and then end to end."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.counts import latest_exposures
from harness.data.surface import Surface
from harness.errors import NoDataError, one_line
from harness.evaluation import scores
from harness.evaluation.trials import training
from harness.models import curves, hu
from harness.models.base import label
from harness.models.hu import HU, HUFit
from harness.models.lee_carter import years_since
from harness.models.r.hu import RHU, smooth_in_r
from harness.timeseries import splines
from harness.validation.parity import picks
from harness.validation.parity.check import (
    HORIZON,
    Check,
    Excuse,
    Result,
    interval_gap,
    largest_gap,
    require,
)
from harness.validation.parity.picks import Rivals

_MODELS = (HU(), HU("classical"), HU("weighted", 6, since=1950))
ISE = "ten-year mean ISE, against R's"
ISE_TOLERANCE, _MEAN_ISE_TOLERANCE = 0.15, 0.05
# However good its criterion, a pick may not triple the error, nor cut it to a third.
FLOOR, CEILING = 1 / 3 - 1, 3 - 1
# Greedy searches end in different places. By the usual rule, a model this far behind another has
# essentially no support.
AICC_BEHIND = 10
_FEWEST_USABLE_AGES, _SMOOTHING = 10, 0.01
# R's search for a penalty goes astray in few years; a fault of ours would show in more.
_MOST_DIFFERING = 0.1


def hyndman_ullah(surface: Surface) -> Iterator[Check]:
    """The last ten years are held out, to score the forecasts."""
    past = training(surface, surface.years[-1] - HORIZON)
    require(HU(), past)
    if past.kind == "fertility":
        yield from _concave_smoothing(past)
    else:
        yield smoothing("hu", [past])
    for model in _MODELS:
        if past.years[-1] - (model.since or 0) >= 10:
            used = years_since(past, model.since)
            theirs = RHU(**dataclasses.asdict(model)).run_in_r(past, HORIZON)
            on_rs_input = hu.fit_smoothed(model, used, smoothed_by_r(used))
            fit, observed = model.fit(past), surface.observed_log_rates[:, -HORIZON:]
            yield from components(model, on_rs_input, theirs)
            yield from score_models(label(model), hu.score_method(model), theirs)
            yield from _assembly(model, fit)
            yield from _end_to_end(model, fit, theirs, observed)


def smoothing(name: str, surfaces: Sequence[Surface]) -> Check:
    years = [each.select(years=year) for each in surfaces for year in each.years.tolist()]
    theirs = np.hstack([smoothed_by_r(each) for each in surfaces])
    ours = np.hstack([hu.smooth_surface(each) for each in surfaces])
    squares = np.mean((ours - theirs) ** 2, axis=0)
    check = Check(name, "smoothed log rates", math.sqrt(squares.mean()), _SMOOTHING, "rms_diff")
    differing = np.flatnonzero(squares > _SMOOTHING**2)
    if check.result is Result.OK or differing.size > _MOST_DIFFERING * len(years):
        return check
    for column in differing:
        squares[column] = _at_a_worse_penalty(years[column], theirs[:, column])
    if not (nearest := math.sqrt(squares.mean())) <= _SMOOTHING:
        return check
    cause = f"in {differing.size} of the years R's penalty has a worse cross-validation score"
    reason = f"{cause}, and with those penalties ours is off by {nearest:.1g}"
    return check._replace(excuse=Excuse(reason, 0, 5 * _SMOOTHING))


def _at_a_worse_penalty(year: Surface, theirs: Floats) -> float:
    """The least mean square from R's curve, of ours with a penalty that scores no better."""
    arguments = hu.spline_arguments(year)
    own_score = splines.scored(*arguments).scores[0]

    def distance(log_penalty: float) -> float:
        fitted, score = splines.scored(*arguments, np.array([log_penalty]))
        return float(np.mean((fitted[:, 0] - theirs) ** 2)) if score[0] >= own_score else math.inf

    roughly = min(splines.LOG_PENALTIES, key=distance)
    return min(map(distance, roughly + np.linspace(-0.5, 0.5, 101)))


def _concave_smoothing(surface: Surface) -> Iterator[Check]:
    """Several curves can have the least absolute error, and R need not take the one that we do."""
    ours, theirs = hu.smooth_fertility(surface), smoothed_by_r(surface)
    our_error, their_error = (np.abs(each - surface.log_rates).mean(0) for each in (ours, theirs))
    excess = max(0, (our_error - their_error).max())
    yield (error := Check("hu", "smoothing's mean absolute error above R's", excess, 1e-4))
    excuse = None
    if error.result is Result.OK:
        excuse = Excuse("our curves are as near to the rates as R's", 0, 5 * _SMOOTHING)
    gap = math.sqrt(np.mean((ours - theirs) ** 2))
    yield Check("hu", "smoothed log rates", gap, _SMOOTHING, "rms_diff", "", excuse)


def over_populations(checks: Sequence[Check]) -> Iterator[Check]:
    """A bias too small to breach in any one population."""
    ratios = [check for check in checks if check.quantity == ISE]
    for model in dict.fromkeys(check.model for check in ratios):
        own = [check for check in ratios if check.model == model]
        if len(own) < 2:
            continue
        note, excuse = f"geometric mean of {len(own)} populations", None
        rest = [check for check in own if check.result is not Result.EXCUSED]
        if len(rest) < len(own) and abs(without := _mean_ratio(rest)) <= _MEAN_ISE_TOLERANCE:
            excuse = Excuse(f"it is {without:+.1%} without those excused", FLOOR, CEILING)
        yield Check(model, ISE, _mean_ratio(own), _MEAN_ISE_TOLERANCE, "rel_diff", note, excuse)


def _mean_ratio(checks: Sequence[Check]) -> float:
    return math.expm1(np.mean([math.log1p(check.value) for check in checks] or [0]))


def smoothed_by_r(surface: Surface) -> Floats:
    try:
        return np.asarray(np.log(smooth_in_r(surface)[0]))
    except (rbridge.RUnavailableError, rbridge.RTimeoutError, rbridge.RDiedError):
        raise
    except rbridge.RError as error:
        if not (cause := _known_refusal(surface)):
            raise
        raise NoDataError(f"R cannot smooth {cause} ({one_line(error)})") from None


def _known_refusal(surface: Surface) -> str | None:
    usable = np.sum((surface.rates > 0) & (surface.rates < 1), axis=0)
    if usable.min() < min(_FEWEST_USABLE_AGES, surface.ages.size):
        return f"{surface.years[usable.argmin()]}, which has deaths at {usable.min()} ages"
    if np.mean(surface.ages >= hu.RISING_FROM_AGE) > 0.5:
        return f"ages of which most are {hu.RISING_FROM_AGE} or over"
    return None


def _signs(ours: HUFit, theirs: Any) -> Floats:
    return np.asarray(np.sign(np.sum(ours.components * theirs["components"], axis=0)))


def components(model: HU, ours: HUFit, theirs: Any) -> Iterator[Check]:
    name, signs = label(model), _signs(ours, theirs)
    if model.variant == "robust":
        differing = np.sum((ours.weights > 0) != (theirs["year_weights"] > 0))
        note = f"{ours.outlying_years.size} set aside"
        yield Check(name, "outlying years that differ", float(differing), 0, "count", note)
    gap = max(
        largest_gap(ours.centre, theirs["centre"]),
        largest_gap(ours.components * signs, theirs["components"]),
        largest_gap(ours.scores * signs, theirs["scores"]),
    )
    yield Check(name, "centre, components and scores", gap, 1e-3)


def _rs_models(method: str, theirs: Any) -> dict[str, Any]:
    """R's score models, with their forecasts as `mean` and `sd`."""
    if method == "ets":
        return {"mean": theirs["score_means"], "sd": theirs["score_sds"]}
    series = np.where(theirs["year_weights"] > 0, theirs["scores"].T, np.nan)
    return picks.fit_in_r(series, picks.orders_in(theirs["score_picks"]))


def rivals_of(
    method: str, values: Floats, weights: Floats, theirs: Any, signs: Floats
) -> list[Rivals]:
    """For each column of scores, our pick beside R's."""
    ours: Any = curves.forecast_scores(values, weights, method)
    if method == "ets":
        refits: Any = map(picks.rerun_ets, values.T, theirs["score_picks"].T, signs)
    else:
        series = np.where(weights > 0, values.T, np.nan)
        coefficients = _rs_models(method, theirs)["coefficients"].T
        refits = map(
            picks.refit_arima, series, picks.orders_in(theirs["score_picks"]), coefficients
        )
    return list(map(Rivals, ours, refits))


def score_models(name: str, method: str, theirs: Any) -> Iterator[Check]:
    same_signs = np.ones(theirs["scores"].shape[1])
    rivals = rivals_of(method, theirs["scores"], theirs["year_weights"], theirs, same_signs)
    behind = max(0, *(each.excess() for each in rivals))
    note = "; ".join(str(each) for each in rivals if each.differ())
    yield Check(name, "score models' AICc above R's picks'", behind, AICC_BEHIND, note=note)
    reference = _rs_models(method, theirs)
    fitted = ~np.isnan(reference["sd"][0])
    means, variances = np.array([each.theirs.forecast(HORIZON) for each in rivals]).T.swapaxes(0, 1)
    scale = np.maximum(reference["sd"], 1e-9)
    for quantity, gaps in (
        ("score forecasts with R's picks", means - reference["mean"]),
        ("their standard errors", np.sqrt(variances) - reference["sd"]),
    ):
        gap = largest_gap((gaps / scale)[:, fitted], np.zeros(1))
        yield Check(name, quantity, gap, 0.02, "max_diff_in_sd")


def _assembly(model: HU, fit: HUFit) -> Iterator[Check]:
    """The model's own forecast, against R's sum of the parts that the other checks cover."""
    models = curves.forecast_scores(fit.scores, fit.weights, hu.score_method(model))
    means, variances = np.array([each.forecast(HORIZON) for each in models]).swapaxes(0, 1)
    surface = fit.surface
    composed = rbridge.call(
        "hu_composed",
        observed=surface.observed_log_rates,
        exposures=math.inf if surface.exposures is None else latest_exposures(surface),
        kind=surface.kind,
        **{part: getattr(fit, part) for part in ("smoothed", "centre", "components", "scores")},
        weights=fit.weights,
        means=means,
        variances=variances,
        errors=np.array([each.residuals() for each in models]),
    )
    ours, name = fit.forecast(HORIZON), label(model)
    yield Check(
        name, "forecasts from the parts", largest_gap(ours.log_rates, composed["mean"]), 1e-8
    )
    yield Check(name, "intervals", interval_gap(ours, composed["half_width"]), 5e-3, "max_rel_diff")


def _end_to_end(model: HU, fit: HUFit, theirs: Any, observed: Floats) -> Iterator[Check]:
    reference = _rs_forecast(model, theirs)

    def excess(forecast: Floats) -> float:
        errors = [scores.mean((each - observed) ** 2) for each in (forecast, reference)]
        return float(errors[0] / errors[1]) - 1

    rivals = rivals_of(hu.score_method(model), fit.scores, fit.weights, theirs, _signs(fit, theirs))
    means = np.array([each.theirs.forecast(HORIZON)[0] for each in rivals])
    refitted = excess(fit.centre[:, None] + fit.components @ means)
    name = label(model)
    excuse, differing = None, [each for each in rivals if each.differ()]
    no_worse = all(each.excess() <= picks.SAME_CRITERION for each in differing)
    if differing and no_worse and abs(refitted) <= ISE_TOLERANCE:
        reason = f"our score models fit no worse than R's ({'; '.join(map(str, differing))})"
        excuse = Excuse(reason, FLOOR, CEILING)
    ours = excess(fit.forecast(HORIZON, None).log_rates)
    yield Check(name, ISE, ours, ISE_TOLERANCE, "rel_diff", excuse=excuse)
    yield Check(name, "the same ISE, refitted with R's picks", refitted, ISE_TOLERANCE, "rel_diff")


def _rs_forecast(model: HU, theirs: Any) -> Floats:
    """If R sets the first years aside, a score's drift jumps ahead by as many. That is undone."""
    if theirs["year_weights"][0] > 0:
        return np.asarray(theirs["mean"])
    jumps = np.nan_to_num(
        _rs_models(hu.score_method(model), theirs)["mean"] - theirs["score_means"]
    )
    return np.asarray(theirs["mean"] + theirs["components"] @ jumps.T)
