"""Products of the coupling matrix with a few or many vectors, where nearly all the time goes."""

import math
from abc import ABC, abstractmethod
from time import perf_counter
from typing import Any

import numba
import numpy as np

from ... import checks
from ..._runtime.jit import parallel_kernel, vector_kernel
from ..._runtime.threads import blas_threads, spare_threads
from ...checks import Array

#: Up to this many vectors, the compiled loop beats BLAS on one thread, and on several.
_FEW_VECTORS, _FEW_AGAINST_THREADS = 32, 8
_WORTH_THREADS = 400


@vector_kernel
def _multiply_pairs(
    matrix: Array, vectors: Array, out: Array, start: int, stop: int, back: bool
) -> None:
    """Multiply an even number of row vectors by matrixᵀ, reading the matrix from memory once.

    For so few vectors a BLAS matrix product spends most of its time repacking the matrix.
    Going `back` on every other call starts with the rows that are still in the cache.
    """
    n, zero = len(matrix), matrix.dtype.type(0)
    groups = (stop - start + 3) // 4
    for group in range(groups):
        i = start + 4 * (groups - 1 - group if back else group)
        i1, i2, i3 = min(i + 1, stop - 1), min(i + 2, stop - 1), min(i + 3, stop - 1)
        row0, row1, row2, row3 = matrix[i], matrix[i1], matrix[i2], matrix[i3]
        for k in range(0, len(vectors), 2):
            first, second = vectors[k], vectors[k + 1]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = zero
            for j in range(n):
                a0 += row0[j] * first[j]
                a1 += row1[j] * first[j]
                a2 += row2[j] * first[j]
                a3 += row3[j] * first[j]
                b0 += row0[j] * second[j]
                b1 += row1[j] * second[j]
                b2 += row2[j] * second[j]
                b3 += row3[j] * second[j]
            out[k, i], out[k, i1], out[k, i2], out[k, i3] = a0, a1, a2, a3
            out[k + 1, i], out[k + 1, i1], out[k + 1, i2], out[k + 1, i3] = b0, b1, b2, b3


@parallel_kernel
def _multiply_pairs_in_parts(
    matrix: Array, vectors: Array, out: Array, parts: int, back: bool
) -> None:
    rows = 4 * (len(matrix) // (4 * parts) + 1)
    for part in numba.prange(parts):
        start: Any = np.int64(part) * rows  # The index of a parallel loop is unsigned.
        _multiply_pairs(matrix, vectors, out, start, min(start + rows, len(matrix)), back)


def aligned(shape: tuple[int, ...], dtype: Any) -> Array:
    """Return zeros that start on a cache line, which speeds up products by up to a tenth."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    buffer = np.zeros(size + 64, np.uint8)
    start = -buffer.ctypes.data % 64
    return buffer[start : start + size].view(dtype).reshape(shape)


class Product(ABC):
    """Multiplies row vectors by the coupling matrix during one run."""

    matrix: Any
    #: The part of the matrix that the run has drawn so far, if it is not stored.
    drawn: Any = None

    @abstractmethod
    def __call__(self, vectors: Array, out: Array) -> None:
        """Write the product with each row of `vectors` into that row of `out`."""

    def apply(self, vector: Array) -> Array:
        """Return the product with one vector, in double precision."""
        rows = np.array([vector, vector], self.matrix.dtype)
        self(rows[:1], rows[1:])
        return rows[1].astype(float)

    def hear(self, novelty: bytes) -> None:  # noqa: B027
        """Take note of a step's input, if the matrix is drawn as the run goes."""

    def review(self, time: float, time_left: float) -> None:  # noqa: B027
        """Refuse a run that is on course to outgrow the memory."""


class SparseProduct(Product):
    """Multiplies one vector at a time, which is faster than SciPy's product with several."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix

    def __call__(self, vectors: Array, out: Array) -> None:
        for row, vector in enumerate(vectors):
            out[row] = self.matrix @ vector


class DenseProduct(Product):
    """Multiplies row vectors by an array, in the fastest way for their number.

    `own_threads` allows a thread pool besides that of BLAS. Only loops that make no other large
    product should ask for it, because the pools would compete.
    """

    def __init__(self, matrix: Array, own_threads: bool = False) -> None:
        if own_threads and not matrix.flags.c_contiguous:
            checks.memory("The transposed couplings", matrix.nbytes, "Use fewer neurons.")
            matrix = np.ascontiguousarray(matrix)
        self.matrix = matrix.view()
        self.matrix.flags.writeable = False  # Numba compiles again for writeable arrays.
        self._few = _FEW_VECTORS if blas_threads() == 1 else _FEW_AGAINST_THREADS
        if not matrix.flags.c_contiguous:  # The compiled loop runs along rows.
            self._few = 1
        self._parts = spare_threads() if own_threads and len(matrix) >= _WORTH_THREADS else 1
        self._serial_calls, self._serial_time, self._stalls = 4, 0.0, 0
        self._back = False

    def __call__(self, vectors: Array, out: Array) -> None:
        count = len(vectors)
        if count == 1:
            np.dot(self.matrix, vectors[0], out=out[0])
        elif count > self._few:
            np.matmul(vectors, self.matrix.T, out=out)
        elif count % 2:
            _multiply_pairs(self.matrix, vectors[:-1], out[:-1], 0, len(self.matrix), False)
            np.dot(self.matrix, vectors[-1], out=out[-1])
        else:
            self._pairs(vectors, out)

    def _pairs(self, vectors: Array, out: Array) -> None:
        start, self._back = perf_counter(), not self._back
        if self._parts == 1 or self._serial_calls:
            _multiply_pairs(self.matrix, vectors, out, 0, len(self.matrix), self._back)
            self._serial_time = perf_counter() - start
            self._serial_calls = max(self._serial_calls - 1, 0)
            return
        _multiply_pairs_in_parts(self.matrix, vectors, out, self._parts, self._back)
        # On a busy machine the threads wait for each other, and one alone is faster for a while.
        # Both ways give the same numbers.
        stalled = perf_counter() - start > 2 * self._serial_time
        self._stalls = self._stalls + 20 if stalled else max(self._stalls - 1, 0)
        if self._stalls > 100:
            self._serial_calls, self._stalls = 500, 60
