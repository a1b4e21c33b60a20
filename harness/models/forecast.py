"""What every model returns."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from statistics import NormalDist
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

import numpy as np

from harness import inputs
from harness.actuarial import tables
from harness.actuarial.base_table import BaseTable, check_base_year
from harness.actuarial.completion import Basis, is_widely_open, replaces_oldest
from harness.actuarial.convergence import USUAL_YEARS, Convergence
from harness.actuarial.fertility import total_fertility_table
from harness.actuarial.future import Future
from harness.actuarial.measures import annuity_value, expectancy
from harness.actuarial.modelled import Extent, Modelled, Simulation
from harness.actuarial.observation import future_exposures, observe
from harness.actuarial.valuation import (
    USUAL_PATHS,
    Answer,
    Question,
    answers,
    chance_of_deaths,
    path_count,
)
from harness.arrays import Floats, Ints
from harness.data.labelled import Label
from harness.data.shocks import jump_doubts
from harness.data.surface import Surface, html_grid, long_frame, require_surface
from harness.errors import FitError, InputError
from harness.labels import Provenance
from harness.life import lifetable
from harness.life.annuity import Annuity, Interest, Timing
from harness.life.closure import Closure, Rule
from harness.life.lifetable import InfantRule
from harness.models import oldest
from harness.models.dynamics import Dynamics, path_seed, random_walks
from harness.models.paths import BATCH, Paths, require_own
from harness.notes import Doubt, as_note, facts, warn
from harness.progress import when_slow

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

LONGEST_HORIZON = 500
_LARGEST_LOG = 100.0
Ages = int | Iterable[int]


class _Origin(NamedTuple):
    """What a forecast was made from: a model's `own`, any way to run that `further`, and a `basis`.

    Until it `is_closed`, each question names its own closure. All this holds only for the history
    and the arrays that were `shown`.
    """

    own: Forecast
    shown: tuple[Surface, Floats, Floats | None]
    further: Callable[[Forecast, Extent], Modelled] | None = None
    basis: Basis = Basis()
    is_closed: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Forecast:
    """Log death rates for the years after `history`, one row an age and one column a year.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> forecast = harness.LeeCarter().fit(men).forecast(2)
    >>> forecast.years.tolist()
    [2020, 2021]
    >>> forecast.annuity(65, interest=3).columns.tolist()
    ['year', 'age', 'annuity', 'lower', 'upper']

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
    _origin: _Origin | None = field(default=None, kw_only=True)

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
        if isinstance(self.note, str):
            object.__setattr__(self, "note", as_note(self.note))
        for name in ("sd", "shift", "factors"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, self._broadcast(name))
        if self.sd is not None and (self.sd < 0).any():
            raise InputError(f"sd cannot be negative, as it is down to {np.nanmin(self.sd):g}")
        if not (isinstance(self._origin, _Origin) and self._shows(*self._origin.shown)):
            object.__setattr__(self, "_origin", None)

    def _shows(self, history: Surface, log_rates: Floats, sd: Floats | None) -> bool:
        same_sd = sd is self.sd is None or np.array_equal(np.asarray(sd), np.asarray(self.sd))
        return history is self.history and np.array_equal(log_rates, self.log_rates) and same_sd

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
        return np.asarray(self.sd * np.sqrt(1 - self._errors.noise))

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

        A few deaths carry a whole series there, and a model's own rates can be absurd. An open age
        below 100 starts at its own rate, and then improves as the ages below it imply.

        Args:
            close: "kannisto", which takes most of its slope from a fixed rate at 110;
                "kannisto-plain", which is fitted to the last ten ages; or "constant", which keeps
                the model's own rates, and its last for any added age.
            max_age: Adds rows for single ages up to this one.

        Returns:
            A new forecast, or this one if no row changes.
        """
        warn(self.history.name, self._jump_doubts())
        return closed_in(self, future_of(self, close), max_age)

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
        origin, start = self._made_from, int(self.history.years[-1])
        return self._on(origin.basis._replace(long_term=convergence, start=start), origin.is_closed)

    def rebased(self, table: Mapping[int, float], year: int, loading: float = 100) -> Forecast:
        """Apply this forecast's improvements to a life table of your own.

        Args:
            table: The probability of dying within a year at each single age, as a dict or a Series.
            year: The calendar year that the table is for.
            loading: The share of its probabilities to take, in percent, such as 95.

        Returns:
            A new forecast that names its `assumption`, with the model's spread about it.
        """
        check_base_year(self.history, year)
        origin = self._made_from
        basis = origin.basis._replace(base_table=BaseTable.of(table, year, loading))
        return self._on(basis, origin.is_closed)

    def _on(self, basis: Basis, is_closed: bool, future: Future | None = None) -> Forecast:
        """The model's own forecast on another basis, in this one's years. `future` is on that."""
        origin = self._made_from._replace(basis=basis, is_closed=is_closed)
        own, closure = origin.own, basis.closure
        if not is_closed:  # the model's oldest rows stay its own
            closure = Closure("kannisto" if is_widely_open(own.history) else "constant")
        future = future or self._future_on(origin, basis._replace(closure=closure))
        completion = future.completed(oldest=closure.last_age(own.ages))
        if closure.adds_rows(own.ages):
            lifetable.row_of_age(None, completion.history.ages, completion.history.open_ended)
        warn(self.history.name, completion.notes)
        ages, grids = oldest.completed(own._grids, own.history, completion, closure)
        rows, years = slice(oldest.own_rows(own.history, closure)), slice(-self.years.size, None)
        history = oldest.with_ages(self.history, ages)
        dynamics = partial(own._errors_in, rows, years)
        said = str(basis) if basis.long_term or basis.base_table else self.assumption
        return self._showing(origin, history, grids.part(years=years), dynamics, said)

    def after(self, history: Surface) -> Forecast:
        """Leave out the first years, which `history` has and this forecast's own did not.

        Returns:
            A forecast of the later years, no surer of them than this one.
        """
        require_surface(history)
        passed = int(np.sum(self.years <= history.years[-1]))
        if not passed:
            return self
        years = slice(passed, None)
        dynamics = partial(self._errors_in, slice(None), years)
        grids = self._grids.part(years=years)
        return self._showing(self._made_from, history, grids, dynamics, self.assumption)

    def _showing(
        self,
        origin: _Origin,
        history: Surface,
        grids: oldest.Grids,
        dynamics: Callable[[], Dynamics],
        assumption: str,
    ) -> Forecast:
        origin = origin._replace(shown=(history, grids.log_rates, grids.sd))
        private: dict[str, Any] = {"_dynamics": dynamics, "_origin": origin}
        return replace(self, history=history, assumption=assumption, **grids._asdict(), **private)

    @property
    def _grids(self) -> oldest.Grids:
        return oldest.Grids(self.log_rates, self.sd, self.factors, self.shift)

    @property
    def _made_from(self) -> _Origin:
        return self._origin or _Origin(self, (self.history, self.log_rates, self.sd))

    def _future_on(self, origin: _Origin, basis: Basis) -> Future:
        def modelled(extent: Extent) -> Modelled:
            return origin.further(origin.own, extent) if origin.further else modelled_by(origin.own)

        return Future(self.history, origin.own.history, self.years, basis, modelled)

    def _jump_doubts(self) -> list[Doubt]:
        """Of the model's own rates: a base table may well differ from the data."""
        own = self._made_from.own
        if own.ages.size != self.ages.size or self.history.kind == "fertility":
            return []
        return jump_doubts(self.history, np.exp(own.log_rates[:, -self.years.size]))

    @cached_property
    def _errors(self) -> Dynamics:
        assert self.sd is not None
        if self._dynamics is None:
            return random_walks(self.history.log_rates, self.sd, self.factors)
        return self._dynamics().scaled_to(self.sd)

    def _errors_in(self, ages: slice, years: slice) -> Dynamics:
        return self._errors.part(ages, years)

    def simulate(self, paths: int = 1000, seed: int = 0, *, observed: bool = False) -> Paths:
        """Draw sample paths of the underlying rates, from the dynamics of their model.

        A model of your own has errors that accumulate like random walks, to the size of `sd`.

        Args:
            paths: How many.
            seed: The same one gives the same paths.
            observed: Gives the rates of Poisson deaths among the latest exposures, on those paths.

        Returns:
            `Paths`, which are drawn as they are read.
        """
        paths, seed = path_count(paths), inputs.whole("seed", seed)
        if self.sd is None:
            raise InputError(f"{self!r} has no sd, so it has no paths; give a level, or an sd")
        if observed and self.history.exposures is None:
            raise InputError(f"{self.history}: observed deaths need exposures; drop --observed")
        batch = partial(self._batch, seed, future_exposures(self.history) if observed else None)
        return Paths(self.ages, self.years, paths, batch, _population=self._population)

    def _batch(self, seed: int, exposures: Floats | None, index: int) -> Floats:
        logs = self._errors.draw(path_seed(seed, index), BATCH)
        logs += self.log_rates[:, :, None]
        rates = np.exp(np.minimum(logs, _LARGEST_LOG, out=logs), out=logs)
        if exposures is not None:
            chance = chance_of_deaths(seed, index, self._made_from.own.history)
            rates = observe(rates, exposures, self.years, chance)
        return np.moveaxis(rates, 2, 0)

    @property
    def _population(self) -> str:
        return str(Label(self.history.name, self.history.sex))

    def to_frame(self) -> pd.DataFrame:
        """The forecast as a long table.

        Returns:
            A row a year and age, with `year`, `age`, `rate`, `lower` and `upper`.
        """
        remedy = "`closed()` replaces those above 100, or try another model"
        warn(self.history.name, oldest.absurd_rates(self.ages, self.rates, remedy))
        warn(self.history.name, self._jump_doubts())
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
        return self._given(tables.period_table(future_of(self, close), infant, max_age))

    def cohort_life_table(
        self,
        age: int | None = None,
        infant: InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """The life table of those who reach `age` in each year, in single ages to 120.

        The one `age`, `infant` and `close` are as in `life_expectancy`, and so are the cohorts.

        Returns:
            A row a cohort and age, with `cohort` (the year less the age), `year`, `age` and the
            columns `mx` to `ex`.
        """
        return self._given(tables.cohort_table(future_of(self, close), age, infant))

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
        return self._given(tables.generational_table(future_of(self, close), age, infant))

    def improvements(
        self, age: int | None = None, base_year: int | None = None, *, close: Rule = "kannisto"
    ) -> pd.DataFrame:
        """The improvement scale: each year's fall in the probability of dying, as a fraction.

        Args:
            age: The first of the single ages, which run to 120. By default the youngest.
            base_year: The scale starts a year after it; by default, with the forecast.
            close: As in `Surface.life_table`.

        Returns:
            A row a year and age, with `year`, `age` and `improvement`.
        """
        return self._given(tables.improvement_scale(future_of(self, close), age, base_year))

    def life_expectancy(
        self,
        age: Ages | None = None,
        kind: Literal["period", "cohort"] = "period",
        infant: InfantRule = "andreev-kingkade",
        seed: int = 0,
        *,
        close: Rule = "kannisto",
        paths: int = USUAL_PATHS,
    ) -> pd.DataFrame:
        """Life expectancy in each year, with an interval.

        A period's interval is for the value that will be observed, and a cohort's for the
        underlying rates. The table's `attrs["interval"]` says "observed" or "underlying".

        Args:
            age: One or several, which cost little more. By default the youngest.
            kind: "period"; or "cohort", for those who reach `age` in each year. A fit's forecast
                runs on as far as they live. One of your own must last until they reach its last
                age, and past its end its last rates hold.
            infant: As in `Surface.life_table`.
            seed: For the paths.
            close: As in `Surface.life_table`.
            paths: How many are simulated for the interval.

        Returns:
            A row a year and age, with `year`, `age`, `life_expectancy`, `lower` and `upper`.
        """
        measure = expectancy(self.ages[0] if age is None else age, kind, infant)
        return self._valued(
            [future_of(self, close)], Question.of(measure, self.level, (), paths), seed
        )

    def annuity(
        self,
        age: Ages,
        interest: Interest,
        *,
        timing: Timing = "due",
        frequency: int = 1,
        defer: int = 0,
        term: int | None = None,
        escalation: float = 0,
        reversion: float = 0,
        spouse_age: Ages | None = None,
        spouse: Forecast | None = None,
        quantiles: float | Iterable[float] = (),
        paths: int | Paths | None = None,
        seed: int = 0,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """The value of 1 a year to one who reaches `age` in each year, on that cohort's rates.

        The interval is for the underlying rates, without the chance in any one life. The cohorts
        are those of `life_expectancy`.

        Args:
            age: One or several, at the start of the year, when the annuity is valued.
            interest: Yearly and effective, in percent; or spot rates by their terms in years, as
                in {1: 2.5, 30: 3.4} or a Series.
            timing: "due" pays in advance, and "immediate" in arrears.
            frequency: Payments a year: 1, 2, 4 or 12. Deaths fall evenly through a year of age.
            defer: Years until the payments start.
            term: For how many years they run at most.
            escalation: The percentage by which they rise on each anniversary of their start.
            reversion: The percentage of them that a spouse gets after the annuitant's death.
            spouse_age: One age, or one for each `age`. By default the annuitant's.
            spouse: The forecast for the spouse, best from the same joint model; by default this
                one. `Forecasts.annuity` takes the other sex by itself.
            quantiles: In percent, such as 99.5. Each adds a column, such as `quantile_99.5`.
            paths: How many; by default enough for 50 beyond each limit, and at least 2,000. Or
                `Paths` of your own, for this forecast's ages and years, past which it does not run.
            seed: For the paths.
            close: As in `Surface.life_table`.

        Returns:
            A row a year and age, with `year`, `age`, `annuity`, `lower`, `upper` and any quantiles.
        """
        terms = Annuity(interest, timing, frequency, defer, term, escalation, reversion)
        measure = annuity_value(age, terms, spouse_age)
        if spouse is not None and not (reversion and isinstance(spouse, Forecast)):
            inputs.refuse("spouse", spouse, "a Forecast, together with a reversion such as 50")
        own = future_of(self, close)
        if isinstance(paths, Paths):
            if spouse is not None:
                inputs.refuse("paths", paths, "a number, since they are those of one life")
            require_own(paths, self._population, self.ages, self.years)
            own, paths = own.on_paths(self.ages, self.rates, paths.batches), paths.count
        futures = [own, own if spouse is None else future_of(spouse, close)]
        return self._valued(futures, Question.of(measure, self.level, quantiles, paths), seed)

    def total_fertility(self, seed: int = 0, *, paths: int = USUAL_PATHS) -> pd.DataFrame:
        """The total fertility rate of each year, for a forecast of fertility.

        Its interval comes from so many `paths`, drawn from `seed`. The table's `attrs["interval"]`
        says whether that is for the "observed" value or for the "underlying" rates.

        Returns:
            A row a year, with `year`, `total_fertility`, `lower` and `upper`.
        """
        future = future_of(self, "constant")
        return self._given(total_fertility_table(future, self.level, paths, seed))

    def _valued(self, futures: list[Future], question: Question, seed: int) -> pd.DataFrame:
        with when_slow() as progress:
            report = partial(progress, f"paths of {self._population}")
            [answer] = answers(futures, [question], seed, report)
        return self._given(answer)

    def _given(self, answer: Answer) -> pd.DataFrame:
        warn(self.history.name, [*self._jump_doubts(), *answer.notes])
        return answer.table

    def plot(self, ages: list[int] | None = None, *, ax: Any = None) -> Figure:
        """A fan chart of the forecast, after the observed rates.

        Args:
            ages: By default six, each in a panel of its own.
            ax: Matplotlib's Axes to draw on: one for all the ages, or a list with one for each.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import fan_chart

        return fan_chart([self], ages, ax)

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


def continued(forecast: Forecast, further: Callable[[Forecast, Extent], Modelled]) -> Forecast:
    """A model's forecast, with a way to the years and ages that a lifetime needs."""
    made = copy.copy(forecast)
    shown = (forecast.history, forecast.log_rates, forecast.sd)
    object.__setattr__(made, "_origin", _Origin(forecast, shown, further))
    return made


def future_of(forecast: Forecast, close: Rule) -> Future:
    """A forecast that has been closed keeps that closure."""
    origin, closure = forecast._made_from, Closure(close)
    basis = origin.basis if origin.is_closed else origin.basis._replace(closure=closure)
    return forecast._future_on(origin, basis)


def closed_in(forecast: Forecast, future: Future, max_age: int | None) -> Forecast:
    """As `Forecast.closed`, from the `future_of` that forecast, whose completion it shares."""
    history, was_closed = forecast.history, forecast._made_from.is_closed
    closure = Closure(rule := future.basis.closure.rule, max_age)
    if was_closed:
        closure = Closure(rule, closure.last_age(history.ages))
    moves_rates = replaces_oldest(history, rule) or is_widely_open(history, rule)
    if not closure.adds_rows(history.ages) and (was_closed or not moves_rates):
        return forecast
    return forecast._on(future.basis._replace(closure=closure), True, future)


def jump_doubts_of(forecast: Forecast) -> list[Doubt]:
    return forecast._jump_doubts()


def dynamics_of(forecast: Forecast) -> Dynamics:
    return forecast._errors


def modelled_by(forecast: Forecast) -> Modelled:
    def simulation() -> Simulation:
        return forecast._errors.simulation(forecast.history)

    return Modelled(forecast.history, forecast.rates, None if forecast.sd is None else simulation)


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
