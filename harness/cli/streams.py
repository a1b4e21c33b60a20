"""Standard streams that take any name, and are written whole or say that they were not.

When the reader of a pipe leaves, as `head` does, what is printed is dropped and the run goes on to
write its files. Only a table that was going to that reader ends it.
"""

import codecs
import errno
import io
import os
import sys
import threading
from typing import Any, TextIO

from harness.labels import legible

# What a shell reports of any program whose reader has left.
_READER_LEFT = 141
_STAND_INS = {"−": "-", "–": "-", "\ufffd": "?"}
_output_unread = threading.Event()


class Unwritable(BaseException):
    """Not an Exception, or it would pass for the failure of one fit or population."""


def guard() -> None:
    codecs.register_error("stand-ins", _stand_ins)
    # Python has None for a stream that was closed, and the next file opened would take its number.
    if sys.stdin is None:
        sys.stdin = open(os.devnull, encoding="utf-8")
    if sys.stdout is None:
        unwritable = os.open(os.devnull, os.O_RDONLY)
        sys.stdout = _guarded(_File(unwritable, "standard output", _output_unread), "utf-8")
    elif _is_redirected(sys.stdout, sys.__stdout__):
        file = _File(sys.stdout.fileno(), "standard output", _output_unread)
        sys.stdout = _guarded(file, sys.stdout.encoding)
    if sys.stderr is None:
        sys.stderr = open(os.devnull, "w", encoding="utf-8")
    elif _is_redirected(sys.stderr, sys.__stderr__):
        file = _File(sys.stderr.fileno(), "standard error", threading.Event())
        sys.stderr = _guarded(file, sys.stderr.encoding)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="stand-ins")


class TableOutput(io.RawIOBase):
    """Standard output, for bytes that there is no point in making once nobody reads them."""

    def write(self, content: Any) -> int:
        sys.stdout.buffer.write(content)
        sys.stdout.buffer.flush()
        if _output_unread.is_set():
            sys.exit(_READER_LEFT)
        return len(content)


class _File(io.FileIO):
    """A failure is met once. Python flushes again as it exits, and that is dropped."""

    def __init__(self, descriptor: int, title: str, dropping: threading.Event) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._title, self._dropping = title, dropping

    def write(self, content: Any) -> int:
        if self._dropping.is_set():
            return len(content)
        try:
            return super().write(content)
        except OSError as error:
            self._dropping.set()
            if error.errno in (errno.EPIPE, errno.EINVAL):  # the second is Windows' broken pipe
                return len(content)
            trouble = f"{error.strerror}, so it is cut short; make room, or send it elsewhere"
            if error.errno == errno.EBADF:
                trouble = "it is closed; send it to a file, or to the null device"
            raise Unwritable(f"cannot write to {self._title}: {trouble}") from None


def _is_redirected(stream: TextIO, original: TextIO | None) -> bool:
    """To a file or a pipe. A stream that a program has put in its place is left to that program."""
    return stream is original and not stream.isatty()


def _guarded(file: _File, encoding: str) -> TextIO:
    """Unbuffered, Python would let a write that fits only in part pass for a whole one."""
    return io.TextIOWrapper(io.BufferedWriter(file), encoding, line_buffering=True)


def _stand_ins(error: UnicodeError) -> tuple[str | bytes, int]:
    """Letters that the encoding lacks become their code points, as they do in charts."""
    assert isinstance(error, UnicodeEncodeError)
    letters = legible(error.object[error.start : error.end])
    if error.encoding == "utf-8":
        return letters.encode(), error.end
    return "".join(_STAND_INS.get(each, f"[{ord(each):04X}]") for each in letters), error.end
