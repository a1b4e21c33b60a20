"""Running the replications, and summing them up as rows of results."""

import math
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from harness.arrays import Floats
from harness.data.counts import known_counts
from harness.errors import one_line
from harness.execution.runner import Job, Outcome
from harness.models import registry
from harness.models.calibration import (
    DEFAULT,
    DERIVED,
    OBSERVED_RATES,
    UNDERLYING_RATES,
    WITH_REFERENCE,
    Tails,
)
from harness.results.table import FAILED, Row
from harness.studies.calibration import likeness, misses
from harness.studies.protocol import Context

NAME = "calibration"
SIZES = (300, 5_000, 100_000, 5_000_000)
MEASURES = (UNDERLYING_RATES, OBSERVED_RATES, *DERIVED)
_OTHERS = [name for name in registry.NATIVE if name != DEFAULT]
FULL_REPLICATIONS = {DEFAULT: 500, WITH_REFERENCE: 150, **dict.fromkeys(_OTHERS, 60)}
QUICK_REPLICATIONS = {DEFAULT: 6, WITH_REFERENCE: 2, "lc": 2}


def compute(context: Context) -> Iterator[Row]:
    """`table` holds the measure, and `population` the size."""
    yield from likeness.compute(context.manifest)
    counts = FULL_REPLICATIONS if context.full else QUICK_REPLICATIONS
    for lives in SIZES:
        deaths = _yearly_deaths(context.manifest.seed, lives, counts[DEFAULT])
        yield Row(table="sizes", population=size_name(lives), metric="deaths", value=deaths)
    for model, count in counts.items():
        for lives in SIZES:
            yield from tails_of(context, model, lives, count)


def size_name(lives: int) -> str:
    return f"{lives:,} lives"


def _yearly_deaths(seed: int, lives: int, count: int) -> float:
    pasts = (misses.draw_replication(seed, number, lives).past for number in range(count))
    return float(np.mean([known_counts(past)[0].sum() / past.years.size for past in pasts]))


def tails_of(context: Context, model: str, lives: int, count: int) -> Iterator[Row]:
    settings = [(model, context.manifest.seed, number, lives) for number in range(count)]
    jobs = (Job(partial(misses.replicate, *each), f"{NAME} {each}") for each in settings)
    title = f"{NAME}: {model}, {size_name(lives)}"
    outcomes = list(context.runner.run(title, jobs, count, quick=True))
    for measure in MEASURES:
        template = Row(table=measure, population=size_name(lives), model=model)
        yield from _summed_up(template, outcomes)


def _summed_up(template: Row, outcomes: Sequence[Outcome]) -> Iterator[Row]:
    """A model that fails in most replications has no figures, only its first reason."""
    measure, note = template.table, ""
    percents = 100 * np.array([each.values[measure] for each in outcomes if measure in each.values])
    if failures := [each for each in outcomes if measure not in each.values]:
        reason = one_line(failures[0].error or failures[0].values["failure"])
        note = f"in {len(failures)} of {len(outcomes)} replications, such as: {reason}"
    counted = template.but(metric="replications", value=float(len(percents)), note=note)
    if len(failures) > len(percents):
        yield counted.but(value=math.nan, status=FAILED)
        return
    yield counted
    for tail, by_year in zip(Tails._fields, percents.swapaxes(0, 1)):
        yield from _with_error(template.but(metric=tail), np.nanmean(by_year, axis=1))
        if template.model == DEFAULT:
            for horizon, percent in enumerate(np.nanmean(by_year, axis=0).tolist(), 1):
                yield template.but(metric=tail, horizon=horizon, value=percent)


def _with_error(template: Row, percents: Floats) -> Iterator[Row]:
    """Misses within a replication go together, so the error is that between replications."""
    error = np.std(percents, ddof=1) / math.sqrt(percents.size)
    yield template.but(value=float(np.mean(percents)))
    yield template.but(metric=f"{template.metric}_se", value=float(error))
