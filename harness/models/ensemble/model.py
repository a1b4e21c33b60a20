"""The default model: state-space models with different priors, weighted by past accuracy."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts, with_implied_exposures
from harness.data.surface import Surface
from harness.errors import InputError
from harness.models.base import BuiltinFit, BuiltinModel, fitting
from harness.models.dynamics import Dynamics
from harness.models.ensemble.coherent import Alone, CoherentEnsembleFit, Group
from harness.models.ensemble.state_space import Prior, StateSpaceModel, old_age_taper
from harness.models.ensemble.targets import Target, aimed
from harness.models.ensemble.track_record import JUDGED_STEPS, Member, TrackRecord
from harness.models.forecast import Forecast
from harness.notes import Doubt, FewDeaths
from harness.seeds import Seed
from harness.threads import one_thread

# Each member's prior, and its weight before any evidence.
_MEMBERS = {
    "typical": (Prior(0.036, 0.0145, sd=0.002, length_scale=200), 1.0),
    "own": (Prior(0.036, 0.0145, sd=0.01, length_scale=50), 1.0),
    "stalled": (Prior(0.015, 0.003, sd=0.002, length_scale=200, broad_change=0.04), 0.05),
}
# What `without` calls each part of a state-space model.
_PARTS = {"cohorts": "cohorts", "swings": "transient_trend", "shock_guard": "shock_guard"}
_YEARS_USED = 50
# A member's weight goes as its mean squared error to the minus this.
_SHARPNESS = 4
# Past the years that the track record vouches for, the yearly trend may be new by this much.
_NEW_TREND, _VOUCHED_YEARS = 0.0055, 10
# With fewer than this in all, the forecast is little more than the members' priors.
_FEWEST_DEATHS = 100
# Deaths by age, roughly: a bell with this middle and this width, on a floor.
_MODAL_AGE, _SPREAD_OF_DEATHS, _FLOOR_OF_DEATHS = 75, 15, 0.02


@dataclass(frozen=True)
class Ensemble(BuiltinModel):
    """Three Kalman filters of the age curve, with cohort effects, weighted by past accuracy.

    The default model, and this package's own; docs/ensemble.md has the method and its record.

    Args:
        target: With "risk" the rate is the underlying one, and the intervals are for what will
            be observed. "underlying" has intervals for the underlying rate. "observed" gives the
            typical rate in a year with a death, which squared log errors reward; it is higher
            where fewer than about ten deaths are expected.
        without: Leaves out one part or member, to show what it is worth.
        coherent: Makes it a joint model, in which the gaps between `Populations` return to their
            recent size, and their paths share shocks.
    """

    name: ClassVar[str] = "ensemble"
    _has_likelihood: ClassVar[bool] = True
    target: Target = "risk"
    without: Literal[
        "nothing", "cohorts", "swings", "shock_guard", "weights", "typical", "own", "stalled",
        "new_trend",
    ] = "nothing"  # fmt: skip
    coherent: bool = field(default=False, kw_only=True)

    @property
    def joint(self) -> bool:
        """Whether the model sees all of some `Populations` at once: if it is `coherent`."""
        return self.coherent

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)
        if not np.any(surface.rates[:, -_YEARS_USED:] > 0):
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
        weights, members, past = self._filtered(surface)
        return EnsembleFit(self, surface, weights, members, past)

    def _fit_together(self, surfaces: list[Surface]) -> list[CoherentEnsembleFit]:
        alone, of_underlying = [], replace(self, coherent=False, target="underlying")
        for surface in surfaces:
            weights, members, past = self._filtered(surface)
            curves = (each.model.forecasts(each.states, 1)[:, :, 0] for each in members.values())
            smooth = sum(curve * weight for curve, weight in zip(curves, weights.values()))
            fit = EnsembleFit(of_underlying, surface, weights, members, past)
            alone.append(Alone(fit, np.transpose(smooth), past.surface))
        group = Group(alone)
        return [
            CoherentEnsembleFit(self, surface, group, member, self.target)
            for member, surface in enumerate(surfaces)
        ]

    def _filtered(
        self, surface: Surface
    ) -> tuple[dict[str, Floats], dict[str, Member], TrackRecord]:
        recent = surface.select(years=(surface.years[-_YEARS_USED:][0], surface.years[-1]))
        if recent.exposures is None:
            recent = with_implied_exposures(recent)
        parts = {part: name != self.without for name, part in _PARTS.items()}
        members, prior_odds = {}, []
        for name, (prior, odds) in _MEMBERS.items():
            if name != self.without:
                model = StateSpaceModel(_middles(recent), recent.step, replace(prior, **parts))
                with one_thread():
                    members[name] = Member(model, *model.run(*known_counts(recent), recent.weights))
                prior_odds.append(odds)
        past = TrackRecord(recent, list(members.values()))
        weights = np.array(prior_odds)[:, None] * np.ones(recent.ages.size)
        if self.without != "weights":
            weights *= past.relative_errors() ** -_SHARPNESS
        weights /= weights.sum(axis=0)
        return dict(zip(members, weights)), members, past


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleFit(BuiltinFit):
    """`weights` holds each member's weight at each age."""

    model: Ensemble
    weights: dict[str, Floats]
    _members: dict[str, Member]
    _past: TrackRecord

    @property
    def fitted_log_rates(self) -> Floats:
        """The underlying rates as known in each year, ages x years; NaN before the years used."""
        pairs = zip(self.weights.values(), self._members.values())
        filtered = sum(weight[:, None] * each.model.curve(each.states) for weight, each in pairs)
        unused = self.surface.years.size - self._past.surface.years.size
        return np.asarray(np.pad(filtered, ((0, 0), (unused, 0)), constant_values=np.nan))

    def _facts(self) -> dict[str, str]:
        years = self._past.surface.years
        weights = ", ".join(f"{name} {each.mean():.2f}" for name, each in self.weights.items())
        return {"Years used": f"{years[0]}-{years[-1]}", "Mean weights": weights}

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        members, weights = self._members.values(), np.array(list(self.weights.values()))
        steps = max(horizon, JUDGED_STEPS)
        curves = np.array([m.model.forecasts(m.states[:, -1:], steps)[0] for m in members])
        mean = np.einsum("ma,mah->ah", weights, curves)
        aim = partial(aimed, target=self.model.target, counted=self._past.surface)
        if level is None:
            return aim(Forecast(self.surface, mean[:, :horizon], None, level), None)
        covariances = np.array([m.model.error_covariances(m.covariance, steps) for m in members])
        variance = np.einsum("ma,mhaa->ah", weights, covariances)
        heaviest = int(weights.sum(axis=1).argmax())
        of_heaviest = np.einsum("haa->ah", covariances[heaviest, :horizon]).copy()
        variance += np.einsum("ma,mah->ah", weights, (curves - mean) ** 2)
        variance *= self._past.variance_scale(weights, variance)
        shared = _shared_error(np.tensordot(weights.mean(axis=1), covariances, 1), self.surface)
        departures = (np.sqrt(weights)[:, :, None] * (curves - mean))[..., :horizon]
        usual, new_trend = np.sqrt(variance[:, :horizon]), self._new_trend(horizon)
        factors = np.hypot(shared[:, :horizon] * usual, new_trend)
        forecast = Forecast(
            self.surface, mean[:, :horizon], np.hypot(usual, new_trend), level, factors
        )
        return aim(
            forecast,
            partial(_errors, [*members][heaviest], of_heaviest, departures, usual, new_trend),
        )

    def _new_trend(self, horizon: int) -> Floats:
        """The sd of an error that all ages share, and that grows in step with the years."""
        years = np.maximum(self.surface.step * np.arange(1, horizon + 1) - _VOUCHED_YEARS, 0)
        size = _NEW_TREND * (self.model.without != "new_trend")
        return np.outer(size * old_age_taper(_middles(self.surface)), years)


