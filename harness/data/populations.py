"""Many populations as one value."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from harness import inputs
from harness.data import year_weights
from harness.data.counts import known_counts
from harness.data.labelled import Label, Labelled, each_of
from harness.data.surface import (
    Surface,
    cut,
    derived,
    from_counts,
    require_surface,
    require_years,
    weighted,
)
from harness.errors import HarnessError, InputError
from harness.notes import Aligned

if TYPE_CHECKING:
    import pandas as pd

TOTAL = "total"


class Populations(Labelled[Surface]):
    """A set of surfaces, each labelled by its population and sex. `harness.load_many` reads one.

    Any model's `fit` takes it: an ordinary model is fitted to each, and a joint one to all at once.
    Iterate over the surfaces, or pick one by `[population, sex]`, by either alone, or by position.

    >>> sexes = harness.load_many("japan", sex="female,male").select((1980, 2019), (55, 89))
    >>> [surface.sex for surface in sexes]
    ['female', 'male']
    >>> sexes["male"].rates.shape
    (35, 40)

    Args:
        surfaces: With different names or sexes; or a dict of them, whose keys become their names.
        failures: The error of each `(population, sex)` that was left out.
    """

    def __init__(
        self,
        surfaces: Iterable[Surface] | Mapping[str, Surface],
        failures: Mapping[Label, HarnessError] | None = None,
    ) -> None:
        named = surfaces if isinstance(surfaces, Mapping) else {}
        members: dict[Label, Surface] = {}
        given = named.items() or ((None, each) for each in inputs.several(surfaces))
        for name, surface in given:
            require_surface(surface)
            surface = surface if name is None else derived(surface, name=str(name))
            if label_of(surface) in members:
                raise InputError(
                    f"{label_of(surface)} is there twice; name each, as in Populations(dict)"
                )
            members[label_of(surface)] = surface
        if not members or not isinstance(failures, (Mapping, type(None))):
            inputs.refuse("surfaces", surfaces, "one or more, which harness.load makes")
        super().__init__(members, failures)

    def select(self, years: inputs.SpanLike = None, ages: inputs.SpanLike = None) -> Populations:
        """Cut some `years` and `ages` out of each, as `Surface.select` does.

        Returns:
            A new set.
        """
        windows = each_of(self, lambda surface: surface.select(years, ages))
        return Populations(windows, windows.failures)

    def pool(self, age: int) -> Populations:
        """Give each one open age group from `age` upwards, as `Surface.pool` does.

        Returns:
            A new set.
        """
        pooled = each_of(self, lambda surface: surface.pool(age))
        return Populations(pooled, pooled.failures)

    def skip(self, years: inputs.SpanLike) -> Populations:
        """Blank some `years` in each, as `Surface.skip` does.

        Returns:
            A new set.
        """
        return self.weigh(dict.fromkeys(year_weights.years_in(years), 0))

    def weigh(self, weights: year_weights.Weights) -> Populations:
        """Give some years lower `weights` in each, as `Surface.weigh` does.

        Returns:
            A new set.
        """
        weights = year_weights.checked(weights)
        surfaces = [weighted(each, weights) for each in self]
        require_years(min(surfaces, key=lambda each: float(each.weights.min())), weights)
        return Populations(surfaces, self.failures)

    def totals(self) -> Populations:
        """Sum the deaths and exposures of each sex. A member that is itself a total is left out.

        Returns:
            A set with one surface for each sex, named "total".
        """
        from harness.data.readers.language.meanings import is_total

        parts = [each for each in self if not is_total(each.name)] or list(self)
        sexes = dict.fromkeys(each.sex for each in self)
        return Populations(
            summed([each for each in parts if each.sex == sex], sex) for sex in sexes
        )

    def life_table(self, **options: Any) -> pd.DataFrame:
        """Each one's `Surface.life_table`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("life_table", **options)

    def life_expectancy(self, age: int | None = None, **options: Any) -> pd.DataFrame:
        """Each one's `Surface.life_expectancy` at `age`, with the same `options`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("life_expectancy", age, **options)

    def total_fertility(self) -> pd.DataFrame:
        """Each one's `Surface.total_fertility`.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("total_fertility")


def label_of(surface: Surface) -> Label:
    return Label(surface.name, surface.sex)


def require_one_kind(surfaces: Sequence[Surface]) -> None:
    names = {each.kind: each.name for each in surfaces}
    if len(names) > 1:
        raise InputError(
            f"{names['mortality']} has mortality rates and {names['fertility']} fertility rates, "
            "which cannot be taken together; give data of one kind"
        )


def aligned(surfaces: Sequence[Surface]) -> tuple[list[Surface], list[str]]:
    """Each cut to the years and ages that all have, and a note if any lost some."""
    require_one_kind(surfaces)
    years, ages = (
        (max(each[0] for each in labels), min(each[-1] for each in labels))
        for labels in ([s.years for s in surfaces], [s.ages for s in surfaces])
    )
    if years[0] > years[1] or ages[0] > ages[1]:
        raise InputError("the populations share no years, or no ages; leave out those that differ")
    windows = [cut(surface, years, ages) for surface in surfaces]
    for each in windows:
        if not np.array_equal(each.ages, windows[0].ages) or not np.array_equal(
            each.years, windows[0].years
        ):
            raise InputError(
                f"{each} and {windows[0]} group their ages or years differently, so they cannot be "
                "taken together; group them alike, or fit them apart"
            )
    if all(before.rates.shape == windows[0].rates.shape for before in surfaces):
        return windows, []
    shared = f"ages {ages[0]}-{ages[1]} and years {years[0]}-{years[1]}"
    return windows, [Aligned(f"only what all the populations have is used: {shared}")]


def summed(surfaces: Sequence[Surface], sex: str = "total") -> Surface:
    """Over every year that any has. Each cell sums the populations that have it."""
    require_one_kind(surfaces)
    first = max(surfaces, key=lambda each: each.ages.size)
    step, start = first.step, min(each.years[0] for each in surfaces)
    years = np.arange(start, max(each.years[-1] for each in surfaces) + 1, step)
    totals = np.zeros((2, first.ages.size, years.size))
    for each in surfaces:
        if each.exposures is None:
            raise InputError(f"{each.name}: a total needs exposures; give deaths with exposures")
        rows, columns = np.searchsorted(first.ages, each.ages), (each.years - start) // step
        alike = np.array_equal(first.ages[rows[0] :][: rows.size], each.ages)
        ends_early = each.open_ended and each.ages[-1] < first.ages[-1]
        if not alike or not np.isin(each.years, years).all():
            raise InputError(
                f"{each} and {first} group their ages or years differently, so they have no "
                "total; group them alike"
            )
        kept = slice(rows.size - ends_early)
        totals[:, rows[kept, None], columns] += np.array(known_counts(each))[:, kept]
    source = f"the sum of {len(surfaces)} populations"
    labels = {"name": TOTAL, "sex": sex, "open_ended": first.open_ended, "source": source}
    projected = [each.projected_from for each in surfaces if each.projected_from is not None]
    labels |= {"kind": first.kind, "projected_from": min(projected, default=None)}
    return weighted(
        from_counts(first.ages, years, totals[0], totals[1], **labels), first.year_weights
    )
