"""Finding the table in a grid: its title, the rows of its header, and where its data start."""

import itertools
import re
from collections import Counter
from dataclasses import dataclass

from harness.data.readers.formats.columns import text_of
from harness.data.readers.formats.grids import SPACES, Grid
from harness.data.readers.language import meanings, numbers, spans
from harness.data.readers.language.spans import Span
from harness.data.readers.options import Options
from harness.data.readers.quoting import quoted
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables import headings
from harness.data.readers.tables.headings import PARSERS, Layout, Parts

_ROWS_SEARCHED = 200
_DEEPEST_HEADER = 4
Cells = list[str]


@dataclass(frozen=True)
class Header:
    """`title` has a line for each row above. `last_row` is the lowest of its own, on `line`.

    It `is_one_of_a_run` if the tables beside it are those of other years.
    """

    title: list[str]
    last_row: Cells
    line: int
    layout: Layout
    is_one_of_a_run: bool = False


def find_header(grid: Grid, options: Options) -> Header | None:
    """The first row with no data in it that has data below it, with as many above as it needs."""
    rows = _with_index_names([[text_of(cell) for cell in row.cells] for row in grid.head])
    tabular = [at for at, row in enumerate(rows) if _says_something(row) and not _is_lone(row)]
    is_heading = _heading_rows(rows)
    deepest = 1 if grid.separator == SPACES else _DEEPEST_HEADER
    fallback = None
    for order, (last, first) in enumerate(zip(tabular[:_ROWS_SEARCHED], tabular[1:])):
        if not is_heading[last] or is_heading[first]:
            continue
        data = [rows[at] for at in tabular[order + 1 :] if not is_heading[at]]
        top = last
        while top and is_heading[top - 1] and last - top + 1 < deepest:
            top -= 1
        if not (header := _best_header(grid, rows, range(top, last + 1), data, options)):
            continue
        if _starts_well(header.layout, data):
            _refuse_stray_names(grid, header)
            return header
        # Its rows will say what is wrong with them.
        fallback = fallback or (header if header.layout.named_axes else None)
    return fallback


def _with_index_names(rows: list[Cells]) -> list[Cells]:
    """pandas names a pivot table's first columns on a row of their own, below its headings."""
    for at, row in enumerate(rows[1 : _DEEPEST_HEADER + 2], 1):
        names, above = list(itertools.takewhile(bool, row)), rows[at - 1]
        stub = len(names)
        is_alone = not any(row[stub:]) and not any(above[: stub - 1]) and any(above[stub + 1 :])
        if is_alone and {"age", "year"} & set(map(meanings.axis, names)):
            upper = [
                each if _is_lone(each) else [""] * stub + each[stub:] for each in rows[: at - 1]
            ]
            return [*upper, [""], names + above[stub:], *rows[at + 1 :]]
    return rows


def _is_lone(row: Cells) -> bool:
    return row.count("") == len(row) - 1


def _heading_rows(rows: list[Cells]) -> list[bool]:
    """Those with no value in them, and those whose numbers are a run of years or of ages."""
    found, under_years = [], False
    for row in rows:
        written = [cell for cell in row if cell]
        numeric = [cell for cell in written if numbers.looks_numeric(cell)]
        years, ages = ([s for s in map(parse, written) if s] for parse in PARSERS.values())
        if not numeric:
            labelled = years and ages or len(years) == 1 or len(ages) == 1
            found.append(not (labelled and (not row[-1] or numbers.is_missing(written[-1]))))
        elif years:
            # One mistyped heading does not make a row of data.
            all_years = sum(not spans.year(cell) for cell in numeric) <= (len(years) > 2)
            labelled = ages or headings.is_set_aside(written[0])
            found.append(all_years and not labelled and _are_years_across(years))
        else:  # under a row of years, small counts are no ages
            found.append(not under_years and len(ages) >= len(numeric) - 1 and _in_a_run(ages))
        under_years = under_years or found[-1] and len(set(years)) > 1
    return found


def _says_something(row: Cells) -> bool:
    return not all(map(numbers.is_missing, row))


def _are_years_across(years: list[Span]) -> bool:
    return len(set(years)) == 2 or spans.evenly_spaced(years)


def _in_a_run(ages: list[Span]) -> bool:
    """Rising or falling, though the run may start again for each sex."""
    distinct = list(dict.fromkeys(ages))
    worded = 2 * sum(age.last > age.first for age in distinct) > len(distinct)  # sorted as text?
    ordered = worded or sorted(distinct) in (distinct, distinct[::-1])
    evenly_repeated = len(set(Counter(ages).values())) == 1
    return ordered and evenly_repeated and len(distinct) > 2 and spans.evenly_spaced(distinct)


