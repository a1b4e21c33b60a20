"""Bringing blocks onto one ladder of age groups, whatever groups each year and table has."""

from collections import Counter
from dataclasses import replace

import numpy as np

from harness.arrays import Floats, Mask
from harness.data.readers import sums
from harness.data.readers.cells.blocks import Block
from harness.data.readers.language.meanings import SUMMED, in_words
from harness.data.readers.language.spans import MIDDLE, OPEN, THE_REST, Span
from harness.data.readers.options import Reading
from harness.data.readers.record import Guess
from harness.data.readers.refusals import pasted, refusal
from harness.errors import InputError
from harness.notes import Doubt

# A table that reaches this age leaves out too few to matter to an open age below it.
_NEARLY_ALL = 99
_WIDEST_USUAL = 10


def tidied(block: Block, held: str | None, main: str | None, reading: Reading) -> Block:
    """With each label as the group that its neighbours show it to be, and without subtotals.

    `held` is the block's own quantity, and `main` that which gives the rates.
    """
    # Actuaries give q at 22, 27, 32 for those very ages.
    block = _from_middles(_with_the_rest(block), main not in ("q", "survivors"), reading)
    block = replace(block, ages=_with_meeting_ends(_half_open(block.ages)))
    return _widened(_without_subtotals(block, held, reading), reading)


def on_one_ladder(blocks: list[Block], are_counts: bool, reading: Reading) -> list[Block]:
    """Counts are summed into the finest groups that suit all. Rates, if any, come first."""
    if not are_counts:
        blocks[0] = _below_changing_open_age(blocks[0], reading)
    ladder = _ladder([age for each in blocks for age in each.ages])
    regrouped = [age for each in blocks for age in each.ages if age not in ladder]
    for group in ladder:
        own = [age for age in blocks[0].ages if group.holds(age)]
        if not are_counts and own and own != [group]:
            place = blocks[0].place
            if len(_ladder(own)) < len(own):
                cause, left_out = f"the age groups {own[0]} and {own[1]} overlap", own[1]
                example = pasted("--label", f"{left_out}=unknown")
                raise refusal(place, cause, "leave one out, as with", example)
            raise InputError(f"{place}: the two tables have different ages; give a matching pair")
    if pooled := [group for group in ladder if any(map(group.holds, regrouped))]:
        where = f"{pooled[0]}" if len(pooled) == 1 else "the groups that all the data share"
        reading.note(f"ages were pooled into {where}")
    ladder = _with_gaps(ladder, reading)
    return [_regrouped(each, ladder) for each in blocks]


def are_bare(ages: list[Span]) -> bool:
    """Whether the ages are plain numbers, which may start groups or stand alone."""
    return all(age.first == age.last for age in ages[:-1])


def _with_the_rest(block: Block) -> Block:
    """Gives Eurostat's open class its first age, year by year."""
    if THE_REST not in block.ages or len(block.ages) == 1:
        return block
    ages, rest = block.ages[:-1], block.values[-1]
    ends = np.array([age.last + 1 if age.last != OPEN else 0 for age in ages])
    starts = np.max(ends[:, None] * ~np.isnan(block.values[:-1]), axis=0)
    rows = dict(zip(ages, block.values))
    for start in np.unique(starts[~np.isnan(rest) & (starts > 0)]).tolist():
        group = Span(start, OPEN)
        rows[group] = np.where(starts == start, rest, rows.get(group, np.nan))
    return replace(block, ages=sorted(rows), values=np.array([rows[age] for age in sorted(rows)]))


def _without_subtotals(block: Block, quantity: str | None, reading: Reading) -> Block:
    """In each year, a group gives way to two or more finer ones that start with it."""
    ages, values = block.ages, block.values.copy()
    nested = set()
    for wide in sorted(range(len(ages)), key=lambda at: ages[at].first - ages[at].last):
        inner = [at for at, age in enumerate(ages) if at != wide and ages[wide].holds(age)]
        if not inner:
            continue
        nested |= {wide, *inner}
        known = ~np.isnan(values[inner])
        starting = [ages[at].first == ages[wide].first for at in inner]
        divided = known[starting].any(axis=0) & (known.sum(axis=0) > 1)
        if quantity in SUMMED:
            _note_short(block, wide, inner, divided, in_words(quantity), reading)
        if np.any(divided & ~np.isnan(values[wide])):
            reading.note(f"the subtotal for ages {ages[wide]} was left out")
        values[wide, divided] = np.nan
        inside = np.ix_(inner, ~np.isnan(values[wide]))
        if (strays := np.flatnonzero(~np.isnan(values[inside]).all(axis=1))).size:
            stray = ages[inner[strays[0]]]
            reading.note(Doubt(f"left out age {stray}, as the group {ages[wide]} includes it"))
        values[inside] = np.nan
    kept = [at for at in range(len(ages)) if at not in nested or not np.isnan(values[at]).all()]
    return replace(block, ages=[ages[at] for at in kept], values=values[kept])


