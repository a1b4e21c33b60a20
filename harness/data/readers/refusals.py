"""Refusals that an option gets past. Each prints that option as a shell takes it.

A plain `InputError` is for what no option can mend, and names none. A test runs the option of
every call of `refusal` and `needless`.
"""

import shlex
from collections.abc import Iterable, Sequence
from typing import NewType

from harness.errors import InputError, one_line

Pasted = NewType("Pasted", str)
FORCE = Pasted("--force")
# Longer than any real label, yet a message stays short whatever a cell holds.
_LONGEST_VALUE, _SHOWN = 200, 40


def refusal(place: object, cause: str, how: str, option: Pasted, more: str = "") -> InputError:
    return InputError(f"{place}: {cause}; {how} {option}{more}")


def needless(place: object, cause: str, option: Pasted, more: str = "") -> InputError:
    """For an option that is itself the fault. The `cause` leads up to it."""
    return InputError(f"{place}: {cause} {option}; drop that option{more}")


def pasted(flag: str, *values: object) -> Pasted:
    """The flag is repeated for each value."""
    texts = (shlex.quote(_within_reason(one_line(each))) for each in values)
    return Pasted(" ".join(f"{flag} {text}" for text in texts))


def _within_reason(value: str) -> str:
    return value if len(value) <= _LONGEST_VALUE else f"{value[:_SHOWN]}..."


def where(column: str, labels: Sequence[str]) -> Pasted:
    """The option that chooses the first of a column's labels."""
    return pasted("--where", f"{column}={next(filter(None, labels), '')}")


def years_without(faulty: Iterable[int], years: Iterable[int]) -> Pasted | None:
    """The option that chooses the longest run of the other years, if there is one."""
    runs: list[list[int]] = [[]]
    avoided = set(faulty)
    for year in sorted(set(years)):
        if year in avoided:
            runs.append([])
        else:
            runs[-1].append(year)
    longest = max(runs, key=len)
    return pasted("--years", f"{longest[0]}-{longest[-1]}") if longest else None


def range_of(first_column: int, last_column: int, last_line: int | str = "") -> Pasted:
    """The option that keeps these columns, counted from 0, with the title above them."""
    return pasted("--range", f"{_letters(first_column)}1:{_letters(last_column)}{last_line}")


def _letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)
