"""The default executor: a thread for each core, which hands long work on to a process.

Threads start at once, but they wait for each other at the GIL, which can cost half of the speed.
Processes do not, but take a second or two to start. So they start only once sweeps have taken that
long, and are kept for a while for the next sweep.
"""

import contextlib
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

from .. import checks
from .._runtime import interrupt
from .._runtime.threads import single_threaded, usable_cores

#: Seconds of work in threads before processes start, and of idleness before they stop.
_PATIENCE = 3.0
_LINGER = 60.0
_MEMORY_TO_START = 1e9
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


def _serve(parent: int) -> None:
    """Prepare a worker: its parent handles Ctrl-C, and it must not outlive a killed parent."""

    def follow_parent() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":
        threading.Thread(target=follow_parent, daemon=True).start()


class _Workers:
    """The idle worker processes. Each has a pool of its own, so that it can be killed alone."""

    def __init__(self) -> None:
        self._idle: list[Any] = []
        self._owner = os.getpid()
        self._usable = True
        self._waited = 0.0
        self._timer: threading.Timer | None = None

    def _take(self) -> Any:
        if os.getpid() != self._owner or multiprocessing.parent_process() is not None:
            return None  # This is somebody's worker already.
        with contextlib.suppress(IndexError):
            return self._idle.pop()
        if self._waited < _PATIENCE or checks.available_memory() < _MEMORY_TO_START:
            return None
        import loky  # Unlike the standard pool, it does not run the user's script again.

        return loky.ProcessPoolExecutor(
            1, initializer=_serve, initargs=(self._owner,), env=_ONE_THREAD
        )

    def _submit(self, task: Callable[[], Any]) -> Future[Any] | None:
        """Return the finished future of a task, or None if no process is to be used."""
        if not self._usable or (worker := self._take()) is None:
            return None
        try:
            future: Future[Any] = worker.submit(task)
            while not wait([future], timeout=0.1).done:
                interrupt.poll()
            error = future.exception()
            if isinstance(error, BrokenExecutor):
                raise error
        except BaseException:
            worker.shutdown(kill_workers=True)
            raise
        self._idle.append(worker)
        return future

    def run(self, task: Callable[[], Any]) -> Any:
        """Run a task in a process if that pays, and otherwise in this thread."""
        try:
            future = self._submit(task)
        except (BrokenExecutor, OSError, NotImplementedError):
            # Threads give the same numbers.
            future = None
            self._usable = False
        if future is not None:
            return future.result()
        start = time.perf_counter()
        result = task()
        self._waited += time.perf_counter() - start
        return result

    def stop_later(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        if self._idle and os.getpid() == self._owner:
            self._timer = threading.Timer(_LINGER, self.stop)
            self._timer.daemon = True
            self._timer.start()

    def stop(self) -> None:
        with contextlib.suppress(IndexError):
            while True:
                self._idle.pop().shutdown()
                self._waited = 0.0


_workers = _Workers()


class _Forwarding(ThreadPoolExecutor):
    def submit(self, task: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return super().submit(_workers.run, partial(task, *args, **kwargs))


@contextlib.contextmanager
def local_cores(count: int, portable: bool) -> Iterator[Executor]:
    """Yield an executor whose work stops on leaving. Only `portable` tasks go to processes."""
    stop = threading.Event()
    kind = _Forwarding if portable else ThreadPoolExecutor
    executor = kind(count, initializer=interrupt.watch, initargs=(stop,))
    with single_threaded():
        try:
            yield executor
        finally:
            stop.set()
            executor.shutdown(cancel_futures=True)
            _workers.stop_later()


def on_all_cores(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """Apply a function to each item, in threads."""
    if (count := min(usable_cores(), len(items))) <= 1:
        return [function(item) for item in items]
    with local_cores(count, portable=False) as executor:
        return list(executor.map(function, items))
