"""Ensembles that were fitted apart, drawn together.

Each population's departure from the group's mean forecast is its own at first, and returns to what
it has lately been. Its error is partly the group's, and the rest of it stops growing.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.data.surface import Surface
from harness.models.base import BuiltinFit
from harness.models.dynamics import Dynamics, combined
from harness.models.ensemble.targets import Target, aimed
from harness.models.forecast import Forecast, dynamics_of

# In years: a departure keeps exp(-(h / _RETURN)^2) of its change since the last _RECENT.
_RETURN, _RECENT = 30, 10
# How much of the difference between its trend and the group's a population keeps.
_OWN_TREND = 0.6
_OWN_ERROR_GROWS_FOR = 15
# The share of the variance that is the group's is told by changes over this many steps.
_LAG, _SHARES, _USUAL_SHARE = 5, (0.3, 0.9), 0.6
_LEAST_OWN_SHARE = 0.05


class Alone(NamedTuple):
    """A `fit` of the underlying rates, their smooth `past` logs, and the years it `counted`."""

    fit: BuiltinFit
    past: Floats
    counted: Surface


class _Ahead(NamedTuple):
    """The forecasts made apart, and the group's mean log rate and its variance."""

    alone: list[Forecast]
    mean: Floats
    variance: Floats


class Group:
    def __init__(self, members: Sequence[Alone]) -> None:
        self.members = members
        deaths = np.array([known_counts(each.counted)[0].sum() for each in members])
        self.weights = deaths / deaths.sum()
        pasts = np.array([each.past for each in members])
        step = members[0].counted.step
        recent = pasts[:, :, -max(1, _RECENT // step) :].mean(axis=2)
        self.departures = recent - self.weights @ recent
        self.share = _shared_share(pasts, self.weights)
        self._made: dict[int, _Ahead] = {}

    def ahead(self, horizon: int) -> _Ahead:
        if horizon not in self._made:
            alone = [each.fit.forecast(horizon) for each in self.members]
            mean = np.tensordot(self.weights, [each.log_rates for each in alone], 1)
            sds = np.array([each.sd for each in alone])
            log_sd = np.tensordot(self.weights, np.log(sds), 1)
            self._made[horizon] = _Ahead(alone, mean, np.exp(2 * log_sd))
        return self._made[horizon]


@dataclass(frozen=True, eq=False, repr=False)
class CoherentEnsembleFit(BuiltinFit):
    """One population's part of the joint fit."""

    _group: Group
    _member: int
    _target: Target

    def _facts(self) -> dict[str, str]:
        return {
            "Weight in the group": f"{self._group.weights[self._member]:.2g}",
            "Share of the variance that is the group's": f"{self._group.share:.2f}",
        }

    def _forecast(self, horizon: int, level: float | None) -> Forecast:
        group, ahead = self._group, self._group.ahead(horizon)
        alone, years = ahead.alone[self._member], self.surface.step * np.arange(1, horizon + 1)
        assert alone.sd is not None
        departure, usual = alone.log_rates - ahead.mean, group.departures[self._member, :, None]
        departure = _OWN_TREND * departure + (1 - _OWN_TREND) * departure[:, :1]
        mean = ahead.mean + usual + np.exp(-((years / _RETURN) ** 2)) * (departure - usual)
        held = np.minimum(np.arange(horizon), _OWN_ERROR_GROWS_FOR // self.surface.step)
        early, own = ahead.variance[:, held], alone.sd[:, held] ** 2
        shared = np.maximum(ahead.variance - (1 - group.share) * early, group.share * early)
        own = np.maximum(own - group.share * early, _LEAST_OWN_SHARE * own)
        underlying = Forecast(
            self.surface, mean, None if level is None else np.sqrt(shared + own), level
        )
        largest = ahead.alone[int(group.weights.argmax())]
        errors = partial(_errors, largest, shared, alone, own, self._member)
        return aimed(underlying, errors, self._target, group.members[self._member].counted)


def _errors(
    largest: Forecast, shared: Floats, alone: Forecast, own: Floats, member: int
) -> Dynamics:
    """The group errs as its largest population would."""
    of_group = dynamics_of(largest).scaled_to(np.sqrt(shared))
    of_member = dynamics_of(alone).scaled_to(np.sqrt(own)).apart(member)
    return combined(np.sqrt(shared + own), of_group, of_member)


def _shared_share(pasts: Floats, weights: Floats) -> float:
    """How each population's changes have correlated with those of the others."""
    if pasts.shape[2] < 4 * _LAG:
        return _USUAL_SHARE
    changes = pasts[:, :, _LAG:] - pasts[:, :, :-_LAG]
    changes = (changes - changes.mean(axis=2, keepdims=True)).reshape(len(pasts), -1)
    others = weights @ changes - weights[:, None] * changes
    sizes = np.linalg.norm(changes, axis=1) * np.linalg.norm(others, axis=1)
    correlations = np.sum(changes * others, axis=1) / np.maximum(sizes, 1e-300)
    return float(np.clip(weights @ correlations, *_SHARES))
