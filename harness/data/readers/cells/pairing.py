"""Deaths and populations must be those of the same people, whatever groups each of them has."""

import numpy as np

from harness.arrays import Mask
from harness.data.readers.cells.facts import Facts
from harness.data.readers.cells.strata import cells_of
from harness.data.readers.formats.columns import Labels
from harness.data.readers.keys import Key
from harness.data.readers.language import meanings
from harness.data.readers.language.meanings import in_words
from harness.data.readers.language.vocabulary import mentions, plain
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed, quoted, shortened
from harness.data.readers.tables.table import PART_OF_YEAR
from harness.notes import Doubt

# A group with no population and at most this share of the deaths is taken as "not stated".
_STRAY_SHARE = 0.02
# A suppressed count is at most this, and a sum may lack at most this share.
_LARGEST_SUPPRESSED, _TOLERATED_LOSS = 9, 0.05
# Publishers who hide small counts show none below this.
_SMALLEST_SHOWN = 3


def of_one_group(deaths: Facts, at_risk: Facts, reading: Reading) -> tuple[Facts, Facts]:
    """Where one of two tables is for a single region, say, the other is cut to that region."""
    if deaths.origin.names[0].table is at_risk.origin.names[0].table:
        return deaths, at_risk
    spellings = {plain(name): name for name in at_risk.groups if name != PART_OF_YEAR}
    for name in [name for name in deaths.groups if plain(name) in spellings]:
        columns = deaths.groups[name], at_risk.groups[spellings[plain(name)]]
        fewer, more = sorted((each.present() for each in columns), key=len)
        if len(fewer) != 1 or not fewer[0] or meanings.is_total(fewer[0]):
            continue
        rows = [each.map(plain).where(plain(fewer[0]).__eq__) for each in columns]
        if _divides(deaths, rows[0]) or _divides(at_risk, rows[1]):
            deaths, at_risk = deaths.keep(rows[0]), at_risk.keep(rows[1])
            reading.note(f"both tables have only {shortened(name)} {quoted(fewer[0])} in common")
        elif not (rows[0].any() and rows[1].any()) and mentions(name, "country", "place"):
            own, other = (listed(each.present(), 4) for each in columns)
            cause = f"the {in_words(deaths.quantity)} are for {own}, and the exposures for {other}"
            reading.note(Doubt(f"{cause}; check that they are of the same people"))
    return deaths, at_risk


def _divides(facts: Facts, rows: Mask) -> bool:
    """Whether the other rows stand beside these, and are not those of other years or ages."""
    return not rows.all() and bool(cells_of(facts).shares_with(rows)[~rows].mean() > 0.5)


def matched(deaths: Facts, at_risk: Facts, reading: Reading) -> tuple[Facts, Facts]:
    """So that a cell's deaths and its population are those of the same groups."""
    shared = [
        name
        for name, labels in at_risk.groups.items()
        if name in deaths.groups and set(labels.names) & set(deaths.groups[name].names)
    ]
    uneven = deaths.values.size != at_risk.values.size or np.isnan(at_risk.values).any()
    if uneven or any(at_risk.groups[name].names != deaths.groups[name].names for name in shared):
        if shared:
            deaths, at_risk = _with_populations(deaths, at_risk, shared, reading)
    _note_absent_groups(at_risk, reading)
    return _without_small_losses(deaths), at_risk