def _errors(
    heaviest: Member, variance: Floats, departures: Floats, usual: Floats, new_trend: Floats
) -> Dynamics:
    """The heaviest member's errors and the members' spread, of size `usual`; and a new trend."""
    scale = usual / np.sqrt(variance + np.sum(departures**2, axis=0))
    own_errors = heaviest.model.simulator(heaviest.covariance, usual.shape[1])
    lasting = np.concatenate([departures * scale, new_trend[None]]).T.copy()

    def draw(seed: Seed, count: int) -> Floats:
        errors = own_errors(seed.child(0), count)
        normals = seed.child(1).random().standard_normal((lasting.shape[2], count))
        for year, loadings in enumerate(lasting):
            errors[:, year] *= scale[:, year, None]
            errors[:, year] += loadings @ normals
        return errors

    return Dynamics(draw, np.hypot(usual, new_trend), np.zeros_like(usual))


def _shared_error(covariances: Floats, surface: Surface) -> Floats:
    """Ages x steps: how each age's error correlates with the error where most deaths are."""
    typical_deaths = np.exp(-0.5 * ((surface.ages - _MODAL_AGE) / _SPREAD_OF_DEATHS) ** 2)
    typical_deaths += _FLOOR_OF_DEATHS
    with_average = covariances @ typical_deaths
    variances = np.einsum("haa->ha", covariances) * (with_average @ typical_deaths)[:, None]
    return np.asarray((with_average / np.sqrt(variances)).T)


def _middles(surface: Surface) -> Floats:
    widths = np.diff(surface.ages)
    return np.asarray(surface.ages + (np.append(widths, widths[-1:] if widths.size else 1) - 1) / 2)
