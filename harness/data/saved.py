"""A saved reading: a short TOML file that names some data, and says how they are read.

It is a stored format, so whatever format 1 may hold must go on meaning the same.
"""

import dataclasses
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import inputs
from harness.data.readers import folders
from harness.data.readers.language import meanings
from harness.data.readers.options import Options, Window, typed_options
from harness.data.readers.record import SAVE_AGAIN, Shape, apart_from_numbers
from harness.data.surface import Surface, derived
from harness.errors import InputError, one_line, unknown
from harness.notes import Assumption, Note, Unlabelled

FORMAT, SUFFIX = 1, ".toml"
CHOICES = ("sex", "by", "country", "ages", "years", "force")
READING = (
    "sheet", "range", "year", "columns", "where", "label", "quantity", "per", "units", "exposures",
    "population", "exposure_type", "combine", "q_span", "last_age", "partial_years", "blanks",
    "decimal", "close",
)  # fmt: skip
_SECTIONS = ("format", "data", "assumed", "choose", "read", "layout")
_HEADING = (
    "How mortality-harness reads these data. Give this file to any command in their place.",
    "[choose] and [read] hold the keywords of harness.load. The data are refused if they differ",
    "from every [[layout]], or call for a guess that is not listed under `assumed`.",
)


@dataclass(frozen=True)
class Saved:
    """`data` is a path from the working folder, or a population's name."""

    place: Path
    data: str
    options: Options
    sexes: tuple[str, ...]
    by: tuple[str, ...]
    countries: tuple[str, ...]
    assumed: frozenset[str]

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
        notes = []
        for note in surface.notes:
            if isinstance(note, Assumption) and not isinstance(note, Unlabelled):
                if apart_from_numbers(note) not in self.assumed:
                    raise InputError(
                        f"{self.place}: the data now call for a guess that it does not hold "
                        f"({note}); add that option, or {SAVE_AGAIN}"
                    )
                note = Note(note)
            notes.append(note)
        return derived(surface, notes=tuple(notes))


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
    if whole.get("format") != FORMAT:
        raise InputError(f"this version knows only format = {FORMAT}; upgrade, or {SAVE_AGAIN}")
    choices, reading = (inputs.mapping(name, whole.get(name)) for name in ("choose", "read"))
    for given, known in ((whole, _SECTIONS), (choices, CHOICES), (reading, READING)):
        for key in given.keys() - set(known):
            raise unknown("key", key, known)
    if "exposures" in reading:
        reading["exposures"] = _beside(path, inputs.text("exposures", reading["exposures"]))
    layouts = [inputs.mapping("layout", each) for each in _listed(whole.get("layout"))]
    shapes = tuple(
        Shape(tuple(map(str, _listed(e.get("columns")))), str(e.get("ages"))) for e in layouts
    )
    options = typed_options(
        **reading,
        window=Window.of(choices.get("ages"), choices.get("years")),
        force=inputs.switch("force", choices.get("force", False)),
        shapes=shapes or None,
    )
    sexes, by, countries = (inputs.names(name, choices.get(name)) for name in CHOICES[:3])
    assumed = frozenset(apart_from_numbers(str(each)) for each in _listed(whole.get("assumed")))
    data = _beside(path, inputs.text("data", whole.get("data")))
    return Saved(path, data, options, sexes, by, countries, assumed)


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
    assumed: Sequence[str],
) -> str:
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
    if assumed:
        document["assumed"] = tomlkit.item(list(map(str, assumed))).multiline(True)
    if "exposures" in keywords:
        keywords = keywords | {"exposures": _from(target, keywords["exposures"])}
    for section, names in (("choose", CHOICES), ("read", READING)):
        if any(name in keywords for name in names):
            document[section] = table = tomlkit.table()
            for name in filter(keywords.__contains__, names):
                table[name] = plain(keywords[name])
    if shapes:
        document["layout"] = [{"columns": list(each.columns), "ages": each.ages} for each in shapes]
    return str(tomlkit.dumps(document))


def _from(target: Path, name: Any) -> str:
    path = Path(name).expanduser()
    if not (os.path.exists(path) or folders.matching(path)):
        return str(name)
    try:
        return Path(os.path.relpath(path, target.parent)).as_posix()
    except ValueError:  # on another drive
        return path.absolute().as_posix()
