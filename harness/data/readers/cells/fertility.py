"""What differs in reading fertility: whose rates they are, their end groups, and their unit."""

from dataclasses import replace

import numpy as np

from harness.arrays import Floats, Ints
from harness.data.readers.cells.blocks import Block
from harness.data.readers.cells.facts import sexes_in
from harness.data.readers.language.spans import OPEN, Span
from harness.data.readers.language.vocabulary import mentions
from harness.data.readers.options import Reading
from harness.data.readers.tables.series import Series
from harness.life.fertility import total_fertility
from harness.notes import Doubt

QUANTITIES = ("fertility", "births")
# Totals that are human only if the rates are per 1,000.
_TOTALS_PER_THOUSAND = (400, 11_000)


def is_meant(found: dict[str | None, list[Series]], wanted: str | None) -> bool:
    """A table that has both is read for its mortality, unless the user asks otherwise."""
    if wanted:
        return wanted in QUANTITIES
    of_death = found.keys() & {"deaths", "m", "q", "log-m", "log10-m", "survivors"}
    called_mortality = any(mentions(each.name, "rate-symbol") for each in found.get("rate", []))
    return bool(found.keys() & set(QUANTITIES)) and not of_death and not called_mortality


def sexes_to_read(main: list[Series], at_risk: list[Series], parent: str) -> list[str | None]:
    """Of the two. In a table of births alone, a sex is the child's."""
    sexes = [parent if sexes_in(each) & {"female", "male"} else None for each in (main, at_risk)]
    if main[0].quantity == "births" and not (
        main[0].table is at_risk[0].table and main[0].table.sex
    ):
        sexes[0] = None
    return sexes


def with_closed_ends(blocks: list[Block], reading: Reading) -> list[Block]:
    """By custom the rates under 20 and at 45+ are per woman aged 15-19 and 45-49."""
    main, *people = blocks
    if len(main.ages) < 3:
        return blocks
    first, *inner, last = main.ages
    if first.first == 0 and first.width > inner[0].width:
        first = Span(first.last + 1 - inner[0].width, first.last)
    if last.last == OPEN:
        last = Span(last.first, last.first + inner[-1].width - 1)
    elif last.width != inner[-1].width:
        note = f"the total fertility rate takes the group {last} to be as wide as {inner[-1]}"
        reading.note(Doubt(f"{note}; for an exact total, give groups of one width"))
    closed = {main.ages[0]: first, main.ages[-1]: last}
    for given, taken in closed.items():
        if given != taken:
            reading.note(f"the ages {given} count as {taken}")
    return [_within(Span(first.first, last.last), each, closed) for each in (main, *people)]


def _within(fertile: Span, block: Block, closed: dict[Span, Span]) -> Block:
    """A file of populations has every age."""
    ages = [closed.get(each, each) for each in block.ages]
    kept = [row for row, each in enumerate(ages) if fertile.holds(each)]
    return replace(block, ages=[ages[row] for row in kept], values=block.values[kept])


def per_woman(rates: Floats, ages: Ints, reading: Reading) -> Floats:
    """Offices print them per 1,000, often without saying so."""
    least, most = _TOTALS_PER_THOUSAND
    total = total_fertility(np.nan_to_num(rates), ages).max()
    if reading.options.per or not least < total < most:
        return rates
    reading.assume("per", 1000, "the rates are per 1,000 women", "--per 1")
    reading.decide("per", 1000)
    return rates / 1000
