"""Which populations, ages and years to take from some data, and how to read them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from harness import inputs
from harness.data.edges import within
from harness.data.load import ReadingOptions
from harness.data.readers.options import Options, Window, only, typed_options
from harness.data.surface import Surface, derived
from harness.data.year_weights import Weights
from harness.inputs import SpanLike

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
    reading: Options
    sexes: tuple[str, ...] = ()
    by: tuple[str, ...] = ()
    countries: tuple[str, ...] = ()
    dispersion: float | None = None

    @property
    def years(self) -> inputs.Span | None:
        return self.reading.window.years

    @property
    def force(self) -> bool:
        return self.reading.force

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
        window, force = Window.of(ages, years), inputs.switch("--force", force)
        sexes = inputs.names("--sex", sex)
        return Extract(
            typed_options(**reading, window=window, force=force, typed_sex=only(sexes)),
            sexes=sexes,
            by=inputs.names("--by", by),
            countries=inputs.names("--country", country),
        )

    def weighted(self, weights: Weights) -> Extract:
        """Years of no weight are then blank before any check."""
        return replace(self, reading=replace(self.reading, year_weights=weights))

    def window(self, surface: Surface, oldest: float) -> Surface:
        """If no ages were chosen, it stops at `oldest`."""
        window = within(self.reading.window, surface, oldest)
        return window if self.dispersion is None else derived(window, dispersion=self.dispersion)
