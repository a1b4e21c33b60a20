"""The child process that holds R, as its parent sees it."""

import atexit
import contextlib
import os
import pickle
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from rbridge import installation
from rbridge.errors import RDiedError, RError, RTimeoutError, RUnavailableError, RWarning

_START_SECONDS = 300
_limit: ContextVar[float] = ContextVar("limit", default=600.0)
_lock = threading.Lock()
# By process id, so that a forked process starts an R of its own.
_children: dict[int, "_Child"] = {}


@contextlib.contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Stop any call in this block that takes longer than `seconds`; the default is 600.

    >>> import rbridge
    >>> with rbridge.time_limit(60):
    ...     total = rbridge.call("sum", x=[1, 2])

    Returns:
        A context manager. A call that is stopped raises `RTimeoutError`.
    """
    token = _limit.set(seconds)
    try:
        yield
    finally:
        _limit.reset(token)


def call(function: str, /, **arguments: Any) -> dict[str, Any]:
    """Call an R function on arrays, numbers, booleans and strings; NaN stands for NA.

    >>> import rbridge
    >>> rbridge.call("rev", x=[1, 2, 3])["value"].tolist()
    [3.0, 2.0, 1.0]

    Args:
        function: The name of a function in base R, demography, Rssa or the bridge's own scripts.
        **arguments: Passed by name, as values, and never parsed as code.

    Returns:
        A named list as a dict of float arrays and string lists; anything else under "value".

    Raises:
        RError: If R signals an error, is missing, dies or runs out of time.
    """
    found = installation.find()
    if (found is None or found.missing) and (problem := installation.problem()):
        raise RUnavailableError(problem)
    return call_base(function, **arguments)


def call_base(function: str, /, **arguments: Any) -> dict[str, Any]:
    """The same for a function that needs none of our packages, which may then be missing."""
    with _lock:
        if os.getpid() not in _children:
            _children[os.getpid()] = _Child()
        try:
            reply = _children[os.getpid()].ask((function, arguments), _limit.get())
        except BaseException:
            _stop()  # its next answer would belong to this question
            raise
    for message in reply["warnings"]:
        warnings.warn(message, RWarning, stacklevel=2)
    if reply["error"]:
        raise RError(reply["error"][0])
    values: dict[str, Any] = reply["values"]
    return values


def is_busy() -> bool:
    """Whether any thread of this process is waiting for R."""
    return _lock.locked()


@atexit.register
def _stop() -> None:
    if child := _children.pop(os.getpid(), None):
        child.close()


class _Child:
    def __init__(self) -> None:
        found = installation.find()
        if (problem := installation.bridge_problem()) or found is None:
            raise RUnavailableError(problem)
        try:
            self.folder = tempfile.TemporaryDirectory(prefix="rbridge-")
        except OSError as error:
            raise RUnavailableError(
                f"R has no temporary folder ({error}); make room, or name another in TMPDIR"
            ) from None
        self.log = Path(self.folder.name) / "log"
        environment = {"R_HOME": found.home, "TMPDIR": self.folder.name, "LANGUAGE": "en"}
        environment.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1", MKL_NUM_THREADS="1")
        server = str(Path(__file__).with_name("server.py"))
        with self.log.open("wb") as log:
            self.process = subprocess.Popen(
                [sys.executable, server, found.library, self.folder.name],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
                env={**os.environ, **environment},
                start_new_session=True,  # Ctrl-C is the parent's to handle
            )
        try:
            self.ask(("identity", {"x": 0}), _START_SECONDS)
        except RError as error:
            self.close()
            raise RUnavailableError(f"R did not start ({error}); run `harness doctor`") from None

    def ask(self, request: tuple[str, dict[str, Any]], seconds: float) -> Any:
        assert self.process.stdin and self.process.stdout
        expired = threading.Event()

        def expire() -> None:
            expired.set()
            self.process.kill()

        timer = threading.Timer(min(threading.TIMEOUT_MAX, seconds), expire)
        timer.start()
        try:
            self.process.stdin.write(pickle.dumps(request))
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):  # EPIPE, or EINVAL on Windows
            if expired.is_set():
                raise RTimeoutError(f"R gave no answer in {seconds:g} s and was stopped") from None
            status = self.process.wait()
            log = self.log.read_text(encoding=sys.getfilesystemencoding(), errors="replace")
            last_words = log.strip().splitlines()[-1:]
            raise RDiedError(
                " ".join([f"R's process died with status {status}", *last_words])
            ) from None
        finally:
            timer.cancel()

    def close(self) -> None:
        self.process.kill()
        with contextlib.suppress(OSError), self.process:
            pass  # leaving the block closes the pipes and reaps the process
        self.folder.cleanup()
