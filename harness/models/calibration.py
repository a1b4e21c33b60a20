"""Which models' intervals are far off, as the study `calibration` measured them."""

import csv
import functools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness.data.counts import known_counts, with_implied_exposures
from harness.data.surface import Surface
from harness.notes import Doubt

LEVEL = 80
UNDERLYING_RATES, OBSERVED_RATES = "underlying rates", "observed rates"
PERIOD, COHORT, ANNUITIES = "period life expectancies", "cohort life expectancies", "annuities"
DERIVED = (PERIOD, COHORT, ANNUITIES)
DEFAULT, WITH_REFERENCE = "ensemble", "ensemble with a reference"
# In percent of the outcomes: beyond any of these, an interval is far off.
LEAST_HELD, MOST_HELD, LARGEST_TAIL = 60, 95, 25
MEASUREMENTS = Path(__file__).with_name("calibration.csv")
_RECENT_YEARS = 30


class Tails(NamedTuple):
    """The percentages of outcomes that fell below an interval, and above it."""

    below: float
    above: float

    @property
    def held(self) -> float:
        return 100 - self.below - self.above

    @property
    def is_far_off(self) -> bool:
        return not LEAST_HELD <= self.held <= MOST_HELD or max(self) > LARGEST_TAIL
