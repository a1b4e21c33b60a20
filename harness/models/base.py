"""The protocol every model follows, and what the built-in models share."""

import dataclasses
import functools
import hashlib
import inspect
import numbers
import pickle
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, TypeVar, cast, overload

import numpy as np

from harness.actuarial.modelled import Extent, Modelled
from harness.data.dispersion import as_deaths, scattered
from harness.data.labelled import Labelled, each_of
from harness.data.populations import Populations, aligned
from harness.data.shocks import shock_doubts
from harness.data.surface import (
    Surface,
    known_years,
    require_surface,
    weights_said,
    without_projected,
)
from harness.errors import InputError
from harness.labels import ModelName
from harness.life.closure import LAST_TRUSTED_AGE
from harness.models import calibration, fertility, settings
from harness.models.forecast import Forecast, check_request, continued, modelled_by
from harness.models.further import reaching
from harness.models.many import Fits
from harness.models.paths import Paths
from harness.models.summary import Summary
from harness.notes import Doubt, FewDeaths, warn
from rbridge import installation

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Set for a whole run, so they are no part of a model's label.
RUN_SETTINGS = ("seed", "r")
# Interpolating more of the recent cells than this visibly raises the rates.
_TOLERATED_ZEROS, _RECENT_YEARS = 0.05, 20
_YEARS_PLOTTED = 10
AnyFit = TypeVar("AnyFit", covariant=True)


class Fit(Protocol):
    """A model that has seen its training years.

    It may also have `simulate(horizon, paths, seed)`, which returns death rates as paths x ages x
    years. The intervals of life expectancies and annuities then come from those.

    >>> class NoChange:
    ...     def __init__(self, surface):
    ...         self.surface = surface
    ...     def forecast(self, horizon, level=95):
    ...         last = self.surface.log_rates[:, -1:]
    ...         return harness.Forecast(self.surface, last.repeat(horizon, axis=1))
    >>> NoChange(harness.load("usa")).forecast(3).rates.shape
    (111, 3)
    """

    def forecast(self, horizon: int, level: float | None = 95) -> Forecast:
        """Forecast the years that follow the training years.

        Args:
            horizon: How many years, or periods where the data have those.
            level: Of the intervals, in percent. With None a model may skip them.

        Returns:
            A `Forecast` of every age of the training surface.
        """


class Model(Protocol):
    """Anything with `fit` is a model, and can be backtested beside the built-in ones.

    One whose `joint` is True is handed all the `Populations` at once. It returns a fit for each, or
    one fit whose `forecast` returns a forecast for each, in a list or by `(population, sex)`.

    >>> class RecentDrift:
    ...     def fit(self, surface):
    ...         return harness.Drift().fit(surface.select(years=(surface.years[-20], None)))
    >>> harness.project("usa", model=RecentDrift(), ages=(0, 100)).ok
    True
    """

    def fit(self, surface: Surface) -> Fit:
        """Learn from `surface` and from nothing else.

        Returns:
            Anything with `forecast(horizon, level)`; see `Fit`.
        """


class FitMethod(Protocol[AnyFit]):
    @overload
    def __call__(self, surface: Surface) -> AnyFit:
        ...

    @overload
    def __call__(self, surface: Populations) -> Fits:
        ...


def fitting(fit_one: Callable[[Any, Surface], AnyFit]) -> FitMethod[AnyFit]:
    """Makes a model's `fit` check its data first, and take many populations as well as one."""

    @functools.wraps(fit_one)
    def fit(self: Any, surface: Any) -> Any:
        if self.joint:
            return self._fit_jointly(surface)
        if isinstance(surface, Populations):
            return Fits(each_of(surface, functools.partial(fit, self)), self._shares_shocks)
        require_surface(surface)
        given = _as_fitted(surface)
        known = self._usable(given)
        made: Any = fit_one(self, known)
        return made if known is given else dataclasses.replace(made, _given=given)

    return cast(FitMethod[AnyFit], fit)


