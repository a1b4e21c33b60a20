"""The errors a user can meet. Each message is one line: the place, the cause, the remedy."""

from collections.abc import Iterable
from difflib import get_close_matches

from harness.labels import Provenance


class HarnessError(Exception):
    """Base of every error this package raises on purpose."""


class InputError(HarnessError, ValueError):
    """The data, a setting or the set-up cannot be used as given."""


class FitError(HarnessError):
    """A model was given usable input and could not produce a forecast from it."""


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
    """A result needs R or a recording of R, and there is neither."""


class AssumptionWarning(UserWarning):
    """A file left something unsaid, and the usual reading was taken."""


class DataWarning(AssumptionWarning):
    """The data were taken as they are, though something in them looks wrong."""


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
