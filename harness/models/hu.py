"""Hyndman and Ullah (2007): smooth each year, decompose the curves, forecast the scores."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np

from harness.arrays import Floats, Ints, Mask
from harness.data.surface import Surface
from harness.errors import FitError, InputError
from harness.life.closure import group_middles
from harness.models.base import BuiltinFit, BuiltinModel, fitting, label
from harness.models.curves import Curves, fit_curves, forecast_scores
from harness.models.dynamics import poisson_noise
from harness.models.forecast import Forecast
from harness.models.lee_carter import years_since
from harness.models.order import MOST_COMPONENTS, errors_by_order
from harness.models.parameters import by_age, by_year
from harness.models.settings import ADDED, Within
from harness.notes import runs
from harness.timeseries import components, concave, splines

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The defaults in the manual of demography's smooth.demogdata.
_AGE_POWER = 0.4
_BASIS_SIZE = 30
RISING_FROM_AGE = 65
# With few ages, R's curves are those of a basis this share of their number.
_BASIS_SHARE = 0.8
# An estimated decay is one of these; the first where there are too few years to tell.
_DECAYS = (0.1, 0.02, 0.05, 0.15, 0.2, 0.3)
# Each is tried on so many years, with the curves of so many before them.
_YEARS_FORECAST, _YEARS_RECALLED = 10, 50
_FEWEST_TEST_YEARS = 2


@dataclass(frozen=True)
class HUSettings(BuiltinModel):
    """The settings that the native model and R's have in common."""

    variant: Literal["robust", "classical", "weighted", "pursuit"] = "robust"
    order: Annotated[int, Within(1)] | Literal["auto"] = 4
    scores: Literal["auto", "arima", "ets", "damped", "holt", "arima-full"] = "auto"
    since: int | None = None
    decay: Annotated[float, Within(0, 1)] | Literal["estimated"] = field(
        default=0.1, kw_only=True, metadata=ADDED
    )
    smooth: bool = field(default=True, kw_only=True, metadata=ADDED)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.variant != "weighted" and self.decay != HUSettings.decay:
            raise InputError(f"{label(self)}: only weighted years decay; add variant=weighted")

    def _check(self, surface: Surface) -> None:
        if surface.kind == "mortality":
            self._require_exposures(surface)
        self._require_years(years_since(surface, self.since), _years_needed(self))
        needed = max(splines.FEWEST_POINTS + 1, 1 if isinstance(self.order, str) else self.order)
        if surface.ages.size < needed:
            raise InputError(
                f"{label(self)} needs {needed} ages and {surface} has {surface.ages.size}; "
                "give more ages, lower the order or choose another model"
            )


