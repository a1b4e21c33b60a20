"""The model confidence set of Hansen, Lunde and Nason (2011): which models could be the best."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from harness.arrays import Floats
from harness.results.table import Results, Row

FEWEST_UNITS = 6
_ALL_SIGNS_UP_TO, _SIGNS_DRAWN = 12, 4000
_FEWEST_SIGNS, _MOST_NUMBERS = 500, 4_000_000


def p_values(losses: Floats) -> Floats:
    """For independent units x models. Those with a p-value over 0.1 form the 90% set.

    The worst model is dropped in turn. Its largest t statistic against any other is set against
    the largest of all pairs when units' signs are flipped, which keeps its size with few units.
    """
    signs, count = _signs(len(losses)), losses.shape[1]
    observed = np.array([_scaled_gaps(losses, model, losses).sum(axis=0) for model in range(count)])
    order = _worst_first(observed)
    found, largest = np.ones(count), np.zeros(len(signs))
    # From the best model back, so that each pair is met once however many models there are.
    for place in reversed(range(count - 1)):
        model, better = order[place], order[place + 1 :]
        flipped = signs @ _scaled_gaps(losses, model, losses[:, better])
        largest = np.maximum(largest, np.abs(flipped).max(axis=1))
        found[model] = np.mean(largest >= observed[model, better].max() - 1e-9)
    found[order] = np.maximum.accumulate(found[order])
    return found


def _scaled_gaps(losses: Floats, model: int, rivals: Floats) -> Floats:
    """A column's sum rises with its t statistic, and flipping signs leaves its scale alone."""
    gaps = losses[:, [model]] - rivals
    return np.asarray(gaps / np.maximum(np.linalg.norm(gaps, axis=0), 1e-12))


def _worst_first(statistics: Floats) -> list[int]:
    """Each model's statistic against each other is in its row."""
    alive, order = list(range(len(statistics))), []
    while alive:
        order.append(alive.pop(int(statistics[np.ix_(alive, alive)].max(axis=1).argmax())))
    return order


def _signs(units: int) -> Floats:
    """The first row flips none."""
    if units <= _ALL_SIGNS_UP_TO:
        return np.array(list(itertools.product((1.0, -1.0), repeat=units)))
    flips = max(_FEWEST_SIGNS, min(_SIGNS_DRAWN, _MOST_NUMBERS // units))
    drawn = np.random.default_rng(0).choice((1.0, -1.0), (flips, units))
    return np.vstack([np.ones(units), drawn])


def confidence_rows(
    rows: Iterable[Row], pooled: Sequence[Row], populations: set[tuple[str, str]], step: int
) -> Iterator[Row]:
    """One for each of the `pooled` errors. Losses are log ISE, so that no population dominates."""
    models = [row.model for row in pooled]
    ours = Results(
        row
        for row in rows
        if row.metric == "ise" and row.model in models and (row.population, row.sex) in populations
    )
    losses, note = _by_population(ours.where(table="ranking"), models)
    if len(losses) < FEWEST_UNITS:
        losses, note = _by_origin(ours.where(table="by-origin"), models, len(populations), step)
    if len(losses) >= FEWEST_UNITS and len(models) > 1:
        for row, p_value in zip(pooled, p_values(losses)):
            yield row.but(metric="mcs_p_value", value=float(p_value), note=note)


def _loss(results: Results) -> float:
    return float(np.mean(np.log(np.maximum(results.column("value"), 1e-300))))


def _by_population(errors: Results, models: Sequence[str]) -> tuple[Floats, str]:
    """A population's sexes are far from independent, and count as one."""
    names = errors.distinct("population")
    losses = [[_loss(errors.where(population=n, model=m)) for m in models] for n in names]
    return np.array(losses), f"over {len(names)} populations, at all horizons"


def _by_origin(
    errors: Results, models: Sequence[str], populations: int, step: int
) -> tuple[Floats, str]:
    """Blocks of origins, at as many horizons as leave enough blocks that share few test years."""
    first = errors.where(horizon=1)
    whole = len(models) * populations
    origins = [
        o for o in sorted(first.distinct("origin")) if len(first.where(origin=o).rows) == whole
    ]
    if len(origins) < FEWEST_UNITS:
        return np.zeros((0, len(models))), ""
    spacing, longest_block = min(np.diff(origins)) / step, len(origins) // FEWEST_UNITS
    sizes = {h: 2 * math.ceil(h / spacing) - 1 for h in errors.distinct("horizon")}
    reach = max(h for h, size in sizes.items() if size <= longest_block)
    near = Results(row for row in errors.rows if (row.horizon or math.inf) <= reach)
    each = np.array([[_loss(near.where(origin=o, model=m)) for m in models] for o in origins])
    blocks = np.array_split(each, len(origins) // sizes[reach])
    ahead = "one step ahead" if reach == 1 else f"up to {reach} steps ahead"
    return (
        np.array([block.mean(axis=0) for block in blocks]),
        f"over {len(origins)} origins, {ahead}",
    )
