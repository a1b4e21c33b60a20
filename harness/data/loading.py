"""Loading the populations that a run names, with their spouses and their reference."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from harness.data import many
from harness.data.extract import Extract
from harness.data.journal import Journal
from harness.data.labelled import Label
from harness.data.load import checked, read
from harness.data.many import Failure
from harness.data.populations import Populations, label_of, require_one_kind
from harness.data.readers.language.spans import NO_YEAR
from harness.data.readers.options import Options
from harness.data.sources import Source, sources_of
from harness.data.surface import OTHER_SEX, Surface, derived, weighted, without_projected
from harness.data.year_weights import unmatched
from harness.errors import InputError
from harness.notes import Borrowed, Doubt, cautions, reworded


class Loading:
    """Going through it reads each population in turn. Unless ages are chosen, they end at `oldest`.

    A `reference` is anything that `data` may be, or "total". Without `check`, the data are read
    in silence, as they are. Data that are not `to_fit` keep their projected years, and may have
    gaps that no model could bridge.
    """

    def __init__(
        self,
        data: Any,
        extract: Extract,
        journal: Journal,
        *,
        reference: Any = None,
        oldest: float = math.inf,
        check: bool = True,
        to_fit: bool = True,
    ) -> None:
        self.sources = sources_of(data)
        self.extract, self.journal = extract, journal
        self._data, self._reference, self._oldest, self._check = data, reference, oldest, check
        self._to_fit = to_fit
        self._entries = many.entries(
            self.sources, extract.reading, extract.countries, extract.sexes, extract.by
        )
        self._held: list[Surface | Failure] = []
        self._spouses: tuple[Surface, ...] = ()
        self._references: dict[str, Surface] = {}

    def announced(self) -> "Loading":
        """Tells the journal what to expect."""
        count = len(self._entries)
        by = bool(self.extract.by) or any(each.saved and each.saved.by for each in self.sources)
        sexes = {entry.options.sex for entry in self._entries}
        is_many = count > 1 or by or isinstance(self._data, Populations)
        self.journal.expect(count, is_many, names_the_sex=by or len(sexes) > 1)
        return self

    def of_one_country(self) -> "Loading":
        """A folder of countries is not taken whole unless that is asked for."""
        for source in self.sources:
            choices: list[Any] = [self.extract, *filter(None, [source.saved])]
            if len(source.countries) > 1 and not any(each.countries or each.by for each in choices):
                raise InputError(
                    f"{source.name}: holds several populations; take all with --by country, or "
                    f"choose with --country from: {', '.join(source.countries)}"
                )
        return self.announced()

    def files(self) -> list[Any]:
        """All that is read, so that no output replaces it."""
        named = [each for source in self.sources for each in source.files]
        return [*named, self.extract.reading.exposures, self._reference]

    def __iter__(self) -> Iterator[Surface | Failure]:
        return many.read_each(self._entries, self._prepared, self._held)

    def first(self) -> Surface:
        """That can be read. It is held, with any failures before it, and so is not read again."""
        found: list[Surface | Failure] = []
        for each in self:
            found.append(each)
            if isinstance(each, Surface):
                break
        self._held = max(self._held, found, key=len)
        return next(self.journal.succeeding(found))

    def hold(self) -> list[Surface]:
        """Reads them all now, and lets go of the files. Those that fail are named in their turn."""
        self._held, self._entries = list(self), []
        return [each for each in self._held if isinstance(each, Surface)]

    def surfaces(self) -> list[Surface]:
        self.hold()
        return list(self.journal.succeeding(self))

    def again(self, extract: Extract, check: bool = True) -> "Loading":
        """The same data, read in another way."""
        return Loading(
            self._data, extract, self.journal, check=check, oldest=self._oldest, to_fit=self._to_fit
        )

    def spouses(self) -> tuple[Surface, ...]:
        """The other sex of each population, where it was not asked for."""
        sexes = {each.sex for each in self.hold()}
        lacking = tuple(OTHER_SEX[sex] for sex in sexes if OTHER_SEX.get(sex, sex) not in sexes)
        try:
            if lacking:
                self._spouses = tuple(self.again(replace(self.extract, sexes=lacking)).surfaces())
        except InputError as error:
            if self._reference is None:
                remedy = "add their data, or --reference DATA for a nation's"
                raise InputError(
                    f"--reversion needs the spouse's rates; {remedy} ({error})"
                ) from None
            self._spouses = self._spouses_of_the_reference(lacking[0])
        return self._spouses

    def _spouses_of_the_reference(self, sex: str) -> tuple[Surface, ...]:
        nation = self._reference_for(sex)
        if nation.sex != sex:
            raise InputError(f"--reversion needs the spouse's rates; give a reference with {sex}s")
        said = f"assumed that a spouse dies as the {sex}s of {nation.name} do; the data have none"
        spouses = []
        for each in self.hold():
            cut = nation.select(*((labels[0], labels[-1]) for labels in (each.years, each.ages)))
            spouses.append(
                weighted(derived(cut, name=each.name, notes=(Borrowed(said),)), each.year_weights)
            )
        return tuple(spouses)

    def unskipped(self) -> dict[Label, Surface]:
        """The data read again with their skipped years, unchecked: to be drawn, and never fitted.

        Empty if no year was skipped, or if those years cannot be read.
        """
        is_skipping = any(each.weights.min() == 0 for each in self.hold())
        if not is_skipping or any(map(_is_pipe, self.files())):
            return {}  # a pipe can be read only once
        try:
            again = self.again(self.extract.weighted({}), check=False).hold()
        except InputError:
            return {}
        return {label_of(each): each for each in again}

    def reference(self) -> Populations | None:
        """One for each sex that was read."""
        given = self._reference
        if given is None:
            return None
        surfaces = [*self.hold(), *self._spouses]
        if isinstance(given, str) and given.lower() == "total" and not Source(given).is_on_disk:
            if len({each.name for each in surfaces}) < 2:
                raise InputError("--reference total is the sum of several populations; add --by")
            return Populations(surfaces).totals()
        references = [self._reference_for(each.sex) for each in surfaces]
        require_one_kind([*surfaces, *references])
        return Populations(list(dict.fromkeys(references)))

    def _reference_for(self, sex: str) -> Surface:
        if isinstance(self._reference, Surface):
            return self._reference
        if isinstance(self._reference, Populations):
            return self._reference[sex]
        if sex not in self._references:
            self._references[sex] = self._read_reference(sex)
        return self._references[sex]

    def _read_reference(self, sex: str) -> Surface:
        try:
            source = Source(self._reference)
            surface = without_projected(read(source, Options(sex=sex)))
            surface = checked(surface, source, self.extract.force)
        except InputError as error:
            raise InputError(
                f"--reference takes one population, read without options: {error}"
            ) from None
        self.journal.tell(f"reference: {surface}")
        for note in cautions(surface.notes):
            self.journal.remark(reworded(note, f"{surface.name}: {note}"))
        return surface

    def _prepared(self, whole: Surface, source: Source) -> Surface:
        if whole.year_weights and whole.weights.min() == 1 and self._reference is None:
            error = unmatched(whole.name, whole.year_weights, whole.years)
            if not self.journal.is_many:
                raise error
            whole = derived(whole, notes=(*whole.notes, Doubt(error)))
        surface = self.extract.window(whole, self._oldest)
        if self._to_fit:
            surface = _observed(surface, source)
        if not self._check:
            return surface
        self.journal.read(surface)
        # First, since an assumption may be why a check fails.
        self.journal.note(label_of(surface), cautions(surface.notes))
        sound = checked(surface, source, self.extract.force, self._to_fit)
        self.journal.note(label_of(surface), sound.notes[len(surface.notes) :])
        return sound


def _observed(surface: Surface, source: Source) -> Surface:
    if source.surface is None and surface.years[-1] == NO_YEAR.first:
        raise InputError(f"{source.name}: no calendar year; give the table's, as in --year 2019")
    return without_projected(surface)


def _is_pipe(given: Any) -> bool:
    return isinstance(given, (str, Path)) and Path(given).is_fifo()
