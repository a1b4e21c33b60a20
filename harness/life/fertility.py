"""Total fertility, on plain arrays."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.life.closure import group_bounds

# Most births fall between these ages, so a sum that lacks any of them is no total.
MAIN_AGES = (20, 39)


def total_fertility(rates: Floats, ages: Ints) -> Floats:
    """The births of a woman who lives through every age at these rates.

    The first axis of `rates` is the age, and the result has the others. The last group is as wide
    as the one before it.
    """
    return np.asarray(np.tensordot(np.diff(group_bounds(ages)), rates, axes=1))


def covers_childbearing(ages: Ints) -> bool:
    return bool(ages[0] <= MAIN_AGES[0] and group_bounds(ages)[-1] > MAIN_AGES[1])
