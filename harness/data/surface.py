"""Death rates of one population, by age and year."""

from __future__ import annotations

import copy
import dataclasses
import hashlib
import html
import inspect
import math
import zlib
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal, get_args

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data import in_memory, plausibility
from harness.data import year_weights as weighting
from harness.data.repair import fill_gaps
from harness.errors import InputError
from harness.life import belief, fertility, lifetable
from harness.life.closure import LAST_TRUSTED_AGE, Closure, Rule
from harness.notes import Assumption, Doubt, as_note, runs, warn

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

Kind = Literal["mortality", "fertility"]
EVENTS: dict[Kind, str] = {"mortality": "deaths", "fertility": "births"}
SEXES = ("total", "female", "male")
OTHER_SEX = {"female": "male", "male": "female"}


@dataclass(frozen=True, eq=False, repr=False)
class Surface:
    """Central death rates of one population, one row an age and one column a year.

    `harness.load` makes one from a file. Its arrays are read-only copies. A masked or null cell is
    missing, and a labelled frame or `DataArray` is aligned by its labels. Rates that could not be
    human raise a `DataWarning`.

    >>> rates = [[0.010, 0.009], [0.011, 0.010]]
    >>> surface = harness.Surface(ages=[60, 61], years=[2020, 2021], rates=rates)
    >>> surface.select(ages=61).rates.tolist()
    [[0.011, 0.01]]

    Args:
        ages: The lower bounds of the age groups, rising.
        years: Evenly spaced; the first years of the periods, where those are longer than a year.
        rates: Ages x years, deaths per person-year. NaN where unknown.
        exposures: Ages x years, person-years lived. Some models need them.
        name: The population, as tables and messages call it.
        sex: "total", "female" or "male". Life tables use it for the first year of life.
        open_ended: Whether the last age group has no upper bound.
        source: Where the data came from, for reports.
        notes: What a reader understood or assumed, each as a `Note`.
        year_weights: The years that count less than fully, as `skip` and `weigh` leave them.
        dispersion: The variance of the deaths over their mean, which is 1 for lives and far more
            for amounts of pension. By default 1, unless a fit finds them far more scattered.
        kind: "mortality", or "fertility" for births per woman-year by the mother's age.
        projected_from: The first year that is projected and not observed, if any is. A fit leaves
            those years out, unless `select` has asked for them by naming a last year.
    """

    ages: Ints
    years: Ints
    rates: Floats
    exposures: Floats | None = None
    name: str = "data"
    sex: str = "total"
    open_ended: bool = False
    source: str = ""
    notes: tuple[str, ...] = ()
    year_weights: weighting.Weights = field(default_factory=dict, kw_only=True)
    dispersion: float | None = field(default=None, kw_only=True)
    kind: Kind = field(default="mortality", kw_only=True)
    projected_from: int | None = field(default=None, kw_only=True)
    _first_name: str | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        for name in ("ages", "years", "rates", "exposures"):
            if name != "exposures" or self.exposures is not None:
                values = self._as_array(name)
                values.flags.writeable = False
                object.__setattr__(self, name, values)
        self._check()
        object.__setattr__(self, "notes", tuple(map(as_note, inputs.several(self.notes))))
        if not isinstance(self.year_weights, dict) or self.year_weights:
            self._take_weights()
        if not isinstance(self._first_name, str):
            object.__setattr__(self, "_first_name", self.name)
            if _is_made_by_a_user():
                self._note_doubts()

    def _as_array(self, name: str) -> Any:
        """A copy, so that a training window holds no reference to the years after it."""
        given, place = getattr(self, name), f"{self.name}: {name}"
        if name in ("ages", "years"):
            given = in_memory.calendar_years(given) if name == "years" else given
            return _labels(place, in_memory.numbers(place, given), exact=name == "ages")
        if type(given) is not np.ndarray:
            given = in_memory.by_labels(place, given, self.ages, self.years)
        return in_memory.numbers(place, given)

    def _note_doubts(self) -> None:
        with np.errstate(all="ignore"):
            found = [Doubt(each.finding) for each in plausibility.faults(self)]
        object.__setattr__(self, "notes", tuple(dict.fromkeys([*self.notes, *found])))
        warn(str(self.name), found)

    def _take_weights(self) -> None:
        object.__setattr__(self, "year_weights", weighting.checked(self.year_weights))
        for name in ("rates", "exposures"):
            if (values := getattr(self, name)) is not None:
                blanked = np.where(self.weights > 0, values, np.nan)
                blanked.flags.writeable = False
                object.__setattr__(self, name, blanked)

    def _check(self) -> None:
        inputs.choice("sex", self.sex, SEXES)
        inputs.choice("kind", self.kind, get_args(Kind))
        if np.ndim(self.open_ended):
            inputs.refuse("open_ended", self.open_ended, "True or False")
        if self.dispersion is not None and not (
            inputs.is_number(self.dispersion) and 1 <= self.dispersion < math.inf
        ):
            inputs.refuse("dispersion", self.dispersion, "a number of at least 1")
        if self.projected_from is not None:
            inputs.whole("projected_from", self.projected_from)
        shape = (self.ages.size, self.years.size)
        for name in ("rates", "exposures"):
            values = getattr(self, name)
            if values is None:
                continue
            if values.shape != shape or not values.size:
                raise InputError(f"{self.name}: {name} must be ages x years {shape}, and not empty")
            if ((values < 0) | (values == np.inf)).any():
                raise InputError(f"{self.name}: {name} must be finite and not negative, or NaN")
        steps = np.diff(self.years)
        if np.any(np.diff(self.ages) <= 0) or np.any(steps <= 0) or len(set(steps)) > 1:
            raise InputError(f"{self.name}: ages must rise, and years must rise in even steps")

    @cached_property
    def checksum(self) -> str:
        """A digest of the numbers as they were read, which a selection inherits."""
        weights = self.weights if self.weights.min() < 1 else None
        return _checksum(self.rates, self.exposures, weights)

    @property
    def weights(self) -> Floats:
        """How much each year counts in a fit: 1 as a rule, and 0 if it is skipped."""
        return weighting.of_columns(self.year_weights, self.years, self.step)

    @property
    def step(self) -> int:
        """Years from one column to the next."""
        return int(self.years[1] - self.years[0]) if self.years.size > 1 else 1

    @property
    def deaths(self) -> Floats | None:
        """Rates times exposures, ages x years; None without exposures. Of fertility, births."""
        return None if self.exposures is None else self.rates * self.exposures

    @cached_property
    def observed_log_rates(self) -> Floats:
        """Log rates, NaN where the rate is zero or missing."""
        logs: Floats = np.where(self.rates > 0, self.rates, np.nan)
        np.log(logs, out=logs)
        logs.flags.writeable = False
        return logs

    @cached_property
    def log_rates(self) -> Floats:
        """Log rates with zero and missing cells interpolated from this surface's own years."""
        unusable = self.unusable_cells
        if not unusable:
            return self.observed_log_rates
        if unusable == self.rates.size:
            raise InputError(f"{self}: no rate is above zero; choose other ages or years")
        logs = fill_gaps(self.observed_log_rates, self.ages)
        if self.ages[0] == 0 and np.isnan(self.rates[1:2]).all() and np.any(self.rates[1:] > 0):
            # Infants die at ten times the rate of children, so theirs is no guide to a gap.
            logs[1:] = fill_gaps(self.observed_log_rates[1:], self.ages[1:])
        logs.flags.writeable = False
        return logs

    @property
    def unusable_cells(self) -> int:
        """How many rates are zero or missing, and so have no logarithm."""
        return int(self.rates.size - np.count_nonzero(self.rates > 0))

    def select(self, years: inputs.SpanLike = None, ages: inputs.SpanLike = None) -> Surface:
        """Cut out some years and ages.

        Args:
            years: `(1950, 2000)` with both ends included, `(1950, None)`, a `range`, or one year.
                By default all.
            ages: In the same forms. Older ages are dropped; `pool` would keep them as one group.

        Returns:
            That part of the surface. Ends beyond the data are cut to the data.
        """
        span = inputs.span("years", years)
        rows, columns = self._between("ages", ages), self._between("years", span)
        if self.rates[rows, columns].shape == self.rates.shape and self.projected_from is None:
            return self
        return derived(
            self,
            ages=self.ages[rows],
            years=self.years[columns],
            rates=self.rates[rows, columns],
            exposures=None if self.exposures is None else self.exposures[rows, columns],
            open_ended=self.open_ended and rows.stop == self.ages.size,
            projected_from=None if math.isfinite(span.last) else self.projected_from,
        )

    def _between(self, axis: str, bounds: inputs.SpanLike) -> slice:
        labels = getattr(self, axis)
        low, high, members = inputs.span(axis, bounds)
        inside = np.flatnonzero((labels >= low) & (labels <= high))
        if not inside.size:
            wanted = "-".join(f"{end:g}" if np.isfinite(end) else "" for end in (low, high))
            raise InputError(
                f"{self.name} has no {axis} in {wanted}; choose within {labels[0]}-{labels[-1]}"
            )
        if members is not None and not members.issuperset(labels[inside].tolist()):
            raise InputError(f"{self.name}: the {axis} chosen leave gaps; give (first, last)")
        return slice(int(inside[0]), int(inside[-1]) + 1)

    def pool(self, age: int) -> Surface:
        """Sum deaths and exposures from `age` upwards into one open age group.

        The last age must be open already, or at least 100, past which hardly anyone lives.

        Returns:
            A new surface, whose last age is `age` and open-ended.
        """
        require_kind(self, "mortality", "open age group", "choose the ages without a '+'")
        age = inputs.whole("pooling age", age)
        if age not in self.ages:
            raise InputError(f"{self.name}: no age group starts at {age}; pool from one that does")
        if self.open_ended and age == self.ages[-1]:
            return self
        if self.exposures is None:
            raise InputError(f"{self.name}: pooling ages needs exposures; drop the '+' or add them")
        if not self.open_ended and self.ages[-1] < LAST_TRUSTED_AGE:
            raise InputError(
                f"{self.name}: the ages end at {self.ages[-1]}, so {age}+ would lack everyone "
                "older; drop the '+', or if the last age is open, write it with a + in the data"
            )
        kept = self.ages < age
        known = np.where(np.isnan(self.rates), 0.0, self.exposures)[~kept]
        exposure = np.nansum(known, axis=0)
        deaths = np.nansum(self.rates[~kept] * known, axis=0)
        pooled = f"{self.checksum} pooled {age}-{self.ages[-1]}"
        return derived(
            self,
            checksum=hashlib.sha256(pooled.encode()).hexdigest(),
            ages=np.append(self.ages[kept], age),
            rates=np.vstack([self.rates[kept], _ratio(deaths, exposure)]),
            exposures=np.vstack([self.exposures[kept], exposure]),
            open_ended=True,
        )

    def skip(self, years: inputs.SpanLike) -> Surface:
        """Blank some years, such as a pandemic's. They keep their place in time, even if last.

        Args:
            years: One, a list, a `range`, `(2020, 2022)` with both ends included, or such text as
                "1918,2020-2021".

        Returns:
            A new surface, with nothing left of those years.
        """
        return self.weigh(dict.fromkeys(weighting.years_in(years), 0))

    def weigh(self, weights: weighting.Weights) -> Surface:
        """Let some years count for less, in the models that have a likelihood.

        Args:
            weights: Year to a number from 0, which skips it, to 1; such as {2020: 0.25}.

        Returns:
            A new surface.
        """
        require_years(self, weighting.checked(weights))
        return weighted(self, weighting.checked(weights))

    def to_frame(self) -> pd.DataFrame:
        """The surface as a long table.

        Returns:
            A row a cell, with `year`, `age`, `rate` and, where known, `deaths` and `exposure`.
            Fertility has `births` in place of `deaths`.
        """
        columns = {"rate": self.rates}
        if self.exposures is not None:
            columns |= {EVENTS[self.kind]: self.rates * self.exposures, "exposure": self.exposures}
        return long_frame(self.years, self.ages, columns)

    def life_table(
        self,
        infant: lifetable.InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
        max_age: int | None = None,
    ) -> pd.DataFrame:
        """A period life table for each year. Missing rates are interpolated along time.

        Args:
            infant: The rule for the first year of life: "andreev-kingkade", as in the Human
                Mortality Database, or "coale-demeny", as in R's demography.
            close: What follows a last age that is not open. "kannisto" is a logistic to 120 that
                takes most of its slope from a fixed rate at 110, "kannisto-plain" one fitted
                to the last ten ages, and "constant" the last rate for ever. The table's last row
                stands for all who reach its age.
            max_age: Adds rows for single ages up to this one.

        Returns:
            A row a year and age, with `year`, `age`, `mx`, `qx`, `ax`, `lx`, `dx`, `Lx`, `Tx` and
            `ex`, from a radix of 100,000.
        """
        require_life_table(self)
        ages, columns = _closed_table(self, infant, Closure(close, max_age))
        return long_frame(self.years, ages, columns)

    def life_expectancy(
        self,
        age: int | None = None,
        infant: lifetable.InfantRule = "andreev-kingkade",
        *,
        close: Rule = "kannisto",
    ) -> pd.DataFrame:
        """Period life expectancy in each year.

        Args:
            age: By default the youngest.
            infant: As in `life_table`.
            close: As in `life_table`.

        Returns:
            A row a year, with `year`, `age` and `life_expectancy`.
        """
        require_life_table(self)
        row = lifetable.row_of_age(age, self.ages, self.open_ended)
        ages, columns = _closed_table(self, infant, Closure(close))
        return long_frame(self.years, ages[[row]], {"life_expectancy": columns["ex"][[row]]})

    def total_fertility(self) -> pd.DataFrame:
        """The total fertility rate of each year: its rates times the widths of their age groups.

        The last group is as wide as the one before it. Missing rates are interpolated along time.

        Returns:
            A row a year, with `year` and `total_fertility`, which is NaN in a year without data.
        """
        import pandas as pd

        require_total_fertility(self)
        return pd.DataFrame({"year": self.years, "total_fertility": observed_fertility(self)})

    def plot(self, *, ax: Any = None) -> Figure:
        """The rates by age, a curve for each year. `ax` is one of matplotlib's Axes to draw on.

        Returns:
            A matplotlib figure.
        """
        from harness.report.surface_chart import curves_by_year

        title = f"{self.name}, {self.sex}"
        return curves_by_year(title, rate_unit(self), self.ages, self.years, self.rates, ax)

    def __str__(self) -> str:
        return f"{self.name} ({extent(self)})"

    def __repr__(self) -> str:
        held = "rates only" if self.exposures is None else "rates and exposures"
        held = f"fertility {held}" if self.kind == "fertility" else held
        parts = [held, f"{self.unusable_cells} cells zero or missing", weights_said(self)]
        return f"<Surface {self}: {', '.join(filter(None, parts))}>"

    def _repr_html_(self) -> str:
        return html_grid(repr(self)[1:-1], self.years, self.ages, self.rates)


