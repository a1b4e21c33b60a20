"""How far off a forecast may be: its standard deviations, and sample paths that have them."""

from collections.abc import Sequence

import numpy as np

from harness.arrays import Floats, Ints
from harness.models.dynamics import Dynamics
from harness.models.ensemble.filtering import Filtered
from harness.models.ensemble.track_record import TrackRecord
from harness.seeds import Seed

# Deaths by age, roughly: a bell with this middle and this width, on a floor.
_MODAL_AGE, _SPREAD_OF_DEATHS, _FLOOR_OF_DEATHS = 75, 15, 0.02


class Errors:
    """The filters' errors and the members' spread, scaled to the track record; and the unseen.

    `departures` are the members' from their mean, for at least the steps that are judged. Each of
    the `unseen` is an error that no record shows, as the loadings of one standard normal variable
    on ages x horizon. `shared` is the part of `sd` that all ages have in common.
    """

    def __init__(
        self,
        filters: Sequence[Filtered],
        weights: Floats,
        past: TrackRecord,
        departures: Floats,
        unseen: Floats,
    ) -> None:
        steps, horizon = departures.shape[2], unseen.shape[2]
        covariances = np.array([f.model.error_covariances(f.covariance, steps) for f in filters])
        by_filter = weights.reshape(len(filters), -1, weights.shape[1]).sum(axis=1)
        departures = np.sqrt(weights)[:, :, None] * departures
        spread = np.sum(departures**2, axis=0)
        variance = np.einsum("fa,fhaa->ah", by_filter, covariances) + spread
        variance *= past.variance_scale(weights, variance)
        usual, unseen_variance = np.sqrt(variance[:, :horizon]), np.sum(unseen**2, axis=0)
        self.sd: Floats = np.sqrt(usual**2 + unseen_variance)
        mixed = np.tensordot(by_filter.mean(axis=1), covariances[:, :horizon], 1)
        in_common = _correlations(mixed, past.surface.ages) * usual
        self.shared: Floats = np.sqrt(in_common**2 + unseen_variance)
        # Paths take the heaviest filter's errors, scaled so that their variance is the forecast's.
        heaviest = int(by_filter.sum(axis=1).argmax())
        drawn = np.einsum("haa->ah", covariances[heaviest]) + spread
        self._filter, self._scale = filters[heaviest], usual / np.sqrt(drawn[:, :horizon])
        self._lasting = np.concatenate([departures[..., :horizon] * self._scale, unseen])

    def dynamics(self) -> Dynamics:
        scale, lasting = self._scale, self._lasting.T.copy()
        filter_errors = self._filter.model.simulator(self._filter.covariance, len(lasting))

        def draw(seed: Seed, count: int) -> Floats:
            errors = filter_errors(seed.child(0), count)
            normals = seed.child(1).random().standard_normal((lasting.shape[2], count))
            for year, loadings in enumerate(lasting):
                errors[:, year] *= scale[:, year, None]
                errors[:, year] += loadings @ normals
            return errors

        return Dynamics(draw, self.sd, np.zeros_like(self.sd))


def _correlations(covariances: Floats, ages: Ints) -> Floats:
    """Ages x steps: of each age's error with the error where most deaths are."""
    deaths = np.exp(-0.5 * ((ages - _MODAL_AGE) / _SPREAD_OF_DEATHS) ** 2) + _FLOOR_OF_DEATHS
    with_average = covariances @ deaths
    variances = np.einsum("haa->ha", covariances) * (with_average @ deaths)[:, None]
    return np.asarray((with_average / np.sqrt(variances)).T)
