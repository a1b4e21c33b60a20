"""Measures and their intervals, from one pass over the paths."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from harness import inputs
from harness.actuarial import checks
from harness.actuarial.cohorts import years_followed
from harness.actuarial.completion import Completion
from harness.actuarial.future import Future
from harness.actuarial.measures import Measure, Span
from harness.actuarial.modelled import Simulation
from harness.arrays import Floats
from harness.data.surface import Surface, long_frame, stream_of
from harness.errors import InputError
from harness.seeds import Seed

if TYPE_CHECKING:
    import pandas as pd

USUAL_PATHS, _MOST_USUAL_PATHS, MOST_PATHS = 2000, 100_000, 1_000_000
# By default so many paths lie beyond the furthest quantile.
_IN_THE_TAIL = 50
_FINEST_QUANTILE = 0.01
# Each path's value is kept for each age and year, in eight bytes.
_MOST_VALUES = 200_000_000
OBSERVED, UNDERLYING = "observed", "underlying"
_MEANINGS = {
    OBSERVED: "for the value that will be observed, with the chance in each year's deaths",
    UNDERLYING: "for the underlying death rates, without the chance in who dies",
}

# A completed forecast, and why it is shorter than was wanted, if the model failed.
_Life = tuple[Completion, Exception | None]


class Question(NamedTuple):
    """`percentiles` are by their columns, NaN for one that stays empty."""

    measure: Measure
    percentiles: dict[str, float]
    paths: int

    @staticmethod
    def of(
        measure: Measure, level: float | None, quantiles: Any = (), paths: int | None = None
    ) -> Question:
        percentiles = _percentiles(level, quantiles)
        wanted = [each for each in percentiles.values() if not math.isnan(each)]
        if paths is None:
            furthest = min([50, *(min(each, 100 - each) for each in wanted)])
            paths = min(max(round(100 * _IN_THE_TAIL / furthest), USUAL_PATHS), _MOST_USUAL_PATHS)
        return Question(measure, percentiles, path_count(paths) * bool(wanted))


def path_count(paths: int) -> int:
    return inputs.whole("paths", paths, 1, MOST_PATHS)


class Answer(NamedTuple):
    table: pd.DataFrame
    notes: list[str]


def _percentiles(level: float | None, quantiles: Any) -> dict[str, float]:
    half = math.nan if level is None else level / 2
    columns = {"lower": 50 - half, "upper": 50 + half}
    return columns | {f"quantile_{each:g}": each for each in checked_quantiles(quantiles)}


def checked_quantiles(quantiles: Any) -> list[float]:
    for each in (found := inputs.several(quantiles)):
        if not inputs.is_number(each) or not _FINEST_QUANTILE <= each <= 100 - _FINEST_QUANTILE:
            inputs.refuse("quantile", each, "a percentage from 0.01 to 99.99, such as 99.5")
        if 0.5 < each < 1:
            inputs.refuse("quantile", each, f"it in percent, as {100 * each:g}")
    return [float(each) for each in found]


def answers(
    futures: Sequence[Future],
    questions: Sequence[Question],
    seed: int,
    progress: Callable[[int, int], None] | None = None,
) -> list[Answer]:
    """`futures` are those of the first life and of any spouse, who share one seed and horizon."""
    seed, spans = inputs.whole("seed", seed), [each.measure.spans for each in questions]
    lives = _completed(futures, spans)
    simulations = _simulations(lives, max(each.paths for each in questions))
    tallies = [_Tally(question, futures, lives, simulations) for question in questions]
    count, done = max(each.paths for each in tallies), 0
    for index, errors in enumerate(zip(*(each.batches(count, seed) for each in simulations))):
        chance = chance_of_deaths(seed, index, futures[0].data)
        for tally in tallies:
            tally.add(errors, done, chance)
        done = min(done + errors[0].shape[2], count)
        if progress:
            progress(done, count)
    return [tally.answer() for tally in tallies]


def _completed(futures: Sequence[Future], spans: Sequence[Sequence[Span]]) -> list[_Life]:
    """Each life that some question has, from its youngest age, and as long as any lasts."""
    wait = max(int(np.max(span.last_ages - span.entries)) for own in spans for span in own)
    lives = []
    for life, future in enumerate(futures):
        if entries := [int(own[life].entries.min()) for own in spans if life < len(own)]:
            lives.append(future.followed(min(entries), wait))
        if not np.array_equal(future.years, futures[0].years):
            cause = (
                f"the forecasts of {futures[0].history} and {future.history} differ in their years"
            )
            raise InputError(f"{cause}; give the two lives the same last year and horizon")
    return lives


def _simulations(lives: Sequence[_Life], paths: int) -> list[Simulation]:
    """One for each life, or none at all."""
    makers = [completion.modelled.simulation for completion, _ in lives]
    return [make() for make in makers if make] if paths and all(makers) else []


def chance_of_deaths(seed: int, batch: int, history: Surface) -> Seed:
    """No two populations share it, whatever else they share."""
    return Seed(seed).child(batch, 1, stream_of(history))


class _Tally:
    """One question's values on the paths so far."""

    def __init__(
        self,
        question: Question,
        futures: Sequence[Future],
        lives: Sequence[_Life],
        simulations: Sequence[Simulation],
    ) -> None:
        measure, spans = question.measure, question.measure.spans
        self._question, self.paths = question, question.paths * bool(simulations)
        self._lives = [completion for completion, _ in lives[: len(spans)]]
        self._ages, self._years, self._notes = spans[0].entries, futures[0].years, list[str]()
        if measure.of_cohorts:
            for future, (completion, failure), span in zip(futures, lives, spans):
                followed, said = years_followed(future, completion, *span, failure)
                self._years = self._years[: followed.size]
                self._notes += said
        self._valuer = measure.valuer(self._lives, self._years, futures[0].history)
        can_be_observed = simulations and self._valuer.observed and not simulations[0].underlying
        self._kind = OBSERVED if can_be_observed else UNDERLYING
        self._exposures = simulations[0].exposures if can_be_observed else None
        kinds = 1 if self._exposures is None else 2  # underlying, and observed
        shape = (kinds, self._ages.size, self._years.size)
        if self.paths > (most := _MOST_VALUES // math.prod(shape)):
            inputs.refuse("paths", self.paths, f"at most {most:,}, or fewer ages or years")
        self._drawn = np.empty((*shape, self.paths))

    def add(self, errors: Sequence[Floats], done: int, chance: Seed) -> None:
        """A whole batch is valued even if fewer are kept, so that the count changes no path."""
        if (wanted := min(self.paths - done, errors[0].shape[2])) <= 0:
            return
        values: Sequence[Floats]
        if self._valuer.observed and self._exposures is not None:
            values = self._valuer.observed(errors[0], self._exposures, chance)
        else:
            values = [self._valuer.underlying(errors)]
        for drawn, batch in zip(self._drawn, values):
            drawn[:, :, done : done + wanted] = batch[:, :, :wanted]

    def answer(self) -> Answer:
        measure, modelled = self._question.measure, self._lives[0].modelled
        on_centre = [np.zeros((*life.modelled.rates.shape, 1)) for life in self._lives]
        columns = {measure.column: self._valuer.underlying(on_centre)[:, :, 0], **self._limits()}
        table = long_frame(self._years, self._ages, columns)
        notes = [*self._notes, *self._valuer.notes]
        for life in self._lives:
            notes += checks.of_completion(life)
        notes += checks.of_values(measure, modelled.history, table, self._valuer.expectancies)
        if self.paths:
            table.attrs["interval"] = self._kind
            notes.append(f"the interval of {measure.title} is {_MEANINGS[self._kind]}")
            too_few = checks.of_tails(self._question.percentiles.values(), self.paths)
            notes += too_few or checks.of_limits(measure, table)
            notes += modelled.interval_doubts
        return Answer(table, list(dict.fromkeys(notes)))

    def _limits(self) -> dict[str, Floats]:
        """With chance deaths, each limit is the further of theirs and the underlying rates'."""
        limits = {}
        for name, percentile in self._question.percentiles.items():
            if not self.paths or math.isnan(percentile):
                limits[name] = np.full(self._drawn.shape[1:3], np.nan)
                continue
            both = np.percentile(self._drawn, percentile, axis=3, overwrite_input=True)
            limits[name] = both.min(axis=0) if percentile < 50 else both.max(axis=0)
        return limits
