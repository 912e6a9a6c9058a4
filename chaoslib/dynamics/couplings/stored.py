"""The two kinds of matrix that are stored entry by entry: dense and sparse."""

import itertools
from typing import Any

import numpy as np

from ... import checks
from ..._runtime.threads import blas_threads, spare_threads
from ...checks import Array
from .interface import Couplings, Product
from .products import Compiled, helpers_for, multiply

#: Up to this many vectors, the compiled loop beats BLAS on one thread, and on several.
_FEW_VECTORS = 48
_FEW_AGAINST_THREADS = 8
#: Threads pay from this many bytes of a matrix on, and BLAS's from four times as many.
_WORTH_THREADS = 500_000
#: Beyond this many entries, a sparse product takes far longer than a call from Python.
_FEW_ENTRIES = 200_000


class SparseProduct(Product):
    """Multiplies one vector at a time, which is faster than SciPy's product with several."""

    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self._arrays: list[Array] = []

    def __call__(self, vectors: Array, out: Array) -> None:
        for row, vector in enumerate(vectors):
            out[row] = self.matrix @ vector

    def compiled(self, count: int) -> Compiled:
        if not self._arrays and 0 < self.matrix.nnz <= _FEW_ENTRIES:
            rows = self.matrix.tocsr()
            self._arrays = [
                rows.data.copy(),
                *(a.astype(np.int64) for a in (rows.indices, rows.indptr)),
            ]
        return Compiled(*(array.ctypes.data for array in self._arrays))


class DenseProduct(Product):
    """Multiplies row vectors by an array, in the fastest way for their number.

    `own_threads` allows a thread pool besides that of BLAS. Only loops that make no other large
    product should ask for it, because the pools would compete.
    """

    def __init__(self, matrix: Array, own_threads: bool = False) -> None:
        if own_threads and not matrix.flags.c_contiguous:
            checks.memory("The transposed couplings", matrix.nbytes, "Use fewer neurons.")
            matrix = np.ascontiguousarray(matrix)
        self.matrix = matrix
        self._compiled = Compiled(matrix.ctypes.data)
        self._counts = range(_FEW_VECTORS + 1 if len(matrix) > 64 else 2**62)
        if matrix.nbytes >= _WORTH_THREADS and blas_threads() != 1:
            self.threads = (
                min(spare_threads(), 2 * matrix.nbytes // _WORTH_THREADS) if own_threads else 1
            )
            alone = self.threads == 1 and matrix.nbytes >= 4 * _WORTH_THREADS
            self._counts = range(2 if alone else 0, _FEW_AGAINST_THREADS + 1)
        if not matrix.flags.c_contiguous:  # The compiled loop runs along rows.
            self._counts = range(0)
        self._helpers = helpers_for(self.threads, matrix.dtype)
        self._turns = itertools.count()

    def compiled(self, count: int) -> Compiled:
        return self._compiled if count in self._counts else Compiled()

    def _fits(self, rows: Array) -> bool:
        """Tell whether compiled code can reach these rows by their address."""
        return rows.dtype == self.matrix.dtype and rows.flags.c_contiguous

    def __call__(self, vectors: Array, out: Array) -> None:
        count = len(vectors)
        large = len(self.matrix) > 64  # Otherwise the call would cost more than the product.
        if (
            large
            and count > 1
            and count in self._counts
            and self._fits(vectors)
            and self._fits(out)
        ):
            boxes = self._helpers.start()
            multiply(self._compiled, vectors, out, np.arange(count), next(self._turns), boxes)
            self._helpers.stop(1)
        elif count == 1:
            np.dot(self.matrix, vectors[0], out=out[0])
        else:
            np.matmul(vectors, self.matrix.T, out=out)


class _Stored(Couplings):
    def __init__(self, matrix: Any) -> None:
        self.matrix = matrix
        self.n = matrix.shape[0]
        self.dtype = matrix.dtype.name

    def transposed(self) -> Couplings:
        return type(self)(self.matrix.T)

    def astype(self, dtype: str) -> Couplings:
        return type(self)(self.matrix.astype(dtype, copy=False))

    def diagonal(self) -> Array:
        return np.asarray(self.matrix.diagonal())


class Dense(_Stored):
    """A NumPy array."""

    dense = True

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        return DenseProduct(self.matrix, own_threads)


class Sparse(_Stored):
    """A SciPy sparse array."""

    def product(self, own_threads: bool = False, start: Any = None) -> Product:
        return SparseProduct(self.matrix)


def as_couplings(matrix: Any) -> Couplings:
    """Put the interface in front of the `couplings` of a network."""
    if isinstance(matrix, Couplings):
        return matrix
    return Dense(matrix) if isinstance(matrix, np.ndarray) else Sparse(matrix)
