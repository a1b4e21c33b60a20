"""Where per-user files live, and how any file is written."""

import os
import uuid
from pathlib import Path

import platformdirs

from harness.errors import InputError


def cache_folder() -> Path:
    """Downloads, finished fits and compiled code; `HARNESS_CACHE` moves it."""
    return Path(os.environ.get("HARNESS_CACHE") or platformdirs.user_cache_dir("mortality-harness"))


def write_atomically(files: dict[Path, bytes]) -> None:
    """Write every file beside its target, and only then move them all into place."""
    staged: dict[Path, Path] = {}
    try:
        for path, content in files.items():
            if path.is_dir():
                raise InputError(f"cannot write {path}: it is a folder; choose another place")
            path.parent.mkdir(parents=True, exist_ok=True)
            staged[path] = path.with_name(f".{uuid.uuid4().hex}.part")
            staged[path].write_bytes(content)
        for path, partial in staged.items():
            os.replace(partial, path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; choose another place") from None
    finally:
        for partial in staged.values():
            if os.path.lexists(partial):
                partial.unlink()