def from_counts(
    ages: Ints, years: Ints, deaths: Floats, exposures: Floats, **labels: Any
) -> Surface:
    surface = Surface(ages, years, _ratio(deaths, exposures), exposures, **labels)
    object.__setattr__(surface, "checksum", _checksum(deaths, exposures))
    return surface


def derived(surface: Surface, checksum: str | None = None, **changes: Any) -> Surface:
    """A changed copy that still counts as the same source data, which recordings are found by."""
    if changes.keys() == {"notes"}:  # the arrays need no second check, and cannot change
        changed = copy.copy(surface)
        object.__setattr__(changed, "notes", tuple(map(as_note, changes["notes"])))
    else:
        changed = dataclasses.replace(surface, **changes)
    object.__setattr__(changed, "checksum", checksum or surface.checksum)
    return changed


def weighted(surface: Surface, weights: weighting.Weights) -> Surface:
    """The lesser weight holds. A year that `surface` lacks is remembered for its reference."""
    if not weights:
        return surface
    least = {year: min(to, surface.year_weights.get(year, 1)) for year, to in weights.items()}
    changed = dataclasses.replace(surface, year_weights={**surface.year_weights, **least})
    # A new checksum is of what is left, so not even a key or a seed depends on a skipped year.
    untouched = np.array_equal(changed.weights, surface.weights)
    return derived(changed, surface.checksum) if untouched else changed


