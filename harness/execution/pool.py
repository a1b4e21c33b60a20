"""Local worker processes, any of which may die or hang at the cost of its one job.

`ProcessPoolExecutor` fails every waiting job when a worker dies, and can then hang at exit. Pools
whose workers share a queue deadlock if one is killed while it holds the lock. Here each worker has
a pipe of its own, and a thread that feeds it.
"""

import contextlib
import faulthandler
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from harness.errors import CacheWarning, FitError
from harness.execution import watchdog

_GRACE_SECONDS = 5


class LocalPool(Executor):
    """A worker that is stuck for `timeout` seconds in code that no thread can interrupt ends."""

    def __init__(self, jobs: int, timeout: float = 600) -> None:
        self._threads = ThreadPoolExecutor(jobs)
        self._timeout = timeout
        self._workers: dict[int, _Worker] = {}
        self._roster = threading.Lock()
        self._closed = False

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> "Future[Any]":
        return self._threads.submit(self._run, partial(function, *args, **kwargs))

    def _run(self, work: Callable[[], Any]) -> Any:
        thread = threading.get_ident()
        with self._roster:
            if self._closed:
                return None
            if thread not in self._workers or not self._workers[thread].is_alive():
                self._workers[thread] = _Worker(self._timeout)
        return self._workers[thread].run(work)

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Stops at once: by now every result has been collected, or is no longer wanted."""
        with self._roster:
            self._closed = True
            for worker in self._workers.values():
                worker.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.reap()


class _Worker:
    def __init__(self, timeout: float) -> None:
        context = multiprocessing.get_context("spawn")
        self._pipe, theirs = context.Pipe()
        self._process = context.Process(target=_serve, args=(theirs, timeout))
        self._process.start()
        theirs.close()  # so that its death shows here as the end of the pipe

    def is_alive(self) -> bool:
        return self._process.is_alive()

    def run(self, work: Callable[[], Any]) -> Any:
        request = pickle.dumps(work)
        try:
            self._pipe.send_bytes(request)
            # A process that the job started may hold the pipe open after the worker is dead.
            while not self._pipe.poll(1):
                if not self.is_alive():
                    raise EOFError
            result, error, spent = self._pipe.recv()
        except (EOFError, OSError):
            result, spent = None, True
            error = FitError("the worker process was killed, crashed, or froze past --timeout")
        if spent:
            self.kill()
            self.reap()
        if error:
            raise error
        return result

    def kill(self) -> None:
        self._process.kill()

    def reap(self) -> None:
        self._process.join()
        self._pipe.close()


def _serve(pipe: Any, timeout: float) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    warnings.simplefilter("ignore", CacheWarning)  # the parent shares the cache, and says it once
    threading.Thread(target=_keep_watch, args=(timeout,), daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            request, result, failure = pipe.recv_bytes(), None, None
            try:
                result = pickle.loads(request)()
            except BaseException as error:  # such as a model that cannot be imported here
                failure = FitError(f"{type(error).__name__}: {error}")
            pipe.send((result, failure, watchdog.left_behind.is_set()))


def _keep_watch(timeout: float) -> None:
    """Ends the process with its parent, or if this thread is itself kept from running."""
    parent = multiprocessing.parent_process()
    assert parent
    with open(os.devnull, "wb") as nowhere:
        while parent.is_alive():
            # Its timer is the one that does not need the interpreter's lock.
            patience = min(timeout, 1e6) + _GRACE_SECONDS
            faulthandler.dump_traceback_later(patience, file=nowhere, exit=True)
            parent.join(1)
    os._exit(1)
