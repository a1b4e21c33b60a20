"""Improvement that passes from a model's to an assumed long-term rate."""

from dataclasses import dataclass

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.life.annuity import fraction_doubts
from harness.life.closure import group_middles
from harness.notes import Doubt

# As in the Continuous Mortality Investigation's model.
_FULL_TO_AGE, _NONE_FROM_AGE = 85, 110
_LARGEST_RATE = 10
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

    def applied(self, rates: Floats, ages: Ints, ahead: Ints, step: int) -> Floats:
        """`ahead` has the years from the data's last to each column.

        The first year stays the model's, since its change includes the jump-off.
        """
        percent = np.interp(group_middles(ages), [_FULL_TO_AGE, _NONE_FROM_AGE], [self.rate, 0])
        assumed = step * np.log1p(-percent[:, None] / 100)
        passed = np.minimum(ahead / max(self.years, 1), 1) * (ahead > step)
        share = passed**2 * (3 - 2 * passed)
        own = np.diff(np.log(rates), prepend=0)
        return np.asarray(rates * np.exp(np.cumsum(share * (assumed - own), axis=1)))

    def doubts(self) -> list[Doubt]:
        return fraction_doubts("long-term rate", self.rate)

    def __str__(self) -> str:
        return (
            f"assumed that improvement converges to {self.rate:g}% a year within {self.years:g} "
            f"years, tapering from age {_FULL_TO_AGE} to none at {_NONE_FROM_AGE}"
        )
