"""MTV against the same algebra composed in R, which has no package for it."""

from collections.abc import Iterator

import numpy as np

import rbridge
from harness.data.surface import Surface
from harness.models.mtv import MTV
from harness.timeseries import stationarity
from harness.timeseries.arima_search import exhaustive
from harness.validation.parity import arima, picks
from harness.validation.parity.check import HORIZON, Check, largest_gap, last_years

_COMPONENTS_SEARCHED = 10


def mtv(surface: Surface) -> Iterator[Check]:
    recent = last_years(surface, arima.YEARS)
    fit = MTV().fit(recent)
    count = len(fit.orders)
    theirs = rbridge.call("mtv_parts", series=recent.log_rates, count=count, horizon=HORIZON)
    basis, components = theirs["basis"], theirs["components"]
    signs = np.sign(np.sum(fit.basis * basis, axis=0))
    yield Check("mtv", "basis", largest_gap(fit.basis * signs, basis), 1e-8)

    ours = np.array([stationarity.corrected_kpss(component) for component in components])
    gap = largest_gap(np.minimum(ours, 1e3), np.minimum(theirs["statistics"], 1e3))
    yield Check("mtv", "KPSS statistics", gap, 1e-6)
    trends = int(theirs["trends"][0])
    wrong = abs(recent.ages.size - trends - fit.rank)
    wrong += sum(order.d != (index < trends) for index, order in enumerate(fit.orders))
    yield Check("mtv", "rank, and the differences it implies", wrong, 0, "count", f"{fit.rank}")
    searched = slice(_COMPONENTS_SEARCHED)
    yield arima.searches("mtv", components[searched], fit.orders[searched], constant=False)

    # The intervals take the first component that passed as stationary for a random walk.
    cautious = list(fit.orders)
    if trends < count:
        cautious[trends] = exhaustive(components[trends], 1, constant=False).order
    fitted, doubted = (picks.fit_in_r(components, orders) for orders in (fit.orders, cautious))
    forecast = fit.forecast(HORIZON)
    departures = forecast.log_rates - theirs["trend"]
    outside = departures - basis @ (basis.T @ departures)
    gaps = np.abs(basis.T @ departures - fitted["mean"].T).max(axis=1)
    yield Check("mtv", "trend", largest_gap(outside, np.zeros(1)), 1e-8)
    yield arima.most("mtv", "components' forecasts off by 0.001", gaps > 1e-3, gaps)
    half_widths = rbridge.call(
        "mtv_half_widths",
        basis=basis,
        sd=doubted["sd"],
        d=[order.d for order in cautious],
        size=recent.years.size,
    )["value"]
    reach = np.abs(np.log(forecast.interval()) - forecast.log_rates)
    gap = float(np.median(np.abs(reach / half_widths - 1)))
    yield Check("mtv", "intervals", gap, 0.01, "median_rel_diff")
