"""The rows for both sexes must hold at least the females and the males together."""

import numpy as np

from harness.data.readers.cells import facts
from harness.data.readers.cells.keys import Key
from harness.data.readers.formats.columns import Labels
from harness.data.readers.options import Reading
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.series import Series
from harness.errors import InputError
from harness.notes import Doubt

SEXES: set[str | None] = {"female", "male"}
_TOTAL: set[str | None] = {"total"}
# Published counts are rounded, each by itself.
_ROUNDING_SHARE, _ROUNDING_COUNT = 0.02, 15


def is_short_of_the_sexes(found: list[Series], reading: Reading) -> bool:
    """If so it is no total, but those whose sex is unknown. A single short cell is only named."""
    present = facts.sexes_in(found)
    if "total" not in present or not present & SEXES:
        return False
    try:
        total, parts = (
            facts.gather(found, each, Reading(reading.options)) for each in (_TOTAL, SEXES)
        )
    except InputError:  # the rows of each sex were not asked for, and those of the total will tell
        return False
    key = Key.of(Labels.joined([total.year, parts.year]), Labels.joined([total.age, parts.age]))
    values = np.concatenate([total.values, parts.values])
    is_total = np.arange(values.size) < total.values.size
    of_total, of_parts = (key.sums(np.where(rows, values, 0)) for rows in (is_total, ~is_total))
    # Where strata have totals of their own, the rows add up alike only if they are alike.
    alike = key.has(is_total) & (2 * key.sums(is_total) >= key.sums(~is_total))
    of_total, of_parts = (
        np.where(alike & ~np.isnan(of_total + of_parts), each, 0) for each in (of_total, of_parts)
    )
    if of_total.sum() < (1 - _ROUNDING_SHARE) * of_parts.sum():
        if not present >= SEXES:
            [sex] = present & SEXES
            cause = f"the rows whose sex is blank or called a total hold fewer than the {sex}s"
            raise refusal(
                total.place, f"{cause}, so there is no total", "use", pasted("--sex", sex)
            )
        reading.note(
            Doubt(
                "the rows whose sex is blank or called a total hold fewer than the females and "
                "males together, so their sex is taken as unknown, and they were left out"
            )
        )
        return True
    lacking = (1 - _ROUNDING_SHARE) * of_parts - _ROUNDING_COUNT - of_total
    if lacking.max(initial=0) > 0:
        row = int(np.argmax(key.ids == lacking.argmax()))
        cell = f"{total.at(row)}: at age {total.age.at(row)} in {total.year.at(row)}"
        reading.note(
            Doubt(f"{cell} the total is less than the females and males together; check it")
        )
    return False
