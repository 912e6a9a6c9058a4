"""Lets Ctrl-C, which only the main thread receives, stop work in a sweep's other threads."""

import threading
from concurrent.futures import CancelledError

_thread = threading.local()


def watch(stop: threading.Event) -> None:
    """Make `poll` raise in this thread once the event is set."""
    _thread.stop = stop


def poll() -> None:
    """Raise if this thread has been asked to stop. Long loops call it on every pass."""
    stop = _thread.__dict__.get("stop")
    if stop is not None and stop.is_set():
        raise CancelledError
