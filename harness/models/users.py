"""A user's model in the shape of ours, so that nothing else need tell the two apart."""

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace
from typing import Any, ClassVar

import numpy as np

from harness import inputs
from harness.actuarial.modelled import Extent, Modelled
from harness.actuarial.valuation import path_count
from harness.arrays import Floats
from harness.data.populations import Populations, label_of
from harness.data.surface import Surface
from harness.errors import FitError, HarnessError, InputError, one_line
from harness.models.base import BuiltinFit, BuiltinModel, fitting, is_joint, label, source_digest
from harness.models.forecast import Forecast, modelled_by
from harness.models.paths import BATCH, Paths
from harness.notes import Doubt


@dataclass(frozen=True, eq=False)
class UsersModel(BuiltinModel):
    """`own` is anything that has `fit`."""

    # It is handed the years' weights, and what it makes of them is its own affair.
    _has_likelihood: ClassVar[bool] = True
    own: Any

    def __post_init__(self) -> None:
        if isinstance(self.own, type) or not hasattr(self.own, "fit"):
            raise InputError(
                f"{inputs.shown(self.own)} is no model; give an instance that has fit(surface)"
            )

    @property
    def name(self) -> str:  # type: ignore[override]
        return label(self.own)

    @property
    def joint(self) -> bool:
        return is_joint(self.own)

    def _check_kind(self, surface: Surface) -> None:
        """It may be of mortality or of fertility."""

    def _check(self, surface: Surface) -> None:
        """Only fitting will show whether it suits."""

    def _chooses_its_years(self) -> bool:
        return getattr(self.own, "since", None) is not None

    def _identity(self, window: Surface, horizon: int) -> str | None:
        return source_digest(self.own)

    @fitting
    def fit(self, surface: Surface) -> "UsersFit":
        with _as_fit_error(self):
            return UsersFit(self, surface, self.own.fit(surface))

    def _fit_together(self, surfaces: list[Surface]) -> list["UsersFit"]:
        with _as_fit_error(self):
            fits = _each_ones(self.own.fit(Populations(surfaces)), surfaces)
        return [UsersFit(self, surface, fit) for surface, fit in zip(surfaces, fits)]


def _each_ones(made: Any, surfaces: list[Surface]) -> list[Any]:
    """A joint model gives a fit for each population, or one fit with a forecast for each."""

    def forecast(place: int, horizon: int, level: float | None) -> Any:
        return _in_order(made.forecast(horizon, level), surfaces)[place]

    if isinstance(made, Iterable):
        return _in_order(made, surfaces)
    return [SimpleNamespace(forecast=partial(forecast, place)) for place in range(len(surfaces))]


def _in_order(made: Any, surfaces: list[Surface]) -> list[Any]:
    is_labelled = isinstance(made, Mapping) or hasattr(made, "labels")
    members = [made[label_of(each)] for each in surfaces] if is_labelled else list(made)
    if len(members) != len(surfaces):
        raise ValueError(f"it gave {len(members)} results for {len(surfaces)} populations")
    return members


@dataclass(frozen=True, eq=False, repr=False)
class UsersFit(BuiltinFit):
    """The fit of a model of your own.

    Attributes:
        own: What its `fit` returned.
    """

    own: Any

    @property
    def fitted_log_rates(self) -> Floats:
        """Those of `own`, ages x years. They are NaN where it has none."""
        fitted = np.full_like(self.surface.rates, np.nan)
        logs = np.asarray(getattr(self.own, "fitted_log_rates", ()))
        used = getattr(self.own, "surface", None)
        years = np.isin(self.surface.years, getattr(used, "years", self.surface.years))
        if logs.shape == fitted[:, years].shape:
            fitted[:, years] = logs
        return fitted

    def _facts(self) -> dict[str, str]:
        return {}

    def _interval_doubts(self, measures: Iterable[str]) -> tuple[Doubt, ...]:
        return ()  # it was not in the study, whatever it is called

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        with _as_fit_error(self.model):
            made = self.own.forecast(horizon, level)
        ages = self.surface.ages.size
        if not isinstance(made, Forecast) or made.log_rates.shape != (ages, horizon):
            raise FitError(
                f"{label(self.model)}: forecast() must return a harness.Forecast "
                f"of {ages} ages x {horizon} years"
            )
        return made

    def _modelled(self, own: Forecast, extent: Extent) -> Modelled:
        made = self._reaching(own, extent)
        if not hasattr(self.own, "simulate") or made.ages.size < own.ages.size:
            return modelled_by(made)

        def batches(count: int, seed: int) -> list[Floats]:
            rates = self._simulated(made.years.size, count, seed)
            return np.split(rates, range(BATCH, count, BATCH))

        return modelled_by(made).on_paths(made.ages, made.years, made.rates, batches)

    def _paths(self, shown: Forecast, count: int, seed: int, observed: bool) -> Paths:
        if not hasattr(self.own, "simulate"):
            return super()._paths(shown, count, seed, observed)
        if observed:
            cause = f"{label(self.model)} draws its own paths, so --observed cannot change them"
            raise InputError(f"{cause}; drop it")
        ages, horizon = self.surface.ages, shown.years.size
        with_gap = int(shown.years[-1] - self.surface.years[-1]) // shown.history.step
        rates = self._simulated(with_gap, path_count(count), inputs.whole("seed", seed))
        rates = rates[..., -horizon:]
        if shown.assumption:
            rates = rates * shown.rates[: ages.size] / self.forecast(horizon, shown.level).rates
        return Paths(ages, shown.years, len(rates), lambda index: rates[index * BATCH :][:BATCH])

    def _simulated(self, horizon: int, count: int, seed: int) -> Floats:
        with _as_fit_error(self.model):
            rates = np.asarray(self.own.simulate(horizon, count, seed), dtype=float)
        shape = (count, self.surface.ages.size, horizon)
        if rates.shape != shape or not np.all(rates >= 0):
            wanted = f"death rates, paths x ages x years {shape}"
            raise FitError(f"{label(self.model)}: simulate() must return {wanted}")
        return rates


@contextlib.contextmanager
def _as_fit_error(model: BuiltinModel) -> Iterator[None]:
    """A user's code may raise anything."""
    try:
        yield
    except HarnessError:
        raise
    except Exception as error:
        raise FitError(f"{label(model)}: {type(error).__name__}: {one_line(error)}") from error
