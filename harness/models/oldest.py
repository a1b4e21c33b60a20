"""What a forecast shows at ages whose rates come from its completion, in place of the model."""

from typing import NamedTuple

import numpy as np

from harness.actuarial.completion import Completion, end_of_groups, replaces_oldest
from harness.arrays import Floats, Ints
from harness.data.surface import Surface, derived
from harness.life.closure import LAST_TRUSTED_AGE, Closure
from harness.notes import Doubt, runs

# Nobody's risk is this high or, at these ages, this low.
_ABSURDLY_HIGH, _ABSURDLY_LOW = 2.0, 0.05
_ROWS_FOR_SPREAD = 5


class Grids(NamedTuple):
    """A forecast's arrays, each with the ages and then the years along its last axes."""

    log_rates: Floats
    sd: Floats | None
    factors: Floats | None
    shift: Floats | None

    def part(self, ages: Ints | slice = slice(None), years: slice = slice(None)) -> "Grids":
        log_rates, *others = (None if each is None else each[..., ages, years] for each in self)
        assert log_rates is not None
        return Grids(log_rates, *others)


def own_rows(data: Surface, closure: Closure) -> int:
    """How many rows keep the model's own spread."""
    own = data.ages.size
    if replaces_oldest(data, closure.rule):
        own = int(np.sum(data.ages <= LAST_TRUSTED_AGE))
    if closure.adds_rows(data.ages):
        own = min(own, max(1, int(np.sum(data.ages < end_of_groups(data)))))
    return own


def completed(
    grids: Grids, data: Surface, completion: Completion, closure: Closure
) -> tuple[Ints, Grids]:
    """The ages that `closure` shows, and the model's `grids` with the completion's rates."""
    ages, rates = completion.rows_from(data, closure)
    shown = ages <= closure.last_age(data.ages)
    ages, rates = ages[shown], rates[shown, : grids.log_rates.shape[1]]
    own = own_rows(data, closure)
    log_rates = np.log(rates)
    # A rate that the completion left alone stays the model's to the last bit.
    log_rates[:own] = grids.log_rates[:own] + np.log(rates[:own] / np.exp(grids.log_rates[:own]))
    sd = factors = shift = None
    if grids.sd is not None:
        sd = _continued_spread(grids.sd, rates, own)
        if grids.factors is not None:
            factors = _continued_factors(grids.factors, sd, own)
    if grids.shift is not None:
        shift = np.vstack([grids.shift[:own], np.zeros_like(rates[own:])])
    return ages, Grids(log_rates, sd, factors, shift)


def _continued_spread(sd: Floats, rates: Floats, own: int) -> Floats:
    """The model's `sd`, then that of its last ages, narrowing as the rates near 1."""
    usual = np.median(sd[max(0, own - _ROWS_FOR_SPREAD) : own], axis=0)
    room = np.maximum(-np.log(rates[own:]), 0.1) / 2
    return np.concatenate([sd[:own], np.minimum(usual, room)])


def _continued_factors(factors: Floats, sd: Floats, own: int) -> Floats:
    """Each added age shares its error as the model's last age does."""
    shares = factors[:, own - 1 : own] / np.maximum(sd[own - 1], 1e-12)
    return np.concatenate([factors[:, :own], shares * sd[own:]], axis=1)


def with_ages(surface: Surface, ages: Ints) -> Surface:
    """With nothing observed at the added ages, nor at an open age that they split."""
    if ages.size == surface.ages.size:
        return surface
    is_split = surface.open_ended and ages[-1] > surface.ages[-1]
    kept = max(1, surface.ages.size - is_split)
    younger = int(np.sum(ages < surface.ages[0]))

    def padded(grid: Floats | None) -> Floats | None:
        added = (younger, ages.size - younger - kept)
        return (
            None if grid is None else np.pad(grid[:kept], (added, (0, 0)), constant_values=np.nan)
        )

    rates, exposures = padded(surface.rates), padded(surface.exposures)
    open_ended = surface.open_ended and not is_split
    return derived(surface, ages=ages, rates=rates, exposures=exposures, open_ended=open_ended)


def absurd_rates(ages: Ints, rates: Floats, remedy: str) -> list[Doubt]:
    too_low = (ages > LAST_TRUSTED_AGE) & (rates.min(axis=1) < _ABSURDLY_LOW)
    absurd = too_low | (rates.max(axis=1) > _ABSURDLY_HIGH)
    if not absurd.any():
        return []
    return [Doubt(f"the forecast rates at ages {runs(ages[absurd])} are absurd; {remedy}")]
