"""Saving how some data were read: the options given, and each guess as the option that says it."""

import math
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness import inputs
from harness.data import saved
from harness.data.extract import Extract
from harness.data.journal import Journal
from harness.data.loading import Loading
from harness.data.readers.options import Options, typed_options
from harness.data.readers.record import Record
from harness.data.sources import Source
from harness.data.surface import Surface, identity
from harness.errors import InputError
from harness.files import refuse_overwriting, require_writable, write_atomically
from harness.labels import legible


def target_of(given: Any, loading: Loading) -> Path:
    """Refuses, before anything is read, what could not be saved.

    A reading that is saved anew takes the data as they now are.
    """
    path, source = inputs.path("--save", given), loading.sources[0]
    if path.suffix.lower() != saved.SUFFIX:
        inputs.refuse("--save", str(given), "a name such as reading.toml")
    exposures = loading.extract.reading.exposures
    is_named = exposures is None or isinstance(exposures, (str, os.PathLike))
    if len(loading.sources) > 1 or source.is_in_memory or not is_named or source.path.is_fifo():
        raise InputError("only one file, folder or name can be saved; write the data to a file")
    require_writable(path.parent)
    refuse_overwriting([path], [each for each in loading.files() if each != source.saved_as])
    source.saved = source.saved and source.saved.released()
    return path


def save(path: Path, source: Source, extract: Extract) -> None:
    """A guess becomes an option only if the data are then read exactly as they were."""
    if source.saved:
        extract = _with_saved(extract, source.saved)
    surfaces, record = _read(source.name, extract)
    keywords = _given(extract.reading)
    guesses = record.keywords()
    # All at once as a rule; failing that, each that does no harm.
    for part in [guesses, *({name: value} for name, value in guesses.items())]:
        trial = _together(part, keywords)
        if trial != keywords and (again := _alike(source.name, extract, trial, surfaces)):
            keywords, surfaces = trial, again
    notes = [note for each in surfaces for note in each.notes]
    text = saved.as_text(path, source.name, keywords | _choices(extract), record.shapes, notes)
    write_atomically({path: legible(text).encode()})


def _with_saved(extract: Extract, earlier: saved.Saved) -> Extract:
    chosen = {
        name: getattr(extract, name) or getattr(earlier, name)
        for name in ("sexes", "by", "countries")
    }
    return replace(extract, reading=earlier.beneath(extract.reading), **chosen)


def _read(data: str, extract: Extract) -> tuple[list[Surface], Record]:
    record = Record()
    recording = replace(extract, reading=replace(extract.reading, record=record))
    return Loading(data, recording, Journal(), check=False, to_fit=False).hold(), record


def _alike(
    data: str, extract: Extract, keywords: dict[str, Any], surfaces: list[Surface]
) -> list[Surface]:
    """Read with these keywords; none unless they are the same."""
    try:
        kept = {name: getattr(extract.reading, name) for name in ("window", "force", "typed_sex")}
        reading = typed_options(**keywords, **kept)
        again, _ = _read(data, replace(extract, reading=reading))
    except InputError:
        return []
    return again if list(map(identity, again)) == list(map(identity, surfaces)) else []


def _given(options: Options) -> dict[str, Any]:
    plain = Options()
    fields = {name: "sheets" if name == "sheet" else name for name in saved.READING}
    values = {name: getattr(options, field) for name, field in fields.items()}
    return {name: value for name, value in values.items() if value != getattr(plain, fields[name])}


def _together(guessed: dict[str, Any], given: dict[str, Any]) -> dict[str, Any]:
    both = {name for name in guessed.keys() & given.keys() if isinstance(given[name], dict)}
    return guessed | given | {name: guessed[name] | given[name] for name in both}


def _choices(extract: Extract) -> dict[str, Any]:
    ages, years, pooled = extract.reading.window
    choices = {
        "sex": extract.sexes,
        "by": extract.by,
        "country": extract.countries,
        "ages": _spelt(ages) + "+" * pooled,
        "years": _spelt(years),
        "force": extract.force,
    }
    return {name: value for name, value in choices.items() if value}


def _spelt(span: inputs.Span | None) -> str:
    if span is None:
        return ""
    if span.members:
        return ",".join(map(str, sorted(span.members)))
    return "-".join(f"{end:g}" if math.isfinite(end) else "" for end in span[:2])
