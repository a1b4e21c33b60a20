"""Running jobs: here or on an executor, each failure a result, each result stored as it arrives."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, TimeoutError, wait
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import rbridge
from harness.errors import AssumptionWarning, FitError, HarnessError, one_line
from harness.execution import watchdog
from harness.execution.cluster import ClusterLostError
from harness.execution.store import Store
from harness.threads import one_thread

# Told the title of a batch, how many of its jobs are done, and how many there are.
Progress = Callable[[str, int, int], None]
_SECONDS_BETWEEN_PROBES = 2


class Job(NamedTuple):
    """`work` must pickle and carry its own data. Only a job with a `key` is stored."""

    work: Callable[[], dict[str, Any]]
    key: str | None = None


class Outcome(NamedTuple):
    """What a job returned, or why it did not."""

    values: dict[str, Any]
    error: HarnessError | None = None


@dataclass
class Runner:
    """`workers` bounds how many jobs are handed out at once.

    `timeout` bounds each call to R and, on an executor, each job's time outside R.
    """

    executor: Executor | None = None
    workers: int = 1
    store: Store | None = None
    timeout: float = 600
    progress: Progress | None = None

    def run(self, title: str, jobs: Iterable[Job], count: int) -> Iterator[Outcome]:
        """The outcomes in the order of `jobs`, which are drawn only as they are needed."""
        report = self.progress if self.progress and title else lambda *_: None
        report(title, 0, count)
        early: dict[int, Outcome] = {}
        due = 0
        for done, (index, outcome) in enumerate(self._as_finished(jobs), 1):
            report(title, done, count)
            early[index] = outcome
            while due in early:
                yield early.pop(due)
                due += 1

    def _as_finished(self, jobs: Iterable[Job]) -> Iterator[tuple[int, Outcome]]:
        running: dict[Future[Outcome], tuple[int, str | None]] = {}

        def collect() -> Iterator[tuple[int, Outcome]]:
            assert self.executor
            for future in _some_finished(self.executor, running):
                index, key = running.pop(future)
                yield index, self._keep(key, _result(future))

        try:
            for index, (work, key) in enumerate(jobs):
                if self.store and key and (values := self.store.get(key)) is not None:
                    yield index, Outcome(values)
                elif self.executor is None:
                    yield index, self._keep(key, execute(work, self.timeout))
                else:
                    running[_submit(self.executor, work, self.timeout)] = index, key
                    if len(running) >= 8 * self.workers:
                        yield from collect()
            while running:
                yield from collect()
        finally:
            for future in running:
                future.cancel()

    def _keep(self, key: str | None, outcome: Outcome) -> Outcome:
        # Failures are not kept: a time-out or a killed worker may not happen again.
        if self.store and key and outcome.error is None:
            self.store.put(key, outcome.values)
        return outcome


def execute(work: Callable[[], dict[str, Any]], timeout: float) -> Outcome:
    """One BLAS thread everywhere, so that results do not depend on where a job ran."""
    try:
        with one_thread(), rbridge.time_limit(timeout), warnings.catch_warnings():
            warnings.simplefilter("ignore", rbridge.RWarning)
            warnings.simplefilter("ignore", AssumptionWarning)  # said once, by the caller
            return Outcome(work())
    except Exception as error:  # a user's model may raise anything
        return _failure(error)


def execute_in_time(work: Callable[[], dict[str, Any]], timeout: float) -> Outcome:
    try:
        return watchdog.within(timeout, partial(execute, work, timeout))
    except watchdog.Overdue:
        return Outcome({}, FitError(f"no answer in {timeout:g} s; a larger --timeout allows more"))


def _submit(executor: Executor, work: Any, timeout: float) -> "Future[Outcome]":
    try:
        return executor.submit(execute_in_time, work, timeout)
    except ClusterLostError:
        raise
    except Exception as error:  # the user's own executor may have broken
        refused: Future[Outcome] = Future()
        refused.set_exception(error)
        return refused


def _some_finished(
    executor: Executor, running: Collection["Future[Outcome]"]
) -> Collection["Future[Outcome]"]:
    """An executor that has broken may leave its futures pending for ever, but takes no new job."""
    while not (done := wait(running, _SECONDS_BETWEEN_PROBES, FIRST_COMPLETED).done):
        try:
            executor.submit(int).cancel()
        except ClusterLostError:
            raise
        except Exception:
            return list(running)
    return done


def _result(future: "Future[Outcome]") -> Outcome:
    try:
        return future.result(timeout=0)
    except (CancelledError, TimeoutError):
        return Outcome({}, FitError("the executor broke or was shut down before the job was done"))
    except Exception as error:  # the job never came back
        return _failure(error)


def _failure(error: Exception) -> Outcome:
    """As one of our own errors, which can travel between processes."""
    if isinstance(error, HarnessError) and type(error).__module__.startswith("harness."):
        return Outcome({}, error.with_traceback(None))
    return Outcome({}, FitError(f"{type(error).__name__}: {one_line(error)}"))
