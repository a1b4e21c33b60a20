"""Which populations, ages and years to take from some data, and how to read them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from harness import inputs
from harness.data.edges import without_empty_edges
from harness.data.load import ReadingOptions, typed_options
from harness.data.readers.options import Options
from harness.data.surface import Surface, derived
from harness.data.year_weights import Weights
from harness.inputs import Span, SpanLike

Names = str | Sequence[str] | None


class DataOptions(ReadingOptions, total=False):
    """The parameters of `Extract.of`, as keywords that a type checker can follow."""

    sex: Names
    by: Names
    country: Names
    ages: SpanLike
    years: SpanLike
    force: bool


@dataclass(frozen=True)
class Extract:
    """`pooled` says that the last of `ages` takes in all who are older."""

    reading: Options
    sexes: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    ages: Span | None = None
    pooled: bool = False
    years: Span | None = None
    force: bool = False
    dispersion: float | None = None

    @staticmethod
    def of(
        sex: Names = None,
        by: Names = None,
        country: Names = None,
        ages: SpanLike = None,
        years: SpanLike = None,
        force: bool = False,
        **reading: Any,
    ) -> Extract:
        """From the keywords as people type them.

        Args:
            sex: "total", "female" or "male", or several.
            by: The columns whose labels tell the populations apart.
            country: Which of those in a folder, a zip or a table.
            ages: Such as `(0, 100)`. The text "0-85+" also pools the older ages.
            years: Such as `(1950, None)`.
            force: Go on, with a warning, even if the data cannot be human mortality.
        """
        pooled = isinstance(ages, str) and ages.endswith("+")
        span = _span("--ages", str(ages).removesuffix("+") if pooled else ages)
        if span and pooled and (span.members or span.last == math.inf):
            inputs.refuse("--ages", ages, "the first age and the open one, as in 0-85+")
        return Extract(
            typed_options(**reading),
            sexes=inputs.names("--sex", sex),
            by=inputs.names("--by", by),
            countries=inputs.names("--country", country),
            ages=span,
            pooled=pooled,
            years=_span("--years", years),
            force=inputs.switch("--force", force),
        )

    def weighted(self, weights: Weights) -> Extract:
        """Years of no weight are then blank before any check."""
        return replace(self, reading=replace(self.reading, year_weights=weights))

    def window(self, surface: Surface, oldest: float) -> Surface:
        """If no ages were chosen, it stops at `oldest`."""
        ages = self.ages or Span(last=max(oldest, surface.ages[0]))
        if self.pooled:
            surface = surface.pool(int(ages.last))
        window = surface.select(self.years, ages)
        if self.years or self.ages:
            window = without_empty_edges(window)
        return window if self.dispersion is None else derived(window, dispersion=self.dispersion)


def _span(option: str, given: SpanLike) -> Span | None:
    return None if given is None else inputs.span_or_members(option, given)
