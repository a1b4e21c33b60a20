"""What a run has to say of its populations: what was read, what was assumed, and which failed."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import TypeVar

from harness.data.labelled import Label
from harness.data.many import Failure, unless_all_fail
from harness.data.populations import label_of
from harness.data.surface import Surface
from harness.errors import HarnessError
from harness.notes import Digest, Note, as_note, facts, reworded
from harness.progress import Progress, when_slow

Made = TypeVar("Made")


class Journal:
    """It only keeps what it is told. The command line's own also prints it, as it comes.

    `request` is the command or the call that started the run.
    """

    def __init__(self, request: str = "") -> None:
        self.request = request
        self.count, self.is_many = 1, False
        self.failures: dict[Label, HarnessError] = {}
        self.digest = Digest()
        self._names_the_sex = False
        self._general: list[Note] = []

    def expect(self, count: int, is_many: bool, names_the_sex: bool) -> None:
        """So many populations follow."""
        self.count, self.is_many, self._names_the_sex = count, is_many, names_the_sex

    def tell(self, text: str) -> None:
        """Of how the run is getting on. It is not kept."""

    def progress(self) -> contextlib.AbstractContextManager[Progress]:
        return when_slow()

    def remark(self, note: str) -> None:
        """Of the run as a whole."""
        self._general.append(as_note(note))

    def read(self, surface: Surface) -> None:
        held = facts(surface.notes)
        unusable = surface.unusable_cells - surface.rates[:, surface.weights == 0].size
        said = f"{'; '.join(held or [surface.source])}; {unusable} zero or missing cells"
        self.announce(label_of(surface), f"{surface}: {said}", held)

    def announce(self, label: Label, headline: str, covered: Sequence[str]) -> None:
        """The `headline` has the notes that are `covered`, so they are kept and not said again."""
        self.keep(label, covered)

    def note(self, label: Label, notes: Sequence[str]) -> None:
        self.keep(label, notes)

    def keep(self, label: Label, notes: Sequence[str]) -> list[str]:
        """Without a word. Gives those that are new."""
        return self.digest.add(self.name_of(label), notes)

    def name_of(self, label: Label) -> str:
        return str(label) if self._names_the_sex else label.population

    def fail(self, failure: Failure) -> None:
        self.failures.setdefault(failure.label, failure.error)

    def succeeding(self, results: Iterable[Made | Failure]) -> Iterator[Made]:
        """Each failure is kept. If there is nothing else, the first is raised."""
        for each in unless_all_fail(results):
            if isinstance(each, Failure):
                self.fail(each)
            else:
                yield each

    def notes(self, named: bool = False) -> list[Note]:
        """Each starts with whom it is about if there are many, or if that is asked for."""
        found = [
            reworded(note, f"{names}: {note}" if named or self.is_many else note)
            for names, note in self.digest
        ]
        return [*found, *self._general]
