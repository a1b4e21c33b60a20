"""The totals among counts, for both sexes, for a stratum and for all ages, against their parts."""

import numpy as np

from harness.arrays import Ints
from harness.data.readers.cells import facts
from harness.data.readers.cells.facts import Facts
from harness.data.readers.formats.columns import Labels
from harness.data.readers.keys import Key
from harness.data.readers.language.meanings import in_words
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted, shortened
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.sums import ROUNDING_SHARE, Totals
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
    # Where strata have totals of their own, the rows add up alike only if they are alike.
    alike = (2 * key.sums(is_total) >= key.sums(~is_total))[key.ids]
    totals = Totals.of(key, values, is_total & alike, ~is_total)
    if totals.times > 1 + ROUNDING_SHARE:
        if not present >= SEXES:
            [sex] = present & SEXES
            cause = f"the rows whose sex is blank or called a total hold fewer than the {sex}s"
            raise refusal(total.place, cause, "there is no total, so use", pasted("--sex", sex))
        reading.note(
            Doubt(
                "the rows whose sex is blank or called a total hold fewer than the females and "
                "males together, so their sex is taken as unknown, and they were left out"
            )
        )
        return True
    _note_cell(total, key.ids[is_total], totals, "both sexes", reading)
    return False


def is_short_throughout(totals: Totals) -> bool:
    """Regions and their counties together make twice the total, which is no fault."""
    levels = min(round(totals.times), _DEEPEST_NESTING)
    return totals.times > 1 and abs(totals.times - levels) > ROUNDING_SHARE


def note_stratum(total: Facts, ids: Ints, totals: Totals, name: str, reading: Reading) -> None:
    """`total` has the rows of the totals, with their `ids`. Groups may overlap, so it is used."""
    if not is_short_throughout(totals):
        totals = totals._replace(sums=totals.sums / max(round(totals.times), 1))
    elif totals.short().sum() > 1:
        held = f"{totals.times:.2f} times the {in_words(total.quantity)}"
        cause = f"the groups of {shortened(name)} hold {held} of {quoted(total.groups[name].at(0))}"
        remedy = "that is right only if they overlap; if not, choose them with --where"
        return reading.note(Doubt(f"{cause}, which was used as their total; {remedy}"))
    _note_cell(total, ids, totals, f"every {shortened(name)}", reading)


def _note_cell(total: Facts, ids: Ints, totals: Totals, of: str, reading: Reading) -> None:
    for row in np.flatnonzero(totals.short()[ids])[:1]:
        whose = f"at age {total.age.at(row)} in {total.year.at(row)}, the total for {of}"
        reading.note(totals.doubt(ids[row], total.at(row), whose, "the total was"))


def note_all_ages(counts: Facts, reading: Reading) -> None:
    """The first total that is short of the ages that were read."""
    for code, series in enumerate(counts.origin.names):
        if (short := series.table.short_totals.get(series.heading.position)) is None:
            continue
        lines = counts.lines[counts.origin.codes == code]
        found = np.searchsorted(short.part_lines, lines).clip(max=short.part_lines.size - 1)
        for at in found[short.part_lines[found] == lines][:1]:
            place, year = series.table.grid.at(short.lines[at]), series.heading.year
            whose = f"the total of the {in_words(counts.quantity)} at all ages"
            whose += f" in {year}" * bool(year)
            return reading.note(short.totals.doubt(at, place, whose, "the parts were"))
