"""The default model: state-space models with different trends, weighted by past accuracy."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, Any, ClassVar, Literal

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.counts import with_implied_exposures
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life.closure import group_middles
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.ensemble import filtering
from harness.models.ensemble.coherent import Alone, CoherentEnsembleFit, Group
from harness.models.ensemble.errors import Errors
from harness.models.ensemble.filtering import Filtered
from harness.models.ensemble.in_sample import is_in_sample
from harness.models.ensemble.shocks import share_left
from harness.models.ensemble.state_space import Prior, old_age_taper, state_space_model
from harness.models.ensemble.targets import Target, aimed
from harness.models.ensemble.track_record import JUDGED_STEPS, TrackRecord
from harness.models.ensemble.trends import Trend
from harness.models.ensemble.versions import LATEST, VERSIONS
from harness.models.forecast import Forecast
from harness.models.parameters import by_age
from harness.models.settings import Within
from harness.notes import Doubt, FewDeaths
from harness.threads import one_thread

# Past the years that the track record vouches for, the yearly trend may be a new one.
_VOUCHED_YEARS = 10
# With fewer than this in all, the forecast is little more than the members' priors.
_FEWEST_DEATHS = 100


@dataclass(frozen=True)
class Ensemble(BuiltinModel):
    """A Kalman filter of the age curve under several trends, weighted by their past accuracy.

    The default model, and this package's own; the manual has its equations and its record.

    >>> women = harness.load("sweden", "female").select(years=(1970, 2019), ages=(0, 95))
    >>> fit = harness.Ensemble().fit(women)
    >>> list(fit.weights)
    ['typical', 'catch_up', 'own', 'stalled']
    >>> fit.forecast(20).life_expectancy(65).columns.tolist()
    ['year', 'age', 'life_expectancy', 'lower', 'upper']

    Args:
        target: With "risk" the rate is the underlying one, and the intervals are for what will
            be observed. "underlying" has intervals for the underlying rate. "observed" gives the
            typical rate in a year with a death, which squared log errors reward; it is higher
            where fewer than about ten deaths are expected.
        without: Leaves out one part or member, to show what it is worth.
        coherent: Makes it a joint model, in which the gaps between `Populations` return to their
            recent size, and their paths share shocks.
        version: 1 is the earlier form, whose rates and standard deviations never change.
    """

    name: ClassVar[str] = "ensemble"
    _has_likelihood: ClassVar[bool] = True
    target: Target = "risk"
    without: Literal[
        "nothing", "cohorts", "swings", "shock_guard", "weights", "typical", "own", "stalled",
        "new_trend", "catch_up",
    ] = "nothing"  # fmt: skip
    coherent: bool = field(default=False, kw_only=True)
    version: Annotated[int, Within(1, LATEST)] = field(default=LATEST, kw_only=True)

    @property
    def joint(self) -> bool:
        """Whether the model sees all of some `Populations` at once: if it is `coherent`."""
        return self.coherent

    def _lets_shocks_fade(self) -> bool:
        return VERSIONS[self.version].shocks.lasts and self.without != "shock_guard"

    def _was_designed_on(self, surface: Surface, origin: int) -> bool:
        return is_in_sample(surface, origin)

    def _chooses_its_years(self) -> bool:
        return True

    def _with_target(self, target: Target) -> tuple["Ensemble", Target]:
        return replace(self, target=target), self.target

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)
        if not np.any(surface.rates[:, -VERSIONS[self.version].years_used :] > 0):
            raise InputError(f"{surface}: no recent rate is above zero; choose other ages or years")

    def _doubts(self, surface: Surface) -> list[Doubt]:
        if self.target == "observed":
            return super()._doubts(surface)
        if surface.deaths is None or (total := np.nansum(surface.deaths)) >= _FEWEST_DEATHS:
            return []
        return [FewDeaths(f"too few deaths for any model, {total:.0f} in all; add years or people")]

    @fitting
    def fit(self, surface: Surface) -> "EnsembleFit":
        """Learn from `surface`, or from each of `Populations`.

        Returns:
            A fit with `forecast`, `summary` and the members' `weights`.
        """
        return self._fit(surface)

    def _fit(self, surface: Surface) -> "EnsembleFit":
        version = VERSIONS[self.version]
        recent = surface.select(years=(surface.years[-version.years_used :][0], None))
        if recent.exposures is None:
            recent = with_implied_exposures(recent)
        members = {name: each for name, each in version.members.items() if name != self.without}
        trends: dict[Prior, list[Trend]] = {}
        for member in members.values():
            trends.setdefault(member.prior, []).append(member.trend)
        with one_thread():
            filters = [self._filtered(recent, *each) for each in trends.items()]
            past = TrackRecord(recent, filters)
        weights = np.outer([each.odds for each in members.values()], np.ones(recent.ages.size))
        if self.without != "weights":
            sharpness = version.sharpness * (past.credibility() if version.heeds_empty_cells else 1)
            weights *= past.relative_errors(version.half_life) ** -sharpness
        weights /= weights.sum(axis=0)
        return EnsembleFit(self, surface, dict(zip(members, weights)), filters, past)

    def _filtered(self, surface: Surface, prior: Prior, trends: list[Trend]) -> Filtered:
        prior = prior._replace(
            cohorts=self.without != "cohorts", transient_trend=self.without != "swings"
        )
        model = state_space_model(tuple(group_middles(surface.ages).tolist()), surface.step, prior)
        shocks = VERSIONS[self.version].shocks
        if self.without == "shock_guard":
            shocks = shocks._replace(size=0.0)
        return filtering.run(model, surface, trends, shocks)

    def _fit_together(self, surfaces: list[Surface]) -> list[CoherentEnsembleFit]:
        apart = replace(self, coherent=False, target="underlying")
        group = Group([apart._fit(surface)._alone() for surface in surfaces])
        return [
            CoherentEnsembleFit(self, surface, group, member, self.target)
            for member, surface in enumerate(surfaces)
        ]


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleFit(BuiltinFit):
    """`weights` holds each member's weight at each age."""

    model: Ensemble
    weights: dict[str, Floats]
    _filters: list[Filtered]
    _past: TrackRecord

    @property
    def fitted_log_rates(self) -> Floats:
        """The underlying rates as known in each year, ages x years; NaN before the years used."""
        curves = np.concatenate([each.curves() for each in self._filters])
        filtered = np.einsum("ma,may->ay", self._weights, curves) + self._filters[0].excess.T
        unused = self.surface.years.size - self._past.surface.years.size
        return np.asarray(np.pad(filtered, ((0, 0), (unused, 0)), constant_values=np.nan))

    @property
    def _weights(self) -> Floats:
        return np.array(list(self.weights.values()))

    def _curves(self, origins: Ints, horizon: int) -> Floats:
        """Members x origins x ages x horizon, without any excess."""
        return np.concatenate([each.forecasts(origins, horizon) for each in self._filters])

    def _alone(self) -> Alone:
        next_years = self._curves(np.arange(self._past.surface.years.size), 1)[..., 0]
        return Alone(self, np.einsum("ma,mya->ay", self._weights, next_years), self._past.surface)

    def _parameters(self) -> dict[str, Any]:
        ages = self.surface.ages
        return {f"weight of {name}": by_age(ages, each) for name, each in self.weights.items()}

    def _facts(self) -> dict[str, str]:
        years = self._past.surface.years
        weights = ", ".join(f"{name} {each.mean():.2f}" for name, each in self.weights.items())
        used = f"{years[0]}-{years[-1]}"
        return {"Version": str(self.model.version), "Years used": used, "Mean weights": weights}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        curves = self._curves(np.array([-1]), max(horizon, JUDGED_STEPS))[:, 0]
        mean = np.einsum("ma,mah->ah", self._weights, curves)
        years, excess = self.surface.step * np.arange(1.0, horizon + 1), self._filters[0].excess[-1]
        left, left_sd = share_left(years)
        log_rates = mean[:, :horizon] + np.outer(excess, left)
        aim = partial(aimed, target=self.model.target, counted=self._past.surface)
        if level is None:
            return aim(Forecast(self.surface, log_rates, None, level), None)
        unseen = np.array([self._new_trend(years), np.outer(excess, left_sd)])
        errors = Errors(self._filters, self._weights, self._past, curves - mean, unseen)
        forecast = Forecast(self.surface, log_rates, errors.sd, level, errors.shared)
        return aim(forecast, errors.dynamics)

    def _new_trend(self, years: Floats) -> Floats:
        """The sd of an error that all ages share, and that grows in step with the years."""
        size = VERSIONS[self.model.version].new_trend * (self.model.without != "new_trend")
        unvouched = np.maximum(years - _VOUCHED_YEARS, 0)
        return np.outer(size * old_age_taper(group_middles(self.surface.ages)), unvouched)