@dataclass(frozen=True)
class BuiltinModel(ABC):
    """A frozen set of settings, each checked against its annotation."""

    name: ClassVar[str]
    _shares_shocks: ClassVar[bool] = False
    _has_likelihood: ClassVar[bool] = False

    def __post_init__(self) -> None:
        for setting, annotation in settings.annotations(type(self)).items():
            if (given := getattr(self, setting)) is not getattr(type(self), setting):
                object.__setattr__(
                    self, setting, settings.checked(self.name, setting, given, annotation)
                )

    @property
    def joint(self) -> bool:
        """Whether the model sees all of some `Populations` at once, and needs two or more."""
        return False

    if TYPE_CHECKING:
        fit: ClassVar[FitMethod[Any]]

    def _fit_jointly(self, populations: Any) -> Fits:
        if not isinstance(populations, Populations):
            require_surface(populations)
        if not isinstance(populations, Populations) or len(populations) < 2:
            raise model_needs_several(self)
        surfaces, notes = aligned([_as_fitted(each) for each in populations])
        warn(label(self), notes)
        known, _ = aligned([self._usable(surface) for surface in surfaces])
        fits = {
            name: dataclasses.replace(fit, _given=surface)
            for name, surface, fit in zip(populations.labels, surfaces, self._fit_together(known))
        }
        return Fits(Labelled(fits, populations.failures), dependent=True)

    def _fit_together(self, surfaces: list[Surface]) -> Sequence["BuiltinFit"]:
        """A joint model's fit for each of `surfaces`, which have the same ages and years."""
        raise NotImplementedError

    def check(self, surface: Surface) -> list[Doubt]:
        """Find out quickly, without fitting, whether these settings suit `surface`.

        Returns:
            Sentences that say why the model may mislead on these data; usually none.

        Raises:
            InputError: If it cannot be fitted to them at all.
        """
        require_surface(surface)
        given = _as_fitted(surface)
        known = self._usable(given)
        if surface.kind == "fertility":  # its oldest ages lack births, and a high year is no shock
            return list(scattered(given))
        shocks = shock_doubts(given, self._lets_shocks_fade())
        return [*scattered(given), *self._doubts(known), *shocks]

    def _lets_shocks_fade(self) -> bool:
        return False

    def _usable(self, surface: Surface) -> Surface:
        """The years that a fit is given."""
        self._check_kind(surface)
        known = known_years(surface)
        if known.year_weights and np.any(known.weights % 1) and not self._has_likelihood:
            raise InputError(
                f"{label(self)} has no likelihood to weigh a year in; use --skip-years, or a model "
                "that has one, such as ensemble or lc-poisson"
            )
        self._check(known)
        return known

    def _check_kind(self, surface: Surface) -> None:
        fertility.require_suited(self.name, surface)

    @abstractmethod
    def _check(self, surface: Surface) -> None:
        """Raise InputError if these settings cannot be fitted to `surface`. Must be quick."""

    def _doubts(self, surface: Surface) -> list[Doubt]:
        return _too_few_deaths(self, surface)

    def _identity(self, window: Surface, horizon: int) -> str | None:
        """All that decides its answer besides the data and our code; None if that is unknown."""
        if not type(self).__module__.startswith("harness."):
            return source_digest(self)
        through_r = ModelName(self.name).through_r
        return f"{self!r} {installation.versions()}" if through_r else repr(self)

    def _references(self) -> list[Surface]:
        """The populations that it borrows strength from."""
        return []

    def _inner(self) -> "BuiltinModel":
        """The model that forecasts those, or else itself."""
        return self

    def _with_inner(self, other: "BuiltinModel") -> "BuiltinModel":
        """`other`, borrowing strength as this one does."""
        return other

    def _for_window(self, window: Surface) -> "BuiltinModel":
        """A model that holds data of its own keeps none from after the window."""
        return self

    def _was_designed_on(self, surface: Surface, origin: int) -> bool:
        """Whether its constants were chosen on years that a forecast from `origin` is scored on."""
        return False

    def _chooses_its_years(self) -> bool:
        return getattr(self, "since", None) is not None

    def _with_target(self, target: Any) -> tuple["BuiltinModel", Any]:
        """With intervals for another target if it offers the choice; and the target that it had."""
        return self, "risk"

    def _require_years(self, surface: Surface, count: int) -> None:
        if surface.years.size < count:
            raise InputError(
                f"{label(self)} needs {count} years and {surface} has {surface.years.size}; "
                "give more years or choose a simpler model"
            )

    def _require_suited_to(self, part: "BuiltinModel", surface: Surface) -> None:
        """The data must suit a model that this one is built from."""
        self._require_exposures(surface)
        try:
            part.check(surface)
        except InputError as error:
            raise InputError(f"{label(self)} is built on another model, and {error}") from None

    def _require_exposures(self, surface: Surface) -> None:
        if surface.exposures is None:
            raise InputError(
                f"{label(self)} needs exposures and {surface.name} has rates alone; "
                "give deaths with exposures, or choose another model, such as ensemble"
            )


