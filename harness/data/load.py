"""The one way in for data: a name, a path or a data frame."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any, TypedDict

from harness import inputs
from harness.data import plausibility
from harness.data.bundled import CODES, read_bundled
from harness.data.edges import within
from harness.data.readers.options import Options, Reading, Window, typed_options
from harness.data.readers.refusals import FORCE, Pasted, needless, pasted, refusal
from harness.data.sources import Source, code_of
from harness.data.surface import Surface, derived, require_years, weighted
from harness.errors import InputError
from harness.life.closure import Rule
from harness.notes import Doubt, warn

if TYPE_CHECKING:
    import pandas as pd


class ReadingOptions(TypedDict, total=False):
    """The keywords of `load` that say how to read a source, for the functions that hand them on."""

    sheet: str | int | Sequence[str | int]
    columns: Mapping[str, str] | None
    where: Mapping[str, Any] | None
    quantity: str | None
    per: float | None
    exposures: str | os.PathLike[str] | pd.DataFrame | None
    population: str | None
    decimal: str | None
    units: Mapping[str, float] | None
    combine: Mapping[str, str] | None
    exposure_type: str | None
    q_span: str | None
    last_age: str | None
    partial_years: str | None
    blanks: str | None
    label: Mapping[str, str] | None
    range: str | None
    year: int | str | None
    close: Rule


def load(
    source: str | os.PathLike[str] | pd.DataFrame,
    sex: str | None = None,
    *,
    country: str | None = None,
    sheet: str | int | Sequence[str | int] = (),
    columns: Mapping[str, str] | None = None,
    where: Mapping[str, Any] | None = None,
    quantity: str | None = None,
    per: float | None = None,
    exposures: str | os.PathLike[str] | pd.DataFrame | None = None,
    population: str | None = None,
    decimal: str | None = None,
    units: Mapping[str, float] | None = None,
    combine: Mapping[str, str] | None = None,
    exposure_type: str | None = None,
    q_span: str | None = None,
    last_age: str | None = None,
    partial_years: str | None = None,
    blanks: str | None = None,
    label: Mapping[str, str] | None = None,
    range: str | None = None,
    year: int | str | None = None,
    close: Rule = "kannisto",
    force: bool = False,
    skip_years: inputs.SpanLike = None,
    year_weights: Mapping[int, float] | None = None,
) -> Surface:
    """Read a bundled name, a fetched HMD code, a file, an HMD folder or zip, or a data frame.

    The options are needed only where the data are ambiguous, and errors say which to give. One
    that selects nothing is an error.

    >>> women = harness.load("sweden", sex="female")
    >>> women.select(years=(1950, 2019), ages=(0, 100)).rates.shape
    (101, 70)

    Args:
        source: Such as "france", "FRATNP", "deaths.csv", a folder or ``tables/*.xlsx``; a file that
            `inspect` saved; a pandas frame or series, a polars frame, an Arrow table, or an xarray.
        sex: "total", "female" or "male"; by default the total, or the only sex there is.
        country: Which one, where there are several.
        sheet: One or more Excel sheets: by name, by a word that their names share, or by position
            from 0. Or an object in an R file.
        columns: Role to column name, such as {"deaths": "D", "exposure": "E"}.
        where: Column name to a value or a list of them; only those rows are read.
        quantity: What the values are: "m", "q", "log-m", "log10-m", "survivors" or "deaths";
            or "fertility" or "births", which give a surface of that `kind`.
        per: 1000 for rates per 1,000, and so on.
        exposures: Anything that `source` may be, or a sheet, that holds exposures or populations.
        population: Whether populations are dated "mid-year", "january" or "december".
        decimal: The decimal mark, "." or ",".
        units: Of the counts, such as {"population": 1000}.
        combine: Column name to "sum" or "once": how the populations of its groups add up.
        exposure_type: "central" (person-years) or "initial".
        q_span: Whether q at spaced ages is for "one-year" or for the whole "group".
        last_age: Whether the last age is "open" or "closed".
        partial_years: "drop" or "keep" a year that is only partly counted.
        blanks: Whether a blank label stands for the one "above", a "total", or the "unknown".
        label: What a label, a heading or a cell means, such as {"T25-34": "25-34", "-9": "NA"}.
            Write "sex:1" for the label 1 in the column sex.
        range: Where the table is, headings included, such as "B7:H120".
        year: Of a table that has none, such as 2019 or "2017-2019".
        close: The rate of an open age whose q is 1, by the rules of `Surface.life_table`.
        force: Go on, with a warning, even if the data cannot be human mortality.
        skip_years: As in `Surface.skip`, and before any check, so that they may hold anything.
        year_weights: As in `Surface.weigh`.

    Returns:
        A `Surface`, whose `notes` say what was understood. An `AssumptionWarning` says what had to
        be assumed, and a `DataWarning` what looks wrong.

    Raises:
        InputError: Naming the place, the cause and the remedy.
    """
    options = typed_options(
        sex=sex,
        typed_sex=sex,
        country=None if country is None else inputs.text("country", country),
        sheet=sheet,
        columns=columns,
        where=where,
        quantity=quantity,
        per=per,
        exposures=exposures,
        population=population,
        decimal=decimal,
        units=units,
        combine=combine,
        exposure_type=exposure_type,
        q_span=q_span,
        last_age=last_age,
        partial_years=partial_years,
        blanks=blanks,
        label=label,
        range=range,
        year=year,
        force=force is True,
        close=close,
        skip_years=skip_years,
        year_weights=year_weights,
    )
    found = Source(source)
    surface = checked(read(found, options), found, force)
    require_years(surface, options.year_weights)
    warn(surface.name, surface.notes)
    return surface


def read(source: Source, options: Options) -> Surface:
    """As the source has it, before any check that it could be mortality."""
    if not (saved := source.saved):
        return _read(source, options)
    if saved.leaves_several(options):
        raise InputError(f"{saved.place}: names several populations; choose one, or use load_many")
    sex, country = (next(iter(each), None) for each in (saved.sexes, saved.countries))
    merged = replace(
        saved.beneath(options), sex=options.sex or sex, country=options.country or country
    )
    # The ages and years that were given with it are cut by whoever gave them.
    ages, years, pooled = saved.options.window
    own = Window(None if options.window.ages else ages, None if options.window.years else years)
    return within(
        own._replace(pooled=pooled and bool(own.ages)), saved.held_to(_read(source, merged))
    )


def _read(source: Source, options: Options) -> Surface:
    if source.surface is not None:
        _refuse_reading_options(source, "a surface takes", options)
        return weighted(source.surface, options.year_weights)
    if options.exposures is not None:
        given = Source(options.exposures)
        found: Any = Reading(options).once("exposures", partial(_exposures, given))
        options = replace(options, exposures=found)
    if source.code and options.country and code_of(options.country) != source.code:
        raise needless(
            source.name, "is not the population of", pasted("--country", options.country)
        )
    if source.code and not source.downloaded:
        _refuse_reading_options(source, "bundled data take", options)
        return weighted(read_bundled(source.code, options.sex or "total"), options.year_weights)
    from harness.data.readers import files  # slow to import, and bundled data do without

    if source.frame is not None:
        return files.read_frame(source.frame, options)
    if source.code and source.downloaded:
        return files.read_country(source.code, source.downloaded, options)
    if not source.is_on_disk:
        raise InputError(
            f"{source.name}: no such file or folder; give a path, a code that `harness fetch` has "
            f"downloaded, or one of: {', '.join(CODES)}"
        )
    return files.read_path(source.path, source.countries, options)


def checked(surface: Surface, source: Source, force: bool, to_fit: bool = True) -> Surface:
    """With a note for each doubt. What cannot be human mortality is refused, unless forced."""
    found = [] if source.needs_no_check else plausibility.faults(surface, to_fit)
    is_saved_forced = source.saved and source.saved.options.force
    for check in found:
        if check.status == "impossible" and not (force or is_saved_forced):
            how = "see it with `harness inspect`, or go on with"
            raise refusal(source.name, check.finding, how, FORCE)
    doubts = [Doubt(each.finding) for each in found]
    return derived(surface, notes=(*surface.notes, *doubts))


def _exposures(source: Source, _: Reading) -> Any:
    """A frame or a path; a population's name becomes the frame of its exposures."""
    if source.saved:
        raise InputError(
            f"{source.saved_as}: a saved reading cannot be the exposures; give a table"
        )
    if not source.code:
        return source.name if source.frame is None else source.frame
    import pandas as pd

    frames = []
    for sex in ("female", "male", "total"):
        surface = read(source, Options(sex=sex))
        frame = surface.to_frame().assign(sex=sex)
        is_open = (frame["age"] == surface.ages[-1]) & surface.open_ended
        frames.append(frame.assign(open=is_open)[["year", "age", "open", "sex", "exposure"]])
    return pd.concat(frames, ignore_index=True)


def _refuse_reading_options(source: Source, subject: str, options: Options) -> None:
    given = [words for (kind, _), words in options.selections().items() if kind != "country"]
    given += [Pasted("--exposures")] * (options.exposures is not None)
    if given:
        raise needless(source.name, f"{subject} no", given[0])
