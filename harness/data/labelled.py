"""One thing for each of many populations."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from harness import inputs
from harness.errors import HarnessError, InputError
from harness.notes import Doubt, listed, warn

if TYPE_CHECKING:
    import pandas as pd

Item = TypeVar("Item")


class Label(NamedTuple):
    population: str
    sex: str

    def __str__(self) -> str:
        return f"{self.population} ({self.sex})"


class Labelled(Generic[Item]):
    """Iterate over the members, or pick one by `[population, sex]`, either alone, or position.

    Attributes:
        failures: The error of each `(population, sex)` that was left out.
    """

    def __init__(
        self, members: Mapping[Label, Item], failures: Mapping[Label, HarnessError] | None = None
    ) -> None:
        self._members = dict(members)
        self.failures = dict(failures or {})

    @property
    def labels(self) -> list[Label]:
        """Each member's `(population, sex)`, in order."""
        return list(self._members)

    def items(self) -> Iterator[tuple[Label, Item]]:
        """Go through the members with their labels.

        Returns:
            An iterator of `((population, sex), member)`.
        """
        return iter(self._members.items())

    def to_frame(self) -> pd.DataFrame:
        """The members' own tables, one below the other.

        Returns:
            A long table that starts with the columns `population` and `sex`.
        """
        return self._stacked("to_frame")

    def _stacked(self, method: str, *arguments: Any, **named: Any) -> pd.DataFrame:
        return stacked(each_of(self, lambda member: getattr(member, method)(*arguments, **named)))

    def __getitem__(self, key: int | str | tuple[str, str]) -> Item:
        if inputs.is_whole(key) and not isinstance(key, (str, tuple)):
            return list(self)[int(key)]
        found = self._matching(key)
        if len(found) != 1:
            cause = "several are" if found else "none is"
            raise InputError(
                f"{cause} called {inputs.shown(key)}; give [population, sex], of: "
                + listed(found or self._members, 8)
            )
        return self._members[found[0]]

    def _matching(self, key: Any) -> list[Label]:
        if isinstance(key, str):
            return [label for label in self._members if key in label]
        is_text = isinstance(key, tuple) and all(isinstance(each, str) for each in key)
        return [Label(*key)] if is_text and key in self._members else []

    def __contains__(self, key: object) -> bool:
        return bool(self._matching(key))

    def __iter__(self) -> Iterator[Item]:
        return iter(self._members.values())

    def __len__(self) -> int:
        return len(self._members)

    def __repr__(self) -> str:
        failed = f"; {len(self.failures)} failed" * bool(self.failures)
        return f"<{type(self).__name__} of {len(self)}: {listed(self._members, 4)}{failed}>"


def each_of(members: Labelled[Item], make: Callable[[Item], Any]) -> Labelled[Any]:
    """One that fails is warned of and left out, unless all do."""
    made: dict[Label, Any] = {}
    failures: dict[Label, HarnessError] = {}
    for label, member in members.items():
        try:
            made[label] = make(member)
        except HarnessError as error:
            failures[label] = error
    if not made:
        raise next(iter(failures.values()))
    warn_of_failures(failures)
    return Labelled(made, members.failures | failures)


def warn_of_failures(failures: Mapping[Label, HarnessError]) -> None:
    if failures:
        first = next(iter(failures.values()))
        warn(listed(failures, 5), [Doubt(f"left out, the first because of: {first}")])


def stacked(frames: Labelled[pd.DataFrame]) -> pd.DataFrame:
    import pandas as pd

    table = pd.concat([with_label(*each) for each in frames.items()], ignore_index=True)
    table.attrs = dict(frames[0].attrs)
    return table


def with_label(label: Label, frame: pd.DataFrame) -> pd.DataFrame:
    labelled = frame.copy()
    for position, (name, text) in enumerate(label._asdict().items()):
        labelled.insert(position, name, text)
    return labelled
