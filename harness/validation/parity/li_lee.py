"""Li and Lee against two rounds of StMoMo's Lee-Carter, the second with the first as its offset."""

from collections.abc import Iterator, Sequence

import numpy as np

import rbridge
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.errors import NoDataError
from harness.models.forecast import normal_quantile
from harness.models.gapc.cells import counts
from harness.models.joint.li_lee import MOST_AUTOCORRELATION, LiLee
from harness.models.r import gapc
from harness.validation.parity.check import HORIZON, Check, interval_gap, largest_gap, require
from harness.validation.parity.gapc import pensioners

_MODEL, _NAME = LiLee(), LiLee.name


def li_lee(surfaces: Sequence[Surface]) -> Iterator[Check]:
    used = [pensioners(each) for each in surfaces]
    for each in used:
        require(_MODEL, each)
    fits = list(_MODEL.fit(Populations(used)))
    deaths, exposures = (np.dstack(grids) for grids in zip(*map(counts, used)))
    try:
        theirs = gapc.call(
            "li_lee_parts",
            deaths=deaths,
            exposures=exposures,
            ages=used[0].ages,
            years=used[0].years,
            horizon=HORIZON,
            most_autocorrelation=MOST_AUTOCORRELATION,
        )
    except rbridge.RUnavailableError as error:
        raise NoDataError(str(error)) from None
    common = np.outer(fits[0].common_b, fits[0].common_k)
    gap = largest_gap(common, np.outer(theirs["common_b"], theirs["common_k"]))
    yield Check(_NAME, "common factor", gap, 1e-4)
    fitted = np.dstack([fit.fitted_log_rates for fit in fits])
    yield Check(_NAME, "fitted log rates", largest_gap(fitted, theirs["fitted"]), 1e-4)
    forecasts = [fit.forecast(HORIZON) for fit in fits]
    gap = largest_gap(np.dstack([each.log_rates for each in forecasts]), theirs["mean"])
    yield Check(_NAME, "forecasts", gap, 1e-4)
    half_widths = np.moveaxis(normal_quantile(95) * theirs["sd"], 2, 0)
    gap = max(map(interval_gap, forecasts, half_widths))
    yield Check(_NAME, "intervals", gap, 1e-3, "max_rel_diff")
