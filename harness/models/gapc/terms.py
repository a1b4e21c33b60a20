"""A model's terms, the cells that it is fitted to, and its parameters.

    predictor(x, t) = a(x) + sum over i of b(x, i) k(i, t) + g(t - x)
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Ints
from harness.models.gapc.links import Link

# Takes the ages, less their mean.
Shape = Callable[[Floats], Floats]


def level(ages: Floats) -> Floats:
    return np.ones_like(ages)


def slope(ages: Floats) -> Floats:
    return ages


def falling(ages: Floats) -> Floats:
    return -ages


def curvature(ages: Floats) -> Floats:
    return np.asarray(ages**2 - np.mean(ages**2))


class Terms(NamedTuple):
    """`static` adds a(x). With no `shapes` there is one b, which is estimated and sums to one.

    `cohort_free_of` is how many powers of the year of birth are kept out of g: 1 for its level, 2
    for its slope too, and 3 for its curvature. With 0 there is no g.
    """

    static: bool
    shapes: tuple[Shape, ...] = ()
    cohort_free_of: int = 0

    @property
    def estimates_b(self) -> bool:
        return not self.shapes

    def free_parameters(self, cells: "Cells") -> int:
        """How many parameters the constraints leave free."""
        (ages, years), indexes = cells.deaths.shape, len(self.shapes) or 1
        free = indexes * years + (ages - indexes) * self.static + (ages - 1) * self.estimates_b
        return int(free + cells.births.size - self.cohort_free_of)


class Cells(NamedTuple):
    """Ages x years, with no deaths and no exposure where a cell has no weight.

    `cohorts` holds each cell's place among `births`; one past the end where it has none.
    `powers` are `cohort_powers` of the `births`.
    """

    deaths: Floats
    exposures: Floats
    link: Link
    ages: Floats
    years: Floats
    births: Floats
    cohorts: Ints
    powers: Floats


class Parameters(NamedTuple):
    """`a` is zero for a model without it. `g` ends in a zero, for cells without a cohort.

    Many fits at once have a first axis more.
    """

    a: Floats
    b: Floats
    k: Floats
    g: Floats

    def predictor(self, cells: Cells) -> Floats:
        predictor: Floats = self.a[..., None] + self.b @ self.k
        if cells.births.size:
            predictor += self.g[..., cells.cohorts]
        return predictor

    def moved(self, step: "Parameters", share: float = 1.0) -> "Parameters":
        return Parameters(*(mine + share * change for mine, change in zip(self, step)))


def cohort_powers(terms: Terms, fitted: Floats, births: Floats) -> Floats:
    """The powers that g is free of, along a new last axis, on the scale of `fitted` births."""
    scaled = (births - fitted[0]) / (fitted[-1] - fitted[0] + 1) - 0.5 if fitted.size else births
    powers = np.vander(scaled.ravel(), terms.cohort_free_of, increasing=True)
    return powers.reshape(*births.shape, terms.cohort_free_of)


def constrained(found: Parameters, terms: Terms, cells: Cells) -> Parameters:
    """The same predictor, from parameters that meet the constraints."""
    a, b, k, g = found
    if terms.estimates_b and abs(b.sum()) > 1e-8 * np.abs(b).sum():
        b, k = b / b.sum(), k * b.sum()
    if terms.cohort_free_of:
        powers = cells.powers
        trend = np.linalg.lstsq(powers, g[:-1], rcond=None)[0]
        g = np.append(g[:-1] - powers @ trend, 0)
        removed = cohort_powers(terms, cells.births, cells.years - cells.ages[:, None]) @ trend
        by_age = removed.mean(axis=1) * terms.static
        a, k = a + by_age, k + np.linalg.solve(b.T @ b, b.T @ (removed - by_age[:, None]))
    means = k.mean(axis=1) * terms.static
    return Parameters(a + b @ means, b, k - means[:, None], g)
