"""Rows that share a year, an age and a sex: what tells them apart, and how they add up.

Regions have populations of their own, which are summed. Causes and quarters share one, which is
counted once. Totals stand in place of their parts.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from harness.arrays import Ints, Mask
from harness.data.readers.cells.facts import Facts
from harness.data.readers.cells.totals import is_short_throughout, note_stratum
from harness.data.readers.formats.columns import Labels
from harness.data.readers.keys import Key
from harness.data.readers.language import meanings, numbers, vocabulary
from harness.data.readers.language.spans import PARTIAL
from harness.data.readers.options import Reading
from harness.data.readers.quoting import listed, quoted, shortened
from harness.data.readers.record import Guess
from harness.data.readers.refusals import pasted, refusal, where, years_without
from harness.data.readers.sums import Totals
from harness.data.readers.tables.headings import is_called
from harness.data.readers.tables.table import PART_OF_YEAR
from harness.errors import InputError
from harness.notes import Doubt

# A stratum divides at least this share of the cells, and each of its labels recurs in this share.
_CELLS_DIVIDED, _CELLS_LABELLED = 0.25, 0.05
# A column with no more labels than this may tell a revised row from the first.
_FEW_VERSIONS = 3


def cells_of(facts: Facts, *, without: str | None = None) -> Key:
    """By year, age and sex; and if `without` is given, by every stratum but that one."""
    others = [each for name, each in facts.groups.items() if without not in (None, name)]
    return Key.of(facts.year, facts.age, facts.sex, *others)


def with_strata(facts: Facts) -> Facts:
    """Keeps only the groups that it takes to tell the rows apart. Any other repeat is an error."""
    key = cells_of(facts)
    cells = told_apart = key.distinct()
    rows, strata = facts.values.size, {}
    triangles = {name: _triangles(facts, labels) for name, labels in facts.groups.items()}
    for name in sorted(facts.groups, key=lambda name: triangles[name] is None):
        if told_apart == rows:
            break
        labels = triangles[name] or facts.groups[name].compact()
        if rows < len(labels.names) * max(min(2, cells), _CELLS_LABELLED * cells):
            continue
        finer = key.split_by(labels)
        if (count := finer.distinct()) - told_apart >= _CELLS_DIVIDED * cells:
            key, told_apart, strata[name] = finer, count, labels
    if told_apart < rows:
        raise _duplicate(facts, key.leaders())
    return replace(facts, groups=strata)


def _duplicate(facts: Facts, leaders: Ints) -> InputError:
    repeats = leaders != np.arange(leaders.size)
    row = int(repeats.argmax())
    place, first = facts.at(row), leaders[row]
    cell = f"year {facts.year.at(row)}, age {facts.age.at(row)}"
    cause = f"{cell} is a duplicate of {facts.at(first)}"
    for name, labels in facts.groups.items():
        if labels.at(row) != labels.at(first) and len(labels.present()) <= _FEW_VERSIONS:
            kept = where(name, [labels.at(first), labels.at(row)])
            return refusal(place, cause, "remove one, or choose rows as with", kept)
    faulty, every = ([y.first for y in of.present()] for of in (facts.year[repeats], facts.year))
    if others := years_without(faulty, every):
        return refusal(place, cause, "remove one, or take the other years with", others)
    return InputError(f"{place}: {cause}; remove one, or add a column that tells them apart")


def _triangles(facts: Facts, labels: Labels[str]) -> Labels[str] | None:
    """If the labels are years of birth: those who die at one age in one year have one of two."""
    if not any(len(name) == 4 and name.isdecimal() for name in labels.names[:3]):
        return None

    def numbers(of: Labels[Any], value: Callable[[Any], int]) -> Ints:
        return np.asarray(np.array([value(name) for name in of.names], np.int32)[of.codes])

    born = numbers(labels, lambda name: int(name) if len(name) == 4 and name.isdecimal() else 0)
    year, age = (numbers(of, lambda s: int(s.first) if s else 0) for of in (facts.year, facts.age))
    earlier = year - age - born
    if np.mean((earlier == 0) | (earlier == 1)) < 0.9:  # the open age has no one year of birth
        return None
    return Labels((earlier != 0).astype(np.int8), ["lower", "upper"])


def single_rates(facts: Facts, reading: Reading) -> Facts:
    """Rates cannot be added, so each stratum must have a total."""
    facts = _without_marked_parts(with_strata(facts), None)
    for name, labels in facts.groups.items():
        if "" in labels.present() and reading.options.blanks != "total":
            that = f"a blank {shortened(name)} stands for the total"
            reading.assume("blank_total", name, that, "--blanks unknown")
    cause = "rates of several groups cannot be combined without deaths and exposures"
    if cells_of(facts).distinct() < facts.values.size:
        name, labels = next(each for each in facts.groups.items() if len(each[1].present()) > 1)
        if _is_part_of_year(name, labels):
            remedy = f"give deaths and populations, or yearly rates, not rates by {name.lower()}"
            raise InputError(f"{facts.place}: {cause}; {remedy}")
        raise _choose(facts, cause, name)
    if len(facts.sex.present()) > 1:
        raise refusal(facts.place, cause, "choose with", pasted("--sex", "female"), " or male")
    return facts


def _choose(facts: Facts, cause: str, name: str) -> InputError:
    labels = facts.groups[name].present()
    choices = f", from: {listed(labels)}"
    return refusal(facts.place, cause, "choose one, as with", where(name, labels), choices)


def addable(deaths: Facts | None, at_risk: Facts, reading: Reading) -> tuple[Facts | None, Facts]:
    """Both with rows that may simply be summed."""
    at_risk, deaths = with_strata(at_risk), deaths and with_strata(deaths)
    for name in _with_unknown_blanks([deaths, at_risk], reading):
        at_risk, deaths = _blanks_as_unknown(at_risk, name), deaths and _blanks_as_unknown(
            deaths, name
        )
    at_risk = _without_marked_parts(at_risk, reading)
    deaths = deaths and _without_marked_parts(deaths, reading)
    for facts in filter(None, [deaths, at_risk]):
        _refuse_alternatives(facts)
    for name in reversed(list(at_risk.groups)):
        at_risk = _with_one_population(at_risk, name, reading)
    for name in dict.fromkeys([*at_risk.groups, *(deaths.groups if deaths else ())]):
        holding = [each for each in (deaths, at_risk) if each and name in each.groups]
        totals = {_unmarked_total(each, name) for each in holding}
        if len(totals) == 1 and (total := totals.pop()) is not None:
            that = f"{quoted(total)} is the total of the other groups, which it equals"
            reading.assume("total_label", f"{name}={total}", that, "--where to choose the groups")
            deaths, at_risk = deaths and _only(deaths, name, total), _only(at_risk, name, total)
    return deaths and _with_whole_years(deaths), at_risk


def _with_unknown_blanks(counts: list[Facts | None], reading: Reading) -> list[str]:
    """The strata whose blank label has too few for the total of the others, or of some of them."""
    found = []
    for facts in filter(None, counts) if reading.options.blanks != "total" else []:
        for name, labels in facts.groups.items():
            if "" not in labels.names or name in found:
                continue
            blank = labels.where(lambda label: not label)
            if is_short_throughout(_stratum(facts, name, cells_of(facts, without=name), blank)):
                that = f"a blank {shortened(name)} is unknown, and not the total"
                reading.assume("blank_unknown", name, that, "--blanks total")
                found.append(name)
    return found


def _stratum(facts: Facts, name: str, cells: Key, is_total: Mask) -> Totals:
    is_part = ~is_total & ~facts.groups[name].where(meanings.is_total)
    return Totals.of(cells, facts.values, is_total, is_part)


def _blanks_as_unknown(facts: Facts, name: str) -> Facts:
    if name not in facts.groups:
        return facts
    labels = facts.groups[name].map(lambda label: label or meanings.UNKNOWN)
    return replace(facts, groups=facts.groups | {name: labels})


def note_sums(deaths: Facts, at_risk: Facts, reading: Reading) -> None:
    if len(deaths.sex.present()) > 1:
        reading.note("the sexes were summed")
    for name, labels in (at_risk.groups | deaths.groups).items():
        present = labels.present()
        if len(present) < 2 or all(not label or meanings.is_total(label) for label in present):
            continue
        summed = f"summed over {shortened(name)} ({listed(present, 4)})"
        if any(is_called([name], key) for key in reading.options.where):
            reading.note(summed)
        else:
            remedy = f"choose one, as with {where(name, present)}, or each with --by"
            note = f"assumed that the counts are to be {summed}; or {remedy}"
            reading.note(Guess.of("sum_over", f"{name} ({len(present)})", note))


def _only(facts: Facts, name: str, label: str) -> Facts:
    return facts.keep(facts.groups[name].where(label.__eq__)) if name in facts.groups else facts


def _without_marked_parts(facts: Facts, checking: Reading | None) -> Facts:
    """Where a row is called a total, or has a blank label, its parts are left out.

    Counts are compared with their totals, in a reading that is `checking` them. Rates are not.
    """
    totals = {name: _totals(facts, name, checking) for name in facts.groups}
    if not any(rows.any() for rows in totals.values()):
        return facts
    cells, known = cells_of(facts), ~np.isnan(facts.values)
    any_total = np.any(list(totals.values()), axis=0)
    overall = np.all(list(totals.values()), axis=0) & known
    kept = overall | ~cells.shares_with(overall)
    for name in reversed(totals):
        usable = totals[name] & known & kept
        kept &= totals[name] == cells_of(facts, without=name).shares_with(usable)
        # The margins of a cross-table each cover everyone, so one of them is enough.
        kept &= totals[name] | ~any_total | ~cells.shares_with(usable)
    return facts.keep(kept)


def _totals(facts: Facts, name: str, checking: Reading | None) -> Mask:
    """All Saints is no total: a count must also be the largest in its cells."""
    labels = facts.groups[name]
    rows = labels.where(lambda label: not label or meanings.is_total(label))
    if not checking or not rows.any():
        return rows
    cells = cells_of(facts, without=name)
    sums = Key.of(labels).sums(np.nan_to_num(facts.values) * cells.shares_with(rows))
    is_total = Key.of(labels).has(rows)
    if sums[is_total].max() < 0.999 * sums.max():
        for label in [each for each in labels.present() if vocabulary.is_one(each, "total")]:
            cause = f"{quoted(label)} has fewer {meanings.in_words(facts.quantity)} than a group"
            checking.note(
                Doubt(f"{cause} of {shortened(name)}, so it was taken for one more group")
            )
        return np.zeros_like(rows)
    totals = _stratum(facts, name, cells, rows)
    # Causes of death each repeat the population of their total.
    if totals.short().any() and not _repeats(facts, name):
        note_stratum(facts.keep(rows), cells.ids[rows], totals, name, checking)
    return rows


def _unmarked_total(facts: Facts, name: str) -> str | None:
    """The label whose count is, cell by cell, that of all the others together."""
    labels, values = facts.groups[name], np.nan_to_num(facts.values)
    sums = np.bincount(labels.codes, values, len(labels.names))
    if np.count_nonzero(sums) < 3 or not np.isclose(2 * sums.max(), sums.sum(), rtol=1e-5):
        return None
    signed = np.where(labels.codes == sums.argmax(), -values, values)
    mismatch = np.abs(cells_of(facts).sums(signed)).sum()
    return labels.names[int(sums.argmax())] if mismatch <= 1e-5 * sums.sum() else None


def _refuse_alternatives(facts: Facts) -> None:
    for name, labels in facts.groups.items():
        if meanings.axis(name) == "alternative" and len(labels.present()) > 1:
            cause = f"column {quoted(name)} gives the same counts in several ways"
            raise _choose(facts, cause, name)


def _with_one_population(at_risk: Facts, name: str, reading: Reading) -> Facts:
    """Without the stratum `name` if its groups are the same people, and otherwise unchanged."""
    given = {said: way for said, way in reading.options.combine.items() if is_called([name], said)}
    for said in given:
        reading.use("combine", said)
    labels = at_risk.groups[name]
    if "sum" in given.values() or len(labels.present()) < 2:
        return at_risk
    once = bool(given) or _repeats(at_risk, name)
    if once and not given and at_risk.quantity == "exposure" and _is_part_of_year(name, labels):
        that = f"the equal exposures of each {shortened(name)} add up"
        reading.decide("combine", "sum", name)
        reading.assume("combine", f"{name}=sum", that, pasted("--combine", f"{name}=once"))
        return at_risk
    counted = at_risk.quantity == "population" and not once
    entrants = counted and _is_lexis(name, labels)
    if not (once or entrants or counted and _is_part_of_year(name, labels)):
        return at_risk
    if once:
        reading.decide("combine", "once", name)
    if not given:
        what = "repeats, and is counted once, across" if once else "is averaged over"
        that, way = f"the population {what} {shortened(name)}", "once" if once else "mean"
        reading.assume("combine", f"{name}={way}", that, pasted("--combine", f"{name}=sum"))
    key, known = cells_of(at_risk, without=name), ~np.isnan(at_risk.values)
    leaders = key.leaders(known)
    # As differences from one of them, so that equal numbers average to exactly themselves.
    gaps = np.nan_to_num(at_risk.values - at_risk.values[leaders])
    means = at_risk.values + (key.sums(gaps) / np.maximum(key.sums(known), 1))[key.ids]
    others = {other: each for other, each in at_risk.groups.items() if other != name}
    averaged = replace(at_risk, values=means, groups=others, entrants=at_risk.entrants or entrants)
    return averaged.keep(leaders == np.arange(known.size))


def _repeats(at_risk: Facts, name: str) -> bool:
    """Looks at one age first, which rules most strata out at little cost."""
    ages = at_risk.age.codes
    for part in (at_risk.keep(ages == ages[0]), at_risk):
        part = part.keep(part.values > 0)
        leaders = cells_of(part, without=name).leaders()
        followers = leaders != np.arange(leaders.size)
        if np.sum(followers & (part.values != part.values[leaders])) > 0.01 * followers.sum():
            return False
    return bool(followers.any())


def _is_lexis(name: str, labels: Labels[str]) -> bool:
    by_labels = all(vocabulary.is_one(label, "triangle-label") for label in labels.names)
    return len(labels.names) == 2 and by_labels or meanings.axis(name) == "triangle"


def _is_part_of_year(name: str, labels: Labels[str]) -> bool:
    if (
        name == PART_OF_YEAR
        or vocabulary.mentions(name, "subperiod")
        or meanings.axis(name) == "year"
    ):
        return True
    return all(vocabulary.mentions(label, "subperiod-label") for label in labels.names)


def _with_whole_years(deaths: Facts) -> Facts:
    """Marks the years that have fewer quarters, months or weeks than the others."""
    for name, labels in deaths.groups.items():
        if _is_part_of_year(name, labels):
            seen = np.zeros((len(deaths.year.names), len(labels.names)), bool)
            known = ~np.isnan(deaths.values)
            seen[deaths.year.codes[known], labels.codes[known]] = True
            parts = seen.sum(axis=1)
            short = parts < 0.95 * parts.max()  # a year has 52 weeks or 53
            years = [
                year._replace(mark=PARTIAL) if year and cut else year
                for year, cut in zip(deaths.year.names, short)
            ]
            deaths = replace(deaths, year=Labels.of(deaths.year.codes, years))
    return deaths


def note_hidden_rows(facts: Facts, reading: Reading) -> None:
    """Publishers leave out small counts, and say so below the table or not at all."""
    footers = {each.table.footer for each in facts.origin.names}
    said = [line for footer in footers for line in footer.splitlines() if ": " not in line[-8:]]
    said = [line for line in said if not _explains_a_symbol(line)]
    if facts.suppressed or any(vocabulary.mentions(line, "suppressed") for line in said):
        reading.note(
            Doubt(
                "the publisher has suppressed small counts, so some rates are missing or too low; "
                "export fewer groups, or wider ages"
            )
        )


def _explains_a_symbol(line: str) -> bool:
    """A legend, such as `S: Suppressed`, is printed whether any cell has the symbol or not."""
    tokens = (token.strip(":=,;()'\"") for token in line.split())
    return any(0 < len(token) <= 3 and numbers.is_suppressed(token) for token in tokens)
