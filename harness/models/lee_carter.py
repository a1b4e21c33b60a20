"""Lee and Carter (1992): log m(x, t) = a(x) + b(x) k(t), and the variant of Lee and Miller."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life import lifetable
from harness.models.base import BuiltinFit, BuiltinModel, fitting, label
from harness.models.dynamics import Dynamics, Source, implied_noise, linear, residual_process
from harness.models.forecast import Forecast
from harness.models.parameters import by_age, by_year
from harness.timeseries.components import leading_direction
from harness.timeseries.random_walk import random_walk

if TYPE_CHECKING:
    from harness.timeseries.arima import Arima

Adjustment = Literal["none", "deaths", "e0", "poisson"]
JumpOff = Literal["fitted", "observed"]


@dataclass(frozen=True)
class LeeCarter(BuiltinModel):
    """One principal component of the log rates, its index a random walk with drift or an ARIMA.

    log m(x, t) = a(x) + b(x) k(t). Lee and Carter (1992), Modeling and forecasting U.S. mortality,
    Journal of the American Statistical Association 87.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.LeeCarter(adjust="deaths").fit(men)
    >>> round(float(fit.parameters()["b"].sum()), 6)
    1.0

    Args:
        adjust: Refits each year's k to total "deaths", as the paper does, to life expectancy
            ("e0"), or to deaths by age ("poisson"). With "none" k is the component's own.
        jump_off: Whether the forecast starts from the "fitted" or the "observed" last rates.
        index: k is a random walk with "drift", or an "arima" with drift, its order chosen by BIC.
        since: Years before this one are left out.
    """

    name: ClassVar[str] = "lc"
    adjust: Adjustment = "none"
    jump_off: JumpOff = "fitted"
    index: Literal["drift", "arima"] = "drift"
    since: int | None = None

    def _check(self, surface: Surface) -> None:
        self._require_years(years_since(surface, self.since), 3 if self.index == "drift" else 5)
        if self.adjust in ("deaths", "poisson"):
            self._require_exposures(surface)
        if self.adjust == "e0" and surface.kind == "fertility":
            raise InputError(
                f"{label(self)} matches life expectancy, and {surface.name} holds fertility rates; "
                "choose lc without adjust=e0"
            )
        if self.adjust == "e0":
            lifetable.row_of_age(None, surface.ages, surface.open_ended)

    @fitting
    def fit(self, surface: Surface) -> "LeeCarterFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary`, and the parameters `a`, `b` and `k`.
        """
        used = years_since(surface, self.since)
        a, b, k = estimate(used, self.adjust)
        return LeeCarterFit(self, used, a, b, k, self.jump_off, self.index)


@dataclass(frozen=True)
class LeeMiller(LeeCarter):
    """Lee and Miller (2001): years from 1950, k matched to life expectancy, observed jump-off.

    Evaluating the performance of the Lee-Carter method for forecasting mortality, Demography 38.
    `adjust`, `jump_off`, `index` and `since` are those of `LeeCarter`, with these defaults.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.LeeMiller().fit(men)
    >>> fit.forecast(10).rates.shape
    (35, 10)
    """

    name: ClassVar[str] = "lee-miller"
    adjust: Adjustment = "e0"
    jump_off: JumpOff = "observed"
    since: int | None = 1950


@dataclass(frozen=True, eq=False, repr=False)
class LeeCarterFit(BuiltinFit):
    """The parameters of log m(x, t) = a(x) + b(x) k(t).

    Attributes:
        surface: The years that were used.
        a: Each age's mean log rate.
        b: Each age's response to the index; it sums to one.
        k: Each year's index; it sums to zero unless adjusted.
    """

    a: Floats
    b: Floats
    k: Floats
    _jump_off: str
    _index: str

    @property
    def fitted_log_rates(self) -> Floats:
        """a + b k, as ages x years."""
        return np.asarray(self.a[:, None] + np.outer(self.b, self.k))

    def _parameters(self) -> dict[str, Any]:
        ages, years = self.surface.ages, self.surface.years
        return {"a": by_age(ages, self.a), "b": by_age(ages, self.b), "k": by_year(years, self.k)}

    def _facts(self) -> dict[str, str]:
        centred = self.surface.log_rates - self.a[:, None]
        left = np.sum((centred - np.outer(self.b, self.k)) ** 2) / max(np.sum(centred**2), 1e-300)
        walk = random_walk(self.k)
        return {
            "Variance explained": f"{1 - left:.1%}",
            "k": f"{self.k[0]:.4g} at first, {self.k[-1]:.4g} at last",
            "Steps of k": f"mean {walk.drift[0]:.4g}, sd {np.sqrt(walk.variance[0]):.4g}",
            "Jump-off": self._jump_off,
        }

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        if self._index == "arima":
            k, variance = self._arima().forecast(horizon, True)
        else:
            k, variance = random_walk(self.k).forecast(horizon)
        b = self.b[:, None]
        mean, shared = self.a[:, None] + b * k, b * np.sqrt(variance)
        residuals = np.array([self.a, self.b]).T @ np.array([np.ones(self.k.size), self.k])
        np.subtract(self.surface.log_rates, residuals, out=residuals)
        if self._jump_off == "observed":
            mean += residuals[:, -1:]
            left = _mean_squared_changes(residuals, horizon)
        else:
            left = np.einsum("at,at->a", residuals, residuals)[:, None] / self.k.size
        sd = np.sqrt(shared**2 + left)
        dynamics = partial(self._dynamics, mean, sd, variance, residuals, left)
        return Forecast(self.surface, mean, sd, level, shared[None], _dynamics=dynamics)

    def _arima(self) -> "Arima":
        # Imported here so that plain Lee-Carter starts without numba.
        from harness.timeseries.arima_search import exhaustive

        return exhaustive(self.k, 1, constant=True)

    def _dynamics(
        self, mean: Floats, sd: Floats, variance: Floats, residuals: Floats, left: Floats
    ) -> Dynamics:
        impulses = np.full(variance.size, np.sqrt(random_walk(self.k).variance))
        if self._index == "arima":
            impulses = self._arima().impulses(variance.size)
        index = Source(impulses[None], variance[None], self.b[:, None])
        noise = implied_noise(self.surface, mean, sd)
        return linear(sd, noise, index, residual_process(residuals, left * np.ones_like(sd)))


