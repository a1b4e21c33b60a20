"""A total is at least the sum of its parts, whether they are sexes, ages or other groups."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.readers.keys import Key
from harness.data.readers.language.spans import Span, days_of
from harness.notes import Doubt

# Published counts are rounded or perturbed, each by itself, so the errors add up as chance does.
ROUNDING_SHARE = 0.02
_LEAST_ROUNDING, _ROUND_NUMBERS = 10, (1000, 100, 50)
_TINY = 1e-100


class Totals(NamedTuple):
    """Each total, the sum of its parts, and how many parts it has.

    A suppressed part counts as none, and a total that is absent or suppressed is NaN.
    """

    totals: Floats
    sums: Floats
    parts: Floats | int

    @staticmethod
    def of(key: Key, values: Floats, is_total: Mask, is_part: Mask) -> "Totals":
        """One for each id of the `key`."""
        totals = np.where(key.has(is_total), key.sums(np.where(is_total, values, 0)), np.nan)
        return Totals(totals, key.sums(np.nan_to_num(values) * is_part), key.sums(is_part))

    @property
    def times(self) -> float:
        """How many times the parts hold their totals, taking all of them together."""
        return float(self.sums[~np.isnan(self.totals)].sum() / max(np.nansum(self.totals), _TINY))

    def short(self) -> Mask:
        """Which are below their parts by more than rounding explains."""
        lacking = (1 - ROUNDING_SHARE) * self.sums - self.totals
        if not np.any(lacking > _LEAST_ROUNDING):
            return np.zeros(lacking.shape, bool)
        known = np.nan_to_num([self.totals, self.sums])
        unit = next((each for each in _ROUND_NUMBERS if not np.any(known % each)), _LEAST_ROUNDING)
        return np.asarray(lacking > unit * np.sqrt(np.maximum(self.parts, 1)))

    def doubt(self, at: int, place: str, whose: str, used: str) -> Doubt:
        """`used` says which was read, as in "the parts were"."""
        total, parts = self.totals[at], self.sums[at]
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
