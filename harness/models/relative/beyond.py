"""The ages that a small population lacks, which follow its reference."""

from typing import NamedTuple

import numpy as np

from harness.actuarial.modelled import Extent
from harness.arrays import Floats, Ints
from harness.data.surface import Surface
from harness.life.closure import LAST_TRUSTED_AGE, group_bounds
from harness.models.relative.ratio import Ratio
from harness.models.relative.reference import Reference
from harness.seeds import Seed


class Beyond(NamedTuple):
    """Single `ages` to one side of the data, with the reference's rates times the ratio's.

    They err as the reference does at the data's nearest age, its row `edge`, but `scale` times as
    much. The `ratio` has the data's own parameters, and is less sure the further it reaches.
    """

    ages: Ints
    rates: Floats
    edge: int
    scale: Floats | None
    ratio: Ratio

    def errors(self, of_reference: Floats, years: Floats, seed: Seed) -> Floats:
        assert self.scale is not None
        errors = self.ratio.errors(years, seed, of_reference.shape[2])
        errors += self.scale[:, :, None] * of_reference[self.edge]
        return errors


def sides(
    surface: Surface, reference: Reference, ratio: Ratio, extent: Extent, years: Floats
) -> tuple[list[Beyond], list[Beyond]]:
    """The younger ages and the older, each if they are wanted and the reference has them."""
    youngest, end = reference.youngest_age, int(group_bounds(surface.ages)[-1])
    younger = np.arange(youngest, surface.ages[0] if extent.youngest < surface.ages[0] else 0)
    # A second age past the trusted ones tells that the last is a single age.
    older = np.arange(end, min(reference.end_of_ages, LAST_TRUSTED_AGE + 2))
    if surface.open_ended or extent.oldest < end or older.size < 2:
        older = older[:0]

    def side(ages: Ints, edge: int) -> list[Beyond]:
        if not ages.size:
            return []
        rates, sd = reference.at_other_ages(ages, years.size)
        edge_sd = reference.ahead(years.size).risk_sd
        scale = None if sd is None or edge_sd is None else sd / np.maximum(edge_sd[edge], 1e-100)
        wider = ratio.at(ages.astype(float))
        return [Beyond(ages, rates * np.exp(wider.design(years) @ wider.mean), edge, scale, wider)]

    return side(younger, 0), side(older, -1)