@dataclass(frozen=True)
class JointModel(BuiltinModel):
    @property
    def joint(self) -> bool:
        """True: the model sees all of some `Populations` at once."""
        return True

    def fit(self, surface: Populations) -> Fits:  # type: ignore[override]
        """Learn from `surface`, which must be `Populations` of two or more.

        Returns:
            Fits with `forecast`, `simulate` and `summary`. Each population's own is picked by
            `[population, sex]`.
        """
        return self._fit_jointly(surface)


@dataclass(frozen=True, eq=False, repr=False)
class BuiltinFit(ABC):
    model: BuiltinModel
    surface: Surface
    # With any last years that are skipped or empty, which `surface` stops short of.
    _given: Surface | None = dataclasses.field(default=None, kw_only=True)

    def forecast(self, horizon: int, level: float | None = 95) -> Forecast:
        """Forecast the years that follow the training years.

        Args:
            horizon: How many years, or periods where the data have those; 500 at most.
            level: Of the intervals, in percent. None skips them where that saves time.

        Returns:
            A `Forecast` of every age, with intervals for the rates that will be observed.

        Raises:
            FitError: If the forecast explodes.
        """
        check_request(horizon, level)
        given = self._given or self.surface
        warn(given.name, doubts(self.model, given))
        forecast = _past_the_gap(self._continued, self.surface, given, int(horizon), level)
        warn(self.surface.name, [forecast.note])
        return forecast

    def _continued(self, horizon: int, level: float | None) -> Forecast:
        return continued(self._forecast(horizon, level), self._modelled)

    def _modelled(self, own: Forecast, extent: Extent) -> Modelled:
        far_off = self._interval_doubts(calibration.DERIVED)
        return modelled_by(self._reaching(own, extent))._replace(interval_doubts=far_off)

    def _reaching(self, own: Forecast, extent: Extent) -> Forecast:
        """The model's forecast as far as a life table needs it. `own` has its first years."""
        model = self.model
        refitted = None if model.joint else lambda young: model.fit(young)._forecast
        return reaching(own, extent.last_year, label(model), self._forecast, refitted)

    def _interval_doubts(self, measures: Sequence[str]) -> tuple[Doubt, ...]:
        """A model with other settings is taken to be as far off as with its defaults."""
        if self.surface.kind == "fertility":
            return (fertility.NARROW_INTERVALS,)
        return calibration.interval_doubts(self.model.name, self.surface, measures)

    def simulate(
        self, horizon: int, paths: int = 1000, seed: int = 0, *, observed: bool = False
    ) -> Paths:
        """Draw sample paths of the underlying rates from the model's own dynamics.

        Args:
            horizon: How many years, as in `forecast`.
            paths: How many.
            seed: The same one gives the same paths.
            observed: Gives the rates of Poisson deaths among the latest exposures, on those paths.
                The forecast's intervals are for these.

        Returns:
            `Paths`, which are drawn as they are read.
        """
        return self._paths(self.forecast(horizon), paths, seed, observed)

    def _paths(self, shown: Forecast, count: int, seed: int, observed: bool) -> Paths:
        """About `shown`, which is this fit's forecast, perhaps closed or on some assumption."""
        return shown.simulate(count, seed, observed=observed)

    def summary(self) -> Summary:
        """Describe the fit.

        Returns:
            Text that names the model, the data it used, and what it estimated and chose.
        """
        facts = {"Model": label(self.model), "Data": str(self.surface)}
        facts["Cells with no rate"] = f"{self.surface.unusable_cells} of {self.surface.rates.size}"
        if said := weights_said(self._given or self.surface):
            facts["Years"] = said
        return Summary.of(facts | self._facts())

    def parameters(self) -> dict[str, Any]:
        """What was estimated, under the names that the model's papers use.

        Returns:
            A pandas Series or DataFrame for each, labelled by age, year, cohort or component.
        """
        return self._parameters()

    def _parameters(self) -> dict[str, Any]:
        return {}

    def _tables(self) -> dict[str, Any]:
        """Those that a projection's workbook gets from the fit itself, by their sheets' names."""
        return {}

    def plot(self, *, ax: Any = None) -> "Figure":
        """Each parameter against age, year or cohort; or, if it has none, ten years' forecast.

        Args:
            ax: Matplotlib's Axes to draw on: a list with one for each panel, or a single one,
                which gets the first parameter that runs over the years.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import labelled_panels, parameter_chart

        if panels := labelled_panels(self.parameters()):
            return parameter_chart(f"{label(self.model)}: {self.surface}", panels, ax)
        return self.forecast(_YEARS_PLOTTED).plot(ax=ax)

    @abstractmethod
    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        ...

    @abstractmethod
    def _facts(self) -> dict[str, str]:
        """The lines of `summary` that are this model's own."""

    def __repr__(self) -> str:
        return f"<{label(self.model)} fitted to {self.surface}>"


