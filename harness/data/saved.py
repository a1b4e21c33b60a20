"""A saved reading: a short TOML file that names some data, and says how they are read.

It is a stored format, so whatever format 1 may hold must go on meaning the same.
"""

import dataclasses
import itertools
import os
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, get_args

from harness import inputs
from harness.data.readers import folders
from harness.data.readers.language import meanings
from harness.data.readers.options import Options, Window, only, typed_options
from harness.data.readers.record import Guess, GuessName, Held, Shape
from harness.data.readers.refusals import Pasted, refusal
from harness.data.surface import Surface, derived
from harness.errors import InputError, one_line, unknown
from harness.notes import Note, facts

FORMAT, SUFFIX = 1, ".toml"
CHOICES = ("sex", "by", "country", "ages", "years", "force")
READING = (
    "sheet", "range", "year", "columns", "where", "label", "quantity", "per", "units", "exposures",
    "population", "exposure_type", "combine", "q_span", "last_age", "partial_years", "blanks",
    "decimal", "close",
)  # fmt: skip
_SECTIONS = ("format", "data", "assumed", "choose", "read", "layout")
_LAYOUT = ("columns", "first_age", "last_age", "age_count")
_FACTS_SHOWN = 10
_HEADING = (
    "How mortality-harness reads these data. Give this file to any command in their place.",
    "[choose] and [read] hold the keywords of harness.load. The data are refused if they differ",
    "from every [[layout]], or call for a guess that is not under [assumed].",
)


@dataclass(frozen=True)
class Saved:
    """`data` is a path from the working folder, or a population's name.

    `assumed` has the name and value of each guess that is allowed; None allows any.
    """

    place: Path
    data: str
    options: Options
    sexes: tuple[str, ...]
    by: tuple[str, ...]
    countries: tuple[str, ...]
    assumed: frozenset[tuple[str, str]] | None

    def beneath(self, given: Options) -> Options:
        """What is given with the file overrules it."""
        plain, merged = Options(), dict[str, Any]()
        for name in (each.name for each in dataclasses.fields(Options)):
            own, saved = getattr(given, name), getattr(self.options, name)
            if isinstance(saved, Mapping) and name != "memory":
                merged[name] = {**saved, **own}
            elif own is None or isinstance(own, (str, bool, tuple)) and own == getattr(plain, name):
                merged[name] = saved
        asked, window = given.window, self.options.window
        ages = asked if asked.ages else window
        merged["window"] = ages._replace(years=asked.years or window.years)
        return dataclasses.replace(given, **merged)

    def leaves_several(self, given: Options) -> bool:
        sexes = len(self.sexes) > 1 or any(meanings.axis(name) == "sex" for name in self.by)
        parts = any(meanings.axis(name) != "sex" for name in self.by) or len(self.countries) > 1
        is_part = given.part or given.country or given.where
        return sexes and not given.sex or parts and not is_part

    def held_to(self, surface: Surface) -> Surface:
        """The guesses that were saved are no longer guesses, and any other is an error."""
        if self.assumed is None:
            return surface
        for note in surface.notes:
            if isinstance(note, Guess) and (note.name, note.value) not in self.assumed:
                cause = f"the data now call for a guess that it does not hold ({note})"
                how = "check and accept that with"
                raise refusal(self.place, cause, how, _save_again(self.place))
        notes = (Note(note) if isinstance(note, Guess) else note for note in surface.notes)
        return derived(surface, notes=tuple(notes))

    def released(self) -> "Saved":
        """With its options, but held to no layout and no guesses."""
        options = dataclasses.replace(self.options, held=None)
        return dataclasses.replace(self, options=options, assumed=None)


def _save_again(path: Path) -> Pasted:
    name = shlex.quote(str(path))
    return Pasted(f"`harness inspect {name} --save {name}`")


