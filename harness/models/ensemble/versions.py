"""The settings in which the ensemble's versions differ. A released version never changes."""

from typing import NamedTuple

from harness.models.ensemble.shocks import ShockRule
from harness.models.ensemble.state_space import Prior
from harness.models.ensemble.trends import Decline, Departure, Trend


class Member(NamedTuple):
    """`odds` is its weight before any evidence. Members with one `prior` share a Kalman filter.

    Either all of a version's members do, or none.
    """

    trend: Trend
    prior: Prior
    odds: float


class Version(NamedTuple):
    """A member's weight goes as its mean squared error to the power of minus `sharpness`.

    In that mean an error counts half after `half_life` years. `new_trend` is the standard
    deviation of a yearly trend that the past has not shown.
    """

    members: dict[str, Member]
    shocks: ShockRule
    years_used: int
    sharpness: float
    half_life: float
    new_trend: float


_TYPICAL, _STALLED = Decline(child=0.036, adult=0.0145), Decline(child=0.015, adult=0.003)
_FIRM = Prior(trend_sd=0.001, length_scale=200)

VERSIONS = {
    1: Version(
        {
            "typical": Member(Trend(_TYPICAL, by_age=True), Prior(0.002, 200), 1.0),
            "own": Member(Trend(_TYPICAL, by_age=True), Prior(0.01, 50), 1.0),
            "stalled": Member(Trend(_STALLED, by_age=True), Prior(0.002, 200, 0.04), 0.05),
        },
        ShockRule(limit=2.0, limit_after_shock=2.0, size=1.0, lasts=False),
        years_used=50,
        sharpness=4,
        half_life=12,
        new_trend=0.0055,
    ),
    2: Version(
        {
            "typical": Member(Trend(_TYPICAL), _FIRM, 1.0),
            "catch_up": Member(Trend(_TYPICAL, Departure.CATCH_UP), _FIRM, 1.0),
            "own": Member(Trend(_TYPICAL, Departure.OWN), _FIRM, 0.1),
            "stalled": Member(Trend(_TYPICAL, _STALLED), _FIRM, 0.05),
        },
        ShockRule(limit=1.5, limit_after_shock=1.0, size=16.0, lasts=True),
        years_used=40,
        sharpness=8,
        half_life=5,
        new_trend=0.009,
    ),
}
LATEST = max(VERSIONS)
