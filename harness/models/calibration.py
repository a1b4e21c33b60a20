"""Which models' intervals are far off, as the study `calibration` measured them."""

import csv
import functools
import math
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from harness.data.counts import known_counts, with_implied_exposures
from harness.data.surface import Surface
from harness.labels import ModelName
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


def interval_doubts(model: str, surface: Surface, measures: Iterable[str]) -> tuple[Doubt, ...]:
    """A warning if any of `measures` was far off, at the size nearest to that of `surface`.

    It names all that were, so that a run which asks for several says it once.
    """
    by_deaths = _measurements().get(ModelName(model).native)
    if not by_deaths:
        return ()
    own_deaths = max(_yearly_deaths(surface), 1)
    deaths = min(by_deaths, key=lambda each: abs(math.log(each / own_deaths)))
    far_off = {name: tails for name, tails in by_deaths[deaths].items() if tails.is_far_off}
    if far_off.keys().isdisjoint(measures):
        return ()
    held = ", ".join(_described(name, tails) for name, tails in far_off.items())
    return (
        Doubt(
            f"the intervals of {model} can be far off: in simulated populations with about "
            f"{deaths:,} deaths a year, its {LEVEL}% intervals held {held}; for intervals use the "
            "default model, ensemble"
        ),
    )


def _described(measure: str, tails: Tails) -> str:
    """Where the share that was held looks right, the fault is in one tail."""
    held = f"{tails.held:.0f}% of {measure}"
    if not LEAST_HELD <= tails.held <= MOST_HELD:
        return held
    return f"{held} (with {max(tails):.0f}% {'below' if tails.below > tails.above else 'above'})"


def _yearly_deaths(surface: Surface) -> float:
    """Of rates alone, as many as would make them as rough as they are."""
    counted = with_implied_exposures(surface) if surface.exposures is None else surface
    deaths, exposures = known_counts(counted)
    totals = deaths.sum(axis=0)[exposures.any(axis=0)]
    return float(totals[-_RECENT_YEARS:].mean()) / surface.step


@functools.cache
def _measurements() -> dict[str, dict[int, dict[str, Tails]]]:
    """By model, yearly deaths and measure."""
    found: dict[str, dict[int, dict[str, Tails]]] = {}
    for row in csv.DictReader(MEASUREMENTS.read_text(encoding="utf-8").splitlines()):
        by_measure = found.setdefault(row["model"], {}).setdefault(int(row["deaths"]), {})
        by_measure[row["measure"]] = Tails(float(row["below"]), float(row["above"]))
    return found
