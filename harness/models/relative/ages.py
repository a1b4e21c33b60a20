"""Carrying a reference's rates over to other age groups, by way of single ages."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.counts import latest_exposures
from harness.data.surface import Surface
from harness.life.closure import OLDEST_AGE, Closure, group_bounds, group_middles


class Regrouping:
    """Each single age takes its group's rate times a fixed shape, and its share of the people.

    Groups that the two have in common keep exactly their rates.
    """

    def __init__(self, reference: Surface, usual_rates: Floats, target: Surface) -> None:
        self._reference = reference
        ends = [_end(each) for each in (reference, target)]
        singles = np.arange(reference.ages[0], max(ends))
        self._groups = np.searchsorted(reference.ages, singles, "right") - 1
        rates = _single_rates(reference, usual_rates, singles)
        lived = np.exp(rates / 2 - np.cumsum(rates))
        inside = singles < ends[0]
        people = np.bincount(self._groups[inside], lived[inside])[self._groups]
        deaths = np.bincount(self._groups[inside], (lived * rates)[inside])[self._groups]
        self._shape, self._shares, self._people = rates * people / deaths, lived / people, people
        own = np.searchsorted(target.ages, singles, "right") - 1
        self._members = (own == np.arange(target.ages.size)[:, None]) & (singles < ends[1])

    def past(self, rates: Floats) -> Floats:
        """Of ages x the reference's years, each weighted by its own exposures."""
        exposures = self._reference.exposures
        if exposures is None:
            return np.asarray(self.matrix() @ rates)
        known = np.where(exposures > 0, exposures, 1e-9)
        people = known[self._groups] * self._shares[:, None]
        deaths = people * self._shape[:, None] * rates[self._groups]
        return np.asarray(self._members @ deaths / (self._members @ people))

    def matrix(self) -> Floats:
        """Takes future rates to the target's groups, at the latest exposures."""
        people = self._people
        if self._reference.exposures is not None:
            people = latest_exposures(self._reference)[self._groups]
        weights = self._members * people * self._shares
        weights = weights / weights.sum(axis=1, keepdims=True) * self._shape
        return np.asarray(weights @ np.eye(self._reference.ages.size)[self._groups])


def _end(surface: Surface) -> int:
    last = int(group_bounds(surface.ages)[-1])
    return max(OLDEST_AGE + 1, last) if surface.open_ended else last


def _single_rates(reference: Surface, rates: Floats, singles: Ints) -> Floats:
    """Log-linear between the groups' middles, and Kannisto's logistic past the last."""
    rates, ages = Closure(max_age=OLDEST_AGE).extend(rates, reference.ages, reference.open_ended)
    return np.asarray(np.exp(np.interp(singles, group_middles(ages), np.log(np.minimum(rates, 1)))))
