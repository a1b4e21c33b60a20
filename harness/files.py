"""Where per-user files live, and how any file is written."""

import hashlib
import os
import tempfile
import uuid
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import IO

import platformdirs

from harness.errors import CacheWarning, InputError
from harness.notes import users_stacklevel

_SEAL_BYTES = hashlib.sha256().digest_size


def cache_folder() -> Path:
    """Downloads, finished fits and compiled code; `HARNESS_CACHE` moves it."""
    return Path(os.environ.get("HARNESS_CACHE") or platformdirs.user_cache_dir("mortality-harness"))


def warn_of_cache(what: str, folder: Path, error: BaseException | None, option: str) -> None:
    cause = getattr(error, "strerror", None) or "it is unwritable or damaged"
    message = f"{what} cannot be kept in {folder} ({cause}), so the next run will be no faster"
    warnings.warn(f"{message}; {option} names another place", CacheWarning, users_stacklevel())


def temporary_folder_error(what: str, error: Exception) -> InputError:
    folder = tempfile.tempdir or "any temporary folder"  # Python found none that it could write
    cause = getattr(error, "strerror", None) or "it seems to be full"
    return InputError(
        f"cannot keep {what} in {folder}: {cause}; make room, or name another folder in TMPDIR"
    )


def require_writable(folder: Path) -> None:
    """Found out before the work is done, not after."""
    nearest = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(
            f"cannot write to {folder}: {nearest} is no writable folder; choose another"
        )


def refuse_overwriting(targets: Iterable[Path], sources: Iterable[object]) -> None:
    """Those of the `sources` that are no paths are passed over."""
    kept = [os.path.expanduser(each) for each in sources if isinstance(each, (str, os.PathLike))]
    for target in filter(os.path.isfile, targets):
        if any(os.path.isfile(source) and target.samefile(source) for source in kept):
            raise InputError(f"{target}: the output would overwrite the data; choose another name")


def write_atomically(files: Mapping[Path, bytes | Callable[[IO[bytes]], None]]) -> None:
    """Write every file beside its target, and only then move them all into place.

    A content too large to hold is a function that writes it.
    """
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder; choose another place")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            with staged[path].open("wb") as file:
                if isinstance(content, bytes):
                    file.write(content)
                else:
                    content(file)
        for path, partial in staged.items():
            os.replace(partial, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        for partial in staged.values():
            if os.path.lexists(partial):
                partial.unlink()


def write_cached(path: Path, key: str, content: bytes) -> None:
    """The file ends in a seal: a digest of the content, and of the `key` that it answers."""
    write_atomically({path: content + _seal(key, content)})


def read_cached(path: Path, key: str) -> bytes | None:
    """None if the file is absent, damaged in any byte, or was written for another key."""
    try:
        sealed = path.read_bytes()
    except OSError:
        return None
    content, seal = sealed[:-_SEAL_BYTES], sealed[-_SEAL_BYTES:]
    return content if seal == _seal(key, content) else None


def key_digest(key: str) -> str:
    return hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()


def _seal(key: str, content: bytes) -> bytes:
    return hashlib.sha256(key_digest(key).encode() + content).digest()
