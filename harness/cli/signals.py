"""Being told to stop: the run unwinds as for Ctrl-C, so no partial file or worker is left."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from typing import Any

_STOPPING = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class Stopped(BaseException):
    """Not an Exception, or it would pass for the failure of one fit."""

    def __init__(self, number: int) -> None:
        self.exit_code = 128 + number


@contextlib.contextmanager
def stopping_tidily() -> Iterator[None]:
    """A signal that is ignored, as under `nohup`, stays so."""
    may_handle = threading.current_thread() is threading.main_thread()
    taken = [each for each in _STOPPING if may_handle and signal.getsignal(each) is signal.SIG_DFL]
    for number in taken:
        signal.signal(number, _stop)
    try:
        yield
    finally:
        for number in taken:
            signal.signal(number, signal.SIG_DFL)


def _stop(number: int, frame: Any) -> None:
    # `timeout` signals twice, and the second must not cut the tidying short.
    if not isinstance(sys.exc_info()[1], Stopped):
        raise Stopped(number)