def years_since(surface: Surface, year: int | None) -> Surface:
    if year is None:
        return surface
    if year > surface.years[-1]:
        raise InputError(f"{surface} ends before since={year}; set an earlier year, or since=none")
    return surface.select(years=(year, surface.years[-1]))


def estimate(surface: Surface, adjust: Adjustment) -> tuple[Floats, Floats, Floats]:
    """a, b and k."""
    a, b, k = decompose(surface.log_rates)
    if adjust == "poisson":
        return a, b, poisson_index(a, b, k, *known_counts(surface))
    return a, b, k if adjust == "none" else _solve(_mismatch(surface, a, b, adjust), k)


def decompose(log_rates: Floats) -> tuple[Floats, Floats, Floats]:
    a = log_rates.mean(axis=1)
    centred = log_rates - a[:, None]
    direction = leading_direction(centred)
    # A direction that sums to nothing cannot be scaled to one, and forecasts the same unscaled.
    scale = direction.sum() if abs(direction.sum()) > 1e-8 else 1.0
    return a, direction / scale, scale * (direction @ centred)


def poisson_index(a: Floats, b: Floats, k: Floats, deaths: Floats, exposures: Floats) -> Floats:
    """Each year's maximum-likelihood k, by Newton steps that move no log rate by more than one."""
    at_zero, target, longest = exposures * np.exp(a)[:, None], b @ deaths, 1 / np.abs(b).max()
    informed = deaths.any(axis=0)
    for _ in range(30):
        expected = at_zero * np.exp(b[:, None] * k)
        step = (target - b @ expected) / (b**2 @ expected + 1e-300) * informed
        k = k + step / np.maximum(1, np.abs(step) / longest)
        if np.abs(step).max() < 1e-6 * longest:  # so the next would be lost in rounding
            break
    return k


def _mismatch(
    surface: Surface, a: Floats, b: Floats, adjust: Adjustment
) -> Callable[[Floats], Floats]:
    """For each year, a function of its k that is zero where the adjustment is met."""

    def rates(k: Floats) -> Floats:
        fitted: Floats = np.exp(np.clip(a[:, None] + np.outer(b, k), -50, 50))
        return fitted

    def expectancy(of: Floats) -> Floats:
        return lifetable.life_expectancy(of, surface.ages, surface.sex, "coale-demeny")

    if adjust == "e0":
        target = expectancy(np.exp(surface.log_rates))
        return lambda k: expectancy(rates(k)) - target
    deaths, exposures = known_counts(surface)
    return lambda k: np.asarray(np.sum(exposures * rates(k) - deaths, axis=0))


def _solve(mismatch: Callable[[Floats], Floats], start: Floats) -> Floats:
    """Secant steps for all years at once. A year with no root keeps the nearest miss.

    SciPy's `newton` takes every step, good or bad, and runs off where b has both signs.
    """
    k, gap = start, mismatch(start)
    step = np.full_like(k, 1e-3)
    for _ in range(60):
        new_gap = mismatch(k + step)
        better = np.abs(new_gap) < np.abs(gap)
        change = new_gap - gap
        k, gap = np.where(better, k + step, k), np.where(better, new_gap, gap)
        secant = np.divide(-gap * step, change, out=np.zeros_like(k), where=change != 0)
        overshot = ~better & (secant * step > 0)
        step = np.where(overshot, np.sign(step) * np.minimum(abs(secant), abs(step) / 2), secant)
        if np.abs(step).max() < 1e-9:
            break
    return k if np.all(np.abs(gap) < 1e-6) else _nearest_miss(mismatch, k)


def _nearest_miss(mismatch: Callable[[Floats], Floats], k: Floats) -> Floats:
    """Steps that grow while they help, and turn back and shrink when they do not."""
    miss, step = np.abs(mismatch(k)), np.ones_like(k)
    for _ in range(80):
        new_miss = np.abs(mismatch(k + step))
        better = new_miss < miss
        k, miss = np.where(better, k + step, k), np.minimum(miss, new_miss)
        step *= np.where(better, 1.5, -0.5)
    return k


def _mean_squared_changes(residuals: Floats, horizon: int) -> Floats:
    """How far each age's residual has moved in 1, 2, ... years, up to half the series."""
    lags = np.minimum(np.arange(1, horizon + 1), residuals.shape[1] // 2)
    moves = [(residuals[:, lag:] - residuals[:, :-lag]) ** 2 for lag in np.unique(lags)]
    return np.column_stack([move.mean(axis=1) for move in moves])[:, lags - 1]
