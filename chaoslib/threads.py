"""Keeps the thread pools of BLAS from competing with each other and with a sweep's workers."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@cache
def _controller() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # SciPy's BLAS must be loaded to be found.
    return ThreadpoolController()


def blas_threads() -> int:
    """Return the number of threads that BLAS may use, which follows OMP_NUM_THREADS and its kin."""
    return max((pool["num_threads"] for pool in _controller().info()), default=0)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS to one thread. The limit is process-wide, so overlapping users are counted."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()
