"""Warnings that a sweep can collect for each point. Python's own filters are not thread-safe."""

import inspect
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()


def _callers_level() -> int:
    """Return the stack level, as seen from `warn`, of the code that called the package."""
    frame = inspect.currentframe()
    level = 0
    outermost = 0
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package == "chaoslib":
            outermost = level
        elif package != "numpy":  # Its errstate wraps some of our functions.
            break
        frame = frame.f_back
        level = level + 1
    return outermost + 1


def warn(message: str, category: type[Warning], member: int = 0) -> None:
    """Issue a warning about one member of a batch, unless this thread is collecting them."""
    messages = _thread.__dict__.get("messages")
    if messages is None:
        warnings.warn(message, category, stacklevel=_callers_level())
    else:
        messages[member] = f"{messages.get(member, '')} {category.__name__}: {message}".strip()


@contextmanager
def collected() -> Iterator[dict[int, str]]:
    """Gather this thread's warnings, by member."""
    outer = _thread.__dict__.get("messages")
    _thread.messages = {}
    try:
        yield _thread.messages
    finally:
        _thread.messages = outer