def require_years(surface: Surface, weights: weighting.Weights) -> None:
    if weights and weighting.of_columns(weights, surface.years, surface.step).min() == 1:
        raise weighting.unmatched(surface.name, weights, surface.years)


def rate_unit(surface: Surface) -> str:
    """Of its rates as charts show them."""
    return "Births per 1,000 women" if surface.kind == "fertility" else "Deaths per 1,000"


def weights_said(surface: Surface) -> str:
    return weighting.described(dict(zip(surface.years, surface.weights)), surface.step)


def known_years(surface: Surface) -> Surface:
    """Without the first and last years that are skipped or empty, which no fit can start from."""
    first_age = surface.rates[0]
    if first_age[0] >= 0 and first_age[-1] >= 0:
        return surface
    known = surface.years[~np.isnan(surface.rates).all(axis=0)]
    if not known.size:
        raise InputError(f"{surface}: every year is skipped or empty; give others")
    return surface.select(years=(known[0], known[-1]))


def cut(surface: Surface, years: inputs.SpanLike, ages: inputs.SpanLike = None) -> Surface:
    """As `select`, where no user asks for these years, so that projected ones stay marked."""
    window = surface.select(years, ages)
    if surface.projected_from is None:
        return window
    return derived(window, projected_from=surface.projected_from)


