"""What every model returns."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.counts import latest_exposures
from harness.data.shocks import jump_doubts
from harness.data.surface import Surface, closed_table, html_grid, long_frame, require_surface
from harness.errors import FitError, InputError
from harness.labels import Provenance
from harness.life import lifetable
from harness.life.annuity import Annuity, Interest, Timing
from harness.life.closure import OLDEST_AGE, Closure, Rule
from harness.life.lifetable import InfantRule
from harness.models import lifetimes, oldest
from harness.models.cohorts import Cohorts, closure_notes, first_age
from harness.models.convergence import USUAL_YEARS, Convergence
from harness.models.dynamics import Dynamics, random_walks
from harness.models.paths import BATCH, Paths
from harness.notes import facts, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LONGEST_HORIZON = 500
_LARGEST_LOG = 100.0


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Log death rates for the years after `history`, one row an age and one column a year.

    Args:
        history: The surface that the model was fitted to.
        log_rates: Ages x years ahead.
        sd: The standard deviation of the error of the *observed* log rate, taken as normal, in any
            shape that broadcasts to `log_rates`. Without it there are no intervals.
        level: Of the intervals, in percent.
        factors: Factors x ages x years: the parts of that error that ages share, each a loading on
            one standard normal variable. They shape the paths of a model that has no others.
        note: Anything that a reader of the numbers should know.
        shift: How far the observed log rate, in a year with a death, tends to lie from the
            forecast. Intervals allow for it.
        provenance: Whether R made the numbers, live or in a recording.
        assumption: What was put in by hand, as by `converging`. It is shown with the numbers.
    """

    history: Surface
    log_rates: Floats
    sd: Floats | None = None
    level: float | None = 95
    factors: Floats | None = None
    note: str = ""
    shift: Floats | None = field(default=None, kw_only=True)
    provenance: Provenance = field(default=Provenance.NATIVE, kw_only=True)
    assumption: str = field(default="", kw_only=True)
    _dynamics: Callable[[], Dynamics] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        require_surface(self.history)
        log_rates = inputs.array("log_rates", self.log_rates)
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
        for name in ("sd", "shift", "factors"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, self._broadcast(name))
        if self.sd is not None and (self.sd < 0).any():
            raise InputError(f"sd cannot be negative, as it is down to {np.nanmin(self.sd):g}")

    def _broadcast(self, name: str) -> Floats:
        values, shape = inputs.array(name, getattr(self, name)), self.log_rates.shape
        if name == "factors":
            shape = (len(values) if values.ndim == 3 else 1, *shape)
        try:
            return values if values.shape == shape else np.broadcast_to(values, shape).copy()
        except ValueError:
            raise InputError(f"{name} must fit the shape {shape}, and is {values.shape}") from None

    @property
    def ages(self) -> Ints:
        """The lower bounds of the age groups, one for each row."""
        return self.history.ages

    @property
    def years(self) -> Ints:
        """The years that are forecast, one for each column."""
        steps = np.arange(1, self.log_rates.shape[1] + 1)
        years: Ints = self.history.years[-1] + self.history.step * steps
        return years

    @property
    def rates(self) -> Floats:
        """Deaths per person-year, ages x years."""
        rates: Floats = np.exp(self.log_rates)
        return rates

    @property
    def risk_sd(self) -> Floats | None:
        """`sd` without the chance in a year's deaths: the spread of the log rates in `simulate`."""
        if self.sd is None:
            return None
        return np.asarray(self.sd * np.sqrt(1 - self._errors.noise[self._rows_of_dynamics()]))

    def interval(self, level: float | None = None) -> tuple[Floats, Floats]:
        """The interval for each rate at `level` percent, by default the forecast's own.

        Returns:
            The lower and the upper rates, each ages x years; NaN without `sd`.
        """
        level = self.level if level is None else level
        check_request(1, level)
        lower = upper = np.full_like(self.log_rates, np.nan)
        if self.sd is not None and level is not None:
            lower, upper = log_interval(self.log_rates, self.sd, self.shift, level)
        return np.exp(lower), np.exp(upper)

    def closed(self, close: Rule = "kannisto", max_age: int | None = None) -> Forecast:
        """This forecast as the `forecast` command gives it: Kannisto's logistic above age 100.

        A few deaths carry a whole series there, and a model's own rates can be absurd.

        Args:
            close: "kannisto"; or "constant", which keeps the model's own rates, and its last for
                any added age.
            max_age: Adds rows for single ages up to this one.

        Returns:
            A new forecast, or this one if no row changes.
        """
        self._warn_of_a_jump()
        closure = Closure(close, max_age)
        if closure.adds_rows(self.ages):
            lifetable.row_of_age(None, self.ages, self.history.open_ended)
        rates, ages, own = oldest.closed_rates(self.history, self.rates, closure)
        if own == ages.size:
            return self
        added = np.log(rates[own:])
        sd = factors = shift = None
        if self.sd is not None:
            sd = oldest.continued_spread(self.sd, rates, own)
            if self.factors is not None:
                factors = oldest.continued_factors(self.factors, sd, own)
        if self.shift is not None:
            shift = np.vstack([self.shift[:own], np.zeros_like(added)])
        history, log_rates = oldest.with_ages(self.history, ages), self.log_rates[:own]
        log_rates = np.vstack([log_rates, added])
        grids = {"log_rates": log_rates, "sd": sd, "factors": factors, "shift": shift}
        return replace(self, history=history, _dynamics=partial(self._first_ages, own), **grids)

    def converging(self, rate: float, years: int = USUAL_YEARS) -> Forecast:
        """Let the improvement pass smoothly from the model's to one that you assume.

        Args:
            rate: The long-term fall in death rates, in percent a year. It holds to age 85, and
                tapers to none at 110.
            years: How long after the data's last year it is reached.

        Returns:
            A new forecast that names its `assumption`, with the model's spread about it.
        """
        convergence = Convergence(rate, years)
        warn(self.history.name, convergence.doubts())
        log_rates = convergence.applied(self.history, self.log_rates)
        return replace(self, log_rates=log_rates, assumption=str(convergence))

    def after(self, history: Surface) -> Forecast:
        """Leave out the first years, which `history` has and this forecast's own did not.

        Returns:
            A forecast of the later years, no surer of them than this one.
        """
        require_surface(history)
        passed = int(np.sum(self.years <= history.years[-1]))
        if not passed:
            return self
        grids = {name: getattr(self, name) for name in ("log_rates", "sd", "factors", "shift")}
        later = {name: grid[..., passed:] for name, grid in grids.items() if grid is not None}
        return replace(self, history=history, _dynamics=partial(self._after, passed), **later)

    def _warn_of_a_jump(self) -> None:
        doubts = jump_doubts(self.history, np.exp(self.log_rates[:, 0]))
        warn(self.history.name, doubts, stacklevel=4)

    def _after(self, years: int) -> Dynamics:
        return self._errors.after(years)

    def _first_ages(self, count: int) -> Dynamics:
        return self._errors.first_ages(count)

    @cached_property
    def _errors(self) -> Dynamics:
        assert self.sd is not None
        if self._dynamics is None:
            return random_walks(self.history.log_rates, self.sd, self.factors)
        return self._dynamics()

    def _log_risks(self, random: np.random.Generator) -> Floats:
        """One batch of paths. Ages past those of the dynamics err as the last of those does."""
        errors = self._errors.draw(random, BATCH)
        if errors.shape[1] < self.ages.size:
            errors = errors[:, self._rows_of_dynamics()]
        errors *= self.sd
        errors += self.log_rates
        return np.minimum(errors, _LARGEST_LOG, out=errors)

    def _rows_of_dynamics(self) -> Ints:
        rows: Ints = np.minimum(np.arange(self.ages.size), len(self._errors.noise) - 1)
        return rows

    def simulate(self, paths: int = 1000, seed: int = 0, *, observed: bool = False) -> Paths:
        """Draw sample paths of the risk, from the dynamics of the model that made this forecast.

        A model of your own has errors that accumulate like random walks, to the size of `sd`.

        Args:
            paths: How many.
            seed: The same one gives the same paths.
            observed: Gives the rates of Poisson deaths among the latest exposures, on those paths.

        Returns:
            `Paths`, which are drawn as they are read.
        """
        if not inputs.is_whole(paths) or paths < 1:
            inputs.refuse("paths", paths, "a whole number of at least 1")
        seed = inputs.whole("seed", seed)
        if self.sd is None:
            raise InputError(f"{self!r} has no sd, so it has no paths; give a level, or an sd")
        if observed and self.history.exposures is None:
            raise InputError(f"{self.history}: observed deaths need exposures; simulate the risk")
        exposures = latest_exposures(self.history)[:, None] if observed else None
        return Paths(self.ages, self.years, int(paths), partial(self._batch, seed, exposures))

    def _batch(self, seed: int, exposures: Floats | None, index: int) -> Floats:
        random = np.random.default_rng([seed, index])
        risks = self._log_risks(random)
        np.exp(risks, out=risks)
        if exposures is None:
            return risks
        return np.asarray(random.poisson(np.minimum(risks * exposures, 1e15)) / exposures)

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a long table.

        Returns:
            A row a year and age, with `year`, `age`, `rate`, `lower` and `upper`.
        """
        remedy = "`closed()` replaces those above 100, or try another model"
        warn(self.history.name, oldest.absurd_rates(self.ages, self.rates, remedy))
        self._warn_of_a_jump()
        lower, upper = self.interval()
        columns = {"rate": self.rates, "lower": lower, "upper": upper}
        return long_frame(self.years, self.ages, columns)

    def life_table(
        self,
        infant: InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
        max_age: int | None = None,
    ) -> pd.DataFrame:
        """A period life table for each year, from the rates that `closed` gives.

        `infant`, `close` and `max_age` are as in `Surface.life_table`.

        Returns:
            A row a year and age, with `year`, `age` and the columns `mx` to `ex`.
        """
        rates = self.closed(close).rates
        ages, columns = closed_table(self.history, rates, infant, Closure(close, max_age))
        return long_frame(self.years, ages, columns)

    def cohort_life_table(
        self,
        age: int | None = None,
        infant: InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """The life table of those who reach `age` in each year, in single ages to 120.

        `age`, `infant` and `close` are as in `life_expectancy`, and so are the cohorts.

        Returns:
            A row a cohort and age, with `cohort` (the year less the age), `year`, `age` and the
            columns `mx` to `ex`.
        """
        return lifetimes.cohort_tables(self._cohorts(age, close), self.history.sex, infant)

    def generational_table(
        self,
        age: int | None = None,
        infant: InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """The probability of dying at each single age from `age` to 120, in each single year.

        `infant` and `close` are as in `Surface.life_table`.

        Returns:
            A row a year and age, with `cohort` (the year less the age), `year`, `age`, `qx` and
            `improvement`, the share by which `qx` is below that of the year before.
        """
        rates = self.closed(close).rates
        warn(self.history.name, closure_notes(self.history, close))
        return lifetimes.generational_table(self.history, rates, age, infant, close)

    def life_expectancy(
        self,
        age: int | None = None,
        kind: Literal["period", "cohort"] = "period",
        infant: InfantRule = "andreev-kingkade",
        seed: int = 0,
        *,
        close: Rule = "kannisto",
        paths: int = lifetimes.USUAL_PATHS,
    ) -> pd.DataFrame:
        """Life expectancy in each year, with an interval for the value that will be observed.

        Args:
            age: By default the youngest.
            kind: "period"; or "cohort", for those who reach `age` in each year, as far as the
                forecast runs until they reach the last age. Past its end, its last rates hold.
            infant: As in `Surface.life_table`.
            seed: For the paths.
            close: As in `Surface.life_table`.
            paths: How many are simulated for the interval.

        Returns:
            A row a year, with `year`, `age`, `life_expectancy`, `lower` and `upper`.
        """
        inputs.choice("kind of life expectancy", kind, ("period", "cohort"))
        history, closed = self.history, self.closed(close)
        futures = self._futures(closed, paths, seed, observed=True)
        if kind == "cohort":
            cohorts = self._cohorts(age, close)
            years, centre = cohorts.years, cohorts.rates
            grids = (cohorts.on_paths(each, closed.rates, self.ages) for each in futures.batches)
            of = partial(lifetimes.cohort_expectancies, cohorts, sex=history.sex, infant=infant)
        else:
            lifetable.row_of_age(age, self.ages, history.open_ended)
            warn(history.name, Closure(close).notes(self.ages, history.open_ended))
            years, centre = self.years, closed.rates
            grids = (np.moveaxis(each, 0, 2) for each in futures.batches)
            of = partial(
                lifetimes.period_expectancies, history, age=age, infant=infant, close=close
            )
        values, tails = {"life_expectancy": of(centre)}, lifetimes.tails(self.level)
        draws = () if self.level is None else map(of, grids)
        return lifetimes.by_year(years, first_age(history, age), values, tails, draws)

    def annuity(
        self,
        age: int,
        interest: Interest,
        *,
        timing: Timing = "due",
        frequency: int = 1,
        defer: int = 0,
        term: int | None = None,
        quantiles: float | Iterable[float] = (),
        paths: int | Paths | None = None,
        seed: int = 0,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """The value of 1 a year to one who reaches `age` in each year, on that cohort's rates.

        The interval is for the risk, without the chance in any one life. The cohorts are those of
        `life_expectancy`.

        Args:
            age: At the start of the year, when the annuity is valued.
            interest: Yearly and effective, in percent; or spot rates by their terms in years, as
                in {1: 2.5, 30: 3.4}.
            timing: "due" pays in advance, and "immediate" in arrears.
            frequency: Payments a year: 1, 2, 4 or 12. Deaths fall evenly through a year of age.
            defer: Years until the payments start.
            term: For how many years they run at most.
            quantiles: In percent, such as 99.5. Each adds a column, such as `quantile_99.5`.
            paths: How many; by default enough for 50 beyond each limit, and at least 2,000. Or
                `Paths` of your own, for this forecast's ages and years.
            seed: For the paths.
            close: As in `Surface.life_table`.

        Returns:
            A row a year, with `year`, `age`, `annuity`, `lower`, `upper` and any quantiles.
        """
        annuity, age = Annuity(interest, timing, frequency, defer, term), inputs.whole("age", age)
        cohorts = self._cohorts(age, close, annuity.last_age(first_age(self.history, age)))
        warn(self.history.name, annuity.notes(age))
        tails = lifetimes.tails(self.level, quantiles)
        if isinstance(paths, Paths):
            if (paths.ages.size, paths.years.size) != self.log_rates.shape:
                inputs.refuse("paths", paths, f"those of the ages and years of {self!r}")
            futures = lifetimes.Futures(self.ages, self.rates, paths.batches())
        else:
            count = lifetimes.enough_paths(tails.values()) if paths is None else paths
            futures = self._futures(self.closed(close), count, seed, observed=False)
        values = {"annuity": annuity.value(cohorts.dying(cohorts.rates))}
        known = self.level is not None or len(tails) > 2
        draws = lifetimes.annuity_values(annuity, cohorts, futures) if known else ()
        return lifetimes.by_year(cohorts.years, age, values, tails, draws)

    def _cohorts(self, age: int | None, close: Rule, last_age: int = OLDEST_AGE) -> Cohorts:
        cohorts = Cohorts(self.history, self.closed(close).rates, age, close, last_age)
        warn(self.history.name, cohorts.notes(), stacklevel=4)
        return cohorts

    def _futures(
        self, closed: Forecast, paths: int, seed: int, observed: bool
    ) -> lifetimes.Futures:
        """Drawn as they are read. The noise in an observed rate is normal, as in the intervals."""
        seed = inputs.whole("seed", seed)

        def batches() -> Iterator[Floats]:
            noise = np.sqrt(self._errors.noise[self._rows_of_dynamics()]) * closed.sd
            random = np.random.default_rng([seed, 0, 1])
            for batch in closed.simulate(paths, seed).batches():
                if observed:
                    batch *= np.exp(np.minimum(noise * random.standard_normal(batch.shape), 100))
                yield batch

        return lifetimes.Futures(self.ages, closed.rates, () if self.sd is None else batches())

    def plot(self, ages: list[int] | None = None) -> Figure:
        """A fan chart of some `ages`, by default six, after their observed rates.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import fan_chart

        return fan_chart([self], ages)

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_errors"}

    def __repr__(self) -> str:
        intervals = "no" if self.sd is None or self.level is None else f"{self.level:g}%"
        parts = [f"{self.years[0]}-{self.years[-1]} from {self.history}", f"{intervals} intervals"]
        return (
            f"<Forecast {', '.join(filter(None, [*parts, *facts([self.note]), self.assumption]))}>"
        )

    def _repr_html_(self) -> str:
        return html_grid(repr(self)[1:-1], self.years, self.ages, self.rates)


def log_interval(
    log_rates: Floats, sd: Floats, shift: Floats | None, level: float
) -> tuple[Floats, Floats]:
    """An upward `shift` comes of leaving out years without a death, so it lifts no lower end."""
    spread = np.minimum(normal_quantile(level) * sd, _LARGEST_LOG)
    if shift is None:
        return log_rates - spread, log_rates + spread
    return log_rates + np.minimum(shift, 0) - spread, log_rates + shift + spread


def normal_quantile(level: float) -> float:
    """Half the width of a central `level` percent interval, in standard deviations."""
    return NormalDist().inv_cdf(0.5 + level / 200)


def check_request(horizon: int, level: float | None) -> None:
    if not inputs.is_whole(horizon) or not 1 <= horizon <= LONGEST_HORIZON:
        inputs.refuse("horizon", horizon, f"a whole number, 1-{LONGEST_HORIZON}")
    if level is not None and not (inputs.is_number(level) and 1 <= level < 100):
        inputs.refuse("level", level, "a percentage below 100, such as 95")
