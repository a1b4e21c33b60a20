"""Damped Holt's method in its ARIMA(1,1,2) form, which needs no first level or slope.

The bounds are the defaults of `pegelsna` in R's ftsa. They keep the trend slow to change.
"""

import numpy as np
from scipy.optimize import minimize

from harness.arrays import Floats
from harness.timeseries.arima import Arima, Order, Sample, at

_ORDER = Order(1, 1, 2, False)
# Of alpha, of the trend's share of it, and of the damping phi.
_LEAST, _MOST = np.array([0.01, 0.01, 0.9]), np.array([0.3, 0.2, 0.99])
# The likelihood is flat, and at the usual tolerance each version of SciPy stops somewhere else.
_TOLERANCE = 1e-13


def fit(series: Floats) -> Arima:
    """By exact likelihood. NaN marks a gap."""
    sample = Sample(series, _ORDER.d)

    def cost(parameters: Floats) -> float:
        return -with_parameters(sample, parameters).log_likelihood

    starts = (_LEAST, (_LEAST + _MOST) / 2, _MOST)
    bounds = list(zip(_LEAST, _MOST))
    found = [
        minimize(cost, start, jac="3-point", bounds=bounds, tol=_TOLERANCE) for start in starts
    ]
    return with_parameters(sample, min(found, key=lambda each: float(each.fun)).x)


def with_parameters(sample: Sample, parameters: Floats) -> Arima:
    alpha, share, phi = parameters
    ma = [alpha * (1 + share) - 1 - phi, (1 - alpha) * phi]
    return at(sample, _ORDER, np.array([np.arctanh(phi), *ma]))
