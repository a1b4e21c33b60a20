"""Where age groups lie, and how near each other."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface


def middles(surface: Surface) -> Floats:
    """The last group is taken to be as wide as the one before it."""
    widths = np.diff(surface.ages)
    return np.asarray(surface.ages + (np.append(widths, widths[-1:] if widths.size else 1) - 1) / 2)


def nearby(ages: Floats | Ints, bandwidth: float) -> Floats:
    """Gaussian weights, ages x ages."""
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(ages, ages) / bandwidth) ** 2))
