"""The settings in which the ensemble's versions differ. A released version never changes."""

import re
from collections.abc import Iterable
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
    deviation of a yearly trend that the past has not shown. A version that `heeds_empty_cells`
    relies less on the errors where many cells have no death.
    """

    members: dict[str, Member]
    shocks: ShockRule
    years_used: int
    sharpness: float
    half_life: float
    new_trend: float
    heeds_empty_cells: bool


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
        heeds_empty_cells=False,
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
        heeds_empty_cells=True,
    ),
}
LATEST = max(VERSIONS)
_LABEL, _SETTING = re.compile(r"ensemble($|[: ])"), re.compile(r":version=(\d+)")


def versions_of(labels: Iterable[str], default: int = LATEST) -> dict[str, int]:
    """Of those models' labels that are the ensemble's, with or without a reference."""
    settings = {str(each): _SETTING.search(each) for each in labels if _LABEL.match(each)}
    return {label: int(found[1]) if found else default for label, found in settings.items()}


def without_version(label: str) -> str:
    return _SETTING.sub("", label)


def version_notes(labels: Iterable[str]) -> list[str]:
    used = sorted(set(versions_of(labels).values()))
    return [f"forecast by version {version} of the ensemble" for version in used]
