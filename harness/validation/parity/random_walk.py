"""The two baselines against the forecast package's `rwf`."""

from collections.abc import Iterator

import rbridge
from harness.data.surface import Surface
from harness.models.random_walk import Drift, Naive
from harness.validation.parity.check import HORIZON, Check, interval_gap, largest_gap


def baselines(surface: Surface) -> Iterator[Check]:
    for model in (Drift(), Naive()):
        fit = model.fit(surface)
        ours, series = fit.forecast(HORIZON), fit.surface.log_rates
        theirs = rbridge.call("random_walks", series=series, drift=fit.with_drift, horizon=HORIZON)
        yield Check(model.name, "forecasts", largest_gap(ours.log_rates, theirs["mean"].T), 1e-10)
        gap = interval_gap(ours, theirs["half_width"].T)
        yield Check(model.name, "intervals", gap, 1e-8, "max_rel_diff")
