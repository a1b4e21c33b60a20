"""Hyndman-Ullah's less usual settings against R, all on the curves that R smoothed."""

import dataclasses
from collections.abc import Iterator
from typing import Any

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface, derived
from harness.models import curves, hu, order
from harness.models.base import label
from harness.models.hu import HU
from harness.models.r.hu import RHU
from harness.timeseries import arima, holt
from harness.validation.parity import hu as usual
from harness.validation.parity.check import HORIZON, Check, largest_gap, last_years

# R's full search and its `isfe` are slow, so they get few years and components.
_YEARS, _ORDER, _ORIGINS, _STEPS = 40, 2, 2, 3


def other_settings(surface: Surface) -> Iterator[Check]:
    recent = last_years(surface, _YEARS)
    smoothed = usual.smoothed_by_r(recent)
    settings: Any = {"variant": "pursuit", "order": _ORDER, "scores": "arima-full"}
    model, theirs = HU(**settings), RHU(**settings).run_in_r(recent, HORIZON)
    yield from usual.components(model, hu.fit_smoothed(model, recent, smoothed), theirs)
    weights, signs = theirs["year_weights"], np.ones(_ORDER)
    rivals = usual.rivals_of(model.scores, theirs["scores"], weights, theirs, signs)
    behind = max(0, *(each.excess("aic") for each in rivals))
    yield Check(label(model), "score models' AIC above R's picks'", behind, usual.AICC_BEHIND)
    yield from _holt(theirs["scores"].T)
    yield _forecast_errors(derived(recent, rates=np.exp(smoothed)))


def _holt(scores: Floats) -> Iterator[Check]:
    """R's search stops short of the maximum, so its parameters are held to ours by likelihood."""
    name = label(HU(scores="holt"))
    series = scores - scores[:, :1]  # R's start is only nearly diffuse
    theirs = rbridge.call("holt_fits", series=series, horizon=HORIZON)
    rerun = [
        holt.with_parameters(arima.Sample(each, 1), parameters)
        for each, parameters in zip(series, theirs["parameters"].T)
    ]
    gap = largest_gap(np.array([each.forecast(HORIZON)[0] for each in rerun]), theirs["mean"].T)
    yield Check(name, "score forecasts with R's parameters", gap, 1e-4)
    below = [r.log_likelihood - holt.fit(each).log_likelihood for each, r in zip(series, rerun)]
    yield Check(name, "log-likelihood below R's", max(0, *below), 0.01)


def _forecast_errors(smoothed: Surface) -> Check:
    """What `order=auto` minimises. Each fit has R's score models, as those of `isfe` do."""
    model, ages, years = HU("classical", _ORDER, "ets"), smoothed.ages, smoothed.years

    def fit(known: Floats) -> curves.Curves:
        ours = hu.curve_fitter(model, smoothed, _ORDER, None)(known)
        theirs = rbridge.call("isfe_fit", rates=np.exp(known), ages=ages, order=_ORDER)
        signs = np.sign(np.sum(ours.components * theirs["components"], axis=0))
        rivals = usual.rivals_of("ets", ours.scores, ours.weights, theirs, signs)
        return dataclasses.replace(ours, models=[each.theirs for each in rivals])

    lengths = range(years.size - _STEPS + 1)[-_ORIGINS:]
    grid = {"rates": np.exp(smoothed.log_rates), "ages": ages, "years": years}
    theirs = rbridge.call(
        "forecast_errors", **grid, order=_ORDER, shortest=lengths[0], horizon=_STEPS
    )
    ratios = order.forecast_errors(smoothed.log_rates, fit, lengths, _STEPS) / theirs["value"]
    name, gap = label(HU(order="auto")), largest_gap(ratios, np.ones(1))
    return Check(name, "forecast errors by order, with R's picks", gap, 1e-3, "max_rel_diff")
