"""Principal components of a set of curves, one curve a column."""

import numpy as np

from harness.arrays import Floats


def leading_direction(matrix: Floats) -> Floats:
    """The first left singular vector.

    Power iteration finds it in a few steps when one component dominates, as it does in mortality;
    otherwise the full decomposition does.
    """
    direction: Floats = matrix[:, -1] - matrix[:, 0]
    for _ in range(40):
        moved = matrix @ (direction @ matrix)
        strength = np.sqrt(moved @ moved)
        if strength == 0:
            break
        moved /= strength
        if np.abs(moved - direction).max() < 1e-15:
            if strength > np.vdot(matrix, matrix) / 2:  # no other component can be larger
                return np.asarray(moved)
            break
        direction = moved
    return np.asarray(np.linalg.svd(matrix, full_matrices=False)[0][:, 0])