def _with_populations(
    deaths: Facts, at_risk: Facts, shared: list[str], reading: Reading
) -> tuple[Facts, Facts]:
    pairs = [(deaths.year, at_risk.year), (deaths.age, at_risk.age), (deaths.sex, at_risk.sex)]
    cell = group = Key.of(*map(Labels.joined, pairs))
    count = deaths.values.size
    counted = np.concatenate([np.zeros(count, bool), ~np.isnan(at_risk.values)])
    stray, is_part = np.zeros(count, bool), np.zeros_like(counted)
    for name in shared:
        labels = Labels.joined([deaths.groups[name], at_risk.groups[name]])
        group = group.split_by(labels)
        is_part |= ~labels.where(meanings.is_total)
        stray |= _strays(deaths, name, labels, counted, reading)
    # Where no group has a population the cell is simply missing, and a total's covers them all.
    counted &= is_part | cell.shares_with(counted & is_part)
    lacking = cell.shares_with(counted) & ~group.shares_with(counted)
    lost = lacking[:count] & ~stray
    if np.nansum(deaths.values[lost]) > 0:
        groups = listed(deaths.groups[shared[-1]][lost].present(), 4)
        reading.note(Doubt(f"the deaths of {groups} were left out where they have no population"))
    _note_hidden_deaths(deaths, cell, group, counted, reading)
    unknown = stray & np.isnan(deaths.values)
    return deaths.keep(~lost & ~unknown), at_risk.keep(~lacking[count:])


def _note_hidden_deaths(
    deaths: Facts, cell: Key, group: Key, counted: Mask, reading: Reading
) -> None:
    """A group with people and no row of deaths had none, unless all small counts are absent."""
    own = slice(deaths.values.size)
    absent = counted & cell.has(own)[cell.ids] & ~group.has(own)[group.ids]
    fewest = np.min(deaths.values, initial=np.inf, where=deaths.values > 0)
    if absent.any() and _SMALLEST_SHOWN <= fewest <= 2 * _LARGEST_SUPPRESSED + 2:
        reading.note(
            Doubt(
                f"{absent.sum():,} rows of population have no row of deaths, and no count is under "
                f"{fewest:g}, so small ones are perhaps hidden; they count as none, which lowers "
                "the rates; export fewer groups, or wider ages"
            )
        )


def _strays(deaths: Facts, name: str, labels: Labels[str], counted: Mask, reading: Reading) -> Mask:
    """The deaths of people who are counted in the other groups' populations."""
    count, key = deaths.values.size, Key.of(labels)
    has_people, has_deaths = key.has(counted), key.has(slice(count))
    if idle := [each for each, flag in zip(labels.names, has_people & ~has_deaths) if flag]:
        which = f"{shortened(name)} {listed(idle, 4)}"
        note = f"{which}: a population but no deaths, which lowers the rates"
        reading.note(Doubt(f"{note}; choose the others with --where"))
    sums = np.bincount(key.ids[:count], np.nan_to_num(deaths.values), key.size)
    strays = [
        label
        for label, people, died in zip(labels.names, has_people, sums)
        if not people and (meanings.is_unknown(label) or died <= _STRAY_SHARE * sums.sum())
    ]
    rows = labels[:count].where(set(strays).__contains__)
    if np.nansum(deaths.values[rows]) > 0:
        which = f"{shortened(name)} {listed(strays, 4)}"
        reading.note(f"the deaths of {which} are included, though they have no population")
    return rows


def _note_absent_groups(at_risk: Facts, reading: Reading) -> None:
    if not at_risk.groups:
        return
    rows = cells_of(at_risk).sums()
    if short := np.sum((rows > 0) & (rows < rows.max())):
        reading.note(
            Doubt(
                f"{short:,} of {np.count_nonzero(rows):,} cells lack rows for some of "
                f"{', '.join(at_risk.groups)}, perhaps hidden or suppressed; each rate is that of "
                "the groups present"
            )
        )


def _without_small_losses(deaths: Facts) -> Facts:
    """A sum with a missing part is missing, unless the part is known to be too small to matter."""
    if not deaths.suppressed:
        return deaths
    key, withheld = cells_of(deaths), np.isnan(deaths.values)
    at_most = _LARGEST_SUPPRESSED * key.sums(withheld)
    small = at_most <= _TOLERATED_LOSS * key.sums(np.nan_to_num(deaths.values))
    return deaths.keep(~(withheld & small[key.ids]))
