"""What every model returns."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import NormalDist
from typing import TYPE_CHECKING, Literal

import numpy as np

from harness.arrays import Floats, Ints
from harness.data import lifetable
from harness.data.lifetable import InfantRule
from harness.data.surface import Surface, html_grid, long_frame
from harness.errors import FitError, InputError, unknown

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LONGEST_HORIZON = 500
_PATHS, _PATHS_AT_ONCE = 2000, 100
_LARGEST_LOG = 100.0


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Log death rates for the years after `history`, one row an age and one column a year.

    `sd` is the standard deviation of the error of the *observed* log rate, taken as normal;
    without it there are no intervals. `factors` (factors x ages x years) are the parts of that
    error that ages share, each a loading on one standard normal variable; they matter only to
    intervals for life expectancy. `note` says where the numbers came from, if not from here.
    """

    history: Surface
    log_rates: Floats
    sd: Floats | None = None
    level: float | None = 95
    factors: Floats | None = None
    note: str = ""

    def __post_init__(self) -> None:
        log_rates = np.array(self.log_rates, dtype=float)
        if log_rates.ndim != 2 or len(log_rates) != self.ages.size:
            raise InputError(
                f"log_rates must be {self.ages.size} ages x the horizon, not {log_rates.shape}"
            )
        check_request(log_rates.shape[1], self.level)
        wild = ~(np.abs(log_rates) < _LARGEST_LOG).all(axis=1)
        if wild.any():
            raise FitError(
                f"the forecast of {self.history} explodes at age {self.ages[wild][0]}; "
                "try a shorter horizon or another model"
            )
        object.__setattr__(self, "log_rates", log_rates)
        if self.sd is not None:
            object.__setattr__(self, "sd", np.broadcast_to(self.sd, log_rates.shape).astype(float))

    @property
    def ages(self) -> Ints:
        return self.history.ages

    @property
    def years(self) -> Ints:
        steps = np.arange(1, self.log_rates.shape[1] + 1)
        years: Ints = self.history.years[-1] + self.history.step * steps
        return years

    @property
    def rates(self) -> Floats:
        rates: Floats = np.exp(self.log_rates)
        return rates

    def interval(self, level: float | None = None) -> tuple[Floats, Floats]:
        """Lower and upper rates at `level` percent, by default its own. NaN without `sd`."""
        level = self.level if level is None else level
        check_request(1, level)
        spread = np.full_like(self.log_rates, np.nan)
        if self.sd is not None and level is not None:
            spread = np.minimum(normal_quantile(level) * self.sd, _LARGEST_LOG)
        return np.exp(self.log_rates - spread), np.exp(self.log_rates + spread)

    def to_frame(self) -> pd.DataFrame:
        """Columns `year`, `age`, `rate`, `lower`, `upper`."""
        lower, upper = self.interval()
        columns = {"rate": self.rates, "lower": lower, "upper": upper}
        return long_frame(self.years, self.ages, columns)

    def life_table(self, infant: InfantRule = "andreev-kingkade") -> pd.DataFrame:
        """A period life table for each forecast year."""
        lifetable.row_of_age(None, self.ages, self.history.open_ended)
        columns = lifetable.life_table(self.rates, self.ages, self.history.sex, infant)
        return long_frame(self.years, self.ages, columns)

    def life_expectancy(
        self,
        age: int | None = None,
        kind: Literal["period", "cohort"] = "period",
        infant: InfantRule = "andreev-kingkade",
        seed: int = 0,
    ) -> pd.DataFrame:
        """Life expectancy at `age`, by default the youngest, with a simulated interval.

        A cohort row is for those who reach `age` in its year, and is given where the forecast
        runs until they reach the last age.
        """
        import pandas as pd

        if kind not in ("period", "cohort"):
            raise unknown("kind of life expectancy", kind, ("period", "cohort"))
        first = lifetable.row_of_age(age, self.ages, self.history.open_ended)
        rows = np.arange(first, self.ages.size)
        delays = cohort_delays(self.history, age) if kind == "cohort" else np.zeros_like(rows)
        count = self.years.size - int(delays[-1])
        if count < 1:
            raise InputError(
                f"a cohort aged {self.ages[first]} outlives this forecast; "
                f"use a horizon of at least {delays[-1] + 1}"
            )

        def expectancy(log_rates: Floats) -> Floats:
            lived_through = np.exp(log_rates[rows[:, None], delays[:, None] + np.arange(count)])
            return lifetable.life_expectancy(
                lived_through, self.ages[rows], self.history.sex, infant
            )

        frame = pd.DataFrame({"year": self.years[:count], "age": self.ages[first]})
        frame["life_expectancy"] = expectancy(self.log_rates)
        frame["lower"] = frame["upper"] = np.nan
        if self.sd is not None and self.level is not None:
            draws = np.hstack([expectancy(paths) for paths in self._simulate(self.sd, seed)])
            tails = [50 - self.level / 2, 50 + self.level / 2]
            frame["lower"], frame["upper"] = np.percentile(draws, tails, axis=1)
        return frame

    def _simulate(self, sd: Floats, seed: int) -> Iterator[Floats]:
        """Ages x years x paths of log rates. Errors accumulate over the years like a random walk.

        What `factors` leave of the variance is correlated across ages as the recent yearly
        changes were.
        """
        random = np.random.default_rng(seed)
        factors = np.zeros((0,) + sd.shape) if self.factors is None else self.factors
        own_sd = np.sqrt(np.maximum(sd**2 - np.sum(factors**2, axis=0), 0))
        changes = np.diff(self.history.log_rates[:, -51:], axis=1)
        changes = changes - changes.mean(axis=1, keepdims=True) + 1e-12
        directions = changes / np.linalg.norm(changes, axis=1, keepdims=True)
        loadings = np.concatenate([factors, directions.T[:, :, None] * own_sd]).transpose(2, 1, 0)
        horizon, _, sources = loadings.shape
        for _ in range(_PATHS // _PATHS_AT_ONCE):
            walks = random.standard_normal((horizon, sources, _PATHS_AT_ONCE)).cumsum(axis=0)
            walks /= np.sqrt(np.arange(1, horizon + 1))[:, None, None]
            paths = self.log_rates[:, :, None] + (loadings @ walks).transpose(1, 0, 2)
            yield np.clip(paths, -_LARGEST_LOG, _LARGEST_LOG)

    def plot(self, ages: list[int] | None = None) -> Figure:
        """A fan chart of a few ages after their observed rates."""
        from harness.models.plots import fan_chart

        return fan_chart(self.history, self.years, self.log_rates, self.sd, self.level, ages)

    def __repr__(self) -> str:
        intervals = "no" if self.sd is None or self.level is None else f"{self.level:g}%"
        parts = [f"{self.years[0]}-{self.years[-1]} from {self.history}", f"{intervals} intervals"]
        return f"<Forecast {', '.join(filter(None, [*parts, self.note]))}>"

    def _repr_html_(self) -> str:
        return html_grid(repr(self)[1:-1], self.years, self.ages, self.rates)


def cohort_delays(surface: Surface, age: int | None) -> Ints:
    """How many columns pass before those aged `age` are halfway through each later age group."""
    ages = surface.ages[lifetable.row_of_age(age, surface.ages, surface.open_ended) :]
    middles = np.append((ages[:-1] + ages[1:] - 1) // 2, ages[-1])
    delays: Ints = (middles - ages[0]) // surface.step
    return delays


def normal_quantile(level: float) -> float:
    """Half the width of a central `level` percent interval, in standard deviations."""
    return NormalDist().inv_cdf(0.5 + level / 200)


def check_request(horizon: int, level: float | None) -> None:
    if not isinstance(horizon, (int, np.integer)) or not 1 <= horizon <= LONGEST_HORIZON:
        raise InputError(f"horizon {horizon} is unusable; give a whole number, 1-{LONGEST_HORIZON}")
    if level is not None and not 1 <= level < 100:
        raise InputError(f"level {level:g} is unusable; give a percentage below 100, such as 95")