def _note_short(
    block: Block, wide: int, inner: list[int], divided: Mask, quantity: str, reading: Reading
) -> None:
    """`divided` has the years in which the `inner` groups are used, and not the `wide` one."""
    finest = sums.disjoint([block.ages[at] for at in inner])
    added = np.nansum(block.values[[block.ages.index(age) for age in finest]], axis=0)
    totals = sums.Totals(block.values[wide], added, len(finest))
    for at in np.flatnonzero(totals.short())[:1]:
        whose = f"in {block.years[at]}, the total of the {quantity} at ages {block.ages[wide]}"
        used = "the parts were" if divided[at] else "the total was"
        reading.note(totals.doubt(at, block.place, whose, used))


def _half_open(ages: list[Span]) -> list[Span]:
    """In 0-5, 5-10, 10-15 each group stops short of its second number."""
    starts = {age.first for age in ages}
    ranges = [age for age in ages if age.first < age.last < OPEN]
    if sum(age.last in starts for age in ranges) < max(2, len(ranges) - 1):
        return ages
    if any(age.first == age.last and age.first in {r.last for r in ranges} for age in ages):
        return ages
    return [age._replace(last=age.last - 1) if age in ranges else age for age in ages]


def _from_middles(block: Block, may_be_whole: bool, reading: Reading) -> Block:
    """2.5, 7.5, 12.5 are the middles of groups, and so may 17, 22, 27 be."""
    closed = [age for age in block.ages if age.last != OPEN]
    middles = np.array([age.first + 0.5 * (age.mark == MIDDLE) for age in closed])
    is_marked = any(age.mark == MIDDLE for age in closed)
    are_whole = len(closed) > 3 and are_bare(block.ages) and all(middles[-4:] % 5 == 2)
    if not is_marked and not (may_be_whole and are_whole and all(np.diff(middles[-4:]) == 5)):
        return block
    if not (starts := _even_starts(middles)):
        around = np.pad(middles, 1, "reflect", reflect_type="odd")
        firsts = np.ceil((around[1:] + around[:-1]) / 2).clip(0).astype(int)
        examples = (f"{m:g}={a}-{max(a, b - 1)}" for m, a, b in zip(middles, firsts, firsts[1:]))
        cause = "the ages are the middles of groups of uneven width"
        how = "say what each stands for, as in"
        raise refusal(block.place, cause, how, pasted("--label", *examples))
    note = f"the ages are the middles of groups, and {middles[-2:][0]:g} starts at {starts[-2:][0]}"
    if is_marked:
        reading.note(note)
    else:
        reading.assume("age_labels", "middles", note, "--label for each age")
    groups = [Span(at, at) for at in starts]
    # A last middle that lies further from its start than the others do is that of the open age.
    half_widths = middles - starts
    if len(block.ages) == len(starts) > 2 and half_widths[-1] > half_widths[-2] + 1:
        groups[-1] = Span(starts[-1], OPEN)
    return replace(block, ages=[*groups, *block.ages[len(closed) :]])


def _even_starts(middles: Floats) -> list[int]:
    """The first year and the rest of childhood may stand apart, and so may the open age."""
    step = float(np.median(np.diff(middles))) if middles.size > 1 else 1.0
    starts: list[int] = np.maximum(np.ceil(middles - step / 2), 0).astype(int).tolist()
    if len(starts) > 2:
        starts[1] = max(starts[1], 1)
        starts[-1] = min(starts[-1], starts[-2] + int(step))
    return starts if np.all(np.diff(starts[2:]) == step) and len(set(starts)) == len(starts) else []


