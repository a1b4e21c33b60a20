"""A total is at least the sum of its parts, whether they are sexes, ages or other groups."""

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.readers.language.spans import Span, days_of
from harness.notes import Doubt

# Published counts are rounded or perturbed, each by itself, so the errors add up as chance does.
ROUNDING_SHARE = 0.02
_LEAST_ROUNDING, _ROUND_NUMBERS = 10, (1000, 100, 50)


def are_short(totals: Floats, sums: Floats, parts: Floats | int) -> Mask:
    """Which totals are below their `sums` by more than the rounding of so many `parts` explains.

    A suppressed part counts as none, and a suppressed total is NaN and never short.
    """
    lacking = (1 - ROUNDING_SHARE) * sums - totals
    if not np.any(lacking > _LEAST_ROUNDING):
        return np.zeros(lacking.shape, bool)
    known = np.nan_to_num([totals, sums])
    unit = next((each for each in _ROUND_NUMBERS if not np.any(known % each)), _LEAST_ROUNDING)
    return np.asarray(lacking > unit * np.sqrt(np.maximum(parts, 1)))


def doubt(place: str, whose: str, total: float, parts: float, used: str) -> Doubt:
    """`used` says what was read, as "the parts were"."""
    cause = f"{whose} is {total:,.0f}, less than the {parts:,.0f} in its parts"
    return Doubt(f"{place}: {cause}; {used} used, so check both")


def disjoint(ages: list[Span]) -> list[Span]:
    """The finest groups that do not overlap. Ranges such as 0-5 and 5-10 may share a number."""
    kept: list[Span] = []
    for age in sorted(ages, key=lambda age: (age.last, age.width)):
        shared = bool(kept) and 1 < min(age.width, kept[-1].width)
        if not days_of(age) and (not kept or age.first + shared > kept[-1].last):
            kept.append(age)
    return kept
