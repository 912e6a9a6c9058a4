"""Threads that help a compiled loop, and end as soon as it leaves them nothing to do.

Numba's own pool would outlast the call. It fixes the start method of `multiprocessing`, breaks
forked processes, and changes the threads of an OpenMP build of BLAS.

Each helper watches a box, which is an array of integers. Entry 0 tells whether the box is empty,
and the other entries describe a job.
"""

import platform
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np
from llvmlite import ir

from ..checks import Array
from .jit import inline_kernel
from .threads import Pacer

_EMPTY, _POSTED, _TAKEN = range(3)
#: A box fills two cache lines, so that no other box shares one with it.
_ENTRIES = 16
_CAN_PAUSE = platform.machine().lower() in ("x86_64", "amd64")
#: A helper ends after so many looks at an empty box. They take a few milliseconds, which outlasts
#: a compression of the slow synapses.
_PATIENCE = 160_000 if _CAN_PAUSE else 4_000_000
#: Turns a generator of LLVM code into a function that kernels can call.
_intrinsic: Any = numba.extending.intrinsic


@_intrinsic
def _swap(_: Any, box: Any, old: Any, new: Any) -> Any:
    """Change a box's state from `old` to `new` in one step, and tell whether it was `old`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        state = context.make_array(box)(context, builder, arguments[0]).data
        outcome = builder.cmpxchg(state, arguments[1], arguments[2], "seq_cst")
        return builder.extract_value(outcome, 1)

    return numba.boolean(box, numba.int64, numba.int64), generate


@_intrinsic
def _look(_: Any, box: Any) -> Any:
    """Return a box's state, after a pause that leaves a shared core to its other thread."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        if _CAN_PAUSE:
            kind = ir.FunctionType(ir.VoidType(), [])
            builder.call(builder.module.declare_intrinsic("llvm.x86.sse2.pause", (), kind), [])
        state = context.make_array(box)(context, builder, arguments[0]).data
        return builder.load_atomic(state, "acquire", 8)

    return numba.int64(box), generate


@inline_kernel
def post(box: Array) -> None:
    """Offer the job that has been written into an empty box."""
    _swap(box, _EMPTY, _POSTED)


@inline_kernel
def withdraw(box: Array) -> bool:
    """Take a job back and return True. If a helper has taken it, wait until that is done."""
    if _swap(box, _POSTED, _EMPTY):
        return True
    while _look(box) != _EMPTY:
        pass
    return False


@inline_kernel
def take(box: Array, patience: int) -> bool:
    """Wait for a job and take it. Return False if none comes."""
    for _ in range(patience):  # noqa: SIM110 (numba has no `any` of a generator)
        if _look(box) == _POSTED and _swap(box, _POSTED, _TAKEN):
            return True
    return False


@inline_kernel
def finish(box: Array) -> None:
    """Report that the job is done."""
    _swap(box, _TAKEN, _EMPTY)


class Helpers:
    """Runs `serve(box, index, patience)` in a thread for each box, while the `Pacer` allows it."""

    def __init__(self, count: int, serve: Callable[[Array, int, int], None]) -> None:
        self.pacer = Pacer(count + 1)
        self._serve = serve
        self._boxes = np.zeros((count, _ENTRIES), np.int64)
        self._threads: dict[int, threading.Thread] = {}

    def start(self) -> Array:
        """Return the boxes for the next go, and start the helpers that have ended."""
        boxes = self._boxes[: self.pacer.start() - 1]
        for index in range(len(boxes)):
            if index not in self._threads or not self._threads[index].is_alive():
                self._launch(index)
        return boxes

    def stop(self, repeats: int) -> None:
        """Note that a go of so many repeats has ended."""
        self.pacer.stop(repeats)

    def _launch(self, index: int) -> None:
        box = self._boxes[index]
        self._serve(box, index, 0)  # Any compiling happens in this thread, where Ctrl-C reaches it.
        thread = threading.Thread(target=self._serve, args=(box, index, _PATIENCE))
        self._threads[index] = thread
        with suppress(RuntimeError):  # Without its helper, the loop withdraws each job.
            thread.start()