def is_saved(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and os.path.isfile(path)


def read_saved(path: Path) -> Saved:
    import tomlkit

    try:
        whole: dict[str, Any] = tomlkit.parse(path.read_text(encoding="utf-8-sig")).unwrap()
    except (OSError, ValueError, tomlkit.exceptions.TOMLKitError) as error:
        raise InputError(f"{path}: not readable as TOML ({one_line(error)}); correct it") from None
    try:
        return _saved(path, whole)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _saved(path: Path, whole: dict[str, Any]) -> Saved:
    if not inputs.is_whole(version := whole.get("format")):
        raise InputError(f"this is no saved reading; one starts with format = {FORMAT}")
    if version != FORMAT:
        raise InputError(f"has format {version}, and this version knows format {FORMAT}; upgrade")
    _require_keys(whole, _SECTIONS)
    choices = _require_keys(inputs.mapping("choose", whole.get("choose")), CHOICES)
    reading = _require_keys(inputs.mapping("read", whole.get("read")), READING)
    guesses = _require_keys(inputs.mapping("assumed", whole.get("assumed")), get_args(GuessName))
    if "exposures" in reading:
        reading["exposures"] = _beside(path, inputs.text("exposures", reading["exposures"]))
    shapes = tuple(map(_shape, _listed(whole.get("layout"))))
    sexes, by, countries = (inputs.names(name, choices.get(name)) for name in CHOICES[:3])
    options = typed_options(
        **reading,
        typed_sex=only(sexes),
        window=Window.of(choices.get("ages"), choices.get("years")),
        force=inputs.switch("force", choices.get("force", False)),
        held=Held(shapes, _save_again(path)) if shapes else None,
    )
    assumed = frozenset((name, str(each)) for name in guesses for each in _listed(guesses[name]))
    data = _beside(path, inputs.text("data", whole.get("data")))
    return Saved(path, data, options, sexes, by, countries, assumed)


def _require_keys(section: dict[str, Any], known: Sequence[str]) -> dict[str, Any]:
    for key in sorted(section.keys() - set(known)):
        raise unknown("key", key, known)
    return section


def _shape(given: Any) -> Shape:
    layout = _require_keys(inputs.mapping("layout", given), _LAYOUT)
    first, last = (inputs.text(key, layout.get(key)) for key in ("first_age", "last_age"))
    columns = tuple(map(str, _listed(layout.get("columns"))))
    return Shape(columns, first, last, inputs.whole("age_count", layout.get("age_count")))


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [] if given is None else [given]


def _beside(saved: Path, name: str) -> str:
    """A path starts at the saved file, so the two can move together. It may also be no path."""
    path = saved.parent / os.path.expanduser(name)
    is_path = os.path.exists(path) or folders.matching(path) or "/" in name
    return os.path.normpath(path) if is_path else name


def as_text(
    target: Path,
    data: str,
    keywords: dict[str, Any],
    shapes: Sequence[Shape],
    notes: Sequence[str],
) -> str:
    """The guesses among the `notes` are listed, and the first facts are shown as comments."""
    import tomlkit

    def plain(value: Any) -> Any:
        if isinstance(value, Mapping):
            table = tomlkit.inline_table()
            table.update({key: plain(each) for key, each in value.items()})
            return table
        if isinstance(value, (list, tuple)):
            return plain(value[0]) if len(value) == 1 else list(map(plain, value))
        return int(value) if inputs.is_whole(value) else value

    document = tomlkit.document()
    for line in _HEADING:
        document.add(tomlkit.comment(line))
    document.update({"format": FORMAT, "data": _from(target, data)})
    for fact in list(dict.fromkeys(facts(notes)))[:_FACTS_SHOWN]:
        document.add(tomlkit.comment(f"As read: {_printable(fact)}"))
    if "exposures" in keywords:
        keywords = keywords | {"exposures": _from(target, keywords["exposures"])}
    for section, names in (("choose", CHOICES), ("read", READING)):
        if any(name in keywords for name in names):
            document[section] = table = tomlkit.table()
            for name in filter(keywords.__contains__, names):
                table[name] = plain(keywords[name])
    guesses = {(note.name, note.value): note for note in notes if isinstance(note, Guess)}
    if guesses:
        document["assumed"] = table = tomlkit.table()
    for name, alike in itertools.groupby(sorted(guesses), key=lambda guess: guess[0]):
        values = [value for _, value in alike]
        table.add(tomlkit.comment(_printable(guesses[name, values[0]])))
        table[name] = plain(values)
    if shapes:
        document["layout"] = [each._asdict() | {"columns": list(each.columns)} for each in shapes]
    return str(tomlkit.dumps(document))


def _printable(text: str) -> str:
    """A comment may hold no line break, and no control character."""
    return "".join(each if each.isprintable() else " " for each in text)


def _from(target: Path, name: Any) -> str:
    path = Path(name).expanduser()
    if not (os.path.exists(path) or folders.matching(path)):
        return str(name)
    try:
        return Path(os.path.relpath(path, target.parent)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