def _with_meeting_ends(ages: list[Span]) -> list[Span]:
    """`12-` before 13 is no open age, `>44` after 40-44 starts at 45, and 90-119 is 90+."""
    if len(ages) < 3:
        return ages
    first, *inner, last = ages
    if first.last == OPEN and inner[0].first == first.first + 1:
        first = Span(first.first, first.first)
    if last.last == OPEN and inner[-1].first < inner[-1].last == last.first:
        last = Span(last.first + 1, OPEN)
    if last.last >= _NEARLY_ALL and last.width > max(inner[-1].width, 5):
        last = Span(last.first, OPEN)
    return [first, *inner, last]


def _widened(block: Block, reading: Reading) -> Block:
    """Bare numbers such as 0, 1, 5, 10 are the starts of groups. No group spans a gap in them."""
    ages, single = block.ages, _mostly_single(block.ages)
    if 2 * sum(1 < age.width and age.last != OPEN for age in ages) >= len(ages) - 2 > 0:
        return block  # where groups are written in full, a bare number is one age
    steps = np.diff([age.first for age in ages]).tolist()
    widened, width = [], 1
    for at, age in enumerate(ages):
        step = steps[at] if at < len(steps) else width
        around = steps[max(at - 1, 0) : at] + steps[at + 1 : at + 2]
        if len(around) == 2 and around[0] == around[1] < step and not single:
            step = around[0]
        bare = age.width == 1 and step > 1 and (not single or step == 5)
        width = step if bare else 1
        widened.append(Span(age.first, age.first + step - 1) if bare else age)
        if bare and step > _WIDEST_USUAL and step > 2 * np.median(steps):
            note = f"assumed that age {age} stands for the ages {widened[-1]}"
            note += "; if rows are missing, add them with NA"
            reading.note(Guess.of("age_group", widened[-1], note))
    return replace(block, ages=widened)


def _mostly_single(ages: list[Span]) -> bool:
    steps = Counter(later.first - earlier.first for earlier, later in zip(ages, ages[1:]))
    return 2 * steps[1] > len(ages) - 1


def _below_changing_open_age(rates: Block, reading: Reading) -> Block:
    starts = [age.first for age in rates.ages if age.last == OPEN]
    kept = [at for at, age in enumerate(rates.ages) if starts and age.last < starts[0]]
    if len(starts) < 2 or not kept:
        return rates
    cause = "the open age differs between years, and rates alone cannot be pooled"
    reading.note(Doubt(f"dropped ages from {starts[0]}: {cause}"))
    return replace(rates, ages=[rates.ages[at] for at in kept], values=rates.values[kept])


def _ladder(ages: list[Span]) -> list[Span]:
    """Groups that overlap become one."""
    ladder: list[Span] = []
    for age in sorted(ages):
        if ladder and age.first <= ladder[-1].last:
            ladder[-1] = Span(ladder[-1].first, max(ladder[-1].last, age.last))
        else:
            ladder.append(age)
    return ladder


def _with_gaps(ladder: list[Span], reading: Reading) -> list[Span]:
    whole, single = ladder[:1], _mostly_single(ladder)
    for earlier, later in zip(ladder, ladder[1:]):
        if absent := range(earlier.last + 1, later.first):
            gap = Span(absent[0], absent[-1])
            reading.note(Doubt(f"no rows for age {gap}; treated as missing"))
            whole += [Span(age, age) for age in absent] if single else [gap]
        whole.append(later)
    return whole


def _regrouped(block: Block, ladder: list[Span]) -> Block:
    if block.ages == ladder:
        return block
    values = np.full((len(ladder), len(block.years)), np.nan)
    for row, group in enumerate(ladder):
        inner = [at for at, age in enumerate(block.ages) if group.holds(age)]
        known = ~np.isnan(block.values[inner])
        ages = [block.ages[at] for at in inner]
        if group.last == OPEN:  # the very oldest often have no rows; a bare last age may be open
            ends = [
                age.last >= _NEARLY_ALL or [age.first] == [a.first for a in ages] for age in ages
            ]
            whole = known[[age.first == group.first for age in ages]].any(axis=0) & any(ends)
        else:
            widths = np.array([age.last - age.first + 1 for age in ages])
            whole = widths @ known == group.last - group.first + 1
        values[row] = np.where(whole, np.nansum(block.values[inner], axis=0), np.nan)
    return replace(block, ages=ladder, values=values)
