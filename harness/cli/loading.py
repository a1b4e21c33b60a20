"""Loading the populations that a command names, and saying what became of them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import fields
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from harness.cli import console
from harness.cli.data import ALL_AGES
from harness.data import many
from harness.data.edges import without_empty_edges
from harness.data.labelled import Label
from harness.data.load import checked, read
from harness.data.many import Failure
from harness.data.populations import Populations, label_of
from harness.data.readers.options import Options
from harness.data.sources import Source
from harness.data.surface import OTHER_SEX, Surface, derived, weighted
from harness.data.year_weights import Weights, unmatched
from harness.errors import InputError, one_line
from harness.notes import Borrowed, Digest, Doubt, cautions, facts

Made = TypeVar("Made")
# Of more populations than this, notes that are alike are said once, at the end.
_MOST_ANNOUNCED = 24
_NO_OPTIONS = ("sex", "country", "by", "part", "memory", "year_weights")


class Loading:
    """Going through it reads each population in turn. Without --ages, they stop at `oldest`."""

    def __init__(
        self,
        names: Sequence[str],
        given: dict[str, Any],
        oldest: int = ALL_AGES,
        check: bool = True,
        weights: Weights | None = None,
    ) -> None:
        said = {f.name: given[f.name] for f in fields(Options) if f.name not in _NO_OPTIONS}
        options = Options(**said, year_weights=weights or {})
        sources = list(map(Source, names))
        self._entries = many.entries(sources, options, given["country"], given["sex"], given["by"])
        self._given, self._oldest, self._check = given, oldest, check
        self.count = len(self._entries)
        self.is_many = self.count > 1 or bool(given["by"])
        self.failed: list[Label] = []
        self.digest = Digest()
        self._said: set[tuple[str, str]] = set()
        self._held: list[Surface | Failure] | None = None
        self._again = partial(Loading, names, oldest=oldest, check=check, weights=weights)
        self._files = [*names, *filter(None, [given["exposures"]])]
        self._spouses: tuple[Surface, ...] = ()
        self._reference = cache(partial(_reference, given.get("reference"), force=given["force"]))

    @staticmethod
    def of_one(name: str, given: dict[str, Any], **settings: Any) -> "Loading":
        """A folder of countries is not taken whole unless that is asked for."""
        countries = Source(name).countries
        if len(countries) > 1 and not given["country"] and not given["by"]:
            raise InputError(
                f"{name}: holds several populations; take all with --by country, or choose with "
                f"--country from: {', '.join(countries)}"
            )
        return Loading([name], given, **settings)

    def __iter__(self) -> Iterator[Surface | Failure]:
        if self._held is not None:
            return iter(self._held)
        if self.count > _MOST_ANNOUNCED:
            console.say(f"{self.count:,} populations")
        return many.read_each(self._entries, self._prepared)

    def hold(self) -> list[Surface]:
        """Reads them all now, and lets go of the files. Those that fail are named in their turn."""
        self._held, self._entries = list(self), []
        return [each for each in self._held if isinstance(each, Surface)]

    def surfaces(self) -> list[Surface]:
        self.hold()
        return list(self.succeeding(self))

    def succeeding(self, results: Iterable[Made | Failure]) -> Iterator[Made]:
        """Each failure is named. If there is nothing else, the first is the command's error."""
        for each in many.unless_all_fail(results):
            if isinstance(each, Failure):
                self.fail(each)
            else:
                yield each

    def fail(self, failure: Failure) -> None:
        if failure.label not in self.failed:
            console.say(one_line(f"error: {failure.label}: {failure.error}"))
            self.failed.append(failure.label)

    def note(self, label: Label, notes: Sequence[str]) -> None:
        name = str(label) if len(self._given["sex"]) > 1 or self._given["by"] else label.population
        notes = [note for note in notes if (name, note) not in self._said]
        self.digest.add(name, notes)
        if self.count <= _MOST_ANNOUNCED:
            self._said.update((name, note) for note in notes)
            for fact in facts(notes):
                console.say(one_line(f"note: {name}: {fact}" if self.is_many else f"note: {fact}"))
            console.say_warnings(name, notes)

    def finish(self) -> int:
        """Says what was held back, and gives the exit code."""
        for names, note in list(self.digest) * (self.count > _MOST_ANNOUNCED):
            console.say(one_line(f"{'warning' if cautions([note]) else 'note'}: {names}: {note}"))
        if self.failed:
            console.say(
                f"{len(self.failed):,} of {self.count:,} populations failed, and are left out"
            )
        return int(bool(self.failed))

    def spouses(self) -> tuple[Surface, ...]:
        """The other sex of each population, where it was not asked for."""
        sexes = {each.sex for each in self.hold()}
        lacking = [OTHER_SEX[sex] for sex in sexes if OTHER_SEX.get(sex, sex) not in sexes]
        try:
            if lacking:
                self._spouses = tuple(self._again({**self._given, "sex": lacking}).surfaces())
        except InputError as error:
            if not self._given["reference"]:
                remedy = "add their data, or --reference DATA for a nation's"
                raise InputError(
                    f"--reversion needs the spouse's rates; {remedy} ({error})"
                ) from None
            self._spouses = self._spouses_of_the_reference(lacking[0])
        return self._spouses

    def _spouses_of_the_reference(self, sex: str) -> tuple[Surface, ...]:
        nation = self._reference(sex)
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
        if not is_skipping or any(Path(name).is_fifo() for name in self._files):
            return {}  # a pipe can be read only once
        try:
            again = self._again(self._given, check=False, weights=None).hold()
        except InputError:
            return {}
        return {label_of(each): each for each in again}

    def reference(self) -> Surface | Populations | None:
        """What --reference names, for each sex that was read."""
        name = self._given["reference"]
        if name is None:
            if self._given["reference_years"]:
                raise InputError("--reference-years is for a reference; add --reference DATA")
            return None
        surfaces = [*self.hold(), *self._spouses]
        if name.lower() == "total" and not Source(name).is_on_disk:
            if len({each.name for each in surfaces}) < 2:
                raise InputError("--reference total is the sum of several populations; add --by")
            return Populations(surfaces).totals()
        return Populations(map(self._reference, dict.fromkeys(each.sex for each in surfaces)))

    def _prepared(self, whole: Surface, source: Source) -> Surface:
        if whole.year_weights and whole.weights.min() == 1 and not self._given["reference"]:
            error = unmatched(whole.name, whole.year_weights, whole.years)
            if not self.is_many:
                raise error
            whole = derived(whole, notes=(*whole.notes, Doubt(error)))
        surface = _window(whole, self._given, self._oldest)
        if (dispersion := self._given.get("dispersion")) is not None:
            surface = derived(surface, dispersion=dispersion)
        if not self._check:
            return surface
        label = label_of(surface)
        if self.count <= _MOST_ANNOUNCED:
            console.say_what_was_read(surface)
        else:
            self.note(label, facts(surface.notes))
        # First, since an assumption may be why a check fails.
        self.note(label, cautions(surface.notes))
        sound = checked(surface, source, self._given["force"])
        self.note(label, sound.notes[len(surface.notes) :])
        return sound


def _reference(name: str | None, sex: str, force: bool) -> Surface:
    source = Source(name)
    try:
        surface = checked(read(source, Options(sex=sex)), source, force)
    except InputError as error:
        raise InputError(
            f"--reference takes one population, read without options: {error}"
        ) from None
    console.say(f"reference: {surface}")
    console.say_warnings(surface.name, surface.notes)
    return surface


def _window(surface: Surface, given: dict[str, Any], oldest: int) -> Surface:
    youngest, last, pooled = given["ages"] or (0, max(oldest, surface.ages[0]), False)
    if pooled:
        surface = surface.pool(last)
    window = surface.select(given["years"], (youngest, last))
    return without_empty_edges(window) if given["years"] or given["ages"] else window
