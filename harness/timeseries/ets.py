"""Additive exponential smoothing with no trend, a trend or a damped trend, chosen by AICc.

The state space form and the parameter bounds are those of Hyndman and Khandakar (2008).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from harness.arrays import Floats
from harness.timeseries.jit import compiled

_MOST_PHI = 0.98
# Bounds on alpha, beta / alpha and phi, and the number of parameters with the initial states.
_FORMS = {
    "ETS(A,N,N)": ((1e-4, 0.0, 0.0), (0.9999, 0.0, 0.0), 3),
    "ETS(A,A,N)": ((1e-4, 1e-4, 1.0), (0.9999, 1.0, 1.0), 5),
    "ETS(A,Ad,N)": ((1e-4, 1e-4, 0.8), (0.9999, 1.0, _MOST_PHI), 6),
}
FORMS = list(_FORMS)
DAMPED = FORMS[2]


@dataclass(frozen=True)
class Ets:
    """`order` names the form, as R does."""

    order: str
    alpha: float
    beta: float
    phi: float
    level: float
    slope: float
    variance: float
    aicc: float
    errors: Floats

    def forecast(self, horizon: int) -> tuple[Floats, Floats]:
        mean = self.level + self.slope * self._damped(horizon)
        return mean, np.cumsum(self.impulses(horizon) ** 2)

    def impulses(self, horizon: int) -> Floats:
        """The effect of a typical shock 0, 1, ... steps later."""
        carried = np.append(1.0, self.alpha + self.beta * self._damped(horizon - 1))
        return np.asarray(math.sqrt(self.variance) * carried)

    def _damped(self, horizon: int) -> Floats:
        return np.cumsum(self.phi ** np.arange(1.0, horizon + 1))

    def residuals(self) -> Floats:
        return self.errors


def fit(series: Floats, forms: Sequence[str] = FORMS, most_phi: float = _MOST_PHI) -> Ets:
    """NaN marks a gap, over which the states run on uncorrected."""
    series = np.array(series, dtype=float)
    size = int(np.count_nonzero(~np.isnan(series)))
    fits: list[Ets] = []
    for form in forms:
        low, high, count = _FORMS[form]
        high = (*high[:2], most_phi) if form == DAMPED else high
        if fits and size <= count + 1:
            break
        # The damped form's likelihood can have a maximum at each end of phi's range.
        for start in (0.0, 0.6, 0.85, 1.0) if low[2] < high[2] else (0.0,):
            alpha, share, phi = _search(series, np.array(low), np.array(high), start)
            _, level, slope = _least_squares(series, alpha, alpha * share, phi)
            fits.append(run(series, form, alpha, alpha * share, phi, level, slope))
    return min(fits, key=lambda each: each.aicc)


def run(
    series: Floats, form: str, alpha: float, beta: float, phi: float, level: float, slope: float
) -> Ets:
    """The model with these parameters and initial states."""
    errors = np.full(series.size, np.nan)
    for t, value in enumerate(series.tolist()):
        level, slope = level + phi * slope, phi * slope
        if not math.isnan(value):
            errors[t] = error = value - level
            level, slope = level + alpha * error, slope + beta * error
    size, count = int(np.count_nonzero(~np.isnan(series))), _FORMS[form][2]
    squares = max(float(np.nansum(errors**2)), 1e-30)
    aicc = size * math.log(squares) + 2 * count * size / max(size - count - 1, 1)
    variance = squares / max(size - count + 1, 1)
    return Ets(form, alpha, beta, phi, level, slope, variance, aicc, errors)


@compiled
def _search(series: Floats, low: Floats, high: Floats, phi: float) -> tuple[float, float, float]:
    """A coarse grid at one `phi`, then steps along each axis that halve when none helps."""
    best = np.zeros(3)
    lowest = np.inf
    for alpha in (0.0, 0.15, 0.3, 0.5, 0.7, 0.85, 1.0):
        for share in (0.0, 0.1, 0.3, 0.6, 1.0):
            if share and high[1] == low[1]:
                continue
            a, s, p = _scaled(alpha, share, phi, low, high)
            squares = _least_squares(series, a, a * s, p)[0]
            if squares < lowest:
                lowest, best[0], best[1], best[2] = squares, alpha, share, phi
    step = 0.08
    while step > 1e-4:
        before = lowest
        for axis in range(3):
            for sign in (-1.0, 1.0):
                here = best[axis]
                best[axis] = min(max(here + sign * step, 0.0), 1.0)
                squares = np.inf
                if high[axis] > low[axis] and best[axis] != here:
                    a, s, p = _scaled(best[0], best[1], best[2], low, high)
                    squares = _least_squares(series, a, a * s, p)[0]
                if squares < lowest * (1 - 1e-9):
                    lowest = squares
                    break
                best[axis] = here
        if not lowest < before or lowest < 1e-20:
            step /= 2
    return _scaled(best[0], best[1], best[2], low, high)


@compiled
def _scaled(a: float, b: float, c: float, low: Floats, high: Floats) -> tuple[float, float, float]:
    return (
        low[0] + a * (high[0] - low[0]),
        low[1] + b * (high[1] - low[1]),
        low[2] + c * (high[2] - low[2]),
    )


@compiled
def _least_squares(
    series: Floats, alpha: float, beta: float, phi: float
) -> tuple[float, float, float]:
    """The least sum of squared errors, and the initial level and slope that give it.

    Errors are linear in the initial states, so their effects (u and v) are filtered alongside.
    """
    level = slope = u_slope = v_level = 0.0
    u_level = v_slope = 1.0
    ee = eu = ev = uu = uv = vv = 0.0
    for value in series:
        slope, u_slope, v_slope = phi * slope, phi * u_slope, phi * v_slope
        level, u_level, v_level = level + slope, u_level + u_slope, v_level + v_slope
        if np.isnan(value):
            continue
        e, u, v = value - level, u_level, v_level
        ee, eu, ev = ee + e * e, eu + e * u, ev + e * v
        uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
        level, u_level, v_level = level + alpha * e, u - alpha * u, v - alpha * v
        slope, u_slope, v_slope = slope + beta * e, u_slope - beta * u, v_slope - beta * v
        if abs(u_level) + abs(v_level) < 1e-100:  # subnormal numbers are slow
            u_level = v_level = u_slope = v_slope = 0.0
    determinant = uu * vv - uv * uv
    if determinant <= 1e-12:
        return ee - eu * eu / uu, eu / uu, 0.0
    first_level, first_slope = (eu * vv - ev * uv) / determinant, (ev * uu - eu * uv) / determinant
    return ee - first_level * eu - first_slope * ev, first_level, first_slope
