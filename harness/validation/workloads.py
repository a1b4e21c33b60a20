"""The work that `harness bench` times, natively and in R."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.bundled import read_bundled
from harness.data.populations import Populations
from harness.data.surface import Surface
from harness.models.hu import HU
from harness.models.joint.coherent import Coherent
from harness.models.lee_carter import LeeCarter
from harness.models.r.lee_carter import r_arguments
from harness.timeseries.arima_search import exhaustive
from harness.timeseries.ssa import decompose
from harness.validation.parity.check import HORIZON, largest_gap

_WINDOW, _RANKS = 10, np.arange(1, 10)


def _france(years: tuple[int, int] = (1900, 1999), ages: tuple[int, int] = (0, 100)) -> Surface:
    return read_bundled("FRATNP", "total").select(years, ages)


class Workload(NamedTuple):
    """`disagreement` of the two answers must be within `tolerance` before a speed-up is given.

    `native` is timed on what `prepare` makes of the data. `in_r` is the bridge's function for it,
    and `needs` an optional R package. Growth is measured only for work that `stretches`.
    """

    description: str
    rival: str
    native: Callable[[Any], Any]
    r_arguments: Callable[[Surface], dict[str, Any]]
    disagreement: Callable[[Any, dict[str, Any]], float]
    tolerance: float
    data: Callable[[], Surface] = _france
    prepare: Callable[[Surface], Any] = Surface.select
    in_r: str = ""
    needs: str = ""
    stretches: bool = True


def _ssa(surface: Surface) -> Floats:
    found = decompose(surface.log_rates, _WINDOW)
    return np.array(
        [found.forecast(_RANKS, HORIZON, "recurrent"), found.forecast(_RANKS, HORIZON, "vector")]
    )


def _ssa_gap(ours: Floats, theirs: dict[str, Any]) -> float:
    """Over the forecasts that do not explode. R's quickest method is its least exact."""
    reference = np.array([theirs["recurrent"].T, theirs["vector"].T])
    sound = np.abs(reference).max(axis=-1) < 20
    return largest_gap(ours[sound], reference[sound])


def _arima(surface: Surface) -> Floats:
    return np.array([exhaustive(series, 1).criterion("bic") for series in surface.log_rates])


def _both_sexes(_: Surface) -> Populations:
    sexes = (read_bundled("FRATNP", sex) for sex in ("female", "male"))
    return Populations(sexes).select((1950, 2006), (0, 100))


def _coherent(sexes: Populations) -> Floats:
    fresh = sexes.select()  # with no logs remembered
    return np.dstack([each.log_rates for each in Coherent().fit(fresh).forecast(HORIZON)])


def _coherent_arguments(surface: Surface) -> dict[str, Any]:
    sexes = _both_sexes(surface)
    grids = {name: np.dstack([getattr(s, name) for s in sexes]) for name in ("rates", "exposures")}
    return {**grids, "ages": sexes[0].ages, "years": sexes[0].years, "horizon": HORIZON}


def _with_horizon(surface: Surface) -> dict[str, Any]:
    return {**r_arguments(surface), "horizon": HORIZON}


def _forecast_gap(ours: Floats, theirs: dict[str, Any]) -> float:
    return largest_gap(ours, theirs["mean"])


DEMOGRAPHY = {
    "ssa": Workload(
        "101 ages x 100 years, window 10, ranks 1-9, recurrent and vector, 10 years ahead",
        "Rssa",
        _ssa,
        lambda s: {"series": s.log_rates, "window": _WINDOW, "ranks": _RANKS, "horizon": HORIZON},
        _ssa_gap,
        1e-4,
    ),
    "arima": Workload(
        "lowest BIC over p, q ≤ 2 with d = 1, with and without drift; 30 series of 55 years",
        "forecast::auto.arima, exhaustive",
        _arima,
        lambda surface: {"series": surface.log_rates},
        # The share of series in which the chosen models differ in BIC.
        lambda ours, theirs: float(np.mean(~(np.abs(ours - theirs["bic"][0]) < 0.02))),
        0.1,
        lambda: _france((1950, 2004), (30, 59)),
    ),
    "hu": Workload(
        "smooth, robust fit and forecast with intervals; 101 ages x 100 years",
        "demography",
        lambda surface: HU().fit(surface).forecast(HORIZON).log_rates,
        _with_horizon,
        _forecast_gap,
        0.01,
    ),
    "coherent": Workload(
        "smooth, fit and forecast two sexes with intervals; 101 ages x 57 years",
        "demography::coherentfdm",
        _coherent,
        _coherent_arguments,
        # The searches pick different score models, so only the root mean square is held.
        lambda ours, theirs: float(np.sqrt(np.mean((ours - theirs["mean"]) ** 2))),
        0.03,
        lambda: _france((1950, 2006)),
        _both_sexes,
        stretches=False,
    ),
    "lc": Workload(
        "fit and forecast with intervals; 101 ages x 100 years",
        "demography::lca",
        lambda surface: LeeCarter().fit(surface).forecast(HORIZON).log_rates,
        _with_horizon,
        _forecast_gap,
        1e-10,
    ),
}
