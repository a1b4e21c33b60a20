"""The work that `harness bench` times against StMoMo, on the data of its vignette."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness.arrays import Floats
from harness.data.bundled import read_stmomo_males
from harness.models.gapc.base import GAPC
from harness.models.gapc.models import M7, PoissonLeeCarter, RenshawHaberman
from harness.models.r.gapc import stmomo_arguments
from harness.validation.parity.check import largest_gap
from harness.validation.workloads import Workload
from rbridge.installation import STMOMO

_HORIZON, _REFITS, _PATHS = 50, 100, 1000
_LEE_CARTER, _RENSHAW_HABERMAN = PoissonLeeCarter(), RenshawHaberman("logit")


def _against(
    in_r: str,
    model: GAPC,
    description: str,
    native: Callable[[Any], Any],
    disagreement: Callable[[Any, dict[str, Any]], float],
    tolerance: float,
    **more: int,
) -> Workload:
    return Workload(
        f"{description}; 35 ages x 51 years",
        STMOMO,
        native,
        lambda surface: {**stmomo_arguments(model, surface), "horizon": _HORIZON, **more},
        disagreement,
        tolerance,
        lambda: read_stmomo_males().select(ages=(55, 89)),
        in_r=in_r,
        needs=STMOMO,
    )


def _forecasting(model: GAPC) -> Workload:
    return _against(
        "bench_stmomo",
        model,
        f"fit, and forecast {_HORIZON} years with intervals",
        lambda surface: model.fit(surface).forecast(_HORIZON).log_rates,
        lambda ours, theirs: largest_gap(ours, theirs["mean"]),
        1e-3,  # R's ARIMA for the cohort effect stops early
    )


def _renshaw_haberman(start: str, warm: bool) -> Workload:
    return _against(
        "bench_likelihood",
        _RENSHAW_HABERMAN,
        f"fit to R's likelihood or better, with R starting {start}",
        lambda surface: _RENSHAW_HABERMAN.fit(surface).log_likelihood,
        lambda ours, theirs: float(max(theirs["log_likelihood"][0] - ours, 0)),
        1e-3,
        warm=warm,
    )._replace(stretches=False)


def _distance(ours: Floats, theirs: Floats) -> float:
    """Between two samples (the first axis): the mean gap of their means and spreads, in spreads."""
    spread = theirs.std(axis=0)
    means, spreads = ours.mean(axis=0) - theirs.mean(axis=0), ours.std(axis=0) - spread
    return float(max(np.mean(np.abs(means) / spread), np.mean(np.abs(spreads) / spread)))


STMOMO_WORK = {
    "lc-poisson": _forecasting(_LEE_CARTER),
    "m7": _forecasting(M7()),
    "rh": _renshaw_haberman("from its default, random start", warm=False),
    "rh-warm": _renshaw_haberman("from Lee-Carter, as in the vignette", warm=True),
    "bootstrap": _against(
        "bench_bootstrap",
        _LEE_CARTER,
        f"{_REFITS} semiparametric refits of Lee-Carter",
        lambda surface: replace(_LEE_CARTER, bootstrap=_REFITS).fit(surface).replicates,
        lambda ours, theirs: _distance(np.array([each.k[0] for each in ours]), theirs["k"].T),
        0.2,  # chance alone gives 0.11
        refits=_REFITS,
    )._replace(stretches=False),
    "simulate": _against(
        "bench_simulate",
        _LEE_CARTER,
        f"{_PATHS:,} paths of {_HORIZON} years from a fitted Lee-Carter",
        lambda fit: fit.simulate(_HORIZON, _PATHS).rates,
        lambda ours, theirs: _distance(np.log(ours), np.moveaxis(np.log(theirs["rates"]), 2, 0)),
        0.12,  # chance alone gives 0.04, and nearly the same in every cell
        paths=_PATHS,
    )._replace(prepare=_LEE_CARTER.fit),
}
