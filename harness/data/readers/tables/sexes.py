"""Finding the column of sexes, by its labels or else by its name."""

from harness.data.readers.formats.columns import Labels
from harness.data.readers.formats.grids import Grid
from harness.data.readers.language import meanings, vocabulary
from harness.data.readers.language.meanings import UNKNOWN
from harness.data.readers.options import Reading
from harness.data.readers.quoting import quoted
from harness.data.readers.refusals import pasted, refusal
from harness.data.readers.tables.headings import is_called
from harness.data.readers.tables.rows import Rows
from harness.notes import Doubt

SexOf = dict[str, str | None]
_ISO_5218 = {"1": "male", "2": "female", "0": UNKNOWN, "3": UNKNOWN, "9": UNKNOWN}
_MOST_SEXES = 6


def find_sexes(rows: Rows, labelling: list[int], reading: Reading) -> tuple[int, SexOf] | None:
    """Its position, and the sex that each of its labels stands for."""
    wanted = reading.options.columns.get("sex", "")
    given = [at for at in labelling if is_called([rows.names[at]], wanted)]
    if given:
        reading.use("column", "sex")
    unreadable = []
    for position in given or labelling:
        name, column = rows.names[position], rows.columns[position]
        called = bool(given) or vocabulary.mentions(name, "sex")
        if not called and (column.numbers is not None or meanings.axis(name) == "alternative"):
            continue
        labels = column.labels().present()
        if len(labels) > _MOST_SEXES and not called:
            continue
        sex_of = meanings.sexes_of(labels)
        named = {sex for label, sex in sex_of.items() if label} & {"female", "male"}
        spelt = any(len(label) > 1 and sex_of[label] in named for label in labels)
        if None not in sex_of.values() and (called or len(named) == 2 or spelt):
            return position, sex_of
        if given or meanings.axis(name) == "sex" or called and set(labels) == {"1", "2"}:
            unreadable.append((position, sex_of))
    if not unreadable:
        return None
    position, sex_of = unreadable[0]
    return position, _coded_sexes(rows.names[position], sex_of, reading)


def _coded_sexes(name: str, sex_of: SexOf, reading: Reading) -> SexOf:
    odd = [label for label, sex in sex_of.items() if sex is None]
    if not (set(odd) <= set(_ISO_5218) and ("2" in odd or odd == ["1"])):
        return sex_of
    that = f"1 is male and 2 is female in column {quoted(name)}, as in ISO 5218"
    reading.assume("sex_codes", name, that, "--label 1=female --label 2=male")
    for label in odd:
        reading.decide("label", _ISO_5218[label], f"{name}:{label}")
    return sex_of | {label: _ISO_5218[label] for label in odd}


def read_sexes(
    grid: Grid, rows: Rows, position: int, sex_of: SexOf, reading: Reading
) -> Labels[str | None] | None:
    """A label that is no sex is an error, unless `--where` chose it."""
    name, labels = rows.names[position], rows.columns[position].labels()
    odd = labels.where(lambda label: sex_of.get(label, UNKNOWN) is None)
    if odd.any() and not any(is_called([name], key) for key in reading.options.where):
        label = labels.at(row := int(odd.argmax()))
        key = f"{name}:{label}" if label.isdecimal() else label
        place, example = grid.at(rows.lines[row]), pasted("--label", f"{key}=unknown")
        how = "say whether it is female, male, total or unknown, as in"
        raise refusal(place, f"{quoted(label)} is no sex", how, example)
    sexes = labels.map(sex_of.get)
    if sexes.present() == [UNKNOWN]:
        reading.note(Doubt("the sex is unknown in every row, so check the sex that results show"))
        return None
    return sexes
