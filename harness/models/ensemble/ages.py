"""How near age groups are to each other."""

from functools import lru_cache

import numpy as np

from harness.arrays import Floats, Ints


def nearby(ages: Floats | Ints, bandwidth: float) -> Floats:
    """Gaussian weights, ages x ages. Fits with the same ages share them, so they are read-only."""
    return _weights(tuple(ages.tolist()), bandwidth)


@lru_cache(maxsize=8)
def _weights(ages: tuple[float, ...], bandwidth: float) -> Floats:
    weights: Floats = np.exp(-0.5 * (np.subtract.outer(ages, ages) / bandwidth) ** 2)
    weights.flags.writeable = False
    return weights
