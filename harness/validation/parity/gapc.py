"""The age-period-cohort family against StMoMo."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.models import registry
from harness.models.dynamics import poisson_noise
from harness.models.forecast import normal_quantile
from harness.models.gapc import projection
from harness.models.gapc.fit import GAPCFit
from harness.models.r import gapc
from harness.validation.parity import picks
from harness.validation.parity.check import (
    HORIZON,
    Check,
    interval_gap,
    largest_gap,
    last_years,
    require,
)

MODELS = ("lc-poisson", "apc", "rh", "cbd", "m6", "m7", "plat")
_AGES, _OLDEST, _YEARS = 35, 89, 50
_LIKELIHOOD, _LOG_RATES = 1e-3, 1e-4


def pensioners(surface: Surface) -> Surface:
    """The 35 closed ages up to 89, or the nearest to those, and the last 50 years."""
    closed = surface.ages[: surface.ages.size - surface.open_ended]
    last = max(min(_OLDEST, closed[-1]), closed[:_AGES][-1])
    return last_years(surface, _YEARS).select(ages=(last - _AGES + 1, last))


def family(name: str, surface: Surface) -> Iterator[Check]:
    model, used = registry.builtin_class(name)(), pensioners(surface)
    require(model, used)
    ours = model.fit(used)
    try:
        theirs = _in_r(ours)
    except rbridge.RUnavailableError as error:
        raise NoDataError(str(error)) from None
    lead = ours.log_likelihood - theirs["log_likelihood"][0]
    note = f"ours is {lead:+.2g}" + "; R did not converge" * (not theirs["converged"][0])
    yield Check(name, "log-likelihood below R's", max(-lead, 0), _LIKELIHOOD, note=note)
    # Where R runs off along the ridge too, or stops below us, there may be no maximum to find.
    missed = not ours.converged and theirs["converged"][0] and lead <= _LIKELIHOOD
    note = "" if ours.converged else "ours finds no usable one, and gives no forecast"
    yield Check(name, "maxima that only R finds", float(missed), 0, "count", note)
    if not ours.converged:
        return
    start = {each: np.nan_to_num(getattr(ours, each)) for each in "abkg"}
    if name == "rh":  # R often stops short on it; started from our maximum, it must stay there
        theirs = _in_r(ours, **start)
        if np.isinf(theirs["log_likelihood"][0]) and lead > _LIKELIHOOD:
            return  # R reaches it from neither start
    yield from _likelihood(name, ours, theirs)
    if name == "rh" and (ours.forecast(1).note or not theirs["converged"][0]):
        # The ridge is so level that R wanders along it, so we forecast from where it stopped.
        ours = dataclasses.replace(ours, **{each: theirs[each] for each in "abkg"})
        theirs = _in_r(ours, **start)
    else:
        yield from _estimates(name, ours, theirs)
    yield from _forecasts(name, ours, theirs)


def _in_r(ours: GAPCFit, **start: Floats) -> dict[str, Any]:
    arguments = gapc.stmomo_arguments(ours.model, ours.surface)
    if ours.g.size and ours.converged:
        process = projection.cohort_model(ours.g, arguments["cohort"])
        arguments["coefficients"] = [*process.ar, process.mean]
    return gapc.call("stmomo_parts", **arguments, **start, horizon=HORIZON)


def _likelihood(name: str, ours: GAPCFit, theirs: Any) -> Iterator[Check]:
    gap = abs(ours.log_likelihood - theirs["log_likelihood"][0])
    yield Check(name, "log-likelihood", gap, _LIKELIHOOD)
    extra = float(ours.parameter_count - theirs["parameters"][0])
    yield Check(name, "number of parameters", extra, 0, "count")


def _estimates(name: str, ours: GAPCFit, theirs: Any) -> Iterator[Check]:
    weighted = ~np.isnan(residuals := ours.residuals())
    gap = largest_gap(ours.fitted_log_rates[weighted], theirs["fitted"][weighted])
    yield Check(name, "fitted log rates", gap, _LOG_RATES)
    gap = largest_gap(np.nan_to_num(residuals), np.nan_to_num(theirs["residuals"]))
    yield Check(name, "deviance residuals", gap, 1e-3)
    gaps = [
        largest_gap(np.nan_to_num(getattr(ours, each)), np.nan_to_num(theirs[each]))
        / max(1, np.nanmax(np.abs(theirs[each])))
        for each in "abkg"
        if theirs[each].size
    ]
    yield Check(name, "a, b, k and g", max(gaps), 1e-3, "max_rel_diff")


def _forecasts(name: str, ours: GAPCFit, theirs: Any) -> Iterator[Check]:
    if ours.g.size:
        process = projection.cohort_model(ours.g, getattr(ours.model, "cohort"))
        rival = picks.refit_arima(process.sample.series, process.order, theirs["coefficients"])
        behind = max(rival.log_likelihood - process.log_likelihood, 0)
        yield Check(name, "cohort ARIMA's log-likelihood below R's", behind, _LIKELIHOOD)
    forecast = ours.forecast(HORIZON)
    yield Check(name, "forecasts", largest_gap(forecast.log_rates, theirs["mean"]), _LOG_RATES)
    variance = theirs["sd"] ** 2 + poisson_noise(ours.surface, theirs["mean"])
    gap = interval_gap(forecast, normal_quantile(95) * np.sqrt(variance))
    yield Check(name, "intervals, with Poisson noise added to R's", gap, 1e-3, "max_rel_diff")
