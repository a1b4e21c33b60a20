"""The yearly change in log rates that each member expects."""

import enum
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats
from harness.data.surface import Surface
from harness.life.closure import group_middles
from harness.models.ensemble import leaders
from harness.models.ensemble.ages import nearby

# A decline is the child's up to the first of these ages, and the adult's from the second.
_CHILD_TO_ADULT = (5, 25)
# Among the old it tapers to none: between two death rates, or in version 1 between two ages.
_TAPER_LOG_RATES, _TAPER_AGES, _FIRST_OLD_AGE = np.log([0.06, 0.6]), (75, 105), 50
_ALL_TO_NONE = np.array([1.0, 0.0])
# The share of its gap to the leaders that a population closes in a year. In a forecast, every
# departure from the usual trend fades as that gap does.
CONVERGENCE = 0.02
# In logs. Rates still further behind are more likely those of impaired lives than of a country.
_WIDEST_GAP = 1.0
# The own trend is a running mean over at most this many years. It starts from the usual trend,
# which counts for the second number of years.
_OWN_YEARS, _YEARS_OF_USUAL = 20, 5
# In years of age: gaps and own trends are smoothed over this.
_BANDWIDTH = 10


class Decline(NamedTuple):
    """The yearly fall in log rates."""

    child: float
    adult: float

    def changes(self, ages: Floats) -> Floats:
        return np.asarray(-np.interp(ages, _CHILD_TO_ADULT, self))


class Departure(enum.Enum):
    NONE, CATCH_UP, OWN = enum.auto(), enum.auto(), enum.auto()


class Trend(NamedTuple):
    """The `usual` decline, and a `departure` from it, which may be another decline.

    Both taper off among the old: as their rates rise, or else `by_age`.
    """

    usual: Decline
    departure: Departure | Decline = Departure.NONE
    by_age: bool = False


class Trends:
    """Those of the members of one filter, which have the same usual decline, year after year."""

    def __init__(self, trends: Sequence[Trend], surface: Surface) -> None:
        ages, self._step = group_middles(surface.ages), surface.step
        self._departures = [each.departure for each in trends]
        self._usual = trends[0].usual.changes(ages)
        self._others = {e: e.changes(ages) for e in self._departures if isinstance(e, Decline)}
        self._age_taper = np.interp(ages, _TAPER_AGES, _ALL_TO_NONE) if trends[0].by_age else None
        self._least_taper = np.where(ages < _FIRST_OLD_AGE, 1.0, 0.0)
        self._smooth = _row_shares(nearby(ages, _BANDWIDTH))
        if Departure.CATCH_UP in self._departures:
            self._leaders = leaders.log_rates(surface).T
            self._is_compared = ~np.isnan(self._leaders)
            self._smooth_gap = _row_shares(self._smooth * self._is_compared[-1])
        self._first_year = int(np.flatnonzero(np.nansum(surface.rates, axis=0))[0])
        self._own = self._last_curve = np.zeros(ages.size)

    def after(self, year: int, curves: Floats) -> tuple[Floats, Floats]:
        """The usual change, and each member's departure, once the `curves` of a column are known.

        It is to be called for each column in turn.
        """
        taper = self._taper(curves[:, 0])
        usual, departures = self._usual * taper, np.zeros(curves.shape)
        for member, departure in enumerate(self._departures):
            if isinstance(departure, Decline):
                departures[:, member] = self._others[departure] * taper - usual
            elif departure is Departure.CATCH_UP:
                departures[:, member] = -CONVERGENCE * self._gap(year, curves[:, member])
            elif departure is Departure.OWN:
                departures[:, member] = self._own_trend(year, curves[:, member], usual) - usual
        return usual, departures

    def _taper(self, curve: Floats) -> Floats:
        if self._age_taper is not None:
            return np.asarray(self._age_taper)
        taper = np.interp(curve, _TAPER_LOG_RATES, _ALL_TO_NONE)
        return np.asarray(np.maximum(taper, self._least_taper))

    def _gap(self, year: int, curve: Floats) -> Floats:
        """Those who are ahead of the leaders are not expected to fall back."""
        gaps = np.where(self._is_compared[year], curve - self._leaders[year], 0.0)
        return np.asarray(np.minimum(np.maximum(self._smooth_gap @ gaps, 0.0), _WIDEST_GAP))

    def _own_trend(self, year: int, curve: Floats, usual: Floats) -> Floats:
        if year <= self._first_year:
            self._own = usual
        else:
            years = min(_YEARS_OF_USUAL + self._step * (year - self._first_year), _OWN_YEARS)
            change = self._smooth @ (curve - self._last_curve) / self._step
            self._own = self._own + (change - self._own) * min(self._step / years, 1)
        self._last_curve = curve.copy()
        return self._own


def _row_shares(weights: Floats) -> Floats:
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))