def without_projected(surface: Surface) -> Surface:
    """What a model is to be fitted to and tested on, with a note if that is not all."""
    first, years = surface.projected_from, surface.years
    if first is None or first > years[-1]:
        return surface
    asked = f"--years {years[0]}-{years[-1]}"
    if first <= years[0]:
        raise InputError(f"{surface}: every year is projected; to fit them even so, use {asked}")
    note = f"left out the years from {first}, which are projected and not observed ({asked})"
    return derived(surface.select((None, first - 1)), notes=(*surface.notes, Assumption(note)))


def extent(surface: Surface) -> str:
    """Part of each recording's key, so its wording is fixed."""
    ages, years = surface.ages, surface.years
    last_age = f"{ages[-1]}{'+' if surface.open_ended else ''}"
    return f"{surface.sex}, ages {ages[0]}-{last_age}, years {years[0]}-{years[-1]}"


def identity(surface: Surface) -> str:
    """Equal for two surfaces only when they are the same window on the same source data."""
    ages = hashlib.sha256(" ".join(map(str, surface.ages.tolist())).encode()).hexdigest()
    dispersion = f" dispersion {surface.dispersion}" * (surface.dispersion is not None)
    kind = f" {surface.kind}" * (surface.kind != "mortality")
    return f"{surface.checksum} {extent(surface)} {ages}{dispersion}{kind}"


