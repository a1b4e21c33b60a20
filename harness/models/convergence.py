"""Improvement that passes from a model's to an assumed long-term rate."""

from dataclasses import dataclass

import numpy as np

from harness import inputs
from harness.arrays import Floats
from harness.data.surface import Surface
from harness.life.annuity import fraction_doubts
from harness.life.closure import group_bounds
from harness.notes import Doubt

# As in the Continuous Mortality Investigation's model.
_FULL_TO_AGE, _NONE_FROM_AGE = 85, 110
_LARGEST_RATE, _INTO_AN_OPEN_AGE = 10, 5
USUAL_YEARS = 20


@dataclass(frozen=True)
class Convergence:
    """Death rates fall by `rate` percent a year, from `years` after the data's last."""

    rate: float
    years: int = USUAL_YEARS

    def __post_init__(self) -> None:
        if not inputs.is_number(self.rate) or abs(self.rate) > _LARGEST_RATE:
            inputs.refuse("long-term rate", self.rate, f"a percentage within ±{_LARGEST_RATE}")
        inputs.whole("convergence period", self.years)

    def applied(self, history: Surface, log_rates: Floats) -> Floats:
        """The first year stays the model's, since its change includes the jump-off."""
        middles = (history.ages + group_bounds(history.ages)[1:] - 1) / 2
        middles[-1] += _INTO_AN_OPEN_AGE * history.open_ended
        percent = np.interp(middles, [_FULL_TO_AGE, _NONE_FROM_AGE], [self.rate, 0])
        assumed = history.step * np.log1p(-percent[:, None] / 100)
        elapsed = history.step * np.arange(2, log_rates.shape[1] + 1)
        passed = np.minimum(elapsed / max(self.years, 1), 1)
        share = passed**2 * (3 - 2 * passed)
        changes = (1 - share) * np.diff(log_rates) + share * assumed
        return np.asarray(np.cumsum(np.hstack([log_rates[:, :1], changes]), axis=1))

    def doubts(self) -> list[Doubt]:
        return fraction_doubts("long-term rate", self.rate)

    def __str__(self) -> str:
        return (
            f"assumed that improvement converges to {self.rate:g}% a year within {self.years:g} "
            f"years, tapering from age {_FULL_TO_AGE} to none at {_NONE_FROM_AGE}"
        )
