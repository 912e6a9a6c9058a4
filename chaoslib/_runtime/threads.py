"""Keeps the thread pools of BLAS from competing with each other and with a sweep's workers."""

import importlib
import os
import threading
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from time import perf_counter

from threadpoolctl import ThreadpoolController

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0
_first_process = os.getpid()
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


@cache
def _controller() -> ThreadpoolController:
    importlib.import_module("scipy.linalg")  # SciPy's BLAS must be loaded to be found.
    return ThreadpoolController()


def blas_threads() -> int:
    """Return the number of threads that BLAS may use, which follows OMP_NUM_THREADS and its kin."""
    # Numba's OpenMP pool does not count, because it ignores those variables.
    pools = _controller().select(user_api="blas").info()
    return max((pool["num_threads"] for pool in pools), default=0)


def usable_cores() -> int:
    """Return how many workers may run, within BLAS's limit, the affinity and any CPU quota."""
    if not threading.main_thread().is_alive():  # Python then lets no executor take new work.
        return 1
    import loky

    # Apple's Accelerate has no pool that can be asked, so then the variables are read directly.
    asked = [os.environ.get(name, "").partition(",")[0] for name in _THREAD_VARIABLES]
    limits = [blas_threads()] if blas_threads() else [int(a) for a in asked if a.isdecimal()]
    return max(min([loky.cpu_count(), *limits]), 1)


def spare_threads() -> int:
    """Return how many threads a compiled loop may use here.

    A user's own threads or forked processes already share the cores, so each of those gets one.
    """
    alone = threading.current_thread() is threading.main_thread() and os.getpid() == _first_process
    return usable_cores() if alone else 1


def _limit_process() -> None:
    """Limit OpenBLAS, whose pool is shared, until `_limit` is closed.

    Only the thread that set this limit can lift it, so a thread of its own does both.
    """
    held = ExitStack()

    def lift() -> None:
        try:
            keeper.submit(held.close).result()
        except RuntimeError:
            held.close()

    # Once the main thread has ended, no executor takes work, and only the limits of threads hold.
    with suppress(RuntimeError):
        keeper = _limit.enter_context(ThreadPoolExecutor(1))
        keeper.submit(lambda: held.enter_context(_controller().limit(limits=1))).result()
        _limit.callback(lift)


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS to one thread, for as long as any of its overlapping users needs that."""
    global _holders
    with _lock:
        if _holders == 0:
            _limit_process()
        _holders += 1
    try:
        with _controller().limit(limits=1):  # MKL and OpenMP keep a limit for each thread.
            yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


class Pacer:
    """Uses threads for a repeated job while they pay. On a busy machine they wait for each other.

    `allowance` is the most repeats to do in one go. It is small until threads have proved fast.
    """

    #: Once threads have lost this many seconds, they rest for so many.
    _PATIENCE = 0.02
    _REST = 0.5

    def __init__(self, threads: int) -> None:
        self.threads = threads
        self.allowance = 1 if threads > 1 else 2**62
        self._trials = 2
        self._resume = 0.0
        self._alone = 0.0
        self._lost = 0.0

    def start(self) -> int:
        """Return the number of threads for the next go."""
        self._started = perf_counter()
        self._used = 1 if self._trials or self._started < self._resume else self.threads
        return self._used

    def stop(self, repeats: int) -> None:
        if self.threads == 1:
            return
        now = perf_counter()
        if self._used == 1:
            self._alone = (now - self._started) / repeats
            self._trials = max(self._trials - 1, 0)
            self.allowance = 8 if now < self._resume - 0.05 else 1
            return
        loss = now - self._started - repeats * self._alone
        self._lost = max(self._lost + loss, 0.0)
        self.allowance = min(4 * self.allowance, 2**20) if loss < 0 else 2
        if self._lost > self._PATIENCE:
            self._resume = now + self._REST
            self._lost = self._PATIENCE / 2
