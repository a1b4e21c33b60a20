"""Where jobs run and are stored, as a user says it, and opening a runner to match."""

import contextlib
import os
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from harness import inputs
from harness.execution import MOST_WORKERS
from harness.execution.cluster import dask_executor
from harness.execution.pool import LocalPool
from harness.execution.runner import Runner
from harness.execution.store import Store
from harness.files import cache_folder
from harness.progress import Progress

# An executor does not say how many workers it has, so it is kept well supplied.
_WORKERS_SUPPOSED = 64


class RunOptions(TypedDict, total=False):
    """The fields of `Running`, as keywords that a type checker can follow."""

    jobs: int
    scheduler: str | None
    executor: Executor | None
    store: bool | str | os.PathLike[str] | None
    no_store: bool
    timeout: float


@dataclass(frozen=True)
class Running:
    """How fits are run.

    Args:
        jobs: Local worker processes. The results are the same wherever they ran.
        scheduler: The address of a Dask scheduler to run on instead.
        executor: Or any `concurrent.futures` executor.
        store: A folder that keeps finished fits, so that an interrupted run resumes; or True for
            the user's cache, which the commands use. By default none are kept.
        no_store: Overrules `store`.
        timeout: Seconds allowed for each call to R and, on workers, for each fit in Python.
    """

    jobs: int = 1
    scheduler: str | None = None
    executor: Executor | None = None
    store: bool | str | os.PathLike[str] | None = None
    no_store: bool = False
    timeout: float = 600

    def __post_init__(self) -> None:
        inputs.whole("jobs", self.jobs, 0, MOST_WORKERS)
        inputs.positive("timeout", self.timeout)
        inputs.switch("no_store", self.no_store)
        if not isinstance(self.scheduler, (str, type(None))):
            inputs.refuse("scheduler", self.scheduler, "an address, such as tcp://host:8786")
        if self.executor is not None and not hasattr(self.executor, "submit"):
            inputs.refuse("executor", self.executor, "a concurrent.futures executor, or use jobs=")
        if not isinstance(self.store, (bool, str, os.PathLike, type(None))):
            inputs.refuse("store", self.store, "the path of a folder")

    @contextlib.contextmanager
    def runner(self, progress: Progress | None = None) -> Iterator[Runner]:
        runner = Runner(self.executor, int(self.jobs), None, float(self.timeout), progress)
        with contextlib.ExitStack() as stack:
            if self.store and not self.no_store:
                folder = cache_folder() / "fits" if self.store is True else Path(self.store)
                runner.store = stack.enter_context(Store(folder))
            if self.executor is not None:
                runner.workers = max(runner.workers, _WORKERS_SUPPOSED)
            elif self.scheduler:
                runner.executor, runner.workers = stack.enter_context(dask_executor(self.scheduler))
            elif runner.workers > 1:
                runner.executor = stack.enter_context(LocalPool(runner.workers, runner.timeout))
            yield runner
