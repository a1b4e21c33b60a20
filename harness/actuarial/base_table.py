"""A user's own table, carried forward by a forecast's improvements."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.data.counts import known_counts, with_implied_exposures
from harness.data.surface import Surface
from harness.errors import InputError
from harness.life import lifetable
from harness.life.closure import LAST_TRUSTED_AGE, OLDEST_AGE
from harness.notes import Assumption, Doubt, runs

# The forecast's improvement over so many first years is taken to have held before it too.
FIRST_YEARS = 5
_FURTHEST_BASE_YEAR = 100
_LOADINGS = (10, 1000)
# A past year's level is that of the three years and the ages around it. It is half believed on so
# many deaths.
_YEARS_POOLED, _AGES_POOLED, _HALF_BELIEVED = 3, 5.0, 400
_HIGHEST_Q = 0.999
_DOUBTFUL_RATIO = 3


@dataclass(frozen=True)
class BaseTable:
    """The probabilities `q` of dying within a year, at single ages from `first_age`, in `year`."""

    first_age: int
    q: tuple[float, ...]
    year: int
    loading: float = 100

    @staticmethod
    def of(table: Any, year: int, loading: float = 100) -> "BaseTable":
        """From a dict or a Series of q by age. A last q of 1 only ends a table, and is dropped."""
        pairs = list(table.items()) if hasattr(table, "items") else []
        usable = all(inputs.is_whole(age) and inputs.is_number(q) for age, q in pairs)
        if not pairs or not usable:
            inputs.refuse("base table", table, "q by age, as in {65: 0.011, 66: 0.012}")
        pairs = sorted((int(age), float(q)) for age, q in pairs if age <= OLDEST_AGE)
        while pairs[1:] and pairs[-1][1] == 1:
            pairs.pop()
        ages = [age for age, _ in pairs]
        if not ages or ages != list(range(max(ages[0], 0), ages[-1] + 1)):
            raise InputError(
                f"the base table has the ages {runs(ages)}; give every single age once"
            )
        for age, q in pairs:
            if not 0 < q < 1:
                raise InputError(f"the base table's q at {age} is {q:g}; give one between 0 and 1")
        if not inputs.is_number(loading) or not _LOADINGS[0] <= loading <= _LOADINGS[1]:
            inputs.refuse("loading", loading, "a percentage from 10 to 1000, such as 95")
        chances = tuple(q for _, q in pairs)
        return BaseTable(ages[0], chances, inputs.whole("base year", year), float(loading))

    @property
    def ages(self) -> Ints:
        return self.first_age + np.arange(len(self.q))

    def applied(self, history: Surface, centre: Floats) -> tuple[Floats, list[str]]:
        """Of rates in single ages and years, with notes. Improvements are those of q."""
        ages = history.ages[0] + np.arange(len(centre))
        shared = np.intersect1d(ages, self.ages)
        if not shared.size:
            raise InputError(f"the base table has none of the ages of {history}; give one that has")
        rates = np.hstack([rates_in(history, centre, np.array([self.year])), centre])
        q = lifetable.single_probabilities(rates, ages, history.sex)
        loaded = self.loading / 100 * np.array(self.q)[shared - self.first_age]
        ratio = loaded / q[shared - ages[0], 0]
        rebased = np.minimum(q[:, 1:] * np.interp(ages, shared, ratio)[:, None], _HIGHEST_Q)
        notes = self._notes(np.setdiff1d(ages, shared), float(np.median(ratio)))
        return lifetable.rates_from_probabilities(rebased, ages, history.sex), notes

    def _notes(self, lacking: Ints, ratio: float) -> list[str]:
        found: list[str] = []
        if lacking.size:
            matters = lacking[0] <= LAST_TRUSTED_AGE
            cause = (
                f"the base table lacks the ages {runs(lacking)}, which keep the forecast's shape"
            )
            found.append((Assumption if matters else str)(f"{cause} at the table's nearest level"))
        if not 1 / _DOUBTFUL_RATIO < ratio < _DOUBTFUL_RATIO:
            cause = f"the base table is {ratio:.2g} times the population's mortality in {self.year}"
            found.append(Doubt(f"{cause}; check that it holds q for single ages, as a fraction"))
        return found

    def __str__(self) -> str:
        share = "" if self.loading == 100 else f"{self.loading:g}% of "
        return f"assumed {share}the base table in {self.year}, with the forecast's improvements"


def check_base_year(history: Surface, year: int, last: int | None = None) -> None:
    first = int(history.years[-1]) - _FURTHEST_BASE_YEAR
    last = first + 2 * _FURTHEST_BASE_YEAR if last is None else last
    if not inputs.is_whole(year) or not first <= year <= last:
        inputs.refuse("base year", year, f"the year that the table is for, within {first}-{last}")


def rates_in(history: Surface, centre: Floats, years: Ints) -> Floats:
    """The columns of `centre`, which is in single ages and years, or their like for earlier years.

    The forecast's first improvements are run backwards, and corrected as far as the data of those
    years show otherwise. The model's residual at its jump-off so never counts as improvement.
    """
    first = history.years[-1] + history.step
    if years[-1] >= first + centre.shape[1]:
        raise InputError(
            f"the forecast ends before the base year {years[-1]}; use a longer horizon"
        )
    span = min(FIRST_YEARS, centre.shape[1] - 1)
    slope = np.log(centre[:, [span]] / centre[:, :1]) / max(span, 1)

    def run_back(times: Floats) -> Floats:
        return np.asarray(centre[:, :1] * np.exp(slope * (times - first)))

    earlier = years[years < first]
    if not earlier.size:
        return centre[:, years - first]
    middles = history.years + (history.step - 1) / 2
    expected = run_back(middles)[history.ages - history.ages[0]]
    ages = history.ages[0] + np.arange(len(centre))
    corrected = run_back(earlier) * np.exp(_corrections(history, expected, ages, earlier))
    return np.hstack([corrected, centre[:, years[years >= first] - first]])


def _corrections(history: Surface, expected: Floats, ages: Ints, years: Ints) -> Floats:
    """`ages` x `years`: log actual over `expected` deaths, less the same in the last years."""
    counted = with_implied_exposures(history) if history.exposures is None else history
    deaths, exposures = known_counts(counted)
    known = np.flatnonzero(exposures.any(axis=0))
    nearby = np.exp(-0.5 * (np.subtract.outer(ages, history.ages) / _AGES_POOLED) ** 2)

    def around(year: int) -> tuple[Floats, Floats]:
        distances = np.abs(history.years[known] + (history.step - 1) / 2 - year)
        columns = known[np.argsort(distances, kind="stable")[: -(-_YEARS_POOLED // history.step)]]
        actual = nearby @ deaths[:, columns].sum(axis=1) + 1e-9
        usual = nearby @ (exposures * expected)[:, columns].sum(axis=1) + 1e-9
        return np.log(actual / usual), 1 / actual

    lately, late_variance = around(int(history.years[-1]) + history.step)
    return np.column_stack(
        [
            (level - lately) / (1 + _HALF_BELIEVED * (variance + late_variance))
            for level, variance in map(around, years.tolist())
        ]
    )
