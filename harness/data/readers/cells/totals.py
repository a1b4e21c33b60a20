"""The totals among counts, for both sexes, for a stratum and for all ages, against their parts."""

from typing import NamedTuple

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.readers import sums
from harness.data.readers.cells import facts
from harness.data.readers.cells.facts import Facts
from harness.data.readers.formats.columns import Labels
from harness.data.readers.keys import Key
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted, shortened
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.series import Series
from harness.errors import InputError
from harness.notes import Doubt

SEXES: set[str | None] = {"female", "male"}
_TOTAL: set[str | None] = {"total"}
_DEEPEST_NESTING = 3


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
    if of_total.sum() < (1 - sums.ROUNDING_SHARE) * of_parts.sum():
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
    if (short := sums.are_short(of_total, of_parts, len(SEXES))).any():
        cell = int(short.argmax())
        row = int(np.argmax(key.ids == cell))
        _note(total, row, "both sexes", of_total[cell], of_parts[cell], reading)
    return False


class Stratum(NamedTuple):
    """The rows of a stratum's total and those of its parts, summed for each id of the `key`."""

    key: Key
    is_total: Mask
    totals: Floats
    sums: Floats
    parts: Floats

    @staticmethod
    def of(counts: Facts, key: Key, is_total: Mask, is_part: Mask) -> "Stratum":
        totals = key.sums(np.where(is_total, counts.values, 0))
        totals = np.where(key.has(is_total), totals, np.nan)
        added = key.sums(np.nan_to_num(counts.values) * is_part)
        return Stratum(key, is_total, totals, added, key.sums(is_part))

    @property
    def times(self) -> float:
        """How many times the parts hold the total, over all the cells that have one."""
        parts = self.sums[~np.isnan(self.totals)].sum()
        return float(parts / max(np.nansum(self.totals), facts.SMALLEST))

    @property
    def is_short(self) -> bool:
        """Regions and their counties together make twice the total, which is no fault."""
        levels = min(round(self.times), _DEEPEST_NESTING)
        return self.times > 1 and abs(self.times - levels) > sums.ROUNDING_SHARE


def note_stratum(counts: Facts, name: str, stratum: Stratum, reading: Reading) -> None:
    """Groups may overlap, so a total that is short everywhere is still used."""
    levels = 1 if stratum.is_short else max(round(stratum.times), 1)
    short = sums.are_short(stratum.totals, stratum.sums / levels, stratum.parts)
    if not short.any():
        return
    row = int(np.argmax(short[stratum.key.ids] & stratum.is_total))
    cell = stratum.key.ids[row]
    if stratum.is_short and short.sum() > 1:
        label = quoted(counts.groups[name].at(row))
        cause = (
            f"the groups of {shortened(name)} hold {stratum.times:.2f} times the {counts.quantity}"
        )
        remedy = "that is right only if they overlap; if not, choose them with --where"
        reading.note(Doubt(f"{cause} of {label}, which was used as their total; {remedy}"))
    else:
        added = stratum.sums[cell] / levels
        _note(counts, row, f"every {shortened(name)}", stratum.totals[cell], added, reading)


def note_all_ages(counts: Facts, reading: Reading) -> None:
    """The first total that is short of the ages that were read."""
    for code, series in enumerate(counts.origin.names):
        if (short := series.table.short_totals.get(series.heading.position)) is None:
            continue
        lines = counts.lines[counts.origin.codes == code]
        found = np.searchsorted(short.part_lines, lines).clip(max=short.part_lines.size - 1)
        for at in found[short.part_lines[found] == lines][:1]:
            place, year = series.table.grid.at(short.lines[at]), series.heading.year
            whose = f"the total of the {counts.quantity} at all ages" + f" in {year}" * bool(year)
            figures = short.totals[at], short.sums[at]
            return reading.note(sums.doubt(place, whose, *figures, "the parts were"))


def _note(counts: Facts, row: int, of: str, total: float, parts: float, reading: Reading) -> None:
    whose = f"at age {counts.age.at(row)} in {counts.year.at(row)}, the total for {of}"
    reading.note(sums.doubt(counts.at(row), whose, total, parts, "the total was"))
