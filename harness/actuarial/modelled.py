"""What a model hands to the route."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life.closure import OLDEST_AGE


class Extent(NamedTuple):
    """The years and ages that are wanted. A model gives as many of them as it can."""

    last_year: int
    youngest: int
    oldest: int = OLDEST_AGE


class Simulation(NamedTuple):
    """`batches(count, seed)` are log departures from a model's rates, each ages x years x paths.

    `exposures` are those among which deaths will be counted, NaN at an age that has none. They are
    None if the paths need no such chance added; an `underlying` forecast leaves it out on purpose.
    """

    batches: Callable[[int, int], Iterable[Floats]]
    exposures: Floats | None = None
    underlying: bool = False


class Modelled(NamedTuple):
    """A model's own `rates`, for the ages of `history` and the years after it.

    With a reference population, `history` has empty rows for ages that the data lack. `notes` go
    with every answer, and `interval_doubts` with every interval.
    """

    history: Surface
    rates: Floats
    simulation: Callable[[], Simulation] | None = None
    has_reference: bool = False
    notes: tuple[str, ...] = ()
    interval_doubts: tuple[str, ...] = ()

    @property
    def years(self) -> Ints:
        steps = np.arange(1, self.rates.shape[1] + 1)
        return np.asarray(self.history.years[-1] + self.history.step * steps)

    def on_paths(
        self, ages: Ints, years: Ints, centre: Floats, paths: Callable[[int, int], Iterable[Floats]]
    ) -> "Modelled":
        """Departing as batches of `paths` (each paths x `ages` x `years`) do from `centre`."""
        rows = np.maximum(np.searchsorted(ages, self.history.ages, "right") - 1, 0)
        columns = np.maximum(np.searchsorted(years, self.years, "right") - 1, 0)

        def batches(count: int, seed: int) -> Iterator[Floats]:
            for batch in paths(count, seed):
                departures = np.log(np.maximum(batch / centre, 1e-300))
                yield np.moveaxis(departures, 0, 2)[rows[:, None], columns]

        return self._replace(simulation=lambda: Simulation(batches), interval_doubts=())
