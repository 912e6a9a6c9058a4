"""Lets Ctrl-C, which only the main thread receives, stop work in other threads."""

import threading
from collections.abc import Callable
from concurrent.futures import CancelledError, Future, wait
from typing import TypeVar

Outcome = TypeVar("Outcome")
_thread = threading.local()


def watch(stop: threading.Event) -> None:
    """Make `poll` raise in this thread once the event is set."""
    _thread.stop = stop


def poll() -> None:
    """Raise if this thread has been asked to stop. Long loops call it on every pass."""
    stop = _thread.__dict__.get("stop")
    if stop is not None and stop.is_set():
        raise CancelledError


def shielded(job: Callable[[], Outcome]) -> Outcome:
    """Run a job that must be interrupted nowhere but at `poll`.

    An exception from a signal handler can land in a callback of a C library, which then drops it or
    crashes. Handlers run in the main thread alone, so the job gets a thread of its own.
    """
    if threading.current_thread() is not threading.main_thread():
        return job()
    stop = threading.Event()
    future: Future[Outcome] = Future()

    def work() -> None:
        watch(stop)
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(job())
            except BaseException as error:
                future.set_exception(error)

    worker = threading.Thread(target=work)
    try:
        try:
            worker.start()
        except RuntimeError:  # Python is exiting, as in an atexit hook, and starts no more threads.
            if future.cancel():
                return job()
        while not future.done():
            wait([future], timeout=0.1)  # The timeout lets Ctrl-C through on every platform.
    except BaseException:
        stop.set()
        if not future.cancel():
            worker.join()
        raise
    return future.result()
