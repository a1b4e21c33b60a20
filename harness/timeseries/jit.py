"""Compilation with numba, cached in the user's cache folder.

numba's own cache runs whatever bytes it finds, and is moved only by a global setting. So each of
our functions is handed a cache of ours, and nothing of numba's that others share is touched.
"""

import functools
import hashlib
import inspect
import logging
import pickle
import sys
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import caching, serialize

from harness.files import cache_folder, key_digest, read_cached, warn_of_cache, write_cached

Function = TypeVar("Function", bound=Callable[..., Any])

# No fastmath: with it, the last bits depend on whether callees were compiled or read from the
# cache, and workers would disagree with a serial run.
_OPTIONS = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True}
_VERSIONS = f"Python {sys.version}, numba {numba.__version__}, NumPy {np.__version__}"
_warned = threading.Event()


def compiled(function: Function) -> Function:
    """`numba.njit`, with a cache that survives a read-only install, and damage, and edits."""
    dispatcher = numba.njit(**_OPTIONS)(function)
    setattr(dispatcher, "_cache", _Cache(function))  # numba has no public way to give it one
    return cast(Function, dispatcher)


class _Cache(caching.NullCache):  # type: ignore[misc]
    """A sealed file for each signature and processor.

    If anything fails here, be it the disk or a numba whose insides have changed, the function is
    compiled afresh.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function
        self._folder = cache_folder() / "compiled" / _sources_digest(function)
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:  # said now, since workers may do the compiling, and keep quiet
            _warn_once(error)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            context.refresh()
            if content := read_cached(*self._entry(signature, context.codegen())):
                return _packer().rebuild(context, pickle.loads(content))
        except Exception as error:
            _warn_once(error)
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        try:
            if not result.library.has_dynamic_globals:  # addresses, good in this process alone
                content = serialize.dumps(_packer().reduce(result))
                write_cached(*self._entry(signature, result.codegen), content)
        except Exception as error:
            _warn_once(error.__context__ or error)

    def _entry(self, signature: Any, codegen: Any) -> tuple[Path, str]:
        """The file, and its key."""
        name, line = self._function.__qualname__, self._function.__code__.co_firstlineno
        function = f"{self._function.__module__}.{name} at line {line} of {self._folder.name}"
        key = f"{function} for {signature} on {codegen.magic_tuple()} with {_VERSIONS}"
        return self._folder / f"{key_digest(key)[:32]}.nbc", key


def _packer() -> Any:
    """Turns compiled code into plain values and back. Its `__init__` would make a folder."""
    return object.__new__(caching.CompileResultCacheImpl)


@functools.cache
def _announce_compiling() -> None:
    """Says, once, why the first fit waits. Python prints an unhandled warning to standard error."""
    message = "compiling this model, which takes some seconds the first time"
    logging.getLogger("harness").warning(message)


def _warn_once(error: BaseException) -> None:
    if not _warned.is_set():
        _warned.set()
        warn_of_cache("compiled code", cache_folder() / "compiled", error, "HARNESS_CACHE")


def _sources_digest(function: Callable[..., Any]) -> str:
    """Of the function's own file and those of its callees, whose code is compiled into it."""
    neighbours = vars(inspect.getmodule(function)).values()
    callees = [value.py_func for value in neighbours if hasattr(value, "py_func")]
    files = {__file__, *(inspect.getfile(each) for each in [function, *callees])}
    return hashlib.sha256(b"".join(Path(f).read_bytes() for f in sorted(files))).hexdigest()[:12]
