"""Where fetched countries are kept, with the checksums that show them to be whole."""

import hashlib
from collections.abc import Mapping
from pathlib import Path

from harness.errors import InputError
from harness.files import cache_folder, write_atomically

_CHECKSUMS = "SHA256SUMS"


def downloads_folder() -> Path:
    return cache_folder() / "hmd"


def keep(code: str, contents: Mapping[str, bytes]) -> Path:
    folder = downloads_folder() / code
    files = {**contents, _CHECKSUMS: _checksums(contents)}
    write_atomically({folder / name: content for name, content in files.items()})
    return folder


def verify(code: str) -> None:
    """A folder without checksums, such as one filled by hand, is taken as it is."""
    folder = downloads_folder() / code
    try:
        recorded = (folder / _CHECKSUMS).read_bytes()
        contents = {path.name: path.read_bytes() for path in folder.glob("*_1x1.txt")}
    except OSError:  # none; or unreadable data, which the reader will speak of
        return
    found = _checksums(contents).splitlines()
    if not recorded or not set(recorded.splitlines()) <= set(found):
        raise InputError(
            f"{folder}: the download has changed since it was fetched; run `harness fetch {code}` "
            f"again, or if you edited it, delete {_CHECKSUMS} there"
        )


def _checksums(contents: Mapping[str, bytes]) -> bytes:
    lines = (f"{hashlib.sha256(each).hexdigest()}  {name}\n" for name, each in contents.items())
    return "".join(lines).encode(errors="replace")