def _as_fitted(surface: Surface) -> Surface:
    observed = without_projected(surface)
    warn(surface.name, observed.notes[len(surface.notes) :])
    return as_deaths(observed)


def _past_the_gap(
    forecast: Callable[[int, Any], Forecast],
    known: Surface,
    given: Surface,
    horizon: int,
    level: Any,
) -> Forecast:
    """The years of `given` that follow those `known` are forecast too, and then left out."""
    if given is known or not (gap := int(np.sum(given.years > known.years[-1]))):
        return forecast(horizon, level)
    made = forecast(gap + horizon, level)
    return made.after(given.select(years=(made.history.years[0], None)))


def label(model: Any) -> ModelName:
    """The name and the settings that differ from the defaults, as in `ssa:window=10`."""
    name = getattr(model, "name", None)
    parts = [name if isinstance(name, str) else type(model).__name__]
    for each in dataclasses.fields(model) if dataclasses.is_dataclass(model) else ():
        value = getattr(model, each.name, None)
        plain = isinstance(value, (str, numbers.Number, tuple, type(None)))
        if plain and value != each.default and each.name not in (*RUN_SETTINGS, "name"):
            # Users' result folders are keyed by their own models' settings as Python prints them.
            ours = isinstance(model, BuiltinModel) or value is None
            parts.append(f"{each.name}={settings.spelt(value) if ours else value}")
    return ModelName(":".join(parts))


def doubts(model: BuiltinModel, surface: Surface) -> list[Doubt]:
    """Why this model may mislead on these data."""
    try:
        return model.check(surface)
    except InputError:
        return []  # fitting will say so


def references_of(model: BuiltinModel) -> list[Surface]:
    return model._references()


def inner_model(model: BuiltinModel) -> BuiltinModel:
    return model._inner()


def on_the_reference_of(model: BuiltinModel, other: BuiltinModel) -> BuiltinModel:
    return model._with_inner(other)


def for_window(model: BuiltinModel, window: Surface) -> BuiltinModel:
    return model._for_window(window)


def was_designed_on(model: BuiltinModel, surface: Surface, origin: int) -> bool:
    return model._was_designed_on(surface, origin)


def chooses_its_years(model: BuiltinModel) -> bool:
    return model._chooses_its_years()


def with_target(model: BuiltinModel, target: Any) -> tuple[BuiltinModel, Any]:
    return model._with_target(target)


def tables_of(fit: BuiltinFit) -> dict[str, Any]:
    return fit._tables()


def rate_interval_doubts(fit: BuiltinFit) -> tuple[Doubt, ...]:
    """Whether the intervals for its rates were far off in the study."""
    return fit._interval_doubts([calibration.OBSERVED_RATES])


def paths_of(fit: BuiltinFit, shown: Forecast, count: int, seed: int, observed: bool) -> Paths:
    return fit._paths(shown, count, seed, observed)


def identity_of(model: BuiltinModel, window: Surface, horizon: int) -> str | None:
    return model._identity(window, horizon)


def source_digest(model: Any) -> str | None:
    """Of a user's model: its settings, and the file that defines it."""
    try:
        source = Path(inspect.getfile(type(model))).read_bytes()
        return hashlib.sha256(source + pickle.dumps(model)).hexdigest()
    except (OSError, TypeError, AttributeError, pickle.PicklingError):
        return None  # defined in a notebook, say, where edits cannot be seen


def shares_shocks(model: BuiltinModel) -> bool:
    """Whether the paths of the populations that it is fitted to move together."""
    return model.joint or model._shares_shocks


def _too_few_deaths(model: Model, surface: Surface) -> list[Doubt]:
    recent = surface.rates[surface.ages <= LAST_TRUSTED_AGE, -_RECENT_YEARS:]
    if (recent == 0).sum() <= _TOLERATED_ZEROS * recent.size:
        return []
    return [
        FewDeaths(
            f"too few deaths for {label(model)}: {(recent == 0).mean():.0%} of the recent cells "
            "have none, and it then overstates mortality; use the default model, with no settings"
        )
    ]


def is_joint(model: Any) -> bool:
    return getattr(model, "joint", False) is True


def model_needs_several(model: Any) -> InputError:
    return InputError(
        f"{label(model)} is a joint model and needs two populations or more; give "
        "--sex female,male or --by COLUMN, or in Python what load_many reads"
    )
