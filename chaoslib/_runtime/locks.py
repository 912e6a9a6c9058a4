"""A lock between processes that also works on file systems without flock."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

#: A lock is held for a moment. One that lasts this many seconds was left by a killed process.
_ABANDONED_AFTER = 10.0


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock that the existence of this file stands for."""
    from filelock import SoftFileLock, Timeout

    lock = SoftFileLock(path, timeout=_ABANDONED_AFTER)
    try:
        lock.acquire()
    except Timeout:
        path.unlink(missing_ok=True)
        lock.acquire()
    try:
        yield
    finally:
        lock.release()
