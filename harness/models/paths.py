"""Simulated futures, made a batch at a time."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from harness import inputs
from harness.arrays import Floats, Ints
from harness.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

BATCH = 100
# All at once, in eight bytes each.
_MOST_RATES = 1_000_000_000


@dataclass(frozen=True, eq=False, repr=False)
class Paths:
    """Sample paths of death rates, which `simulate` makes. Nothing is drawn until it is asked for.

    A seed always gives the same paths, and asking for more leaves the first ones as they were.

    >>> men = harness.load("uk", "male").select(years=(1970, 2019), ages=(55, 89))
    >>> paths = harness.LeeCarter().fit(men).simulate(horizon=10, paths=200)
    >>> paths.rates.shape
    (200, 35, 10)

    Attributes:
        ages: The lower bounds of the age groups.
        years: The years that are simulated.
        count: How many paths there are.
    """

    ages: Ints
    years: Ints
    count: int
    _batch: Callable[[int], Floats]
    _population: str | None = field(default=None, kw_only=True)

    def batches(self) -> Iterator[Floats]:
        """The paths a hundred at a time, so that any number of them fit in memory.

        Returns:
            An iterator of death rates, each paths x ages x years.
        """
        for index, first in enumerate(range(0, self.count, BATCH)):
            yield self._batch(index)[: self.count - first]

    @cached_property
    def rates(self) -> Floats:
        """All the death rates at once: paths x ages x years."""
        if self.count * self.ages.size * self.years.size > _MOST_RATES:
            raise InputError(f"{self!r} are too many to hold at once; go through `batches()`")
        rates = np.empty((self.count, self.ages.size, self.years.size))
        for first, batch in zip(range(0, self.count, BATCH), self.batches()):
            rates[first : first + BATCH] = batch
        return rates

    def to_frame(self) -> pd.DataFrame:
        """The paths as a long table.

        Returns:
            A row a path, year and age, with `path` (from 1), `year`, `age` and `rate`.
        """
        import pandas as pd

        rates = self.rates.swapaxes(1, 2).ravel()
        labels = {"path": np.arange(1, self.count + 1), "year": self.years, "age": self.ages}
        grids = np.meshgrid(*labels.values(), indexing="ij")
        columns = {name: grid.ravel() for name, grid in zip(labels, grids)}
        return pd.DataFrame({**columns, "rate": rates})

    def __len__(self) -> int:
        return self.count

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.rates, dtype=dtype)

    def __repr__(self) -> str:
        years = f"{self.years[0]}-{self.years[-1]}"
        return f"<{self.count:,} paths of {self.ages.size} ages, {years}>"


def require_own(paths: Paths, population: str, ages: Ints, years: Ints) -> None:
    """Paths that were made by hand name no population, and are taken on trust."""
    alike = np.array_equal(paths.ages, ages) and np.array_equal(paths.years, years)
    if not alike or paths._population not in (None, population):
        wanted = f"those of {population} at ages {ages[0]}-{ages[-1]}, in {years[0]}-{years[-1]}"
        inputs.refuse("paths", paths, wanted)
