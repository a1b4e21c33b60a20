"""Telling a year of excess deaths from a change in the level, and how the excess fades."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats

# The usual squared surprise is a running mean, in which a year has this share and counts as at most
# so many times the usual. It stays above that of the calmest countries.
_YEARS_SHARE, _MOST_COUNTED, _LEAST_USUAL = 0.1, 4.0, 0.25
# An excess that outlasts the Second World War is the new level.
_LONGEST_SHOCK = 6


class ShockRule(NamedTuple):
    """A year is a shock if its surprise is over `limit`, which is lower just after another.

    It is then given `size` times (surprise^2 / limit^2 - 1) great shocks' worth of variance. In
    version 1 no shock `lasts`: its excess is gone the next year, and its surprise is that of all
    ages alike, against the model's variance and not the population's own.
    """

    limit: float
    limit_after_shock: float
    size: float
    lasts: bool


class Shocks:
    """Judges one year after another."""

    def __init__(self, rule: ShockRule, step: int) -> None:
        self._rule, self._step = rule, step
        self._usual_square, self._last_size, self._years = 1.0, 0.0, 0

    def size(self, surprise: float) -> float:
        """`surprise` is how many standard deviations the year's rates are above those expected."""
        rule = self._rule
        limit = rule.limit_after_shock
        limit += (rule.limit - rule.limit_after_shock) / (1 + self._last_size)
        over = max(surprise / self._usual_square**0.5 / limit, 1)
        self._last_size = rule.size * (over**2 - 1)
        if rule.lasts:
            self._years = self._years + self._step if self._last_size else 0
            counted = min(surprise**2, _MOST_COUNTED * self._usual_square)
            usual = self._usual_square + _YEARS_SHARE * (counted - self._usual_square)
            self._usual_square = max(usual, _LEAST_USUAL)
        return self._last_size

    def has_become_the_level(self) -> bool:
        """True once for a shock, when it has gone on too long."""
        if self._years < _LONGEST_SHOCK:
            return False
        self._last_size, self._years = 0.0, 0
        return True


def share_left(years: Floats) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of r^years, where r is as likely anywhere from 0 to 1."""
    mean = 1 / (years + 1)
    return mean, np.sqrt(1 / (2 * years + 1) - mean**2)
