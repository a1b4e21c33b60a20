"""The default model: three trackers with different outlooks, weighted by their past forecasts."""

from dataclasses import dataclass, replace
from typing import ClassVar, Literal

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts, latest_exposures, with_implied_exposures
from harness.data.noise import log_count_moments
from harness.data.surface import Surface
from harness.errors import InputError
from harness.models.base import BuiltinFit, BuiltinModel
from harness.models.forecast import Forecast
from harness.models.tracker import Outlook, Tracker

# Each member's outlook, and its weight before any evidence.
_MEMBERS = {
    "typical": (Outlook(0.036, 0.0145, doubt=0.002, reach=200), 1.0),
    "own": (Outlook(0.036, 0.0145, doubt=0.01, reach=50), 1.0),
    "stalled": (Outlook(0.015, 0.003, doubt=0.002, reach=200, broad_change=0.04), 0.05),
}
_YEARS_USED, _WARM_UP = 50, 6
# Past forecasts are judged up to this many steps ahead, and count half after this many years.
_JUDGED_STEPS, _HALF_LIFE = 10, 12
# A member's weight goes as its mean squared error to the minus this.
_SHARPNESS = 4
# Intervals: what one past error counts for as evidence, and the variance factor without any.
_EVIDENCE, _USUAL_FACTOR = 0.3, 0.7
_FEW_DEATHS = (
    "so few deaths are expected at some ages that the rates there are those of a year with a "
    "death, over 25% above the true risk; ensemble:target=underlying gives the risk"
)


@dataclass(frozen=True)
class Ensemble(BuiltinModel):
    """Three Kalman filters of the age curve, with cohort effects, weighted by past accuracy.

    The `observed` target is the typical rate in a year with at least one death, which is what
    every model here is scored on. `underlying` is the true risk, with intervals for the risk alone.
    The two differ only where fewer than about ten deaths are expected. `without` leaves one part
    out, to show what it is worth.
    """

    name: ClassVar[str] = "ensemble"
    target: Literal["observed", "underlying"] = "observed"
    without: Literal[
        "nothing", "cohorts", "swings", "shock_guard", "weights", "typical", "own", "stalled"
    ] = "nothing"

    def _check(self, surface: Surface) -> None:
        self._require_years(surface, 3)
        if not np.any(surface.rates[:, -_YEARS_USED:] > 0):
            raise InputError(f"{surface}: no recent rate is above zero; choose other ages or years")

    def fit(self, surface: Surface) -> "EnsembleFit":
        self._check(surface)
        recent = surface.select(years=(surface.years[-_YEARS_USED:][0], surface.years[-1]))
        if recent.exposures is None:
            recent = with_implied_exposures(recent)
        members, priors = {}, []
        for name, (outlook, prior) in _MEMBERS.items():
            if name != self.without:
                parts = {
                    part: part != self.without for part in ("cohorts", "swings", "shock_guard")
                }
                tracker = Tracker(_middles(recent), recent.step, replace(outlook, **parts))
                members[name] = _Member(tracker, *tracker.run(*known_counts(recent)))
                priors.append(prior)
        past = _PastForecasts(recent, list(members.values()))
        weights = np.array(priors)[:, None] * np.ones(recent.ages.size)
        if self.without != "weights":
            weights *= past.relative_errors() ** -_SHARPNESS
        weights /= weights.sum(axis=0)
        return EnsembleFit(self, surface, dict(zip(members, weights)), members, past)


@dataclass(frozen=True)
class _Member:
    tracker: Tracker
    states: Floats
    covariance: Floats


@dataclass(frozen=True, eq=False, repr=False)
class EnsembleFit(BuiltinFit):
    """`weights` holds each member's weight at each age."""

    model: Ensemble
    weights: dict[str, Floats]
    _members: dict[str, _Member]
    _past: "_PastForecasts"

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        members, weights = self._members.values(), np.array(list(self.weights.values()))
        steps = max(horizon, _JUDGED_STEPS)
        curves = np.array([m.tracker.forecasts(m.states[:, -1:], steps)[0] for m in members])
        risk = np.einsum("ma,mah->ah", weights, curves)
        exposures = _smoothed(latest_exposures(self._past.surface), self.surface)[:, None]
        shift, noise = _observation(risk, exposures)
        if self.model.target == "underlying":
            shift, noise = np.zeros((2,) + risk.shape)
        mean, note = (risk + shift)[:, :horizon], _FEW_DEATHS * bool(
            shift[:, :horizon].max() > np.log(1.25)
        )
        if level is None:
            return Forecast(self.surface, mean, None, level, note=note)
        covariances = np.array([m.tracker.error_covariances(m.covariance, steps) for m in members])
        variance = np.einsum("ma,mhaa->ah", weights, covariances)
        variance += np.einsum("ma,mah->ah", weights, (curves - risk) ** 2)
        scale = self._past.variance_scale(weights, variance)
        shared = _shared_error(np.tensordot(weights.mean(axis=1), covariances, 1), self.surface)
        sd, factors = np.sqrt(scale * variance + noise), (shared * np.sqrt(scale * variance))[None]
        return Forecast(self.surface, mean, sd[:, :horizon], level, factors[..., :horizon], note)


