"""Showing how far a long task has come, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any

# Told the title of a task, how many of its steps are done, and how many there are.
Progress = Callable[[str, int, int], None]
_SECONDS_BETWEEN_LINES = 15
_SECONDS_OF_PATIENCE = 3


@contextlib.contextmanager
def progress(started: float | None = None) -> Iterator[Progress]:
    """A bar with the time left on a terminal; plain lines in a log."""
    if not sys.stderr.isatty():
        yield _PlainLines(started)
        return
    import rich.console
    import rich.progress

    columns = [*rich.progress.Progress.get_default_columns(), rich.progress.MofNCompleteColumn()]
    with rich.progress.Progress(*columns, console=rich.console.Console(stderr=True)) as bars:
        tasks: dict[str, Any] = {}

        def update(title: str, done: int, count: int) -> None:
            if title not in tasks:
                tasks[title] = bars.add_task(title, total=count)
            bars.update(tasks[title], completed=done)

        yield update


@contextlib.contextmanager
def when_slow() -> Iterator[Progress]:
    """Shows nothing of tasks that end within a few seconds."""
    started = time.monotonic()
    with contextlib.ExitStack() as stack:
        shown: list[Progress] = []

        def update(title: str, done: int, count: int) -> None:
            elapsed = time.monotonic() - started
            if not shown and done < count and elapsed > _SECONDS_OF_PATIENCE and sys.stderr:
                shown.append(stack.enter_context(progress(started)))
            for each in shown:
                each(title, done, count)

        yield update


class _PlainLines:
    def __init__(self, started: float | None) -> None:
        """A task that has `started` already is spoken of at once."""
        self._started = time.monotonic() if started is None else started
        self._due = self._started + _SECONDS_BETWEEN_LINES * (started is None)

    def __call__(self, title: str, done: int, count: int) -> None:
        now = time.monotonic()
        elapsed = now - self._started
        if done == 0:
            self._started, self._due = now, now + _SECONDS_BETWEEN_LINES
        elif done == count:
            print(f"{title}: {count} of {count} in {elapsed:.0f} s", file=sys.stderr, flush=True)
        elif now > self._due:
            self._due, left = now + _SECONDS_BETWEEN_LINES, elapsed * (count / done - 1)
            print(
                f"{title}: {done} of {count}, about {left:.0f} s left", file=sys.stderr, flush=True
            )