def _best_header(
    grid: Grid, rows: list[Cells], among: range, data: list[Cells], options: Options
) -> Header | None:
    """The shallowest of those that tell most columns apart, and name most axes."""
    last = among[-1]
    own = [rows[last]]
    if grid.separator and {len(row) for row in data[:20]} == {len(own[0]) + 1} and data[0][-1]:
        own = [["", *rows[last]]]  # R writes no name above its row names
    sample = [list(cells) for cells in itertools.zip_longest(*data, fillvalue="")]
    sample += [[]] * (1 + max(len(rows[at]) for at in among) - len(sample))
    found = []
    stacks = [(first, rows[first:last]) for first in reversed(among)]
    # Notes and units may stand between the sexes and their columns.
    if len(set(written := [name for name in own[0] if name])) < len(written):
        stacks += [(at, [rows[at]]) for at in range(last - 1) if _names_the_sexes(rows[at])]
    for first, upper in stacks:
        names = _stacked([*upper, *own], rows[last + 1])
        layout = headings.lay_out(names, sample[: len(names)], options)
        if layout and layout.values:
            stub = layout.values[0].position if headings.is_wide(layout.values[0]) else 0
            corner = [name for name in layout.names[:stub] if not meanings.axis(name)]
            title = [" ".join(filter(None, row)) for row in [*rows[:first], corner] if any(row)]
            found.append(Header(title, own[0], grid.head[last].line, layout))
    return max(found, key=_merit) if found else None


def _names_the_sexes(row: Cells) -> bool:
    return {"female", "male"} <= {meanings.sex_in(cell) for cell in row if cell}


def _merit(header: Header) -> tuple[int, ...]:
    layout = header.layout
    data = [each for each in layout.values if headings.is_data(each)]
    by_name = {(each.parts, each.year, each.age) for each in data}
    by_meaning = {(each.meaning, each.year, each.age) for each in data}
    sexes = {each.meaning.sex for each in data if each.meaning} & {"female", "male"}
    told_apart = len(by_name) == len(data), len(by_meaning) == len(data)
    return layout.named_axes, bool(data), *told_apart, len(sexes) == 2


def _stacked(rows: list[Cells], below: Cells) -> list[Parts]:
    """Each column's names from the top down. A name in an upper row holds until the next."""
    width = max(map(len, rows))
    *upper, lowest = (
        [re.sub(r"^[# ]+(?!\d+$)", "", cell) for cell in row] + [""] * (width - len(row))
        for row in rows
    )
    levels = [*(_spread(row, lowest) for row in upper), lowest]
    unit = " ".join(below)
    if _is_lone(below) and not below[0] and (meanings.count_unit(unit) or meanings.rate_base(unit)):
        levels.append((below + [""] * width)[:width])
    return [tuple(filter(None, parts)) for parts in zip(*levels)]


def _spread(row: Cells, lowest: Cells) -> Cells:
    counts = Counter(lowest)
    repeating = next((at for at, name in enumerate(lowest) if name and counts[name] > 1), None)
    written = [at for at, name in enumerate(row) if name and not meanings.axis(name)]
    starts = [
        at for at, name in enumerate(lowest) if repeating is not None and name == lowest[repeating]
    ]
    if len(starts) == len(written) > 1 and written[0] >= starts[0] and _names_the_sexes(row):
        named = dict(zip(starts, (row[at] for at in written)))  # anywhere over its columns
        row = [named.get(at, "") if at >= starts[0] else name for at, name in enumerate(row)]
    elif repeating is not None and written and written[0] > repeating:  # centred over its columns
        row = row[:repeating] + row[written[0] :] + [""] * (written[0] - repeating)
    spread, current = [], ""
    for name, under in zip(row, lowest):
        spread.append(name or current * bool(under))
        current = "" if meanings.axis(name) else name or current
    return spread


def _starts_well(layout: Layout, data: list[Cells]) -> bool:
    """Whether the first row has the year and age that this header promises."""
    first = data[0] + [""] * len(layout.names)
    labels = [(PARSERS[role], first[at]) for role, at in layout.axes.items()]
    fitting = all(parse(text) or headings.is_set_aside(text) for parse, text in labels)
    known = layout.named_axes or any(map(headings.is_data, layout.values))
    return bool(known and (fitting or meanings.is_total(first[0])))


def _refuse_stray_names(grid: Grid, header: Header) -> None:
    """Among years or ages across the top, a heading that is neither would lose its column."""
    values, names = header.layout.values, header.layout.names
    if not headings.is_wide(values[0]):
        return
    taken = {each.position for each in values} | set(header.layout.axes.values())
    for at in range(values[0].position, min(len(names), values[-1].position + 2)):
        name = names[at]
        suspect = at < values[-1].position or name[:1].isdigit()
        harmless = headings.is_set_aside(name) or meanings.axis(name) or not name
        if suspect and at not in taken and not harmless and not meanings.heading([name]):
            cause = f"the heading {quoted(name)} is no {'year' if values[0].year else 'age'}"
            how, left_out = "say which it is, or leave it out with", f"{name}=unknown"
            raise refusal(grid.at(header.line), cause, how, pasted("--label", left_out))
