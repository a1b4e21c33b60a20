"""The Lee-Carter family and life tables against demography."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface, derived
from harness.labels import ModelName
from harness.life import lifetable
from harness.models.base import label
from harness.models.bms import BMS
from harness.models.lee_carter import LeeCarter, LeeCarterFit, LeeMiller
from harness.models.r.lee_carter import RBMS, RLeeCarter, r_arguments, repaired
from harness.timeseries.arima_search import exhaustive
from harness.validation.parity import picks
from harness.validation.parity.check import (
    HORIZON,
    Check,
    Excuse,
    Result,
    interval_gap,
    largest_gap,
    last_years,
    require,
)

_EXACT = 1e-10
# On k and on the forecasts. R's root finder stops early, so adjusted k needs a wider bound.
_TOLERANCES = {
    "none": (_EXACT, _EXACT),
    "poisson": (1e-6, 1e-7),
    "deaths": (1e-3, 1e-4),
    "e0": (1e-3, 1e-4),
}
# R's search grows with the square of the years, and takes about ten seconds for this many.
_BMS_YEARS = 32
# Its search for breaks is quicker.
_BREAK_YEARS = 80
# A rate of 2 or more makes R's probability of death exceed one.
_HIGHEST_RATE = 1.9
_COHORT_AGE = 65
# How much worse a match may be by rounding: in the log of the count, and in years of life.
_NO_WORSE = {"deaths": 1e-7, "e0": 1e-4}


def lee_carter(surface: Surface) -> Iterator[Check]:
    whole = _for_both(surface)
    models = [LeeCarter(), LeeCarter(jump_off="observed")]
    if surface.exposures is not None:
        models += [LeeCarter("deaths"), LeeCarter("poisson")]
    has_table = surface.kind == "mortality" and lifetable.covers_old_age(
        surface.ages, surface.open_ended
    )
    if surface.ages[0] == 0 and has_table:
        yield _life_expectancy(whole)
        models += [LeeCarter("e0"), LeeMiller()] if surface.years[-1] > 1952 else [LeeCarter("e0")]
    for model in models:
        theirs = RLeeCarter(model.adjust, model.jump_off, model.since).run_in_r(whole, HORIZON)
        yield from _compare(label(model), model.fit(whole), theirs, model.adjust, model.jump_off)
    yield _arima_index(whole)
    single = surface.step == 1 and surface.ages.size > 2 and np.all(np.diff(surface.ages) == 1)
    if single and has_table:
        yield _cohort_life_expectancy(whole)


def bms(surface: Surface) -> Iterator[Check]:
    require(RBMS(), surface)
    for model, years in ((BMS(), _BMS_YEARS), (BMS(breaks="bai"), _BREAK_YEARS)):
        recent = _for_both(last_years(surface, years))
        ours, theirs = model.fit(recent), _bms_in_r(model, recent)
        gap = largest_gap(ours.surface.years[:1], theirs["first_year"])
        note = f"chosen from the last {recent.years.size} years"
        yield Check(label(model), "first year", gap, 0, note=note)
        if not gap:
            yield from _compare(label(model), ours, theirs, "poisson", "fitted")


def _bms_in_r(model: BMS, surface: Surface) -> dict[str, Any]:
    """R's `bms` fails if no break leaves enough years, where we take them all."""
    if model.breaks == "bai":
        whole = RLeeCarter("poisson").run_in_r(surface, HORIZON)
        breaks = rbridge.call("trend_breaks", series=whole["k"])["value"]
        if not np.any(surface.years.size - breaks >= model.min_period):
            return whole
    return RBMS(breaks=model.breaks).run_in_r(surface, HORIZON)


def _for_both(surface: Surface) -> Surface:
    """R cannot take a zero rate, and its Poisson fit departs from the likelihood where about one
    death or fewer is expected. Scaling all exposures up avoids that and changes no true estimate.
    """
    whole = repaired(surface)
    assert whole.exposures is not None
    rates = np.minimum(whole.rates, _HIGHEST_RATE)
    return derived(whole, rates=rates, exposures=whole.exposures * 1e4)


