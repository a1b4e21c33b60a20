"""Compilation with numba, cached in the user's cache folder."""

import hashlib
import inspect
import logging
import pickle
import tempfile
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from harness.files import cache_folder, warn_of_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, the last bits depend on whether callees were compiled or read from the
# cache, and workers would disagree with a serial run.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_warned = threading.Event()


class _Announcer(event.Listener):  # type: ignore[misc]
    """Says why the first fit waits. Python prints an unhandled warning to standard error."""

    said = False

    def on_start(self, compiling: Any) -> None:
        ours = compiling.data["dispatcher"].py_func.__module__.startswith(__package__)
        if ours and not self.said:
            self.said = True
            message = "compiling this model's kernels, which takes some seconds the first time"
            logging.getLogger("harness").warning(message)

    def on_end(self, compiling: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def compiled(function: Function) -> Function:
    """`numba.njit`, with a cache that survives a read-only install and never goes stale."""
    folder = cache_folder() / "compiled" / _sources_digest(function)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        _warn_once(error)
        return cast(Function, numba.njit(**_OPTIONS)(function))
    users_own, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        dispatcher = numba.njit(cache=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_own
    # numba has no public way to survive a disk that fills up, or a cache file that is torn.
    if cache := getattr(dispatcher, "_cache", None):
        cache.save_overload = _forgiving(cache.save_overload)
        cache.load_overload = _forgiving(cache.load_overload)
    return cast(Function, dispatcher)


def _forgiving(use_cache: Callable[..., Any]) -> Callable[..., Any]:
    def attempt(*arguments: Any) -> Any:
        try:
            return use_cache(*arguments)
        except (OSError, EOFError, pickle.UnpicklingError) as error:
            _warn_once(error)
            return None  # as for code that is not in the cache

    return attempt


def _warn_once(error: Exception) -> None:
    if not _warned.is_set():
        _warned.set()
        warn_of_cache("compiled code", cache_folder() / "compiled", error, "HARNESS_CACHE")


def _sources_digest(function: Callable[..., Any]) -> str:
    """numba notices a change to a function's own file, but not to the files of its callees."""
    neighbours = vars(inspect.getmodule(function)).values()
    callees = [value.py_func for value in neighbours if hasattr(value, "py_func")]
    files = {__file__, *(inspect.getfile(each) for each in [function, *callees])}
    return hashlib.sha256(b"".join(Path(f).read_bytes() for f in sorted(files))).hexdigest()[:12]
