"""Hands the batches of a sweep to an executor, and yields them as they finish."""

import os
import platform
import uuid
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple

from .._runtime.threads import usable_cores
from .local import local_cores
from .plan import Point
from .values import Record, failure

Task = Callable[..., list[Record]]
Batch = list[Point]

#: The most batches that an executor holds at a time. Results are stored while the rest wait.
_IN_FLIGHT = 4096
#: From this many bytes on, as with a user's matrix, the arguments go to each worker only once.
_LARGE = 1_000_000


class Cargo(NamedTuple):
    """All that a worker needs for any batch of one sweep. Its points share their large arrays."""

    task: Task
    points: dict[int, Point]


class Lacking(NamedTuple):
    """The answer of a worker that has not got the cargo."""

    host: str
    process: int


#: In a worker, the cargo of the last sweep, by that sweep's name.
_held: dict[str, Cargo] = {}


def _run_with_cargo(
    name: str, places: list[int], cargo: Cargo | None, ticket: str
) -> list[Record] | Lacking:
    if cargo is not None:
        _held.clear()
        _held[name] = cargo
    cargo = cargo or _held.get(name)
    if cargo is None:
        return Lacking(platform.node(), os.getpid())
    return cargo.task(points=[cargo.points[place] for place in places], ticket=ticket)


def _is_large(message: Any) -> bool:
    import cloudpickle

    arrays: list[Any] = []
    try:
        rest = cloudpickle.dumps(message, protocol=5, buffer_callback=arrays.append)
    except Exception:  # The executor may have another way to send it, or else will say why not.
        return False
    return len(rest) + sum(array.raw().nbytes for array in arrays) >= _LARGE


def wait(finished: SimpleQueue[Future[Any]]) -> Future[Any]:
    """Return the next finished future."""
    while True:
        with suppress(Empty):  # The timeout lets Ctrl-C through on platforms whose locks ignore it.
            return finished.get(timeout=0.2)


class _Dispatcher:
    """Keeps an executor busy with the batches of one sweep."""

    def __init__(self, executor: Executor, task: Task, batches: list[Batch]) -> None:
        self._executor = executor
        self._task = task
        self._name = uuid.uuid4().hex
        self._cargo = None
        if not isinstance(executor, ThreadPoolExecutor) and _is_large((task, batches[0])):
            self._cargo = Cargo(task, {point.place: point for batch in batches for point in batch})
        self._waiting = batches[::-1]
        self._pending: dict[Future[Any], Batch] = {}
        # Futures report here. Waiting on all of them would cost their number for each one.
        self._finished: SimpleQueue[Future[Any]] = SimpleQueue()
        #: The futures that carry the cargo, and the worker that asked for each.
        self._carriers: dict[Future[Any], Lacking] = {}
        #: Batches that came back from a worker to which the cargo is on its way.
        self._returned: list[Batch] = []
        #: Dask blames every task that a dead worker held, so each of these is tried alone.
        self._suspects: list[Batch] = []

    def results(self) -> Iterator[list[Record]]:
        """Yield each batch as it finishes. Leaving early cancels the rest."""
        alone = False
        try:
            while self._waiting or self._pending or self._suspects:
                while self._waiting and len(self._pending) < _IN_FLIGHT:
                    self._submit(self._waiting.pop())
                if not self._pending:
                    alone = True
                    self._submit(self._suspects.pop())
                if records := self._receive(wait(self._finished), alone):
                    yield records
        finally:
            for future in self._pending:
                future.cancel()

    def _submit(self, batch: Batch, cargo: Cargo | None = None) -> Future[Any]:
        ticket = uuid.uuid4().hex
        job: Callable[[], Any] = partial(self._task, points=batch, ticket=ticket)
        if self._cargo:
            places = [point.place for point in batch]
            job = partial(_run_with_cargo, self._name, places, cargo, ticket)
        future = self._executor.submit(job)
        self._pending[future] = batch
        future.add_done_callback(self._finished.put)
        return future

    def _receive(self, future: Future[Any], alone: bool) -> list[Record] | None:
        """Return the records of a finished future, or None if its batch has to run again."""
        batch = self._pending.pop(future)
        self._carriers.pop(future, None)
        error = future.exception()
        killed = type(error).__name__ == "KilledWorker"  # Dask's verdict.
        outcome = None if killed else future.result()
        if isinstance(outcome, Lacking):
            if outcome in self._carriers.values():
                self._returned.append(batch)
            else:
                self._carriers[self._submit(batch, self._cargo)] = outcome
            return None
        self._waiting += self._returned
        self._returned = []
        if error is None:
            return outcome
        if len(batch) > 1:
            self._suspects += [batch[::2], batch[1::2]]
        elif alone:
            return [failure(batch[0].place, error)]
        else:
            self._suspects.append(batch)
        return None


def finished_batches(
    task: Task, batches: list[Batch], executor: Executor | None, portable: bool
) -> Generator[list[Record], None, None]:
    """Yield the records of each batch. Without an executor, they run on the local cores."""
    if not batches:
        return
    if executor is not None:
        yield from _Dispatcher(executor, task, batches).results()
        return
    workers = min(usable_cores(), len(batches))
    if workers == 1:
        yield from (task(points=batch) for batch in batches)
        return
    with local_cores(workers, portable) as local:
        yield from _Dispatcher(local, task, batches).results()
