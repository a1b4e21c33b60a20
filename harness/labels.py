"""What a result must always be labelled with: a legible name, its model, and whether R made it."""

import enum
import re

# How Python holds the bytes of a file's name that it could not decode.
_UNDECODED = re.compile("[\udc80-\udcff]+")
_NOT_TEXT = re.compile("[\ud800-\udfff\ufffe\uffff]")


def legible(text: str) -> str:
    """Undecoded bytes are read as UTF-8, and what is still no text becomes the replacement mark."""
    if text.isascii():
        return text
    return _NOT_TEXT.sub("\ufffd", _UNDECODED.sub(_as_utf8, text))


def _as_utf8(undecoded: re.Match[str]) -> str:
    return undecoded[0].encode(errors="surrogateescape").decode(errors="replace")


class Provenance(enum.Flag):
    """Where numbers came from: `NATIVE` Python, `LIVE_R`, `RECORDED_R`, or a mix of the last two.

    `str()` gives the label that reports print, such as "recorded R"; that of `NATIVE` is empty.

    >>> france = harness.load("france").select(years=(1900, 1999), ages=(0, 100))
    >>> str(harness.model("r-hu", r="recorded").fit(france).forecast(1).provenance)
    'recorded R'
    """

    NATIVE = 0
    LIVE_R = 1
    RECORDED_R = 2

    def __str__(self) -> str:
        labels = {Provenance.LIVE_R: "live R", Provenance.RECORDED_R: "recorded R"}
        return " and ".join(label for part, label in labels.items() if part in self)

    def __format__(self, form: str) -> str:
        return format(str(self), form)


class ModelName(str):
    """A model and the settings that differ from its defaults: `r-hu:variant=weighted:order=6`."""

    @property
    def base(self) -> str:
        """Without the settings: `r-hu`."""
        return self.partition(":")[0]

    @property
    def settings(self) -> dict[str, str]:
        pairs = (part.partition("=") for part in self.split(":")[1:])
        return {name: value for name, _, value in pairs}

    @property
    def through_r(self) -> bool:
        return self.startswith("r-")

    @property
    def native(self) -> "ModelName":
        """The counterpart that needs no R."""
        return ModelName(self.removeprefix("r-"))
