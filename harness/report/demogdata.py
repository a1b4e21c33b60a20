"""Data and forecasts as R's `demogdata`: an object a population, and a series a sex."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.models.r.conventions import CONVENTIONS
from harness.report.rds import Attributed, rds

_LIMITS = ("lower", "upper")


class Series(NamedTuple):
    """Of the population of `surface`. `grids` and `tables` are named as the object's elements."""

    surface: Surface
    ages: Ints
    years: Ints
    grids: dict[str, Floats]
    tables: Mapping[str, pd.DataFrame]

    @property
    def age_labels(self) -> list[str]:
        is_open = self.surface.open_ended or self.ages[-1] > self.surface.ages[-1]
        return [*map(str, self.ages[:-1]), f"{self.ages[-1]}{'+' if is_open else ''}"]

    def matrix(self, name: str) -> Attributed:
        per = 1 if name == "pop" else CONVENTIONS[self.surface.kind].per
        labels = self.age_labels, [str(year) for year in self.years]
        return Attributed(self.grids[name] * per, {"dimnames": labels})


def observed(surface: Surface) -> Series:
    exposures = surface.exposures
    grids = {
        "rate": surface.rates,
        "pop": surface.rates * np.nan if exposures is None else exposures,
    }
    return Series(surface, surface.ages, surface.years, grids, {})


def projected(surface: Surface, tables: Mapping[str, pd.DataFrame]) -> Series:
    """`tables` are those of a projection of `surface`."""
    rates = tables["rates"]
    ages, years = np.unique(rates["age"]), np.unique(rates["year"])
    grids = {
        name: rates.pivot(index="age", columns="year", values=name).to_numpy(dtype=float)
        for name in ("rate", *_LIMITS)
    }
    others = {name.replace(" ", "_"): table for name, table in tables.items() if name != "rates"}
    return Series(surface, ages, years, grids, others)


def as_rds(series: Iterable[Series], about: Mapping[str, Any]) -> bytes:
    """One object, or a list of them by population. Each has the elements in `about` too.

    Sexes that differ in their ages or years cannot share an object, and each gets its own.
    """
    populations: dict[str, list[Series]] = {}
    for each in series:
        populations.setdefault(each.surface.name, []).append(each)
    objects = {}
    for name, sexes in populations.items():
        if len({(*each.age_labels, *each.years) for each in sexes}) == 1:
            objects[name] = _demogdata(sexes, about)
        else:
            objects |= {f"{name} {each.surface.sex}": _demogdata([each], about) for each in sexes}
    return rds(objects if len(objects) > 1 else objects.popitem()[1])


def _demogdata(sexes: list[Series], about: Mapping[str, Any]) -> Attributed:
    first = sexes[0]
    kind, convention = first.surface.kind, CONVENTIONS[first.surface.kind]
    elements: dict[str, Any] = {"year": first.years, "age": convention.ages(first.ages)}
    for name in first.grids:
        elements[name] = {each.surface.sex: each.matrix(name) for each in sexes}
    if len(sexes) == 1:  # where demography's own forecasts have them
        elements["rate"] |= {name: first.matrix(name) for name in _LIMITS if name in first.grids}
    for name in first.tables:
        elements[name] = {each.surface.sex: each.tables[name] for each in sexes}
    elements |= {"type": kind, "label": first.surface.name, "lambda": convention.box_cox, **about}
    return Attributed(elements, {"class": "demogdata"})
