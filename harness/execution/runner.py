"""Running jobs: here or on an executor, each failure a result, each result stored as it arrives."""

import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, TimeoutError, wait
from dataclasses import dataclass
from typing import Any, NamedTuple

import rbridge
from harness.errors import AssumptionWarning, FitError, HarnessError, one_line
from harness.execution import watchdog
from harness.execution.cluster import ClusterLostError
from harness.execution.store import Store
from harness.progress import Progress
from harness.threads import one_thread

Work = Callable[[], dict[str, Any]]
_SECONDS_BETWEEN_PROBES = 2
_LARGEST_BUNDLE, _BUNDLES_A_WORKER = 16, 8


class Job(NamedTuple):
    """`work` must pickle and carry its own data. Only a job with a `key` is stored."""

    work: Work
    key: str | None = None


class Outcome(NamedTuple):
    """What a job returned, or why it did not."""

    values: dict[str, Any]
    error: HarnessError | None = None


@dataclass
class Runner:
    """`workers` bounds how much is handed out at once.

    `timeout` bounds each call to R and, on an executor, each job's time outside R.
    """

    executor: Executor | None = None
    workers: int = 1
    store: Store | None = None
    timeout: float = 600
    progress: Progress | None = None

    def run(
        self, title: str, jobs: Iterable[Job], count: int, quick: bool = False
    ) -> Iterator[Outcome]:
        """The outcomes in the order of `jobs`, which are drawn only as they are needed.

        Handing over a `quick` job costs much of its time, so those travel in bundles.
        """
        size = min(_LARGEST_BUNDLE, count // (_BUNDLES_A_WORKER * self.workers)) if quick else 1
        report = self.progress if self.progress and title else lambda *_: None
        report(title, 0, count)
        early: dict[int, Outcome] = {}
        due = 0
        for done, (index, outcome) in enumerate(self._as_finished(jobs, size), 1):
            report(title, done, count)
            early[index] = outcome
            while due in early:
                yield early.pop(due)
                due += 1

    def _as_finished(self, jobs: Iterable[Job], size: int) -> Iterator[tuple[int, Outcome]]:
        running: dict[Future[list[Outcome]], dict[int, Job]] = {}

        def hand_out(bundle: dict[int, Job]) -> None:
            assert self.executor
            works = [job.work for job in bundle.values()]
            running[_submit(self.executor, works, self.timeout)] = bundle

        def collect() -> Iterator[tuple[int, Outcome]]:
            assert self.executor
            for future in _some_finished(self.executor, running):
                bundle, outcomes = running.pop(future), _result(future)
                if len(outcomes) == len(bundle):
                    for (index, job), outcome in zip(bundle.items(), outcomes):
                        yield index, self._keep(job.key, outcome)
                else:  # lost as a whole, which only the job at fault should pay for
                    for index, job in bundle.items():
                        hand_out({index: job})

        try:
            waiting: dict[int, Job] = {}
            for index, job in enumerate(jobs):
                if self.store and job.key and (values := self.store.get(job.key)) is not None:
                    yield index, Outcome(values)
                elif self.executor is None:
                    yield index, self._keep(job.key, execute(job.work, self.timeout))
                else:
                    waiting[index] = job
                # Stored jobs count too, or their outcomes would pile up behind a bundle.
                if waiting and index + 1 - min(waiting) >= size:
                    hand_out(waiting)
                    waiting = {}
                    if len(running) >= _BUNDLES_A_WORKER * self.workers:
                        yield from collect()
            if waiting:
                hand_out(waiting)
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


def execute(work: Work, timeout: float) -> Outcome:
    """One BLAS thread everywhere, so that results do not depend on where a job ran."""
    try:
        with one_thread(), rbridge.time_limit(timeout), warnings.catch_warnings():
            warnings.simplefilter("ignore", rbridge.RWarning)
            warnings.simplefilter("ignore", AssumptionWarning)  # said once, by the caller
            return Outcome(work())
    except Exception as error:  # a user's model may raise anything
        return _failure(error)


def execute_in_time(works: list[Work], timeout: float) -> list[Outcome]:
    """One outcome for each, or a single failure for all."""
    try:
        return watchdog.within(timeout, lambda: [execute(work, timeout) for work in works])
    except watchdog.Overdue:
        late = FitError(f"no answer in {timeout:g} s; a larger --timeout allows more")
        return [Outcome({}, late)]


def _submit(executor: Executor, works: list[Work], timeout: float) -> "Future[list[Outcome]]":
    try:
        return executor.submit(execute_in_time, works, timeout)
    except ClusterLostError:
        raise
    except Exception as error:  # the user's own executor may have broken
        refused: Future[list[Outcome]] = Future()
        refused.set_exception(error)
        return refused


def _some_finished(
    executor: Executor, running: Collection["Future[Any]"]
) -> Collection["Future[Any]"]:
    """An executor that has broken may leave its futures pending for ever, but takes no new job."""
    while not (done := wait(running, _SECONDS_BETWEEN_PROBES, FIRST_COMPLETED).done):
        try:
            executor.submit(int).cancel()
        except ClusterLostError:
            raise
        except Exception:
            return list(running)
    return done


def _result(future: "Future[list[Outcome]]") -> list[Outcome]:
    try:
        return future.result(timeout=0)
    except (CancelledError, TimeoutError):
        broke = FitError("the executor broke or was shut down before the job was done")
        return [Outcome({}, broke)]
    except Exception as error:  # the job never came back
        return [_failure(error)]


def _failure(error: Exception) -> Outcome:
    """As one of our own errors, which can travel between processes."""
    if isinstance(error, HarnessError) and type(error).__module__.startswith("harness."):
        return Outcome({}, error.with_traceback(None))
    return Outcome({}, FitError(f"{type(error).__name__}: {one_line(error)}"))
