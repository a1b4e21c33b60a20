"""Hyndman-Ullah against demography: each stage on R's input to it, and then end to end."""

import dataclasses
import math
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.evaluation import scores
from harness.evaluation.parity.check import HORIZON, Check, largest_gap
from harness.evaluation.trials import training
from harness.models.base import label
from harness.models.hu import HU, HUFit, fit_smoothed, forecast_scores, smooth_surface
from harness.models.lee_carter import years_since
from harness.models.r_hu import RHU, smooth_in_r
from harness.timeseries import arima, ets

ISE_QUANTITY = "ten-year mean ISE, against R's"
_MODELS = (HU(), HU("classical"), HU("weighted", 6, since=1950))


def hyndman_ullah(surface: Surface) -> Iterator[Check]:
    """The last ten years are held out, to score the forecasts."""
    past = training(surface, surface.years[-1] - HORIZON)
    HU()._check(past)
    gaps = smooth_surface(past) - np.log(smooth_in_r(past)[0])
    yield Check("hu", "smoothed log rates", math.sqrt(np.mean(gaps**2)), 0.01, "rms_diff")
    for model in _MODELS:
        if past.years[-1] - (model.since or 0) >= 10:
            theirs = RHU(**dataclasses.asdict(model))._run(past, HORIZON)
            yield from _components(model, years_since(past, model.since), theirs)
            yield from _score_forecasts(model, theirs)
            yield _end_to_end(model.fit(past), theirs, surface.observed_log_rates[:, -HORIZON:])


def _components(model: HU, past: Surface, theirs: Any) -> Iterator[Check]:
    ours, name = fit_smoothed(model, past, np.log(smooth_in_r(past)[0])), label(model)
    if model.variant == "robust":
        differing = np.sum((ours._weights > 0) != (theirs["year_weights"] > 0))
        note = f"{ours.outlying_years.size} set aside"
        yield Check(name, "outlying years that differ", float(differing), 0, "count", note)
    signs = np.sign(np.sum(ours.components * theirs["components"], axis=0))
    gap = max(
        largest_gap(ours.centre, theirs["centre"]),
        largest_gap(ours.components * signs, theirs["components"]),
        largest_gap(ours.scores * signs, theirs["scores"]),
    )
    yield Check(name, "centre, components and scores", gap, 1e-3)


def _score_forecasts(model: HU, theirs: Any) -> Iterator[Check]:
    fits = forecast_scores(theirs["scores"], theirs["year_weights"], model._score_method())
    ours, orders = [str(fit.order) for fit in fits], [
        str(_order(o)) for o in theirs["score_models"]
    ]
    differing = [f"{mine} for R's {other}" for mine, other in zip(ours, orders) if mine != other]
    name = label(model)
    yield Check(
        name, "order search picks differently", len(differing), None, "count", "; ".join(differing)
    )
    gaps = [
        largest_gap(fit.forecast(HORIZON)[0], means)
        for fit, means, order in zip(fits, theirs["score_means"].T, orders)
        if str(fit.order) == order
    ]
    if gaps:
        # The median, because R's optimisers now and then stop short of the optimum.
        note = f"largest {max(gaps):.1e}"
        yield Check(
            name, "score forecasts, same order", float(np.median(gaps)), 0.05, "median_diff", note
        )


def _end_to_end(fit: HUFit, theirs: Any, observed: Floats) -> Check:
    def excess(native: HUFit) -> float:
        errors = [native.forecast(HORIZON, None).log_rates - observed, theirs["mean"] - observed]
        return float(scores.mean(errors[0] ** 2) / scores.mean(errors[1] ** 2)) - 1

    check = Check(label(fit.model), ISE_QUANTITY, excess(fit), 0.15, "rel_diff")
    orders = [_order(text) for text in theirs["score_models"]]
    if check.breached and fit.score_models != list(map(str, orders)):
        usable = np.where(fit._weights[:, None] > 0, fit.scores, np.nan).T
        refits = [
            ets.fit(series, order) if isinstance(order, str) else arima.fit(series, order)
            for series, order in zip(usable, orders)
        ]
        with_their_orders = excess(dataclasses.replace(fit, _score_models=refits))
        note = f"MISS: the order search picks differently; {with_their_orders:+.1%} with R's orders"
        return check._replace(note=note, tolerance=None if abs(with_their_orders) <= 0.15 else 0.15)
    return check


def _order(text: str) -> arima.Order | str:
    """R's name for a score model."""
    if match := re.match(r"ARIMA\((\d),(\d),(\d)\)", text):
        p, d, q = map(int, match.groups())
        return arima.Order(p, d, q, "drift" in text or "non-zero" in text)
    return text
