"""Finished work, kept so that an interrupted run resumes where it stopped."""

import contextlib
import hashlib
import importlib.metadata
import io
import os
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

import harness
import rbridge
from harness.arrays import Floats
from harness.errors import InputError
from harness.files import key_digest, read_cached, warn_of_cache, write_cached

MEGABYTES = 1000
_ENTRIES = f"{'[0-9a-f]' * 16}/{'[0-9a-f]' * 2}/{'[0-9a-f]' * 30}.npz"


class Store:
    """One file an entry, written atomically, so any number of runs can share a folder.

    Leaving its `with` block prunes the folder to MEGABYTES, the entries longest unused first.
    """

    def __init__(self, folder: Path) -> None:
        self._root = folder
        self._folder = folder / code_version()
        self._writable, self._grown = True, False

    def __enter__(self) -> "Store":
        return self

    def __exit__(self, *_: object) -> None:
        if self._grown:
            self._prune()

    def get(self, key: str) -> dict[str, Floats] | None:
        if (content := read_cached(self._path(key), key)) is None:
            return None
        with contextlib.suppress(OSError):
            os.utime(self._path(key))
        with np.load(io.BytesIO(content)) as entry:
            return dict(entry)

    def put(self, key: str, values: dict[str, Any]) -> None:
        if not self._writable:
            return
        content = io.BytesIO()
        np.savez(content, **values)
        try:
            write_cached(self._path(key), key, content.getvalue())
            self._grown = True
        except InputError as error:
            self._writable = False
            warn_of_cache("finished fits", self._root, error.__context__, "--store")

    def _prune(self) -> None:
        """Touches only files that are named as ours are."""
        entries = []
        for path in self._root.glob(_ENTRIES):
            with contextlib.suppress(OSError):  # another run may be pruning too
                status = path.stat()
                entries.append((status.st_mtime, status.st_size, path))
        excess = sum(size for _, size, _ in entries) - MEGABYTES * 1e6
        for _, size, path in sorted(entries):
            if excess <= 0:
                break
            excess -= size
            with contextlib.suppress(OSError):
                path.unlink()
                path.parent.rmdir()  # fails unless it is empty
                path.parent.parent.rmdir()

    def _path(self, key: str) -> Path:
        digest = key_digest(key)
        return self._folder / digest[:2] / f"{digest[2:32]}.npz"


@lru_cache
def code_version() -> str:
    """A digest of our source and of the versions of the libraries that do the arithmetic."""
    digest = hashlib.sha256()
    for package in (harness, rbridge):
        sources = Path(package.__path__[0]).rglob("*")
        for path in sorted(path for path in sources if path.suffix in (".py", ".R")):
            digest.update(path.read_bytes())
    for library in ("numpy", "scipy", "numba"):
        digest.update(importlib.metadata.version(library).encode())
    return digest.hexdigest()[:16]