class _PastForecasts:
    """The members' errors from earlier origins inside the training years."""

    def __init__(self, surface: Surface, members: list[_Member]) -> None:
        self.surface = surface
        count = surface.years.size
        origins = np.arange(min(_WARM_UP, count // 2), count - 1)
        targets = origins[:, None] + np.arange(1, _JUDGED_STEPS + 1)
        known = targets < count
        targets = np.minimum(targets, count - 1)
        risks = np.array(
            [m.tracker.forecasts(m.states[:, origins], _JUDGED_STEPS) for m in members]
        )
        exposures = known_counts(surface)[1][:, targets].swapaxes(0, 1)
        shift, self._noise = _observation(risks.mean(axis=0), exposures)
        errors = risks + shift - surface.observed_log_rates[:, targets].swapaxes(0, 1)
        recency = known * 0.5 ** ((count - 1 - targets) * surface.step / _HALF_LIFE)
        self._relevance = recency[:, None, :] * ~np.isnan(errors[0])
        self._errors = np.nan_to_num(errors)

    def relative_errors(self) -> Floats:
        """Members x ages: mean squared error over the members' mean, smoothed across ages."""
        losses = np.einsum("moah,oah->ma", self._errors**2, self._relevance) + 1e-12
        nearby = self._nearby(40)
        return np.asarray(
            np.exp(np.log(losses / losses.mean(axis=0)) @ nearby / nearby.sum(axis=0))
        )

    def variance_scale(self, weights: Floats, variance: Floats) -> Floats:
        """Ages x steps: the factor on `variance` that past errors call for.

        A posterior mean over a grid of factors, with heavy-tailed errors so that one shock year
        does not widen every interval. Errors overlap in time and age, so each counts for little.
        """
        factors = np.geomspace(0.05, 20, 21)
        errors = np.einsum("ma,moah->oah", weights, self._errors)
        judged = np.arange(1, _JUDGED_STEPS + 1)
        total = factors[:, None, None, None] * variance[:, :_JUDGED_STEPS] + self._noise
        # Student's t with ten degrees of freedom.
        fit = -0.5 * np.log(total) - 5.5 * np.log1p(errors**2 / (8.5 * total))
        evidence = np.einsum("foah,oah->fah", fit, self._relevance)
        evidence = self._nearby(10) @ evidence * _EVIDENCE / judged
        belief = evidence - 0.5 * (np.log(factors / _USUAL_FACTOR)[:, None, None] / 0.5) ** 2
        belief = np.exp(belief - belief.max(axis=0))
        scale = np.exp(np.tensordot(np.log(factors), belief / belief.sum(axis=0), 1))
        return np.asarray(scale[:, np.minimum(np.arange(variance.shape[1]), _JUDGED_STEPS - 1)])

    def _nearby(self, reach: float) -> Floats:
        ages = self.surface.ages
        return np.asarray(np.exp(-0.5 * (np.subtract.outer(ages, ages) / reach) ** 2))


def _observation(risk: Floats, exposures: Floats) -> tuple[Floats, Floats]:
    """How far an observed log rate sits from the true one, and its variance.

    The shift is tapered off among the very old, where a death among a handful of people would
    otherwise call for rates above one.
    """
    bias, variance = log_count_moments(exposures * np.exp(np.minimum(risk, 5)))
    shift = bias * exposures / (exposures + 20)
    return shift, variance + (bias - shift) ** 2


def _shared_error(covariances: Floats, surface: Surface) -> Floats:
    """Ages x steps: how each age's error correlates with the error where most deaths are."""
    typical_deaths = np.exp(-0.5 * ((surface.ages - 75) / 15) ** 2) + 0.02
    with_average = covariances @ typical_deaths
    variances = np.einsum("haa->ha", covariances) * (with_average @ typical_deaths)[:, None]
    return np.asarray((with_average / np.sqrt(variances)).T)


def _middles(surface: Surface) -> Floats:
    widths = np.diff(surface.ages)
    return np.asarray(surface.ages + (np.append(widths, widths[-1:] if widths.size else 1) - 1) / 2)


def _smoothed(exposures: Floats, surface: Surface) -> Floats:
    """Over neighbouring single ages: future cohorts will not repeat the sizes of today's."""
    if np.any(np.diff(surface.ages) > 1):
        return exposures
    return np.exp(np.convolve(np.pad(np.log(exposures), 4, "edge"), np.full(9, 1 / 9), "valid"))
