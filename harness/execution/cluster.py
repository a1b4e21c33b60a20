"""Running jobs on a Dask scheduler."""

import contextlib
import logging
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import Any

from harness.errors import InputError, MachineWarning, one_line
from rbridge.installation import pip_install

_CONNECT_SECONDS, _WORKER_SECONDS = 15, 60
# A worker that is started again by its nanny is back well within this.
_SECONDS_WITHOUT_WORKERS, _SECONDS_BETWEEN_COUNTS = 30, 1
_RESUMES = "and the same command resumes from the fits that were finished"
_NOISY = ("distributed", "tornado", "asyncio")


class ClusterLostError(InputError):
    """The scheduler, or its last worker, went away in the middle of a run."""


class _Cluster(Executor):
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address
        self._executor = client.get_executor(pure=False)
        self._counted_at = time.monotonic()
        self._empty_since: float | None = None

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        self.require_running()
        if time.monotonic() - self._counted_at > _SECONDS_BETWEEN_COUNTS:
            self._require_workers()
        future: Future[Any] = self._executor.submit(function, *args, **kwargs)
        return future

    def require_running(self) -> None:
        if self._client.status != "running":
            raise self._no_answer()

    def _no_answer(self) -> ClusterLostError:
        cause = f"the Dask scheduler at {self._address} stopped answering"
        return ClusterLostError(f"{cause}; start it again, {_RESUMES}")

    def _require_workers(self) -> None:
        """A scheduler that has none keeps its jobs for ever. A waiting runner submits probes."""
        try:
            workers = self._client.nthreads()
        except Exception:  # a lost connection has many classes
            raise self._no_answer() from None
        now = self._counted_at = time.monotonic()
        cause = f"the Dask scheduler at {self._address} has no workers left"
        if workers:
            self._empty_since = None
        elif self._empty_since is None:
            self._empty_since = now
            warnings.warn(f"{cause}; waiting {_SECONDS_WITHOUT_WORKERS} s for one", MachineWarning)
        elif now - self._empty_since > _SECONDS_WITHOUT_WORKERS:
            raise ClusterLostError(f"{cause}; start `dask worker {self._address}`, {_RESUMES}")


@contextlib.contextmanager
def dask_executor(address: str) -> Iterator[tuple[Executor, int]]:
    """An executor on a running scheduler, and the number of threads its workers have."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"--scheduler needs Dask; run `{pip_install('distributed')}`") from None
    # A lost connection is logged with tracebacks, and we say it in one line.
    for name in (*_NOISY, *logging.root.manager.loggerDict):
        if name.partition(".")[0] in _NOISY:
            logger = logging.getLogger(name)
            logger.handlers, logger.propagate = [logging.NullHandler()], False
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({one_line(error)}); start `dask scheduler`"
        ) from None
    try:
        try:
            client.wait_for_workers(1, timeout=_WORKER_SECONDS)
        except Exception:  # its time-out has changed class between releases
            raise InputError(f"{address} has no workers; start `dask worker {address}`") from None
        cluster = _Cluster(client, address)
        yield cluster, sum(client.nthreads().values())
        cluster.require_running()  # or the last jobs would pass for failed fits
    finally:
        with contextlib.suppress(Exception):  # there may be nothing left to say goodbye to
            client.close(timeout=2)
