"""Reading many populations, each file once and each population as it is needed."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from harness import inputs
from harness.data.labelled import Label, warn_of_failures
from harness.data.load import checked, load, read
from harness.data.populations import Populations, label_of
from harness.data.readers.language import meanings
from harness.data.readers.options import Options, only, typed_options
from harness.data.sources import Source, sources_of
from harness.data.surface import Surface, derived
from harness.errors import HarnessError, InputError, unknown
from harness.notes import Digest, Unlabelled, warn


class Entry(NamedTuple):
    """A population that is yet to be read. `prefix` tells apart the parts of several sources."""

    source: Source
    options: Options
    prefix: str = ""


class Failure(NamedTuple):
    label: Label
    error: HarnessError


def load_many(
    source: Any,
    by: str | Sequence[str] = (),
    sex: str | Sequence[str] | None = None,
    *,
    country: str | Sequence[str] | None = None,
    force: bool = False,
    **options: Any,
) -> Populations:
    """Read both sexes, every region of a file, or the countries of an HMD folder, all at once.

    >>> sexes = harness.load_many("sweden", sex=["female", "male"])
    >>> [str(label) for label in sexes.labels]
    ['SWE (female)', 'SWE (male)']

    Args:
        source: Anything that `load` reads, or a list of such.
        by: The column, or the columns, whose labels tell the populations apart.
        sex: One, or a list such as ["female", "male"].
        country: One or several; in an HMD folder or zip, by default all.
        force: As in `load`.
        **options: The other options of `load`.

    Returns:
        `Populations`. One that cannot be read is warned of, and kept among their `failures`.

    Raises:
        InputError: If none can be read.
    """
    for name in options.keys() - inspect.signature(load).parameters:
        raise unknown("option", name, inspect.signature(load).parameters)
    countries, sexes, by = (
        _names(*each) for each in (("country", country), ("sex", sex), ("by", by))
    )
    typed = typed_options(**options, force=force is True, typed_sex=only(tuple(sexes)))
    found = entries(sources_of(source), typed, countries, sexes, by)
    surfaces, failures, digest = [], {}, Digest()
    for each in read_each(found, lambda surface, origin: checked(surface, origin, force)):
        if isinstance(each, Failure):
            failures[each.label] = each.error
        else:
            surfaces.append(each)
            digest.add(str(label_of(each)), each.notes)
    for names, note in digest:
        warn(names, [note])
    warn_of_failures(failures)
    return Populations(surfaces, failures).weigh(typed.year_weights)


def _names(option: str, given: Any) -> list[str]:
    names = [] if given is None else inputs.several(given)
    if isinstance(given, str) and option != "by":
        names = given.split(",")
    return [inputs.text(option, name).strip() for name in names]


def entries(
    sources: Sequence[Source],
    options: Options,
    countries: Sequence[str],
    sexes: Sequence[str],
    by: Sequence[str],
) -> list[Entry]:
    """Every source, country, part and sex that was asked for."""
    if len(sources) == 1 and (saved := sources[0].saved):
        countries, sexes, by = countries or saved.countries, sexes or saved.sexes, by or saved.by
    columns = [name for name in dict.fromkeys(by) if not _is_sex(name, options)]
    if len(columns) < len(set(by)):
        sexes = sexes or ["female", "male"]
    if (columns or countries) and all(each.surface is not None for each in sources):
        raise InputError("a surface is one population already; drop --by and --country")
    found: list[Entry] = []
    each_sex: list[Any] = list(dict.fromkeys(sexes)) or [None]
    for source in sources:
        # Beside a user's file, a population that needs no reading leaves the options to the file.
        exempt = source.needs_no_check and not all(each.needs_no_check for each in sources)
        if source.surface is not None:
            own = Options(year_weights=options.year_weights) if exempt else options
            if not sexes or source.surface.sex in sexes:
                found.append(Entry(source, replace(own, sex=source.surface.sex)))
            continue
        chosen: list[Any] = [*dict.fromkeys(countries or source.countries)] * (not exempt) or [None]
        is_table = not (source.code or source.countries)
        own = Options(year_weights=options.year_weights)
        if not exempt:
            own = replace(options, by=_dividing(columns, source, is_table))
        several = own.by or len(sexes) > 1 or len(chosen) > 1
        memory: Any = {} if several and (is_table or len(chosen) == 1) else None
        for country in chosen:
            one = replace(own, country=country, memory=memory)
            prefix = [source.path.stem] * (len(sources) > 1) + [country] * (len(chosen) > 1)
            for part in _parts(source, one):
                for sex in each_sex:
                    found.append(Entry(source, replace(one, part=part, sex=sex), " ".join(prefix)))
    if sources and not found:
        raise InputError(f"{sources[0].name}: has no {' or '.join(sexes)} data; drop --sex")
    if not found:
        inputs.refuse("source", sources, "a name, a path or a data frame")
    return found


def _parts(source: Source, options: Options) -> Iterable[str]:
    if not options.by or source.frame is None and not source.is_on_disk:
        return [""]
    from harness.data.readers import files

    options = source.saved.beneath(options) if source.saved else options
    return files.parts_in(source.path if source.frame is None else source.frame, options)


def _is_sex(column: str, options: Options) -> bool:
    return meanings.axis(column) == "sex" or column == options.columns.get("sex")


def _dividing(columns: Sequence[str], source: Source, is_table: bool) -> tuple[str, ...]:
    if is_table:
        return tuple(columns)
    for name in columns:
        if meanings.axis(name) != "country":
            raise InputError(
                f"{source.name}: has no column {name!r}; use --by country, or drop --by"
            )
    return ()


def read_each(
    wanted: Sequence[Entry],
    prepare: Callable[[Surface, Source], Surface],
    held: Sequence[Surface | Failure] = (),
) -> Iterator[Surface | Failure]:
    """One for each entry, in order. If none can be read, the first one's error is raised.

    The first ones may be `held` already.
    """
    sexes = {entry.options.sex for entry in wanted}
    others = (_read(entry, prepare, len(sexes) > 1) for entry in wanted[len(held) :])
    return unless_all_fail(itertools.chain(held, others))


def _read(
    entry: Entry, prepare: Callable[[Surface, Source], Surface], several_sexes: bool
) -> Surface | Failure:
    source, options, prefix = entry
    name = f"{prefix} {options.part}".strip()
    try:
        surface = read(source, options)
    except InputError as error:
        if not options.part:  # the fault is then the file's, or an option's
            raise
        return Failure(Label(name, options.sex or "total"), error)
    if (
        several_sexes
        and not source.surface
        and any(isinstance(note, Unlabelled) for note in surface.notes)
    ):
        raise InputError(f"{source.name}: names no sex, so it cannot give several; drop --sex")
    if options.part and prefix:
        surface = derived(surface, name=name)
    try:
        return prepare(surface, source)
    except InputError as error:
        return Failure(label_of(surface), error)


def unless_all_fail(results: Iterable[Any]) -> Iterator[Any]:
    """Failures are held back until there is a success. With none, the first error is raised."""
    held: list[Failure] = []
    stream = iter(results)
    for each in stream:
        if not isinstance(each, Failure):
            yield from [*held, each]
            yield from stream
            return
        held.append(each)
    raise held[0].error
