"""How the ensemble's members forecast inside the training years, and what to learn from it."""

from collections.abc import Sequence

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.noise import observation_error
from harness.data.surface import Surface
from harness.models.ensemble.ages import nearby
from harness.models.ensemble.filtering import Filtered
from harness.models.ensemble.shocks import share_left

# Forecasts are judged up to this many steps ahead, once the filter has seen some years.
JUDGED_STEPS, _WARM_UP = 10, 6
_JUDGED = np.arange(1, JUDGED_STEPS + 1)
# For the intervals, an error counts half after this many years.
_HALF_LIFE = 12
# Intervals: what one past error counts for as evidence, and the variance factor without any.
_EVIDENCE, _USUAL_FACTOR = 0.3, 0.7
# The factors that are tried, and the prior standard deviation of their log.
_FACTORS, _LOG_FACTOR_SD = np.geomspace(0.05, 20, 21), 0.5
# Errors follow Student's t with 10 degrees of freedom. Its squared scale is a tenth of so many
# variances.
_T_VARIANCES = 8.5
# Bandwidths, in years of age, over which the weights and the variance factors are smoothed.
_WEIGHT_BANDWIDTH, _FACTOR_BANDWIDTH = 40, 10
# The members' errors count for nothing, and in full, where these shares of the cells have a death.
_CREDIBLE_SHARES = (0.5, 0.75)


class TrackRecord:
    """The members' errors from earlier origins inside the training years."""

    def __init__(self, surface: Surface, filters: Sequence[Filtered]) -> None:
        self.surface = surface
        count = surface.years.size
        origins = np.arange(min(_WARM_UP, count // 2), count - 1)
        targets = origins[:, None] + _JUDGED
        known = targets < count
        targets = np.minimum(targets, count - 1)
        forecasts = np.concatenate([each.forecasts(origins, JUDGED_STEPS) for each in filters])
        exposures = known_counts(surface)[1][:, targets].swapaxes(0, 1)
        shift, self._noise = observation_error(forecasts.mean(axis=0), exposures)
        # Members are compared without the shocks, which would favour the gloomiest.
        excess, left = filters[0].excess, share_left(surface.step * _JUDGED)[0]
        calm = (surface.observed_log_rates.T - excess)[targets].swapaxes(1, 2) - shift
        self._of_shocks = excess[origins, :, None] * left - excess[targets].swapaxes(1, 2)
        is_missing = np.isnan(calm)
        self._errors = forecasts - np.where(is_missing, 0, calm)
        self._years_ago = surface.step * (count - 1 - targets)
        self._counted = (known * surface.weights[targets])[:, None, :] * ~is_missing

    def _relevance(self, half_life: float) -> Floats:
        return np.asarray(self._counted * 0.5 ** (self._years_ago / half_life)[:, None, :])

    def credibility(self) -> float:
        """From 0 to 1. Only cells with a death are judged, which favours the gloomiest member."""
        deaths, exposures = known_counts(self.surface)
        share = np.count_nonzero(deaths) / max(int(np.count_nonzero(exposures)), 1)
        return float(np.interp(share, _CREDIBLE_SHARES, (0, 1)))

    def relative_errors(self, half_life: float) -> Floats:
        """Members x ages: mean squared error over the members' mean, smoothed across ages."""
        losses = np.einsum("moah,oah->ma", self._errors**2, self._relevance(half_life)) + 1e-12
        near = nearby(self.surface.ages, _WEIGHT_BANDWIDTH)
        return np.asarray(np.exp(np.log(losses / losses.mean(axis=0)) @ near / near.sum(axis=0)))

    def variance_scale(self, weights: Floats, variance: Floats) -> Floats:
        """Ages x steps: the factor on `variance` that past errors call for.

        A posterior mean over a grid of factors, with heavy-tailed errors so that one shock year
        does not widen every interval. Errors overlap in time and age, so each counts for little.
        """
        evidence = self._log_likelihoods(weights, variance[:, :JUDGED_STEPS])
        evidence = nearby(self.surface.ages, _FACTOR_BANDWIDTH) @ evidence * _EVIDENCE / _JUDGED
        prior = -0.5 * (np.log(_FACTORS / _USUAL_FACTOR) / _LOG_FACTOR_SD) ** 2
        posterior = evidence + prior[:, None, None]
        posterior = np.exp(posterior - posterior.max(axis=0))
        scale = np.exp(np.tensordot(np.log(_FACTORS), posterior / posterior.sum(axis=0), 1))
        return np.asarray(scale[:, np.minimum(np.arange(variance.shape[1]), JUDGED_STEPS - 1)])

    def _log_likelihoods(self, weights: Floats, variance: Floats) -> Floats:
        """Factors x ages x steps: of the past errors, each weighted by its relevance."""
        errors = np.einsum("ma,moah->oah", weights, self._errors) + self._of_shocks
        relevance = self._relevance(_HALF_LIFE)
        counted = np.flatnonzero(relevance)
        cells = counted % variance.size
        squares = errors.take(counted) ** 2 / _T_VARIANCES
        noise, relevance = self._noise.take(counted), relevance.take(counted)
        own, sums = variance.take(cells), []
        for factor in _FACTORS:
            densities = _log_t_density(squares, factor * own + noise)
            sums.append(np.bincount(cells, relevance * densities, variance.size))
        return np.reshape(sums, (-1, *variance.shape))


def _log_t_density(squares: Floats, variances: Floats) -> Floats:
    """Up to a constant, with 10 degrees of freedom. Logs and powers are slow, so it has one log."""
    total = variances + squares
    ratio = variances / total
    fifth = np.square(np.square(ratio)) * ratio
    return np.asarray(np.log(fifth * fifth / total) / 2)
