"""Rates for single ages and single years, from those of groups and periods."""

import numpy as np

from harness.arrays import Floats, Ints
from harness.life.lifetable import life_table


def single_ages(rates: Floats, ages: Ints, sex: str) -> Floats:
    """Log-linear between the groups' middles, and scaled so that as many survive each group.

    The last of `ages` stays one row.
    """
    widths = np.append(np.diff(ages), 1)
    if np.all(widths == 1):
        return rates
    every = np.arange(ages[0], ages[-1] + 1)
    shape = np.exp(_between(ages + (widths - 1) / 2, every) @ np.log(rates))
    dying = np.minimum(life_table(rates, ages, sex)["qx"], 1 - 1e-12)
    scale = -np.log1p(-dying) / np.add.reduceat(shape, ages - ages[0])
    group = np.searchsorted(ages, every, "right") - 1
    hazards = shape * scale[group]
    return np.where(widths[group, None] == 1, rates[group], 2 * np.tanh(hazards / 2))


def single_years(rates: Floats, step: int) -> Floats:
    """Log-linear between the middles of periods that are `step` years long."""
    periods = rates.shape[1]
    if step == 1 or periods == 1:
        return np.repeat(rates, step, axis=1)
    middles = step * np.arange(periods) + (step - 1) / 2
    return np.asarray(np.exp(np.log(rates) @ _between(middles, np.arange(step * periods)).T))


def _between(known: Floats, wanted: Ints) -> Floats:
    """The matrix that interpolates along straight lines, and continues the first and the last."""
    left = np.clip(np.searchsorted(known, wanted) - 1, 0, known.size - 2)
    share = (wanted - known[left]) / np.diff(known)[left]
    weights = np.zeros((wanted.size, known.size))
    rows = np.arange(wanted.size)
    weights[rows, left], weights[rows, left + 1] = 1 - share, share
    return weights
