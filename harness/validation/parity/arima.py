"""ARIMA against forecast's Arima and auto.arima."""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

import rbridge
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.models.arima import ARIMA
from harness.timeseries import arima
from harness.timeseries.arima import Order
from harness.timeseries.arima_search import admissible
from harness.validation.parity import picks
from harness.validation.parity.check import HORIZON, Check, largest_gap, last_years, some_rows
from harness.validation.parity.picks import Rivals

YEARS = 55
_ORDERS = [Order(p, 1, q, True) for p, q in itertools.product(range(3), repeat=2)]
_ORDERS += [Order(1, 0, 1, True), Order(2, 1, 1, False), Order(1, 2, 1, False)]
# Two fits are at the same optimum when their log-likelihoods are this close.
_SAME_OPTIMUM = 5e-6
_WORSE = 0.01
_AGES_SEARCHED = 20
# An order's likelihood may have two maxima, and the searches need not find the same one.
_ODD_SEARCHES = 2


def individual(surface: Surface) -> Iterator[Check]:
    recent = last_years(surface, YEARS)
    yield from _given_orders(recent.log_rates)
    yield from _whole_model(recent)


def _given_orders(log_rates: Floats) -> Iterator[Check]:
    """Three of the orders for each age, every fifth series with two years blanked."""
    series = np.repeat(log_rates, 3, axis=0)
    series -= series[:, :1]  # R's start is only nearly diffuse, and its error grows with the level
    series[::5, [series.shape[1] // 3, series.shape[1] // 2]] = np.nan
    series = series[_moves(series)]
    orders = list(itertools.islice(itertools.cycle(_ORDERS), len(series)))
    theirs = picks.fit_in_r(series, orders)
    fits = [arima.fit(values, order) for values, order in zip(series, orders)]
    gaps = np.array([fit.log_likelihood for fit in fits]) - theirs["log_likelihood"][0]
    fitted = gaps[~np.isnan(gaps)]
    note = f"{fitted.size} series; ours is higher by as much in {np.sum(fitted > _WORSE)}"
    below = float(np.sum(fitted < -_WORSE) / fitted.size) if fitted.size else math.nan
    yield Check("arima", "log-likelihood below R's by 0.01", below, 0.02, "share", note)
    same = np.abs(gaps) < _SAME_OPTIMUM
    yield Check("arima", "fits not at R's optimum", float(np.mean(~same)), 0.5, "share")
    moments = np.array([fit.forecast(HORIZON) for fit in fits])[same]
    note = f"{same.sum()} series at the same optimum"
    gap = largest_gap(moments[:, 0], theirs["mean"].T[same])
    yield Check("arima", "forecasts", gap, 1e-3, note=note)
    gap = largest_gap(np.sqrt(moments[:, 1]), theirs["sd"].T[same])
    yield Check("arima", "forecast standard errors", gap, 1e-3, note=note)


def _whole_model(surface: Surface) -> Iterator[Check]:
    """R refits the orders that the model chose, and adds the drift's error as the model does."""
    fit, rows = ARIMA().fit(surface), np.flatnonzero(_moves(surface.log_rates))
    start = surface.log_rates[rows, :1]
    series, orders = surface.log_rates[rows] - start, [fit.orders[row] for row in rows]
    searched = some_rows(rows.size, _AGES_SEARCHED)
    yield searches("arima", series[searched], [orders[row] for row in searched], constant=True)
    ours, theirs = fit.forecast(HORIZON), picks.fit_in_r(series, orders)
    gaps = np.abs(ours.log_rates[rows] - start - theirs["mean"].T).max(axis=1)
    yield most("arima", "the model's forecasts off by 0.001", gaps > 1e-3, gaps)
    upper = np.log(ours.interval()[1][rows]) - ours.log_rates[rows]
    lower = ours.log_rates[rows] - np.log(ours.interval()[0][rows])
    gaps = np.abs(np.array([lower, upper]) / theirs["half_width"].T - 1).max(axis=(0, 2))
    yield most("arima", "the model's intervals off by 1%", gaps > 0.01, gaps)


def most(model: str, quantity: str, off: Floats, gaps: Floats) -> Check:
    """One order can have two optima, so one series in ten may be off, or be refused by R."""
    count, note = np.sum(off | np.isnan(gaps)), f"of {gaps.size}; median {np.nanmedian(gaps):.0e}"
    return Check(model, quantity, float(count), math.ceil(gaps.size / 10), "count", note)


def searches(model: str, series: Floats, orders: Sequence[Order], constant: bool) -> Check:
    """Our `orders` against those of R's exhaustive search by BIC, on our likelihood."""
    found = rbridge.call(
        "arima_searches", series=series, d=[order.d for order in orders], constant=constant
    )
    excess = np.zeros(len(series))
    for row, (ours, theirs) in enumerate(zip(orders, picks.orders_in(found["pick"]))):
        if ours != theirs:
            rival = picks.refit_arima(series[row], theirs, found["coefficients"][:, row])
            # R may stop short of an optimum on the unit circle, which both searches would refuse.
            if admissible(rival):
                excess[row] = Rivals(arima.fit(series[row], ours), rival).excess("bic")
    worse = float(np.sum(excess > picks.SAME_CRITERION))
    note = f"of {len(series)}; {np.sum(excess < -picks.SAME_CRITERION)} have a lower one"
    return Check(model, "picks with a higher BIC than R's", worse, _ODD_SEARCHES, "count", note)


def _moves(series: Floats) -> Floats:
    """A repaired series may be a straight line, which R refuses."""
    return np.asarray(np.nanstd(np.diff(series, 2), axis=1) > 1e-6)