@dataclass(frozen=True)
class HU(HUSettings):
    """The functional model of Hyndman and Ullah, without R.

    Each year's log rates are smoothed over age, the curves are split into principal components,
    and their scores are forecast. Hyndman and Ullah (2007), Robust forecasting of mortality and
    fertility rates, Computational Statistics & Data Analysis 51. Mortality is smoothed to rise
    at old ages, and fertility to be concave.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> fit = harness.HU(variant="weighted", order=3).fit(men)
    >>> fit.parameters()["phi"].shape
    (35, 3)

    Args:
        variant: "robust" sets outlying years aside, "classical" uses all alike, and "weighted"
            favours recent ones (Hyndman and Shang, 2009). "pursuit" is the first step of "robust"
            alone: components by projection pursuit, with no year set aside.
        order: The number of components. "auto" takes the one, up to six, whose forecasts of the
            training years had the least integrated squared error.
        scores: Forecast by "arima" or by exponential smoothing, "ets". "auto" takes the latter for
            the weighted variant alone, and "damped" is "ets" held to a damped trend. Two more are
            those of the method's early software: "holt", a damped trend that is slow to change,
            and "arima-full", which tries every order and chooses by AIC.
        since: Years before this one are left out.
        decay: In the weighted variant, the share of its weight that a year loses with each later
            year. "estimated" takes the one that best forecast the last ten training years.
        smooth: If false, the components are those of the observed log rates.
    """

    name: ClassVar[str] = "hu"

    @fitting
    def fit(self, surface: Surface) -> HUFit:
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary`, `plot`, and the `components` and their `scores`.
        """
        used = years_since(surface, self.since)
        return fit_smoothed(self, used, curves(self, used))


@dataclass(frozen=True, eq=False, repr=False)
class HUFit(BuiltinFit):
    """`smoothed` (ages x years) is nearly `centre` + `components` @ `scores`.T.

    Years without data are NaN in `smoothed` and `scores`.

    Attributes:
        centre: The typical log rate at each age.
        components: Ages x order.
        scores: Years x order.
        weights: How much each year counted.
        decay: Of those weights, as given or estimated; None unless the variant is weighted.
    """

    model: HUSettings
    smoothed: Floats
    centre: Floats
    components: Floats
    scores: Floats
    weights: Floats
    _curves: Curves
    decay: float | None = None

    @property
    def outlying_years(self) -> Ints:
        """The years that the robust variant set aside."""
        return np.asarray(self.surface.years[(self.weights == 0) & ~np.isnan(self.scores[:, 0])])

    @property
    def fitted_log_rates(self) -> Floats:
        """The centre and the components at their scores, as ages x years; NaN in an empty year."""
        return np.asarray(self.centre[:, None] + self.components @ self.scores.T)

    @property
    def score_models(self) -> list[str]:
        """The model chosen for each component's scores, by name."""
        return self._curves.score_models

    def plot(self, *, ax: Any = None) -> Figure:
        """The centre, and each component above its scores with outlying years marked.

        Args:
            ax: Matplotlib's Axes to draw on: a list with one for each panel, or a single one,
                which gets the first component's scores.

        Returns:
            A matplotlib figure.
        """
        from harness.report.plots import component_chart

        return component_chart(
            self.surface, self.centre, self.components, self.scores, self.outlying_years, ax
        )

    def _parameters(self) -> dict[str, Any]:
        ages, years = self.surface.ages, self.surface.years
        return {
            "mu": by_age(ages, self.centre),
            "phi": by_age(ages, self.components),
            "beta": by_year(years, self.scores),
        }

    def _facts(self) -> dict[str, str]:
        facts = {f"Scores {k}": model for k, model in enumerate(self.score_models, 1)}
        if self.model.order == "auto":
            facts = {"Order": f"{len(facts)}, chosen by forecast error", **facts}
        if self.decay is not None:
            facts = {"Decay": f"{self.decay:g}", **facts}
        return {"Outlying years": runs(self.outlying_years, self.surface.step) or "none", **facts}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        if level is None:
            return Forecast(self.surface, self._curves.mean(horizon), None, level)
        roughness = self.surface.observed_log_rates - self.smoothed
        ahead = self._curves.ahead(horizon, roughness)
        noise = np.zeros_like(ahead.mean)
        if self.surface.exposures is not None:
            noise = poisson_noise(self.surface, ahead.mean)
        about_the_curve = noise
        if (
            self.surface.kind == "fertility"
        ):  # rates depart from a concave curve by more than chance
            about_the_curve = np.maximum(noise, self._curves.average(roughness**2))
        sd = np.sqrt(ahead.variance + about_the_curve)
        dynamics = partial(ahead.dynamics, sd, noise)
        return Forecast(self.surface, ahead.mean, sd, level, ahead.factors, _dynamics=dynamics)


def score_method(model: HUSettings) -> str:
    usual = "ets" if model.variant == "weighted" else "arima"
    return usual if model.scores == "auto" else model.scores


def curves(model: HUSettings, surface: Surface) -> Floats:
    if not model.smooth:
        return surface.log_rates
    return smooth_fertility(surface) if surface.kind == "fertility" else smooth_surface(surface)


def smooth_fertility(surface: Surface) -> Floats:
    """As in R, all ages count alike. A rate of zero is first interpolated from other years."""
    smoothed = concave.smooth(group_middles(surface.ages), surface.log_rates)
    return np.where((surface.rates > 0).any(axis=0), smoothed, np.nan)


def smooth_surface(surface: Surface) -> Floats:
    return splines.smooth(*spline_arguments(surface))


def spline_arguments(surface: Surface) -> tuple[Floats, Floats, Floats, int, Mask]:
    """Each year's log rates, weighted by deaths. As in R, rates of 1 or more get no weight."""
    assert surface.deaths is not None
    ages, weights = surface.ages, np.where(surface.rates < 1, surface.deaths, 0.0)
    size = min(_BASIS_SIZE, round(_BASIS_SHARE * ages.size))
    return ages**_AGE_POWER, surface.observed_log_rates, weights, size, ages >= RISING_FROM_AGE


def fit_smoothed(model: HUSettings, surface: Surface, smoothed: Floats) -> HUFit:
    known = ~np.isnan(smoothed[0])
    if known.sum() < _years_needed(model):
        lack = "births; try naive" if surface.kind == "fertility" else "deaths; try ensemble"
        raise FitError(f"{label(model)}: too few years of {surface} have {lack}")
    decay = decay_of(model, smoothed) if model.variant == "weighted" else None
    order = order_of(model, surface, smoothed, decay)
    fitted = curve_fitter(model, surface, order, decay)(smoothed)
    parts = (fitted.centre, fitted.components, fitted.scores, fitted.weights)
    return HUFit(model, surface, smoothed, *parts, fitted, decay)


def curve_fitter(
    model: HUSettings, surface: Surface, order: int, decay: float | None
) -> Callable[[Floats], Curves]:
    single_ages = bool(np.all(np.diff(surface.ages) == 1))
    is_weighted = model.variant == "weighted"
    settings: Any = {"decay": decay} if is_weighted else {"evenly_spaced": single_ages}
    split = partial(getattr(components, model.variant), order=order, **settings)
    return partial(fit_curves, decompose=split, method=score_method(model))


def order_of(model: HUSettings, surface: Surface, smoothed: Floats, decay: float | None) -> int:
    if not isinstance(model.order, str):
        return model.order
    fit = curve_fitter(model, surface, min(MOST_COMPONENTS, surface.ages.size), decay)
    return int(errors_by_order(smoothed, fit, _fewest_years(model)).argmin()) + 1


def decay_of(model: HUSettings, smoothed: Floats) -> float:
    """An estimate has the least squared error one year ahead, from the last training years."""
    if not isinstance(model.decay, str):
        return model.decay
    known, order = smoothed[:, ~np.isnan(smoothed[0])], _most_components(model)
    ends = range(max(_fewest_years(model), known.shape[1] - _YEARS_FORECAST), known.shape[1])

    def error(decay: float, end: int) -> float:
        found = components.weighted(known[:, :end][:, -_YEARS_RECALLED:], order, decay)
        models = forecast_scores(found.scores, found.weights, score_method(model))
        ahead = found.centre + found.basis @ [each.forecast(1)[0][0] for each in models]
        return float(np.sum((ahead - known[:, end]) ** 2))

    return min(_DECAYS, key=lambda decay: sum(error(decay, end) for end in ends))


def _years_needed(model: HUSettings) -> int:
    """Choosing the order takes some years to test on."""
    return _fewest_years(model) + _FEWEST_TEST_YEARS * (model.order == "auto")


def _fewest_years(model: HUSettings) -> int:
    return max(8, _most_components(model) + 2)


def _most_components(model: HUSettings) -> int:
    return MOST_COMPONENTS if isinstance(model.order, str) else model.order
