"""Smooth covariances, and the few columns B for which B B' is nearly a covariance."""

import numpy as np

from harness.arrays import Floats

# An eigenvalue below this share of the largest is dropped.
_NEGLIGIBLE = 1e-3


def matern(points: Floats, others: Floats, variance: Floats | float, length_scale: float) -> Floats:
    """The Matern 5/2 covariance between each of `points` and each of `others`."""
    apart = np.sqrt(5) * np.abs(np.subtract.outer(points, others)) / length_scale
    return np.asarray(variance * (1 + apart + apart**2 / 3) * np.exp(-apart))


def principal_root(covariance: Floats, signed_by: Floats, left_out: float | None = None) -> Floats:
    """The eigenvectors that matter, each times the root of its eigenvalue, the largest last.

    A machine may give an eigenvector either sign, so each is made to have a positive product with
    `signed_by`. With `left_out`, that share of the whole variance is dropped.
    """
    values, vectors = np.linalg.eigh(covariance)
    if left_out is None:
        kept = values > _NEGLIGIBLE * values[-1]
    else:
        kept = np.cumsum(values) > left_out * values.sum()
    signs = np.copysign(1, signed_by @ vectors[:, kept])
    return np.asarray(vectors[:, kept] * signs * np.sqrt(values[kept]))
