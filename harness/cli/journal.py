"""Calling a command's function, and printing what it has to say as it comes."""

import contextlib
import shlex
import sys
from collections.abc import Sequence
from typing import Any

from harness.api.result import Result
from harness.cli.console import say
from harness.data.journal import Journal
from harness.data.labelled import Label
from harness.data.many import Failure
from harness.errors import one_line
from harness.notes import Caution, cautions, facts
from harness.progress import Progress, progress

# Of more populations than this, notes that are alike are said once, at the end.
_MOST_ANNOUNCED = 24


def call(function: Any, *arguments: Any, **options: Any) -> Result:
    """Unlike the functions, the commands keep their finished fits unless they are told not to."""
    if "store" in options:
        options["store"] = options["store"] or True
    journal = _Printed(shlex.join(["harness", *sys.argv[1:]]))
    result: Result = function.__wrapped__(journal, *arguments, **options)
    journal.finish()
    return result


def _lead(note: str) -> str:
    return "warning" if isinstance(note, Caution) else "note"


class _Printed(Journal):
    @property
    def _says_each(self) -> bool:
        return self.count <= _MOST_ANNOUNCED

    def expect(self, count: int, is_many: bool, names_the_sex: bool) -> None:
        super().expect(count, is_many, names_the_sex)
        if not self._says_each:
            say(f"{count:,} populations")

    def tell(self, text: str) -> None:
        say(one_line(text))

    def remark(self, note: str) -> None:
        super().remark(note)
        self.tell(f"{_lead(note)}: {note}")

    def progress(self) -> contextlib.AbstractContextManager[Progress]:
        return progress()

    def announce(self, label: Label, headline: str, covered: Sequence[str]) -> None:
        self.keep(label, covered)
        if self._says_each:
            self.tell(headline)

    def note(self, label: Label, notes: Sequence[str]) -> None:
        new, name = self.keep(label, notes), self.name_of(label)
        if self._says_each:
            for fact in facts(new):
                self.tell(f"note: {name}: {fact}" if self.is_many else f"note: {fact}")
            for caution in cautions(new):
                self.tell(f"warning: {name}: {caution}")

    def fail(self, failure: Failure) -> None:
        if failure.label not in self.failures:
            self.tell(f"error: {failure.label}: {failure.error}")
        super().fail(failure)

    def finish(self) -> None:
        """Says what was held back."""
        if not self._says_each:
            for names, note in self.digest:
                self.tell(f"{_lead(note)}: {names}: {note}")
        if failed := len(self.failures):
            self.tell(f"{failed:,} of {self.count:,} populations failed, and are left out")
