"""How the ensemble's members forecast inside the training years, and what to learn from it."""

from dataclasses import dataclass

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.noise import observation_error
from harness.data.surface import Surface
from harness.models.ensemble.state_space import StateSpaceModel

# Forecasts are judged up to this many steps ahead, once the filter has seen some years.
JUDGED_STEPS, _WARM_UP = 10, 6
# An error counts half after this many years.
_HALF_LIFE = 12
# Intervals: what one past error counts for as evidence, and the variance factor without any.
_EVIDENCE, _USUAL_FACTOR = 0.3, 0.7
# The factors that are tried, and the prior standard deviation of their log.
_FACTORS, _LOG_FACTOR_SD = np.geomspace(0.05, 20, 21), 0.5
# Errors follow Student's t. Its squared scale times its degrees of freedom is so many variances.
_DEGREES_OF_FREEDOM, _T_VARIANCES = 10, 8.5
# Bandwidths, in years of age, over which the weights and the variance factors are smoothed.
_WEIGHT_BANDWIDTH, _FACTOR_BANDWIDTH = 40, 10


@dataclass(frozen=True)
class Member:
    model: StateSpaceModel
    states: Floats
    covariance: Floats


class TrackRecord:
    """The members' errors from earlier origins inside the training years."""

    def __init__(self, surface: Surface, members: list[Member]) -> None:
        self.surface = surface
        count = surface.years.size
        origins = np.arange(min(_WARM_UP, count // 2), count - 1)
        targets = origins[:, None] + np.arange(1, JUDGED_STEPS + 1)
        known = targets < count
        targets = np.minimum(targets, count - 1)
        forecasts = np.array(
            [m.model.forecasts(m.states[:, origins], JUDGED_STEPS) for m in members]
        )
        exposures = known_counts(surface)[1][:, targets].swapaxes(0, 1)
        shift, self._noise = observation_error(forecasts.mean(axis=0), exposures)
        errors = forecasts + shift - surface.observed_log_rates[:, targets].swapaxes(0, 1)
        recency = (
            known
            * surface.weights[targets]
            * 0.5 ** ((count - 1 - targets) * surface.step / _HALF_LIFE)
        )
        self._relevance = recency[:, None, :] * ~np.isnan(errors[0])
        self._errors = np.nan_to_num(errors)

    def relative_errors(self) -> Floats:
        """Members x ages: mean squared error over the members' mean, smoothed across ages."""
        losses = np.einsum("moah,oah->ma", self._errors**2, self._relevance) + 1e-12
        nearby = self._nearby(_WEIGHT_BANDWIDTH)
        return np.asarray(
            np.exp(np.log(losses / losses.mean(axis=0)) @ nearby / nearby.sum(axis=0))
        )

    def variance_scale(self, weights: Floats, variance: Floats) -> Floats:
        """Ages x steps: the factor on `variance` that past errors call for.

        A posterior mean over a grid of factors, with heavy-tailed errors so that one shock year
        does not widen every interval. Errors overlap in time and age, so each counts for little.
        """
        errors = np.einsum("ma,moah->oah", weights, self._errors)
        judged = np.arange(1, JUDGED_STEPS + 1)
        evidence = np.empty((_FACTORS.size, len(variance), JUDGED_STEPS))
        squares = errors**2 / _T_VARIANCES
        for factor, row in zip(_FACTORS, evidence):
            total = factor * variance[:, :JUDGED_STEPS] + self._noise
            fit = _DEGREES_OF_FREEDOM / 2 * np.log(total)
            fit -= (_DEGREES_OF_FREEDOM + 1) / 2 * np.log(total + squares)
            row[:] = np.einsum("oah,oah->ah", fit, self._relevance)
        evidence = self._nearby(_FACTOR_BANDWIDTH) @ evidence * _EVIDENCE / judged
        posterior = (
            evidence - 0.5 * (np.log(_FACTORS / _USUAL_FACTOR)[:, None, None] / _LOG_FACTOR_SD) ** 2
        )
        posterior = np.exp(posterior - posterior.max(axis=0))
        scale = np.exp(np.tensordot(np.log(_FACTORS), posterior / posterior.sum(axis=0), 1))
        return np.asarray(scale[:, np.minimum(np.arange(variance.shape[1]), JUDGED_STEPS - 1)])

    def _nearby(self, bandwidth: float) -> Floats:
        ages = self.surface.ages
        return np.asarray(np.exp(-0.5 * (np.subtract.outer(ages, ages) / bandwidth) ** 2))
