"""Warnings that a sweep can collect for each point. Python's own filters are not thread-safe."""

import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()


def warn(message: str, category: type[Warning], stacklevel: int) -> None:
    """Issue a warning, unless this thread is collecting them."""
    messages = _thread.__dict__.get("messages")
    if messages is None:
        warnings.warn(message, category, stacklevel=stacklevel + 1)
    else:
        messages.append(f"{category.__name__}: {message}")


@contextmanager
def collected() -> Iterator[list[str]]:
    """Gather this thread's warnings in a list."""
    outer = _thread.__dict__.get("messages")
    _thread.messages = []
    try:
        yield _thread.messages
    finally:
        _thread.messages = outer
