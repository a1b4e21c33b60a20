"""Compilation with numba, cached in the user's cache folder."""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from harness.files import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, the last bits depend on whether callees were compiled or read from the
# cache, and workers would disagree with a serial run.
_OPTIONS = {"error_model": "numpy", "nogil": True}


def compiled(function: Function) -> Function:
    """`numba.njit`, with a cache that survives a read-only install and never goes stale."""
    users_own = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "compiled" / _sources_digest(function))
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder is writable
        return cast(Function, numba.njit(**_OPTIONS)(function))
    finally:
        numba.config.CACHE_DIR = users_own


def _sources_digest(function: Callable[..., Any]) -> str:
    """numba notices a change to a function's own file, but not to the files of its callees."""
    neighbours = vars(inspect.getmodule(function)).values()
    callees = [value.py_func for value in neighbours if hasattr(value, "py_func")]
    files = {__file__, *(inspect.getfile(each) for each in [function, *callees])}
    return hashlib.sha256(b"".join(Path(f).read_bytes() for f in sorted(files))).hexdigest()[:12]