def _compare(
    name: ModelName, ours: LeeCarterFit, theirs: Any, adjust: str, jump_off: str
) -> Iterator[Check]:
    on_k, on_forecasts = _TOLERANCES[adjust]
    if not name.settings:
        yield Check(name, "a", largest_gap(ours.a, theirs["a"]), _EXACT)
        yield Check(name, "b", largest_gap(ours.b, theirs["b"]), _EXACT)
    on_index = Check(name, "k", largest_gap(ours.k, theirs["k"]), on_k)
    if adjust in ("deaths", "e0") and on_index.result is Result.BREACH:
        on_index = on_index._replace(excuse=_another_root(ours, theirs["k"], adjust))
    yield on_index
    if on_index.result is Result.EXCUSED:
        ours = dataclasses.replace(ours, k=theirs["k"])
    forecast = ours.forecast(HORIZON)
    yield Check(name, "forecasts", largest_gap(forecast.log_rates, theirs["mean"]), on_forecasts)
    parts = {"sd": theirs["sd"], "residuals": theirs["residuals"], "jump_off": jump_off}
    gap = interval_gap(forecast, rbridge.call("lca_half_widths", **parts)["value"])
    yield Check(name, "intervals", gap, max(on_k, 1e-8), "max_rel_diff")


def _another_root(ours: LeeCarterFit, theirs: Floats, adjust: str) -> Excuse | None:
    """Where b has both signs, two values of k may match what a year is adjusted to, or none may."""
    surface = ours.surface

    def matched(rates: Floats) -> Floats:
        if adjust == "deaths":
            return np.asarray(np.log(np.sum(rates * surface.exposures, axis=0)))
        fitted = r_arguments(derived(surface, rates=rates))
        return np.asarray(rbridge.call("life_expectancies", **fitted)["value"][0])

    actual = matched(surface.rates)
    our_miss, their_miss = (
        np.abs(matched(np.exp(ours.a[:, None] + np.outer(ours.b, k))) - actual)
        for k in (ours.k, theirs)
    )
    if not np.all(our_miss <= their_miss + _NO_WORSE[adjust]):
        return None
    target = "the total count" if adjust == "deaths" else "life expectancy, in R's own table,"
    return Excuse(
        f"ours matches {target} no worse; what follows uses R's k",
        0,
        float(np.ptp([ours.k, theirs])),
    )


def _arima_index(surface: Surface) -> Check:
    """R is given our order, since the searches are compared under `arima`."""
    model = LeeCarter(index="arima")
    fit = model.fit(surface)
    index = fit.k - fit.k[0]
    theirs = picks.fit_in_r([index], [exhaustive(fit.k, 1, constant=True).order])
    ours = fit.b @ (fit.forecast(HORIZON).log_rates - fit.a[:, None]) / (fit.b @ fit.b) - fit.k[0]
    gap = largest_gap((ours - theirs["mean"][:, 0]) / theirs["sd"][:, 0], np.zeros(1))
    return Check(label(model), "forecasts of k", gap, 0.02, "max_diff_in_sd")


def _life_expectancy(surface: Surface) -> Check:
    theirs = rbridge.call("life_expectancies", **r_arguments(surface))["value"][0]
    # R gives the last age its own rate for ever, as `--close constant` does.
    ours = lifetable.life_expectancy(surface.rates, surface.ages, surface.sex, "coale-demeny")
    return Check("life table", "life expectancy at birth", largest_gap(ours, theirs), 1e-8)


def _cohort_life_expectancy(surface: Surface) -> Check:
    """Both sides follow the same forecast, from age 65 where there is one."""
    old = surface.select(ages=(_COHORT_AGE if _COHORT_AGE in surface.ages[:-2] else 0, None))
    made = LeeCarter().fit(old).forecast(old.ages.size + HORIZON - 1, None)
    made = dataclasses.replace(made, log_rates=np.minimum(made.log_rates, np.log(_HIGHEST_RATE)))
    table = made.life_expectancy(None, "cohort", "coale-demeny", close="constant")
    ours = table["life_expectancy"].to_numpy()
    grid: Any = {"rates": made.rates, "ages": made.ages, "years": made.years, "sex": old.sex}
    theirs = rbridge.call("cohort_life_expectancies", **grid, count=HORIZON)["value"]
    return Check("life table", "cohort life expectancy", largest_gap(ours[:HORIZON], theirs), 1e-8)
