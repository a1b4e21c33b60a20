"""What a life table cannot be believed to say."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.life.closure import LAST_TRUSTED_AGE
from harness.notes import Doubt, runs

# No nation's mean age at death has passed 90. The bound lies well beyond that, and moves with time.
_AGE_AT_DEATH, _YEARLY_GAIN, _LEFT_AT_ANY_AGE = 100, 0.1, 10
_FEWEST_DEATHS = 5


def longest_life(ages: Ints | int, years_ahead: Floats | int = 0) -> Floats:
    """The greatest life expectancy that is believed."""
    return np.asarray(
        np.maximum(_AGE_AT_DEATH - ages, _LEFT_AT_ANY_AGE) + _YEARLY_GAIN * years_ahead
    )


def open_group_doubts(age: int, years: Ints, deaths: Floats) -> list[Doubt]:
    """The years of life left at an open age are one over its rate, so each death counts."""
    few = deaths < _FEWEST_DEATHS
    if age >= LAST_TRUSTED_AGE or not few.any():
        return []
    cause = f"the open age {age}+ has too few deaths to bear a life expectancy, under "
    remedy = "end --ages below it or pool more ages into it, or forecast with --reference"
    return [Doubt(f"{cause}{_FEWEST_DEATHS} in {runs(years[few].tolist())}; {remedy}")]