def stream_of(surface: Surface) -> int:
    """A number for the random stream that is this population's own, whatever it is called."""
    last = np.nan_to_num(surface.rates[:, -1], nan=-1).astype("<f4")
    return zlib.crc32(surface.sex.encode() + last.tobytes())


def names_of(surface: Surface) -> set[str]:
    """Its name, and the one that it had before any renaming."""
    return {surface.name, str(surface._first_name)}


def require_surface(value: Any) -> None:
    if not isinstance(value, Surface):
        inputs.refuse("surface", value, "a Surface, which harness.load makes")


def require_kind(surface: Surface, kind: Kind, result: str, remedy: str) -> None:
    if surface.kind != kind:
        raise InputError(f"{surface.name}: {surface.kind} rates have no {result}; {remedy}")


def require_life_table(surface: Surface) -> None:
    require_kind(surface, "mortality", "life table", "ask for their total fertility")


def require_total_fertility(surface: Surface) -> None:
    remedy = "if these are rates of birth, read them with --quantity fertility"
    require_kind(surface, "fertility", "total fertility", remedy)
    if not fertility.covers_childbearing(surface.ages):
        first, last = fertility.MAIN_AGES
        raise InputError(f"{surface}: total fertility needs the ages {first}-{last}; include them")


def observed_fertility(surface: Surface) -> Floats:
    """Each year's total. Zeros stay, and NaN stands for a year that is skipped or empty."""
    missing = np.isnan(surface.rates)
    totals = fertility.total_fertility(fill_gaps(surface.rates, surface.ages), surface.ages)
    return np.where(missing.all(axis=0), np.nan, totals)


