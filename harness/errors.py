"""The errors a user can meet. Each message is one line: the place, the cause, the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

from harness.labels import Provenance


class HarnessError(Exception):
    """Base of every error this package raises on purpose.

    >>> try:
    ...     harness.load("atlantis")
    ... except harness.HarnessError as error:
    ...     print(type(error).__name__)
    InputError
    """


class InputError(HarnessError, ValueError):
    """The data, a setting or the set-up cannot be used as given.

    >>> try:
    ...     harness.load("usa").select(years=(1800, 1810))
    ... except harness.InputError as error:
    ...     print(error)
    USA has no years in 1800-1810; choose within 1933-2021
    """


class FitError(HarnessError):
    """A model was given usable input and could not produce a forecast from it.

    >>> try:
    ...     harness.Forecast(harness.load("usa").select(ages=65), [[1000.0]])
    ... except harness.FitError as error:
    ...     print("explodes" in str(error))
    True
    """


class OutOfReach(FitError):
    """The model can forecast these data, but not so far ahead."""


class RefusedByR(FitError):
    """R itself signalled an error, so the same call would fail again."""

    def __init__(self, provenance: Provenance, said: str) -> None:
        super().__init__(provenance, said)
        self.provenance, self.said = provenance, said

    def __str__(self) -> str:
        return f"{self.provenance}: {self.said}"


class NoDataError(HarnessError):
    """A result needs R or a recording of R, and there is neither.

    >>> try:
    ...     harness.model("r-lc", r="recorded").fit(harness.load("uk")).forecast(1)
    ... except harness.NoDataError as error:
    ...     print(str(error).partition(";")[0])
    no recording for these data
    """


class AssumptionWarning(UserWarning):
    """A file left something unsaid, and the usual reading was taken.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", harness.AssumptionWarning)
    ...     table = harness.load("usa").select(years=2019, ages=(0, 84)).life_table()
    >>> "assumed" in str(caught[0].message)
    True
    """


class DataWarning(AssumptionWarning):
    """The data were taken as they are, though something in them looks wrong.

    >>> import warnings
    >>> with warnings.catch_warnings(record=True) as caught:
    ...     warnings.simplefilter("always", harness.DataWarning)
    ...     forecast = harness.Drift().fit(harness.load("usa").select((1970, 2020))).forecast(1)
    >>> "2020" in str(caught[0].message)
    True
    """


class MachineWarning(UserWarning):
    """This machine lacks something. The numbers are unaffected."""


class CacheWarning(MachineWarning):
    """Something could not be kept for next time."""


def unknown(kind: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one suggested."""
    names = [str(choice) for choice in choices]
    nearest = get_close_matches(str(name), names, n=1)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {kind} {name!r}{hint}; choose from: {', '.join(names) or 'none'}")


def one_line(error: object) -> str:
    return " ".join(str(error).split())
