"""How near age groups are to each other."""

import numpy as np

from harness.arrays import Floats, Ints


def nearby(ages: Floats | Ints, bandwidth: float) -> Floats:
    """Gaussian weights, ages x ages."""
    return np.asarray(np.exp(-0.5 * (np.subtract.outer(ages, ages) / bandwidth) ** 2))