def complete_rates(surface: Surface) -> Floats:
    """For a life table: zeros stay, and what is missing is interpolated."""
    usable = surface.rates >= 0
    usable[-1] = surface.rates[-1] > 0  # with no deaths in the open age, nobody would ever die
    return np.where(usable, surface.rates, np.exp(surface.log_rates))


def _closed_table(
    surface: Surface, infant: lifetable.InfantRule, closure: Closure
) -> tuple[Ints, dict[str, Floats]]:
    ages, open_ended, rates = surface.ages, surface.open_ended, complete_rates(surface)
    lifetable.row_of_age(None, ages, open_ended)
    ages, table = lifetable.closed_table(rates, ages, open_ended, surface.sex, infant, closure)
    notes = [*closure.notes(surface.ages, open_ended), *table_doubts(surface, table["ex"][0])]
    if (empty := np.isnan(surface.rates).all(axis=0)).any():
        years = runs(surface.years[empty], surface.step)
        cause = f"the life tables of {years}, which are skipped or empty, are of interpolated rates"
        notes.append(Doubt(f"{cause}; leave those years out of the result"))
    warn(surface.name, notes)
    return ages, table


def table_doubts(surface: Surface, expectancies: Floats) -> list[Doubt]:
    """Of each year's life expectancy at the first age."""
    found, age, deaths = [], surface.ages[0], surface.deaths
    if surface.open_ended and deaths is not None:
        found += belief.open_group_doubts(surface.ages[-1], surface.years, deaths[-1])
    if (high := expectancies > belief.longest_life(age)).any():
        cause = f"the life expectancy at {age} is implausible in {runs(surface.years[high])}"
        found.append(Doubt(f"{cause}; where deaths are few, pool the oldest ages or forecast them"))
    return found


def long_frame(years: Ints, ages: Ints, columns: dict[str, Floats]) -> pd.DataFrame:
    """Ages x years arrays as one row a cell, year by year."""
    import pandas as pd

    labels = {"year": np.repeat(years, ages.size), "age": np.tile(ages, years.size)}
    return pd.DataFrame({**labels, **{name: grid.T.ravel() for name, grid in columns.items()}})


def html_grid(title: str, years: Ints, ages: Ints, values: Floats) -> str:
    """The corners of an ages x years array, for notebooks."""
    import pandas as pd

    frame = pd.DataFrame(values, pd.Index(ages, name="age"), pd.Index(years, name="year"))
    table = frame.to_html(max_rows=8, max_cols=8, float_format="{:.5f}".format)
    return f"<p>{html.escape(title)}</p>{table}"


def _is_made_by_a_user() -> bool:
    """Ours are checked by their reader, or are no rates at all. The call is three frames up."""
    frame = inspect.currentframe()
    for _ in ("__post_init__", "__init__", "its caller"):
        frame = frame and frame.f_back
    return not frame or frame.f_globals.get("__name__", "").partition(".")[0] != "harness"


def _labels(name: str, values: Floats, exact: bool) -> Ints:
    """A date such as 2017.5 lies within its year, but an age of 62.5 starts no group."""
    if values.ndim > 1 or not np.isfinite(values).all():
        raise InputError(f"{name} must be one list of whole numbers")
    whole = np.atleast_1d(np.round(values, 6))
    if exact and (fractions := whole[whole % 1 != 0]).size:
        raise InputError(
            f"{name} must be whole, unlike {fractions[0]:g}; give each group's first age"
        )
    return whole.astype(int)


def _ratio(deaths: Floats, exposures: Floats) -> Floats:
    return np.asarray(deaths / np.where(exposures > 0, exposures, np.nan))


def _checksum(*grids: Floats | None) -> str:
    digest = hashlib.sha256()
    for grid in grids:
        if grid is not None:
            # NaN has many bit patterns; -1 is no valid value.
            digest.update(np.where(np.isnan(grid), -1.0, grid).astype("<f8").tobytes())
    return digest.hexdigest()
